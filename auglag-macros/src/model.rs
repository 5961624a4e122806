//! The checked model. Its names are resolved, and each expression with no variable has become Rust.

use std::ops::Range;
use std::rc::Rc;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::functions::Function;
use crate::rust::{self, Local, Rust, Uses};
pub use crate::syntax::{Comparison, Reduction, RowKind, Way};

/// A body that is `None` held a mistake.
pub struct Model<'a> {
    pub item: &'a syn::ItemStruct,
    pub variables: Vec<Variable>,
    pub parts: Vec<Submodel>,
    pub reports: Vec<Report>,
    pub lets: Vec<Let>,
    /// Whether some family has keys. Only then may the index of a `let` of data be one.
    pub has_keys: bool,
    /// Statements that keep the result of a call of data, each with the number of `let`s above it.
    pub kept: Vec<(usize, TokenStream)>,
    /// How many places the matrices have taken.
    pub places: usize,
    /// What rustc is to prove of the parts.
    pub assertions: TokenStream,
    pub objective: Option<Objective>,
    pub rows: Vec<Row>,
    pub is_convex: bool,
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
    /// Variables over this many clauses, which are one of the above by their types.
    Either(usize),
    /// Rows over any other clauses.
    List,
}

impl Shape {
    /// How many indices, or parts of a key, a variable of this shape takes.
    pub fn indices(self) -> usize {
        match self {
            Self::Ranges(count) | Self::Keyed(count) | Self::Either(count) => count,
            Self::List => 0,
        }
    }
}

pub struct Variable {
    pub field: Field,
    /// Its number among the variables, parts and reports.
    pub slot: usize,
    pub body: Option<VariableBody>,
}

/// The clauses of a family of variables, parts or reports.
#[derive(Default)]
pub struct Indexing {
    pub clauses: Vec<Clause>,
    /// Whether the clauses could all be ranges that stand alone, for all that the macro can see.
    pub may_be_ranges: bool,
    /// The positions of the clauses whose text does not tell whether they are ranges.
    pub unseen: Vec<usize>,
}

/// A `part` statement.
pub struct Submodel {
    pub field: Field,
    pub slot: usize,
    pub ty: syn::Type,
    /// Its clauses, and the Rust that gives each member.
    pub body: Option<(Indexing, Rust)>,
}

/// What a `pub let` adds to the results.
pub struct Report {
    pub field: Field,
    pub slot: usize,
    pub body: Option<(Indexing, Expr)>,
}

pub struct VariableBody {
    pub indexing: Indexing,
    pub lower: Rust,
    pub upper: Rust,
    pub start: Rust,
    pub domain: crate::syntax::Domain,
}

pub struct Let {
    pub indices: Vec<Local>,
    pub body: Option<Expr>,
    /// Whether its body is a call of data, which need not give a number.
    pub is_outcome: bool,
    /// That of the vector it holds, as a `usize`. Its last index is then the position of an element.
    pub length: Option<Rust>,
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
    pub relation: Relation,
}

pub enum Relation {
    One { lower: Rust, value: Expr, upper: Rust },
    Vector(VectorRows),
}

/// For each element: `lower` ≤ the first side, less the second if there is one, ≤ `upper`.
pub struct VectorRows {
    pub lower: Side,
    pub sides: Vec<Side>,
    pub upper: Side,
    /// That of a side that is written as a vector.
    pub length: Rust,
}

pub struct Side {
    pub kind: SideKind,
    pub written: TokenStream,
}

pub enum SideKind {
    Vector(Vector),
    /// Rust that gives one number, or a sequence of them.
    Data(Rust),
    /// One number for all, unless it is a read that turns out to be a sequence.
    Number(Expr),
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
    Read(Rc<Read>),
    /// A variable, a `pub let` or the objective of a part, as Rust that gives a `Found`.
    Member(TokenStream),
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
    /// For a name inside a part, the constant that says whether it is affine after all.
    pub unless: Option<TokenStream>,
}

/// A number in the result of a call, or any other part of it.
pub struct Read {
    pub source: Source,
    /// The fields and indices that lead to the part.
    pub path: Rust,
    /// Beside a vector, the arguments of `Visit::element_of` that take one element of the part.
    pub element: Option<TokenStream>,
    pub written: TokenStream,
    pub uses: Uses,
}

pub enum Source {
    Call(Box<Call>),
    /// A `let` whose body is a read too.
    Let(usize, Vec<Index>),
}

/// A call of the user's own function, with a variable in it.
pub struct Call {
    pub name: String,
    pub way: Way,
    pub text: String,
    /// It finds its arguments under their names, and the handed results under those that [`handed`] gives.
    pub rust: Rust,
    /// What that Rust, the arguments and the handed results use.
    pub uses: Uses,
    pub arguments: Vec<(Ident, Argument)>,
    /// The parts of other results that it takes as they are.
    pub handed: Vec<Rc<Read>>,
    /// The depth of its arguments, and of those of the calls that hand it their results.
    pub tier: usize,
    /// Whether rustc must know the type of its numbers beforehand: to find a method of one, or for a closure.
    pub needs_type: bool,
}

pub enum Argument {
    Number(Expr),
    Array(Vector),
    Slice(Vector),
}

impl Argument {
    pub fn uses(&self) -> &Uses {
        match self {
            Self::Number(number) => &number.uses,
            Self::Array(vector) | Self::Slice(vector) => &vector.uses,
        }
    }

    pub fn varies(&self) -> bool {
        match self {
            Self::Number(number) => number.varies(),
            Self::Array(vector) | Self::Slice(vector) => vector.parts.iter().any(|part| part.0.varies()),
        }
    }
}

pub fn handed(position: usize) -> Ident {
    rust::hygienic(format_args!("handed{position}"))
}

/// The name under which a call finds the `NumberType` of its arguments.
pub fn number_type() -> Ident {
    rust::hygienic("number_type")
}

pub type Part = (Expr, Vec<Clause>);

pub struct Vector {
    /// Its elements in turn: each expression for each item of its clauses.
    pub parts: Vec<Part>,
    /// Its length, if the macro can tell it.
    pub length: Option<usize>,
    pub text: String,
    pub uses: Uses,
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

    pub fn as_read(&self) -> Option<&Read> {
        if let Kind::Read(read) = &self.kind { Some(read) } else { None }
    }

    pub fn number(&self) -> Option<f64> {
        if let Kind::Number(value) = self.kind { Some(value) } else { None }
    }
}

/// Whether two expressions are written alike, as far as that is quick to see.
pub fn are_same(a: &Expr, b: &Expr) -> bool {
    let text = |indices: &[Index]| indices.iter().map(|index| index.written.tokens.to_string()).collect::<Vec<_>>();
    let all = |a: &[Expr], b: &[Expr]| a.iter().zip(b).all(|(a, b)| are_same(a, b));
    match (&a.kind, &b.kind) {
        (Kind::Number(a), Kind::Number(b)) => a == b,
        (Kind::Data(a), Kind::Data(b)) | (Kind::Member(a), Kind::Member(b)) => a.to_string() == b.to_string(),
        (Kind::Variable(a, i), Kind::Variable(b, j)) | (Kind::Let(a, i), Kind::Let(b, j)) => {
            a == b && text(i) == text(j)
        }
        (Kind::Sum(a), Kind::Sum(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && are_same(&a.1, &b.1))
        }
        (Kind::Multiply(a), Kind::Multiply(b)) | (Kind::Divide(a), Kind::Divide(b)) => all(&**a, &**b),
        (Kind::Function(f, a), Kind::Function(g, b)) => f == g && all(a, b),
        _ => false,
    }
}
