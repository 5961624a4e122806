//! The structs that hold a solution's variables and duals by name.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::parts::results_type;
use super::{conditions, either};
use crate::model::{Field, Model, Shape};
use crate::rust::hygienic;

/// One field of such a struct.
struct Entry<'a> {
    field: &'a Field,
    ty: TokenStream,
    zeros: TokenStream,
    /// Statements that visit its numbers: those of variables or rows, and the reported ones.
    visits: [TokenStream; 2],
}

/// The fields come in the order in which a description declares them.
pub fn structs(model: &Model<'_>, vars: &Ident, duals: &Ident) -> TokenStream {
    let shapes = hygienic("shapes");
    let variables = model.variables.iter().map(|variable| numbers(&variable.field, vars, variable.slot));
    let reports = model.reports.iter().map(|report| {
        let Entry { field, ty, zeros, visits: [visit, none] } = numbers(&report.field, vars, report.slot);
        Entry { field, ty, zeros: quote!(#shapes.reported(|#shapes| #zeros)), visits: [none, visit] }
    });
    let values = variables.chain(parts(model, "Vars")).chain(reports).collect();
    let rows = parts(model, "Duals").chain(model.rows.iter().map(|row| numbers(&row.field, duals, 0))).collect();
    [(vars, "values", values), (duals, "duals", rows)]
        .map(|(name, what, entries)| fields_struct(model, name, what, entries))
        .into_iter()
        .collect()
}

fn numbers<'a>(field: &'a Field, owner: &Ident, slot: usize) -> Entry<'a> {
    let ([shapes, visit], name) = (["shapes", "visit"].map(hygienic), &field.name);
    let (ty, zeros) = match field.shape {
        Shape::Ranges(0) => (quote!(f64), quote!(#shapes.scalar())),
        Shape::Ranges(dimensions) => (quote!(::auglag::Family<#dimensions>), quote!(#shapes.family())),
        Shape::Keyed(_) => (quote!(::auglag::Keyed), quote!(#shapes.keyed())),
        Shape::Either(dimensions) => {
            let clauses = either::clauses(owner, slot);
            let results = quote!(<#clauses as ::auglag::macro_support::Results<#dimensions>>);
            (quote!(#results::Values), quote!(#results::zeros(#shapes)))
        }
        Shape::List => (quote!(::auglag::List), quote!(#shapes.list())),
    };
    let slice = match field.shape {
        Shape::Ranges(0) => quote!(::core::slice::from_mut(&mut self.#name)),
        _ => quote!(self.#name.as_mut_slice()),
    };
    Entry { field, ty, zeros, visits: [quote!(#visit(#slice);), TokenStream::new()] }
}

fn parts<'a>(model: &'a Model<'_>, which: &'a str) -> impl Iterator<Item = Entry<'a>> {
    model.parts.iter().map(move |part| {
        let (field, ty, name) = (&part.field, results_type(model.item, part, which), &part.field.name);
        let [shapes, visit, each] = ["shapes", "visit", "each"].map(hygienic);
        let (ty, zeros, all) = match field.shape {
            Shape::Ranges(0) => (ty, quote!(#shapes.part()), quote!([&mut self.#name])),
            _ => (quote!(::auglag::Parts<#ty>), quote!(#shapes.parts()), quote!(&mut self.#name)),
        };
        let visits = [quote!(for_each_part), quote!(for_each_report)]
            .map(|method| quote!(for #each in #all { ::auglag::Fields::#method(#each, #visit); }));
        Entry { field, ty, zeros, visits }
    })
}

/// The struct `name`, with the visibility of the model's own, and its `Fields`. `what` is what one field holds.
fn fields_struct(model: &Model<'_>, name: &Ident, what: &str, entries: Vec<Entry<'_>>) -> TokenStream {
    let (visibility, conditions) = (&model.item.vis, conditions(&model.item.attrs));
    let doc = format!("The {what} of `{}`, by name.", model.item.ident.unraw());
    let [shapes, visit] = ["shapes", "visit"].map(hygienic);
    let declarations = entries.iter().map(|Entry { field: Field { name, docs, .. }, ty, .. }| {
        let default_doc = format!("The {what} of `{}`.", name.unraw());
        let default_doc = docs.is_empty().then(|| quote!(#[doc = #default_doc]));
        quote!(#(#docs)* #default_doc pub #name: #ty)
    });
    let names: Vec<&Ident> = entries.iter().map(|entry| &entry.field.name).collect();
    let (zeros, labels) = (entries.iter().map(|entry| &entry.zeros), names.iter().map(|name| name.unraw().to_string()));
    let [own, reported] =
        [0, 1].map(|which| entries.iter().map(|entry| entry.visits[which].clone()).collect::<TokenStream>());
    let (text, count) = (name.unraw().to_string(), entries.len());
    let privacy = (!model.parts.is_empty()).then(|| quote!(#[allow(private_interfaces)]));
    quote! {
        #conditions
        #[doc = #doc]
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq)]
        #[allow(dead_code, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery)]
        #privacy
        #visibility struct #name {
            #(#declarations,)*
        }

        #conditions
        #[automatically_derived]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery)]
        impl ::auglag::Fields for #name {
            fn zeros(#shapes: &mut ::auglag::Shapes<'_>) -> Self {
                Self { #(#names: #zeros,)* }
            }

            fn for_each_part(&mut self, #visit: &mut dyn ::core::ops::FnMut(&mut [f64])) {
                #own
            }

            fn for_each_report(&mut self, #visit: &mut dyn ::core::ops::FnMut(&mut [f64])) {
                #reported
            }
        }

        #conditions
        ::auglag::macro_support::serializable! { #name #text #count #(#names #labels)* }
    }
}
