//! The clauses of families, sums and products.

use quote::{ToTokens, quote};
use syn::{Pat, RangeLimits};

use super::scope::Scope;
use super::walk::{self, Place, peeled, whole_literal};
use super::{Checker, DataOnly, condition, plain};
use crate::model::{Clause, Shape};
use crate::rust::Origin;
use crate::syntax;
use crate::tokens::text;

pub const FILTER: DataOnly = DataOnly {
    name: "a filter",
    fix: "a filter is decided before the solve; to switch a term by a variable, write `if … { term } else { 0 }`",
};

/// The names that they bind stay in scope, even after a mistake.
pub fn clauses(checker: &mut Checker<'_>, clauses: &[syntax::Clause]) -> Option<Vec<Clause>> {
    let checked: Vec<Option<Clause>> = clauses.iter().map(|clause| check_clause(checker, clause)).collect();
    checked.into_iter().collect()
}

fn check_clause(checker: &mut Checker<'_>, clause: &syntax::Clause) -> Option<Clause> {
    let iterable = plain::plain(checker, &clause.iterable, Place::Range);
    let (id, is_index) = (checker.scope.new_id(), is_over_range(clause));
    let names = walk::bindings(&checker.scope, &clause.pattern);
    let binds = checker.scope.bind(names.clone(), if is_index { Origin::Index } else { Origin::Item(id) });
    let filter = clause.filter.as_ref().and_then(|filter| condition::data_condition(checker, FILTER, filter));
    let iterable = iterable?;
    let labels = match (peeled(&iterable.syntax), &clause.pattern) {
        (syn::Expr::Range(range), _) if range.start.is_none() || range.end.is_none() => {
            let fault = format!("the range `{}` needs both of its ends", text(range));
            checker.errors.report(&clause.iterable, fault, "write `0..n` or `1..=n`");
            return None;
        }
        (syn::Expr::MethodCall(call), Pat::Tuple(pair)) if call.method == "enumerate" => {
            pair.elems.first().map(|count| walk::bindings(&checker.scope, count)).unwrap_or_default()
        }
        _ => names,
    };
    let literal = match literal_ends(clause) {
        [Some(start), Some(end)] if is_index => Some(start..end),
        _ => None,
    };
    Some(Clause {
        id,
        pattern: clause.pattern.to_token_stream(),
        binds,
        labels,
        iterable: iterable.rust,
        literal,
        filter,
    })
}

/// Makes a range of bare literals one of `usize` if its scope called a method on its name, as in `k.abs_diff(1)`.
/// Rust cannot do that before it knows the type, and each operand of a term is inferred alone.
pub fn typed(checker: &Checker<'_>, mut clauses: Vec<Clause>) -> Vec<Clause> {
    for clause in
        clauses.iter_mut().filter(|clause| clause.binds.iter().any(|local| checker.receivers.contains(&local.id)))
    {
        let has_suffix = clause.iterable.tokens.to_string().contains(['u', 'i']);
        if let Some(range) = clause.literal.as_ref().filter(|range| range.start >= 0 && !has_suffix) {
            let [start, end] = [range.start, range.end].map(|end| usize::try_from(end).unwrap_or(0));
            clause.iterable.tokens = quote!(#start..#end);
        }
    }
    clauses
}

/// A family of rows is indexed as declared when its clauses are ranges that stand alone.
pub fn row_shape(checker: &Checker<'_>, clauses: &[syntax::Clause]) -> Shape {
    let is_ranges = stand_alone(checker, clauses) && clauses.iter().all(is_over_range);
    if is_ranges { Shape::Ranges(clauses.len()) } else { Shape::List }
}

/// Whether each clause is a name, with no filter, no use of an earlier clause, and no minus sign at its start.
pub fn stand_alone(checker: &Checker<'_>, clauses: &[syntax::Clause]) -> bool {
    clauses.iter().enumerate().all(|(position, clause)| {
        is_name(&clause.pattern)
            && clause.filter.is_none()
            && !starts_negative(clause)
            && earlier_name(checker, clauses, position).is_none()
    })
}

/// A name that the clause at `position` takes from an earlier one.
fn earlier_name(checker: &Checker<'_>, clauses: &[syntax::Clause], position: usize) -> Option<syn::Ident> {
    let earlier: Vec<_> =
        clauses[..position].iter().flat_map(|clause| walk::bindings(&checker.scope, &clause.pattern)).collect();
    let (_, found) = walk::read(&Scope::default(), &clauses[position].iterable, Place::Range).ok()?;
    found.uses.outer.into_values().find(|name| earlier.contains(name))
}

fn is_name(pattern: &Pat) -> bool {
    matches!(pattern, Pat::Ident(syn::PatIdent { by_ref: None, subpat: None, .. }) | Pat::Wild(_))
}

fn range(clause: &syntax::Clause) -> Option<syn::ExprRange> {
    let iterable = syn::parse2(clause.iterable.clone()).ok()?;
    if let syn::Expr::Range(range) = peeled(&iterable) { Some(range.clone()) } else { None }
}

/// Whether the range is written as `-a..b`.
fn starts_negative(clause: &syntax::Clause) -> bool {
    range(clause).is_some_and(|range| text(range.start).trim_start_matches('(').starts_with('-'))
}

pub fn is_over_range(clause: &syntax::Clause) -> bool {
    is_name(&clause.pattern) && range(clause).is_some()
}

/// The ends of the clause's range, as a half-open one, where they are literals.
pub fn literal_ends(clause: &syntax::Clause) -> [Option<i64>; 2] {
    let Some(range) = range(clause) else { return [None, None] };
    let [start, end] = [&range.start, &range.end].map(|end| whole_literal(end.as_deref()?));
    [start, end.and_then(|end| end.checked_add(matches!(range.limits, RangeLimits::Closed(_)).into()))]
}
