//! The code of each statement, and the names that the user's Rust sees.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::code::Code;
use super::site::{Site, outer_macro};
use super::terms::{Factor, family, nested, number_turn, unless_refused};
use super::{Expander, conditions};
use crate::model::{Clause, Guard, Model, Objective, Row, RowBody, RowKind, Shape, Variable, VariableBody};
use crate::rust::{Origin, Uses, converted, data_let, hygienic, key_part};

/// Puts the fields and the `let`s of data in scope.
pub fn prelude(model: &Model<'_>) -> TokenStream {
    let fields = model.item.fields.iter().filter_map(|field| {
        let (name, conditions) = (field.ident.as_ref()?, conditions(&field.attrs));
        Some(quote!(#conditions let #name = __auglag::Field(&self.#name).bare();))
    });
    let bodies = || model.lets.iter().filter_map(|definition| definition.body.as_ref());
    let outer =
        Uses::union(bodies().filter(|body| body.varies()).map(|body| &body.uses)).outer.into_values().map(|name| {
            let outer = outer_macro(&name);
            quote!(macro_rules! #outer { () => { #name } })
        });
    // They are closures, so that one in a branch that data rules out is never evaluated.
    let lets = model.lets.iter().enumerate().filter_map(|(id, definition)| {
        let (name, body) = (data_let(id), definition.body.as_ref()?.data()?);
        let indices = definition.indices.iter().map(|index| &index.name);
        Some(quote!(let #name = |#(#indices: usize),*| -> f64 { #body };))
    });
    let Model { suggestions, cells, .. } = model;
    quote! {
        use __auglag::methods::*;
        #(let #suggestions = ();)*
        #(#fields)*
        #(#outer)*
        #(let #cells = ::core::cell::OnceCell::<f64>::new();)*
        #(#lets)*
    }
}

pub fn variable(id: usize, variable: &Variable) -> TokenStream {
    let (walk, family, name) = (hygienic("walk"), family(id), variable.field.name.unraw().to_string());
    if let Shape::Keyed(parts) = variable.field.shape {
        return keyed(id, &name, parts, variable.body.as_ref());
    }
    let Some(VariableBody { clauses, lower, upper, start, .. }) = &variable.body else {
        let dimensions = if let Shape::Ranges(dimensions) = variable.field.shape { dimensions } else { 0 };
        return quote!(let #family = #walk.name_variables(#name, [const { 0..0 }; #dimensions]););
    };
    let axes = clauses.iter().map(|clause| converted("axis", &clause.iterable));
    let loops =
        clauses.iter().enumerate().rfold(quote!(#walk.variable(#lower, #upper, #start);), |inner, (axis, clause)| {
            let pattern = &clause.pattern;
            quote!(for #pattern in #family.indices(#axis) { #inner })
        });
    quote!(let #family = #walk.name_variables(#name, [#(#axes.1),*]); #loops)
}

fn keyed(id: usize, name: &str, parts: usize, body: Option<&VariableBody>) -> TokenStream {
    let (walk, family) = (hygienic("walk"), family(id));
    let Some(VariableBody { clauses, may_be_ranges, lower, upper, start }) = body else {
        let places = (0..parts).map(|_| quote!(__auglag::place::<__auglag::Other>()));
        return quote!(let #family = #walk.name_keyed(#name, (#(#places,)*)););
    };
    let key = clauses.iter().flat_map(|clause| &clause.labels).enumerate().map(|(place, name)| {
        let (place, part) = (syn::Index::from(place), key_part(name));
        quote!(__auglag::declared_part(&#family.places.#place, #part))
    });
    let declare = unless_refused(quote!(#walk.keyed_variable(&[#(#key),*]); #walk.bound_last(#lower, #upper, #start);));
    let loops = clauses.iter().rfold(declare, |inner, clause| {
        let mut clause = clause.clone();
        if *may_be_ranges && clause.binds.iter().all(|local| local.origin != Origin::Index) {
            let (iterable, span) = (&clause.iterable, walk.span().located_at(clause.iterable.span()));
            clause.iterable.tokens = quote_spanned!(span=> __auglag::Iterable(#iterable).items(&mut #walk, #name));
        }
        clause.looped(&TokenStream::new(), inner)
    });
    let places = (0..parts).map(|_| quote!(__auglag::place()));
    quote!(let #family = #walk.name_keyed(#name, (#(#places,)*)); #loops #walk.end_keyed();)
}

impl Expander<'_> {
    pub fn objective(&mut self, Objective { maximize, body }: &Objective) -> Code {
        let [walk, row] = ["walk", "row"].map(hygienic);
        let terms = self.terms(body, &Factor::ONE, &Site::default());
        terms.each(|terms| quote!({ let #row = #walk.objective(#maximize); #terms }), |replay| replay)
    }

    pub fn row(&mut self, Row { field, kind, body }: &Row) -> Code {
        let Some(RowBody { clauses, switch, lower, value, upper }) = body else { return Code::default() };
        let ([walk, row], name) = (["walk", "row"].map(hygienic), field.name.unraw().to_string());
        let kind = if *kind == RowKind::Linear { quote!(Linear) } else { quote!(General) };
        let begin = unless_refused(quote!(let #row = #walk.row(::auglag::RowKind::#kind, #lower, #upper);));
        let locals = clauses.iter().flat_map(Clause::locals).chain(switch.iter().flat_map(|switch| &switch.binds));
        let terms = self.terms(value, &Factor::ONE, &Site::default().block(locals));
        if let Some(Guard { test, .. }) = switch {
            // A row that is off keeps its number, and has no terms and no limits.
            let off = quote!(#walk.row(::auglag::RowKind::#kind, f64::NEG_INFINITY, f64::INFINITY););
            return terms.each(
                |terms| ranges(&name, &[], quote!(if #test { #begin #terms } else { #off })),
                |replay| quote!(if #test { #replay }),
            );
        }
        let describe = |terms| {
            if field.shape == Shape::List {
                list(&name, clauses, &begin, &terms)
            } else {
                ranges(&name, clauses, quote!(#begin #terms))
            }
        };
        terms.each(describe, |replay| nested(clauses, replay))
    }
}

/// Rows over ranges that stand alone, or a single row.
fn ranges(name: &str, clauses: &[Clause], body: TokenStream) -> TokenStream {
    let (walk, iterables) = (hygienic("walk"), clauses.iter().map(|clause| converted("axis", &clause.iterable)));
    let axes: Vec<_> = (0..clauses.len()).map(|axis| hygienic(format_args!("axis{axis}"))).collect();
    let loops = clauses.iter().zip(&axes).rfold(body, |inner, (Clause { pattern, .. }, axis)| {
        quote!(for #pattern in ::core::clone::Clone::clone(&#axis.0) { #inner })
    });
    quote!(#(let #axes = #iterables;)* if #walk.name_rows(#name, [#(#axes.1),*]) { #loops })
}

/// Rows over any clauses, each labelled for messages.
fn list(name: &str, clauses: &[Clause], begin: &TokenStream, terms: &TokenStream) -> TokenStream {
    let walk = hygienic("walk");
    let loops = clauses.iter().enumerate().rfold(quote!(#begin #walk.label(); #terms), |inner, (depth, clause)| {
        let (names, turn) = (&clause.labels, number_turn(clause));
        let position = hygienic(format_args!("position{depth}"));
        let item = quote!(#walk.item(#depth, #position, &[#(__auglag::Unsorted(&#names).part().0),*]););
        let looped = clause.looped(&quote!(#turn #item #position += 1;), inner);
        quote!(let mut #position = 0usize; #looped)
    });
    quote!(#walk.name_row_list(#name); #loops)
}
