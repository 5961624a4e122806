//! Whether a family of variables runs over ranges, or has keys.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;

use super::clauses::is_over_range;
use super::walk::{self, peeled};
use super::{Checker, clauses, keys};
use crate::generics::Generics;
use crate::model::{Indexing, Shape};
use crate::syntax;

const COLLECTIONS: [&str; 6] = ["Vec", "VecDeque", "HashSet", "BTreeSet", "HashMap", "BTreeMap"];
/// The methods that are taken to give no range, where rustc cannot be asked.
const ITERATORS: &str = "iter into_iter keys values copied cloned map filter filter_map flat_map flatten enumerate zip \
    chain rev skip take step_by chars to_vec as_slice";

/// What the text of a clause says of its items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Items {
    Range,
    Keys,
    /// Only its type tells, which rustc knows.
    Unseen,
}

/// `dimensions` stands in for clauses that held a mistake.
pub fn family_shape(checker: &Checker<'_>, clauses: Option<&[syntax::Clause]>, dimensions: usize) -> Shape {
    let Some(clauses) = clauses else { return Shape::Ranges(dimensions) };
    let items: Vec<Items> = clauses.iter().map(|clause| items(checker, clause)).collect();
    if !clauses::stand_alone(checker, clauses) || items.contains(&Items::Keys) {
        Shape::Keyed(clauses.iter().map(|clause| walk::bindings(&checker.scope, &clause.pattern).len().max(1)).sum())
    } else if items.contains(&Items::Unseen) {
        Shape::Either(clauses.len())
    } else {
        Shape::Ranges(clauses.len())
    }
}

/// For each part of a key, whether it may run over a range.
pub fn may_run_over_ranges(checker: &Checker<'_>, clauses: &[syntax::Clause]) -> Vec<bool> {
    let parts = |clause: &syntax::Clause| {
        vec![items(checker, clause) != Items::Keys; walk::bindings(&checker.scope, &clause.pattern).len().max(1)]
    };
    clauses.iter().flat_map(parts).collect()
}

/// The clauses of the family `name`. Their names stay in scope.
pub fn indexing(checker: &mut Checker<'_>, name: &Ident, clauses: &[syntax::Clause], shape: Shape) -> Option<Indexing> {
    let may_be_ranges = clauses::stand_alone(checker, clauses);
    let unseen = (0..clauses.len()).filter(|&at| items(checker, &clauses[at]) == Items::Unseen).collect();
    let mut clauses = clauses::clauses(checker, clauses)?;
    if !matches!(shape, Shape::Ranges(_)) || clauses.iter().any(|clause| clause.binds.is_empty()) {
        keys::name_keys(checker, name, &mut clauses);
    }
    Some(Indexing { clauses, may_be_ranges, unseen })
}

pub fn items(checker: &Checker<'_>, clause: &syntax::Clause) -> Items {
    let Ok(iterable) = syn::parse2(clause.iterable.clone()) else { return Items::Keys };
    match written(checker, &iterable) {
        _ if is_over_range(clause) => Items::Range,
        Items::Unseen if Generics(checker.item).reach(clause.iterable.clone()) => match peeled(&iterable) {
            syn::Expr::MethodCall(call) if ITERATORS.split(' ').any(|name| call.method == name) => Items::Keys,
            _ => Items::Range,
        },
        items => items,
    }
}

fn written(checker: &Checker<'_>, expr: &syn::Expr) -> Items {
    match peeled(expr) {
        syn::Expr::Array(_) => Items::Keys,
        syn::Expr::Path(path) => check_field(checker, path.to_token_stream()),
        syn::Expr::Field(field) if field.base.to_token_stream().to_string() == "self" => {
            check_field(checker, field.member.to_token_stream())
        }
        syn::Expr::Reference(reference) => written(checker, &reference.expr),
        syn::Expr::MethodCall(call) if call.method == "clone" => written(checker, &call.receiver),
        _ => Items::Unseen,
    }
}

fn check_field(checker: &Checker<'_>, name: TokenStream) -> Items {
    let is_named = |own: &Ident| *own == name.to_string();
    let field = checker.item.fields.iter().find(|field| field.ident.as_ref().is_some_and(is_named));
    field.map_or(Items::Unseen, |field| of_type(&field.ty))
}

fn of_type(ty: &syn::Type) -> Items {
    match ty {
        syn::Type::Reference(syn::TypeReference { elem, .. }) | syn::Type::Group(syn::TypeGroup { elem, .. }) => {
            of_type(elem)
        }
        syn::Type::Array(_) | syn::Type::Slice(_) => Items::Keys,
        syn::Type::Path(ty) => match ty.path.segments.last().map(|last| last.ident.to_string()).as_deref() {
            Some("Range" | "RangeInclusive") => Items::Range,
            Some(name) if COLLECTIONS.contains(&name) => Items::Keys,
            _ => Items::Unseen,
        },
        _ => Items::Unseen,
    }
}
