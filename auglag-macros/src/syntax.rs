//! The syntax tree. Only names can tell mathematics from plain Rust, so each node also keeps its tokens.

use proc_macro2::{Delimiter, Ident, TokenStream};
use quote::ToTokens;

use crate::tokens::Token;

pub struct Problem {
    pub item: syn::ItemStruct,
    pub statements: Vec<Statement>,
    /// Whether each statement could at least be told by its keyword and name.
    pub complete: bool,
}

pub struct Statement {
    pub docs: Vec<TokenStream>,
    pub kind: StatementKind,
}

/// A part that is `None` held a mistake, which has been reported.
pub enum StatementKind {
    Var(Box<Var>),
    Let(Let),
    Part(Box<Part>),
    Objective(Objective),
    Row(Row),
    Convex,
}

pub struct Var {
    pub name: Ident,
    pub dimensions: usize,
    pub clauses: Option<Vec<Clause>>,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub start: Option<Expr>,
    pub domain: Domain,
}

/// The values that a variable may take between its bounds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Real,
    Integer,
    Binary,
}

pub struct Let {
    pub name: Ident,
    pub indices: Vec<Ident>,
    /// A `pub let` has these in place of indices.
    pub report: Option<Clauses>,
    pub body: Option<Expr>,
}

/// What stands in the brackets after a name.
pub struct Clauses {
    pub dimensions: usize,
    pub clauses: Option<Vec<Clause>>,
}

pub struct Part {
    pub name: Ident,
    pub head: Clauses,
    pub ty: syn::Type,
    pub value: Option<TokenStream>,
}

pub struct Objective {
    pub keyword: Ident,
    pub maximize: bool,
    pub body: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowKind {
    Equality,
    Inequality,
    Linear,
}

pub struct Row {
    pub kind: RowKind,
    pub name: Ident,
    pub dimensions: usize,
    pub clauses: Option<Vec<Clause>>,
    /// The condition in `linear name if CONDITION: …`.
    pub switch: Option<Condition>,
    pub relation: Option<Relation>,
}

/// `a <= b`, or a longer chain. There is one operator fewer than there are sides.
pub struct Relation {
    pub sides: Vec<Expr>,
    pub operators: Vec<Token>,
}

pub struct Clause {
    pub pattern: syn::Pat,
    pub iterable: TokenStream,
    pub filter: Option<Condition>,
}

pub struct Expr {
    pub tokens: TokenStream,
    pub kind: ExprKind,
}

pub enum ExprKind {
    Number(f64),
    Name(Ident),
    /// A path or a macro: anything that can only be plain Rust.
    Rust,
    /// It does not read as mathematics. That is a mistake unless it reads as plain Rust.
    Unreadable(syn::Error),
    /// A mistake, however it is read.
    Mistake(syn::Error),
    /// Parentheses, braces, or `as f64`.
    Wrapped(Box<Expr>),
    /// Summands, each with whether it is subtracted. A negation is a sum of one.
    Sum(Vec<(bool, Expr)>),
    Binary(Operator, Token, Box<[Expr; 2]>),
    /// `m @ v`, with no arithmetic left round the matrix.
    Product(Box<[Expr; 2]>),
    /// A factor of a matrix. It is one number even beside a vector.
    Scalar(Box<Expr>),
    Reference(Box<Expr>),
    /// An array or a tuple.
    List(Delimiter, Vec<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    Method {
        receiver: Box<Expr>,
        name: Ident,
        generics: TokenStream,
        arguments: Vec<Expr>,
    },
    Field(Box<Expr>, Token),
    Index(Box<Expr>, Vec<TokenStream>),
    If(Box<Condition>, Box<[Expr; 2]>),
    /// What is matched, and the arms.
    Match(TokenStream, Vec<Arm>),
    Reduce(Reduction, Box<Expr>, Vec<Clause>),
    /// `[e for CLAUSES]`, or `[e; n]`.
    Vector(Box<Expr>, Vec<Clause>),
    /// An attribute, and the operand after it.
    Marked(TokenStream, Way, Box<Expr>),
}

/// What a user's function takes and returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Generic,
    Numeric,
    Gradient,
}

pub struct Arm {
    pub pattern: syn::Pat,
    /// `if` and its condition, or nothing.
    pub guard: TokenStream,
    pub body: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Multiply,
    Divide,
    Remainder,
    Power,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reduction {
    Sum,
    Product,
    Max,
    Min,
    /// The checker makes it the root of a sum of squares.
    Norm,
    LogSumExp,
}

impl Reduction {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "sum" => Self::Sum,
            "product" => Self::Product,
            "max" => Self::Max,
            "min" => Self::Min,
            "norm" => Self::Norm,
            "logsumexp" => Self::LogSumExp,
            _ => return None,
        })
    }

    /// Whether the core computes it, from one hidden row for each item.
    pub fn is_kink(self) -> bool {
        matches!(self, Self::Max | Self::Min | Self::LogSumExp)
    }

    /// Its value when it is empty.
    pub fn neutral(self) -> f64 {
        match self {
            Self::Sum | Self::Norm => 0.0,
            Self::Max | Self::LogSumExp => f64::NEG_INFINITY,
            Self::Min => f64::INFINITY,
            Self::Product => 1.0,
        }
    }
}

pub struct Condition {
    pub tokens: TokenStream,
    pub kind: ConditionKind,
}

pub enum ConditionKind {
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
    Not(Box<Condition>),
    Compare(Comparison, Box<[Expr; 2]>),
    /// `a < b < c`.
    Chain,
    Rust,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Comparison {
    pub fn of(token: &Token) -> Option<Self> {
        Some(match token.operator()? {
            "<" => Self::Less,
            "<=" => Self::AtMost,
            "==" => Self::Equal,
            "!=" => Self::Unequal,
            ">=" => Self::AtLeast,
            ">" => Self::Greater,
            _ => return None,
        })
    }
}

impl ToTokens for Comparison {
    fn to_tokens(&self, output: &mut TokenStream) {
        output.extend(match self {
            Self::Less => quote::quote!(<),
            Self::AtMost => quote::quote!(<=),
            Self::Equal => quote::quote!(==),
            Self::Unequal => quote::quote!(!=),
            Self::AtLeast => quote::quote!(>=),
            Self::Greater => quote::quote!(>),
        });
    }
}

impl ToTokens for Expr {
    fn to_tokens(&self, output: &mut TokenStream) {
        self.tokens.to_tokens(output);
    }
}
