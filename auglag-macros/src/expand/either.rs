//! A family of variables over `STEPS` or `self.towns()`. Only rustc can tell whether those are ranges, so it is asked.
//!
//! The answer is a constant of the struct of values, and chooses the field's type and the code that finds a variable.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::conditions;
use crate::generics::Generics;
use crate::model::{Model, Shape};
use crate::rust::{Rust, hygienic};

/// The `Clauses` of the family at the slot `id`. `vars` is the struct of values.
pub fn clauses(vars: &Ident, id: usize) -> TokenStream {
    let answer = answer(id);
    quote!(::auglag::macro_support::Clauses<{ #vars::#answer }>)
}

fn answer(id: usize) -> Ident {
    format_ident!("__ARE_RANGES_{id}")
}

/// The constants that say, for each such family, whether all its clauses are ranges.
pub fn answers(model: &Model<'_>, vars: &Ident) -> TokenStream {
    let variables =
        model.variables.iter().map(|own| (&own.field, own.slot, own.body.as_ref().map(|body| &body.indexing)));
    let reports = model.reports.iter().map(|own| (&own.field, own.slot, own.body.as_ref().map(|body| &body.0)));
    let families = variables.chain(reports).filter(|(field, ..)| matches!(field.shape, Shape::Either(_)));
    let constants = families.map(|(_, slot, indexing)| {
        let (answer, is_sound) = (answer(slot), indexing.is_some());
        let unseen =
            indexing.iter().flat_map(|indexing| indexing.unseen.iter().map(|&at| &indexing.clauses[at].iterable));
        let questions = unseen.map(|iterable| question(model.item, iterable));
        quote!(#[allow(unused)] impl #vars { const #answer: bool = #is_sound #(&& #questions)*; })
    });
    constants.collect()
}

/// Whether `iterable` is a range. It stands in a closure that never runs, among the fields that it names.
fn question(item: &syn::ItemStruct, iterable: &Rust) -> TokenStream {
    let (generics, model, text) = (Generics(item), hygienic("model"), iterable.tokens.to_string());
    let is_named = |name: &Ident| {
        let mut words = text.split(|character: char| !character.is_alphanumeric() && !"_#".contains(character));
        words.any(|word| name == word)
    };
    let (mut fields, mut locals) = (Vec::new(), Vec::new());
    for field in &item.fields {
        let Some(name) = field.ident.as_ref().filter(|name| is_named(name)) else { continue };
        if !generics.reach(quote!(#name)) {
            let (conditions, ty) = (conditions(&field.attrs), &field.ty);
            fields.push(generics.outside(quote!(#conditions #name: #ty)));
            locals.push(quote!(#conditions let #name = __auglag::Field(&#model.#name).bare();));
        }
    }
    let (stand_in, ty) = if generics.are_only_lifetimes() {
        (TokenStream::new(), generics.outside(quote!(Self)))
    } else {
        (quote!(struct __Fields { #(#fields,)* }), quote!(__Fields))
    };
    let iterable = generics.outside(iterable.tokens.clone());
    quote!(({
        use __auglag::methods::*;
        #stand_in
        __auglag::are_ranges(&|#model: &'static #ty| {
            #(#locals)*
            let #model = __auglag::Iterable(#iterable).clauses();
            #model
        })
    }))
}
