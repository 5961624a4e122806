//! The structs that hold a solution's variables and duals by name.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::{conditions, either};
use crate::model::{Field, Shape};
use crate::rust::hygienic;

/// The struct `name`, with the visibility of the model's own, and its `Fields`. `what` is what one field holds.
pub fn fields_struct(model: &syn::ItemStruct, name: &Ident, what: &str, fields: &[&Field]) -> TokenStream {
    let (visibility, conditions) = (&model.vis, conditions(&model.attrs));
    let doc = format!("The {what} of `{}`, by name.", model.ident.unraw());
    let [shapes, visit] = ["shapes", "visit"].map(hygienic);
    let (mut declarations, mut zeros, mut slices) = (Vec::new(), Vec::new(), Vec::new());
    let owner = name;
    for (id, Field { name, docs, shape }) in fields.iter().enumerate() {
        let (ty, zero) = match shape {
            Shape::Ranges(0) => (quote!(f64), quote!(#shapes.scalar())),
            Shape::Ranges(dimensions) => (quote!(::auglag::Family<#dimensions>), quote!(#shapes.family())),
            Shape::Keyed(_) => (quote!(::auglag::Keyed), quote!(#shapes.keyed())),
            Shape::Either(dimensions) => {
                let clauses = either::clauses(owner, id);
                let results = quote!(<#clauses as ::auglag::macro_support::Results<#dimensions>>);
                (quote!(#results::Values), quote!(#results::zeros(#shapes)))
            }
            Shape::List => (quote!(::auglag::List), quote!(#shapes.list())),
        };
        let default_doc = format!("The {what} of `{}`.", name.unraw());
        let default_doc = docs.is_empty().then(|| quote!(#[doc = #default_doc]));
        declarations.push(quote!(#(#docs)* #default_doc pub #name: #ty));
        zeros.push(quote!(#name: #zero));
        slices.push(match shape {
            Shape::Ranges(0) => quote!(::core::slice::from_mut(&mut self.#name)),
            _ => quote!(self.#name.as_mut_slice()),
        });
    }
    let (text, count) = (name.unraw().to_string(), fields.len());
    let labelled = fields.iter().map(|Field { name, .. }| {
        let label = name.unraw().to_string();
        quote!(#name #label)
    });
    quote! {
        #conditions
        #[doc = #doc]
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq)]
        #[allow(dead_code, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery)]
        #visibility struct #name { #(#declarations,)* }

        #conditions
        #[automatically_derived]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery)]
        impl ::auglag::Fields for #name {
            fn zeros(#shapes: &mut ::auglag::Shapes<'_>) -> Self {
                Self { #(#zeros,)* }
            }

            fn for_each_part(&mut self, #visit: &mut dyn ::core::ops::FnMut(&mut [f64])) {
                #(#visit(#slices);)*
            }
        }

        #conditions
        ::auglag::macro_support::serializable! { #name #text #count #(#labelled)* }
    }
}
