//! Hidden variables for the long sums and products inside a nonlinear term.
//!
//! The term then reads one variable in place of the sum, and the sum's own terms go to a hidden row.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::code::Code;
use super::dag::Id;
use super::graph::Graph;
use super::kinks::Kink;
use super::site::Site;
use super::terms::{Factor, loops, turn};
use super::{Expander, kernel, kinks};
use crate::model::{Clause, Expr, Kind, Reduction};
use crate::rust::{Origin, Uses, hygienic, key_part};

/// What stands for a sum of terms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hiding {
    /// A hidden variable of the solver.
    Variable,
    /// An inner value, which the chain rule passes through.
    Inner,
}

pub fn hidden(expander: &mut Expander<'_>, graph: &mut Graph, expr: &Expr, site: &Site) -> Id {
    // Under a condition on variables, its terms must be switched off too, or one might be undefined.
    let taken = site.taken.filter(|_| !expr.nonlinear.is_empty());
    let hiding = if site.is_argument { Hiding::Inner } else { Hiding::Variable };
    let place = expander.number_place(format!("hidden {expr:p} {}", site.is_argument));
    graph.once(format!("hidden {place} {taken:?} {}", site.values_of(&expr.uses)), site, |graph| {
        let mut inside = site.block([]);
        inside.gate = taken.map(|_| expander.fresh("gate"));
        let key = key(instance_place(place), &expr.uses).filter(|_| taken.is_none());
        let mut code = define(hiding, key, hidden_terms(expander, expr, &inside)).each(
            |describe| site.wrap(describe, &Uses::default(), &quote!(__auglag::ABSENT)),
            |replay| site.wrap_statements(replay, &Uses::default()),
        );
        if let (Some(taken), Some(name)) = (taken, inside.gate) {
            // A hidden variable lags behind a new point at first, and a call must never pass a gate that is shut.
            let hiding = if expr.uses.depth > 0 { Hiding::Inner } else { hiding };
            let Code { describe: gate, replay } = define(hiding, None, kernel::term(expander, graph, &[taken]));
            let (sum, sum_replay) = (code.describe, code.replay);
            code = Code { describe: quote!({ let #name = #gate; #sum }), replay: quote!(#replay #sum_replay) };
        }
        graph.variable(code)
    })
}

fn hidden_terms(expander: &mut Expander<'_>, expr: &Expr, site: &Site) -> Code {
    if let Some(kink @ Kink::Reduce(..)) = kinks::kink(expander, expr, site) {
        return kinks::declared(expander, &kink, &Factor::ONE, site);
    }
    let Kind::Reduce(Reduction::Product, body, clauses) = &expr.kind else {
        return expander.terms(expr, &Factor::ONE, site);
    };
    let inside = site.block(clauses.iter().flat_map(Clause::locals));
    let factor = match &body.kind {
        Kind::Variable(id, indices) => Code::describing(expander.variable_at(*id, indices, &body.uses, &inside)),
        _ => define(Hiding::Variable, None, expander.terms(body, &Factor::ONE, &inside)),
    };
    let [walk, row, variable, begin] = ["walk", "row", "variable", "begin"].map(hygienic);
    let factor = factor.each(|number| quote!(let #variable = #number; #walk.factor(#variable);), |replay| replay);
    loops(clauses, factor, site).each(
        |loops| quote!(let #begin = #walk.begin_product(); #loops #walk.end_product(#row, #begin);),
        |replay| replay,
    )
}

/// Rust that tells a place in the text of this model from those of all other parts.
pub fn instance_place(place: usize) -> TokenStream {
    let visit = hygienic("visit");
    quote!(#visit.place(#place))
}

/// What tells one sum or call from another at run time: its place in the model, and the values of the names that it uses.
pub fn key(place: TokenStream, uses: &Uses) -> Option<TokenStream> {
    let mut locals: Vec<_> = uses.locals.iter().collect();
    locals.sort_by_key(|local| &local.name);
    let values = locals.into_iter().map(|local| match (local.origin, &local.name) {
        (Origin::Index, name) => Some(quote!(#name as usize)),
        (Origin::Parameter, name) => {
            let part = key_part(name);
            Some(quote!(__auglag::memo_part(#part, false), __auglag::memo_part(#part, true)))
        }
        (Origin::Item(clause), _) => Some(turn(clause).into_token_stream()),
        (Origin::Match, _) => None,
    });
    let values: Vec<TokenStream> = values.collect::<Option<_>>()?;
    Some(quote!(&[#place, #(#values),*]))
}

pub fn optional(value: Option<TokenStream>) -> TokenStream {
    value.map_or_else(|| quote!(::core::option::Option::None), |value| quote!(::core::option::Option::Some(#value)))
}

/// Code that gives the number of a hidden variable with these `terms`. All that have the same key share one.
pub fn define(hiding: Hiding, key: Option<TokenStream>, terms: Code) -> Code {
    let [walk, row, hidden] = ["walk", "row", "hidden"].map(hygienic);
    let optional_key = optional(key.clone());
    let begin = if hiding == Hiding::Inner { quote!(begin_inner) } else { quote!(begin_hidden) };
    terms.each(
        |terms| {
            quote!({
                let #hidden = #walk.#begin(#optional_key);
                if let ::core::option::Option::Some(#row) = #hidden.row { #terms }
                #walk.end_hidden(#hidden)
            })
        },
        |terms| match &key {
            Some(key) => quote!(if #walk.is_new(#key) { #terms }),
            None => terms,
        },
    )
}
