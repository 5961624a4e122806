//! Which expressions are vectors, and vectors as wholes: the arguments of calls, and the sides of rows.

use proc_macro2::{Delimiter, TokenStream};

use super::data_types::DataType;
use super::parts::Path;
use super::scope::{Declared, Role};
use super::walk::{self, Place};
use super::{Checker, build, call, clauses, data_types, elements, lengths, parts, plain, table};
use crate::errors::mistake;
use crate::model::{Clause, Expr, Part, Side, SideKind, Vector};
use crate::rust::{Rust, Uses};
use crate::syntax::{self, ExprKind};
use crate::tokens::{lex, text, unwrapped};
use quote::{ToTokens, quote};

/// A vector that is not itself arithmetic on the elements of others.
pub enum Source<'e> {
    /// `x[k, a..b]`, with the position of its range.
    Slice(Declared, &'e [TokenStream], usize),
    /// The same inside a part.
    Member(Path<'e>),
    /// A `let` that holds one, with its indices, and any range of its elements.
    Let(Declared, &'e [TokenStream], Option<&'e TokenStream>),
    List(&'e [syntax::Expr]),
    Clauses(&'e syntax::Expr, &'e [syntax::Clause]),
    /// A matrix, and what it multiplies.
    Product(&'e [syntax::Expr; 2]),
}

pub fn source<'e>(checker: &Checker<'_>, expr: &'e syntax::Expr) -> Option<Source<'e>> {
    match &expr.kind {
        ExprKind::List(Delimiter::Bracket, items) => return Some(Source::List(items)),
        ExprKind::Vector(element, clauses) => return Some(Source::Clauses(element, clauses)),
        ExprKind::Product(operands) => return Some(Source::Product(operands)),
        _ => {}
    }
    if let Some(path) = parts::path(checker, expr) {
        return path.range().is_some().then_some(Source::Member(path));
    }
    if let Some((declared, indices)) = vector_let(checker, expr) {
        return Some(Source::Let(declared, indices, None));
    }
    let ExprKind::Index(base, indices) = &expr.kind else { return None };
    let axis = indices.iter().position(is_range)?;
    if let (Some((declared, own)), [range]) = (vector_let(checker, base), indices.as_slice()) {
        return Some(Source::Let(declared, own, Some(range)));
    }
    // Where a `let` has no indices of its own, these are Rust's.
    let declared = checker.declared_name(base).filter(|declared| declared.dimensions > 0 || !declared.is_whole())?;
    Some(Source::Slice(declared, indices, axis))
}

/// `v` or `v[k]`, if that is the whole of a vector that a `let` holds.
pub fn vector_let<'e>(checker: &Checker<'_>, expr: &'e syntax::Expr) -> Option<(Declared, &'e [TokenStream])> {
    let holder = |name| checker.declared_name(name).filter(|declared| declared.vector.is_some());
    match &expr.kind {
        ExprKind::Index(base, indices) if !indices.iter().any(is_range) => {
            Some((holder(base).filter(|declared| declared.dimensions > 0)?, indices))
        }
        _ => Some((holder(expr)?, &[])),
    }
}

/// The operands of `expr`, if it works element by element.
pub fn operands<'e>(checker: &Checker<'_>, expr: &'e syntax::Expr) -> Option<Vec<&'e syntax::Expr>> {
    Some(match &expr.kind {
        ExprKind::Wrapped(inner) | ExprKind::Marked(_, _, inner) => vec![inner],
        ExprKind::Sum(summands) => summands.iter().map(|(_, summand)| summand).collect(),
        ExprKind::Binary(_, _, operands) | ExprKind::If(_, operands) => operands.iter().collect(),
        ExprKind::Match(_, arms) => arms.iter().map(|arm| &arm.body).collect(),
        _ if elements::reduction(checker, expr).is_some() => return None,
        _ => checker.built_in(expr)?.1,
    })
}

/// Whether the text shows that `expr` is a vector. A bare field is none: it stays what it is in Rust.
pub fn is_vector(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    if let ExprKind::Reduce(_, body, _) = &expr.kind {
        return is_vector(checker, body);
    }
    let Some(operands) = operands(checker, expr) else { return source(checker, expr).is_some() };
    let is_arithmetic = !matches!(expr.kind, ExprKind::Wrapped(_));
    let is_vector = |operand: &syntax::Expr| {
        let operand = if let ExprKind::Reference(inner) = &operand.kind
            && is_arithmetic
        {
            inner
        } else {
            operand
        };
        is_vector(checker, operand) || (is_arithmetic && data_types::data_type(checker, operand) == DataType::Vector)
    };
    operands.into_iter().any(is_vector)
}

/// Whether the argument `expr` is a vector that Rust could not pass as it is written.
pub fn is_passed_vector(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    match &expr.kind {
        ExprKind::Wrapped(inner) => is_passed_vector(checker, inner),
        ExprKind::List(..) => false,
        _ if !is_vector(checker, expr) => false,
        _ => {
            plain::holds(checker, &expr.tokens, |declared| {
                declared.vector.is_some() || !matches!(declared.role, Role::DataLet)
            }) || matches!(source(checker, expr), Some(Source::Slice(..)))
                || walk::read(&checker.scope, &expr.tokens, Place::Data).is_err()
        }
    }
}

/// `expr` must be one.
pub fn vector(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Vector {
    match &expr.kind {
        ExprKind::Wrapped(inner) => vector(checker, inner),
        ExprKind::List(_, items) => {
            whole(expr, items.iter().map(|item| (checker.expr(item), Vec::new())).collect(), Some(items.len()))
        }
        ExprKind::Vector(element, clauses) => checker.scoped(|checker| {
            let (clauses, element) = (clauses::clauses(checker, clauses).unwrap_or_default(), checker.expr(element));
            let length = literal_count(&clauses);
            whole(expr, vec![(element, clauses::typed(checker, clauses))], length)
        }),
        _ => {
            let extent = lengths::extent(checker, expr);
            let (literal, length) = (extent.literal, lengths::known_length(checker, expr, extent));
            whole(expr, vec![elements::each_element(checker, expr, length, None)], literal)
        }
    }
}

/// The mistake of a vector where one number belongs.
pub fn misplaced_vector(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Expr {
    let fix = "make one number of it with `sum(…)`, `max(…)` or `min(…)`, or take one element";
    checker.refuse(mistake(expr, format!("`{}` is a vector, but one number belongs here", text(expr)), fix))
}

/// One side of a vector of rows that has this `length`.
pub fn side(checker: &mut Checker<'_>, expr: &syntax::Expr, length: &Rust) -> Side {
    let kind = if source(checker, expr).is_some() {
        SideKind::Vector(vector(checker, expr))
    } else if let ExprKind::Reference(inner) = &expr.kind
        && (checker.varies(inner) || is_vector(checker, inner))
    {
        return side(checker, inner, length);
    } else if is_plain_data(checker, expr) {
        SideKind::Data(plain_data(checker, expr))
    } else {
        let extent = lengths::extent(checker, expr);
        if call::chain(checker, expr).is_none() && !matches!(expr.kind, ExprKind::Marked(..)) && extent.may_be_vector()
        {
            // Only rustc knows whether its data or its calls give arrays.
            let length =
                extent.length.map_or(length.clone(), |own| Rust::of(quote!(#own.unwrap_or(#length)), [&own, length]));
            SideKind::Vector(whole(expr, vec![elements::each_element(checker, expr, length, None)], None))
        } else {
            let number = checker.expr(expr);
            number.data().map_or(SideKind::Number(number), SideKind::Data)
        }
    };
    Side { kind, written: expr.tokens.clone() }
}

/// Data of any type.
pub fn plain_data(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Rust {
    plain::plain(checker, &expr.tokens, Place::Data).map_or_else(Rust::default, |mut plain| {
        table::unify(&mut plain.syntax);
        Rust { tokens: plain.syntax.into_token_stream(), ..plain.rust }
    })
}

/// Whether `expr` is Rust of any type, and not model arithmetic.
pub fn is_plain_data(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    let is_operand = match &expr.kind {
        ExprKind::Wrapped(inner) => return is_plain_data(checker, inner),
        ExprKind::Call(..) | ExprKind::Method { .. } => {
            checker.built_in(expr).is_none() && elements::reduction(checker, expr).is_none()
        }
        ExprKind::Index(..) => !table::is_computed_table(checker, expr),
        ExprKind::Name(_) | ExprKind::Rust | ExprKind::Reference(_) | ExprKind::Field(..) => true,
        _ => false,
    };
    is_operand && !checker.varies(expr)
}

impl Side {
    /// Its expressions.
    pub fn numbers(&self) -> Vec<&Expr> {
        match &self.kind {
            SideKind::Vector(vector) => vector.parts.iter().map(|part| &part.0).collect(),
            SideKind::Number(number) => vec![number],
            SideKind::Data(_) => Vec::new(),
        }
    }
}

fn whole(expr: &syntax::Expr, parts: Vec<Part>, length: Option<usize>) -> Vector {
    let uses: Vec<Uses> = parts.iter().map(|(element, clauses)| build::uses_over(element, clauses)).collect();
    Vector { uses: Uses::union(&uses), parts, length, text: text(expr) }
}

/// The number of items of `clauses`, if the macro can tell it.
pub fn literal_count(clauses: &[Clause]) -> Option<usize> {
    let length = |clause: &Clause| clause.literal.clone().filter(|_| clause.filter.is_none()).map(Iterator::count);
    clauses.iter().try_fold(1usize, |total, clause| total.checked_mul(length(clause)?))
}

pub fn is_range(index: &TokenStream) -> bool {
    unwrapped(&lex(index.clone())).iter().any(|token| token.is("..") || token.is("..="))
}
