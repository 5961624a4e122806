//! Declares families of variables, of parts and of reported values.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::either;
use super::terms::{number_turn, unless_refused};
use crate::model::{Clause, Field, Indexing, Shape, Variable, VariableBody};
use crate::rust::{Origin, converted, family, hygienic, key_part};
use crate::syntax::Domain;

/// A family, with its clauses unless they held a mistake.
pub struct Declaration<'a> {
    /// The name of its `Sort`.
    pub sort: &'static str,
    pub field: &'a Field,
    pub slot: usize,
    pub indexing: Option<&'a Indexing>,
}

/// `vars` is the struct of values.
pub fn variable(id: usize, Variable { field, slot, body }: &Variable, vars: &Ident) -> TokenStream {
    let walk = hygienic("walk");
    let bounds = body.as_ref().map(|VariableBody { lower, upper, start, domain, .. }| {
        let declare = if matches!(field.shape, Shape::Ranges(_)) { quote!(variable) } else { quote!(bound_last) };
        let restrict = match domain {
            Domain::Real => TokenStream::new(),
            Domain::Integer => quote!(#walk.make_last_integer();),
            Domain::Binary => quote!(#walk.make_last_binary();),
        };
        quote!(#walk.#declare(#lower, #upper, #start); #restrict)
    });
    let declaration =
        Declaration { sort: "Variables", field, slot: *slot, indexing: body.as_ref().map(|body| &body.indexing) };
    declaration.code(&family(id), bounds, vars)
}

impl Declaration<'_> {
    /// Binds `family`, and in the first visit declares each member. Variables get their `bounds` there.
    pub fn code(&self, family: &Ident, bounds: Option<TokenStream>, vars: &Ident) -> TokenStream {
        let ([walk, visit], Self { field, slot, .. }) = (["walk", "visit"].map(hygienic), self);
        let (sort, name, count) =
            (format_ident!("{}", self.sort), field.name.unraw().to_string(), field.shape.indices());
        let naming = quote!(__auglag::Naming { sort: __auglag::Sort::#sort, slot: #slot, name: #name });
        let Some(indexing) = self.indexing else {
            let places = (0..count).map(|_| quote!(__auglag::place::<__auglag::Other>()));
            return match field.shape {
                Shape::Ranges(_) => quote!(let #family = #walk.name_ranged(#naming, || [const { 0..0 }; #count]);),
                _ => quote!(let #family = #walk.name_keyed(#naming, (#(#places,)*));),
            };
        };
        let (iterables, places) =
            (indexing.clauses.iter().map(|clause| &clause.iterable), (0..count).map(|_| quote!(__auglag::place())));
        let (named, members) = match field.shape {
            Shape::Ranges(_) => {
                let axes = iterables.map(|iterable| converted("axis", iterable));
                let each = |inner, (axis, Clause { pattern, .. }): (usize, &Clause)| quote!(for #pattern in #family.indices(#axis) { #inner });
                let loops = bounds.map(|bounds| indexing.clauses.iter().enumerate().rfold(bounds, each));
                (quote!(#walk.name_ranged(#naming, || [#(#axes.1),*])), loops.unwrap_or_default())
            }
            Shape::Either(_) => {
                let either = either::clauses(vars, *slot);
                let named =
                    quote!(<#either>::name(#walk, #naming, (#(#places,)*), || [#(<#either>::extent(#iterables)),*]));
                (named, self.keyed_members(family, indexing, bounds))
            }
            _ => (quote!(#walk.name_keyed(#naming, (#(#places,)*))), self.keyed_members(family, indexing, bounds)),
        };
        quote!(let #family = #named; if #visit.is_first() { #members })
    }

    fn keyed_members(&self, family: &Ident, indexing: &Indexing, bounds: Option<TokenStream>) -> TokenStream {
        let ([walk, visit], name, slot) =
            (["walk", "visit"].map(hygienic), self.field.name.unraw().to_string(), self.slot);
        let labels = || indexing.clauses.iter().flat_map(|clause| &clause.labels);
        let key = labels().enumerate().map(|(place, name)| {
            let (place, part) = (syn::Index::from(place), key_part(name));
            quote!(__auglag::declared_part(&#family.places.#place, #part))
        });
        let turns: Vec<Ident> = (0..indexing.clauses.len()).map(|axis| hygienic(format_args!("items{axis}"))).collect();
        let (is_variable, rest) =
            (bounds.is_some(), bounds.unwrap_or_else(|| quote!(#family.note_turns(#walk, &[#(#turns - 1),*]);)));
        let declare = unless_refused(quote!(#family.add(#walk, [#(#key),*]); #rest));
        let loops = indexing.clauses.iter().enumerate().rfold(declare, |inner, (axis, clause)| {
            let (mut clause, span) = (clause.clone(), walk.span().located_at(clause.iterable.span()));
            let mut items = clause.iterable.to_token_stream();
            if indexing.may_be_ranges && !is_written_range(&clause) {
                items = quote_spanned!(span=> __auglag::Iterable(#items).items(#walk, #name));
            }
            if matches!(self.field.shape, Shape::Either(_)) {
                items = quote_spanned!(span=> #family.items(#axis, #items));
            }
            // A vector such as `x[p, k, ..]` needs the range that this clause has after the earlier parts of the key.
            let before = indexing.clauses[..axis].iter().flat_map(|clause| &clause.labels).map(key_part);
            let (extent, turn) = (hygienic("extent"), &turns[axis]);
            clause.iterable.tokens = quote_spanned!(span=> __auglag::Iterable(#items).noted(|#extent| #visit.note_span(#slot, [#(#before.0),*], #extent)));
            if is_variable {
                return clause.looped(&TokenStream::new(), inner);
            }
            let looped = clause.looped(&quote!(#turn += 1;), inner);
            quote!(let mut #turn = 0usize; #looped)
        });
        quote!(#loops #family.end(#walk);)
    }
}

fn is_written_range(clause: &Clause) -> bool {
    clause.binds.iter().any(|local| local.origin == Origin::Index)
}

/// Runs `body` for each member that `choice` gives. That is Rust for an optional `Chosen`, which `body` sees as `chosen`.
pub fn chosen(choice: TokenStream, indexing: &Indexing, body: TokenStream) -> TokenStream {
    let chosen = hygienic("chosen");
    let loops = indexing.clauses.iter().enumerate().rfold(body, |inner, (axis, clause)| {
        let (mut clause, iterable) = (clause.clone(), &clause.iterable);
        let items =
            if indexing.may_be_ranges { quote!(__auglag::Iterable(#iterable).indices()) } else { quote!(#iterable) };
        clause.iterable.tokens = quote!(#chosen.items(#axis, #items));
        clause.looped(&number_turn(&clause), inner)
    });
    quote!(if let ::core::option::Option::Some(#chosen) = #choice { #loops })
}
