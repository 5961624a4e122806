//! The checked model. Its names are resolved, and each expression with no variable has become Rust.

use std::ops::Range;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::functions::Function;
use crate::rust::{self, Local, Rust, Uses};
pub use crate::syntax::{Comparison, Reduction, RowKind};

/// A body that is `None` held a mistake.
pub struct Model<'a> {
    pub item: &'a syn::ItemStruct,
    pub variables: Vec<Variable>,
    pub lets: Vec<Let>,
    pub objective: Option<Objective>,
    pub rows: Vec<Row>,
    /// The `OnceCell`s that keep data which is the same throughout a walk.
    pub cells: Vec<Ident>,
    /// The variables and `let`s that nothing uses.
    pub unused: Vec<Ident>,
    /// The model's names that can stand in Rust's scope without hiding anything, for rustc to suggest.
    pub suggestions: Vec<Ident>,
    /// One name from each row that has no variable, unless that name is a slip for one.
    pub suspects: Vec<Ident>,
}

/// A field of the generated `Vars` or `Duals`.
pub struct Field {
    pub name: Ident,
    pub docs: Vec<TokenStream>,
    pub shape: Shape,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// Over this many ranges. With none, a single number.
    Ranges(usize),
    /// Variables with keys of this many parts.
    Keyed(usize),
    /// Rows over any other clauses.
    List,
}

pub struct Variable {
    pub field: Field,
    pub body: Option<VariableBody>,
}

pub struct VariableBody {
    pub clauses: Vec<Clause>,
    /// Whether the clauses could all be ranges that stand alone, for all that the macro can see.
    pub may_be_ranges: bool,
    pub lower: Rust,
    pub upper: Rust,
    pub start: Rust,
}

pub struct Let {
    pub indices: Vec<Local>,
    pub body: Option<Expr>,
}

pub struct Objective {
    pub maximize: bool,
    pub body: Expr,
}

pub struct Row {
    pub field: Field,
    pub kind: RowKind,
    pub body: Option<RowBody>,
}

pub struct RowBody {
    pub clauses: Vec<Clause>,
    /// The condition of a single row.
    pub switch: Option<Guard>,
    pub lower: Rust,
    pub value: Expr,
    pub upper: Rust,
}

#[derive(Clone)]
pub struct Clause {
    pub id: usize,
    pub pattern: TokenStream,
    pub binds: Vec<Local>,
    /// The names that may label a row in messages.
    pub labels: Vec<Ident>,
    pub iterable: Rust,
    /// The values, if the iterable is a range between two literals.
    pub literal: Option<Range<i64>>,
    pub filter: Option<Guard>,
}

impl Clause {
    pub fn locals(&self) -> impl Iterator<Item = &Local> {
        self.binds.iter().chain(self.filter.iter().flat_map(|filter| &filter.binds))
    }

    pub fn uses(&self) -> Uses {
        Uses::union([&self.iterable.uses].into_iter().chain(self.filter.iter().map(|filter| &filter.test.uses)))
    }

    /// The loop. `each_item` runs before the filter, and `body` after it.
    pub fn looped(&self, each_item: &TokenStream, body: TokenStream) -> TokenStream {
        let (pattern, iterable) = (&self.pattern, &self.iterable);
        let body = match &self.filter {
            Some(Guard { test, .. }) => quote!(if #test { #body }),
            None => body,
        };
        quote!(for #pattern in #iterable { #each_item #body })
    }
}

/// A condition on data.
#[derive(Clone)]
pub struct Guard {
    pub test: Rust,
    /// What an `if let` binds.
    pub binds: Vec<Local>,
}

impl From<Rust> for Guard {
    fn from(test: Rust) -> Self {
        Self { test, binds: Vec::new() }
    }
}

#[derive(Clone)]
pub struct Expr {
    pub kind: Kind,
    pub uses: Uses,
    /// What keeps it from being affine in the variables.
    pub nonlinear: Vec<Nonlinearity>,
}

/// All but the first two hold a variable.
#[derive(Clone)]
pub enum Kind {
    Number(f64),
    /// An `f64`, which needs no parentheses.
    Data(TokenStream),
    Variable(usize, Vec<Index>),
    Let(usize, Vec<Index>),
    /// Summands, each with whether it is subtracted.
    Sum(Vec<(bool, Expr)>),
    Multiply(Box<[Expr; 2]>),
    Divide(Box<[Expr; 2]>),
    Function(Function, Vec<Expr>),
    /// 1 or 0.
    Compare(Comparison, Box<[Expr; 2]>),
    /// An `if` on data.
    Branch(Guard, Box<[Expr; 2]>),
    /// An `if` on variables: the condition as 1 or 0, and the two branches.
    Select(Box<[Expr; 3]>),
    Reduce(Reduction, Box<Expr>, Vec<Clause>),
    /// The user's own function: Rust that reads the expressions from the slice [`arguments`].
    Call(Rust, Vec<Expr>),
}

#[derive(Clone)]
pub struct Index {
    pub written: Rust,
    /// As an `i128` for a variable over ranges, a `Part` for one with keys, a `usize` for a `let` of data, and a
    /// reference for any other `let`.
    pub converted: TokenStream,
}

#[derive(Clone)]
pub struct Nonlinearity {
    pub at: TokenStream,
    /// Where it is inside the `let` that `at` names.
    pub inside: Option<TokenStream>,
    /// Such as "multiplies variables".
    pub how: &'static str,
}

pub fn arguments() -> Ident {
    rust::hygienic("arguments")
}

impl Expr {
    /// The expression as Rust, if it holds no variable.
    pub fn data(&self) -> Option<Rust> {
        let tokens = match &self.kind {
            Kind::Number(value) => rust::number(*value),
            Kind::Data(tokens) => tokens.clone(),
            _ => return None,
        };
        Some(Rust { tokens, uses: self.uses.clone() })
    }

    pub fn varies(&self) -> bool {
        !matches!(self.kind, Kind::Number(_) | Kind::Data(_))
    }

    pub fn number(&self) -> Option<f64> {
        if let Kind::Number(value) = self.kind { Some(value) } else { None }
    }
}
