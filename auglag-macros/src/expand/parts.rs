//! A model as a part of another, and the parts that it holds itself.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::code::Code;
use super::families::{self, Declaration};
use super::site::Site;
use super::terms::{Factor, unless_refused};
use crate::generics::Generics;
use crate::model::{Expr, Model, Submodel};
use crate::rust::{Uses, hygienic, part_names};

/// The struct of a part's results, `Vars` or `Duals`, as it reads outside the model.
pub fn results_type(item: &syn::ItemStruct, part: &Submodel, which: &str) -> TokenStream {
    let (generics, ty) = (Generics(item), &part.ty);
    // The results have no parameters. Where the part's type has one of the whole's, they are found by their name.
    if let syn::Type::Path(path) = ty
        && generics.is_in_type(quote!(#ty))
    {
        let mut path = path.clone();
        if let Some(last) = path.path.segments.last_mut() {
            *last = format_ident!("{}{which}", last.ident).into();
        }
        return quote!(#path);
    }
    let (ty, which) = (generics.outside(quote!(#ty)), format_ident!("{which}"));
    quote_spanned!(ty.span()=> <#ty as ::auglag::Model>::#which)
}

/// The names that a whole may use in this model, and the constants for those in its own parts.
pub fn members(model: &Model<'_>, vars: &Ident) -> TokenStream {
    let (mut fields, mut values, mut constants) = (Vec::new(), Vec::new(), Vec::new());
    let mut member = |name: &Ident, indices: usize, slot: TokenStream, value: Option<&Expr>| {
        let causes = value.iter().flat_map(|value| &value.nonlinear);
        let (tests, is_variable) = (causes.map(|cause| cause.unless.clone().unwrap_or(quote!(false))), value.is_none());
        fields.push(quote!(pub #name: __auglag::Member<#indices>));
        values.push(
            quote!(#name: __auglag::Member { slot: #slot, is_variable: #is_variable, is_affine: true #(&& #tests)* }),
        );
    };
    let nothing = Expr::from(0.0);
    for (field, slot) in model.variables.iter().map(|variable| (&variable.field, variable.slot)) {
        member(&field.name, field.shape.indices(), quote!(#slot), None);
    }
    for (report, slot) in model.reports.iter().map(|report| (report, report.slot)) {
        let value = report.body.as_ref().map_or(&nothing, |body| &body.1);
        member(&report.field.name, report.field.shape.indices(), quote!(#slot), Some(value));
    }
    let own = model.variables.iter().map(|own| &own.field).chain(model.reports.iter().map(|own| &own.field));
    if !own.chain(model.parts.iter().map(|own| &own.field)).any(|field| field.name == "objective") {
        let value = model.objective.as_ref().map_or(&nothing, |objective| &objective.body);
        member(&format_ident!("objective"), 0, quote!(__auglag::OBJECTIVE_SLOT), Some(value));
    }
    for (id, part @ Submodel { field, slot, .. }) in model.parts.iter().enumerate() {
        let (name, indices, constant) = (&field.name, field.shape.indices(), part_names(id));
        let results = results_type(model.item, part, "Vars");
        let names = quote_spanned!(part.ty.span()=> <#results as __auglag::PartNames>);
        let ty = quote!(__auglag::Nested<#indices, #names::Members>);
        constants.push(quote!(const #constant: #ty = __auglag::Nested { slot: #slot, members: #names::MEMBERS };));
        fields.push(quote!(pub #name: #ty));
        values.push(quote!(#name: #constant));
    }
    let (members, assertions) = (format_ident!("__{}Names", model.item.ident), &model.assertions);
    let privacy = (!model.parts.is_empty()).then(|| quote!(#[allow(private_interfaces)]));
    quote! {
        #(#constants)*
        #assertions
        #[doc(hidden)]
        #[derive(::core::clone::Clone, ::core::marker::Copy)]
        #[allow(dead_code)]
        #privacy
        pub struct #members { #(#fields,)* }
        impl __auglag::PartNames for #vars {
            type Members = #members;
            const MEMBERS: #members = #members { #(#values,)* };
        }
    }
}

/// For each family of parts, Rust for how many kernels come before its own. The last is the count of all.
pub fn kernel_offsets(model: &Model<'_>) -> Vec<TokenStream> {
    let mut offsets = vec![hygienic("OWN_KERNELS").into_token_stream()];
    for Submodel { ty, .. } in &model.parts {
        let before = &offsets[offsets.len() - 1];
        offsets.push(quote_spanned!(ty.span()=> #before + <#ty as __auglag::Part>::KERNELS));
    }
    offsets
}

/// Declares a family of parts, and visits those that are due.
pub fn visits(part: &Submodel, offset: &TokenStream, vars: &Ident) -> Code {
    let Submodel { field, slot, ty, body: Some((indexing, value)) } = part else { return Code::default() };
    let [walk, visit, chosen, own, family] = ["walk", "visit", "chosen", "part", "parts"].map(hygienic);
    let bind = quote_spanned!(value.span()=> let #own: &#ty = &(#value););
    let each = |body| families::chosen(quote!(#visit.parts(#slot)), indexing, body);
    let declared =
        Declaration { sort: "Parts", field, slot: *slot, indexing: Some(indexing) }.code(&family, None, vars);
    let recorded = each(unless_refused(quote!(#bind #walk.part(&#chosen, #own, #offset);)));
    Code { describe: quote!(#declared #recorded), replay: each(quote!(#bind #chosen.replay(#own, #walk);)) }
}

/// Adds `factor` times a name inside a part to the current row.
pub fn member_terms(found: &TokenStream, uses: &Uses, factor: &Factor, site: &Site) -> Code {
    let [walk, visit, row] = ["walk", "visit", "row"].map(hygienic);
    let code = Code {
        describe: quote!(#walk.member_terms(self, #found, #row, #factor);),
        replay: quote!(#visit.replay_member(self, #walk, #found, ::core::option::Option::None);),
    };
    code.inside(|code| site.wrap_statements(code, uses))
}

/// Code that gives the number of a variable of a part, or of what stands for one of its expressions.
pub fn member_variable(found: &TokenStream, uses: &Uses, is_inner: bool, site: &Site) -> Code {
    let [walk, visit] = ["walk", "visit"].map(hygienic);
    let replay = quote!(#visit.replay_member(self, #walk, #found, ::core::option::Option::Some(#is_inner)););
    Code {
        describe: site.wrap(quote!(#walk.member_variable(self, #found, #is_inner)), uses, &quote!(__auglag::ABSENT)),
        replay: site.wrap_statements(replay, uses),
    }
}
