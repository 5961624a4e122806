//! The code of each statement, and the names that the user's Rust sees.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::code::Code;
use super::site::{Site, bind_parameters, outer_macro};
use super::terms::{Factor, nested, number_turn, unless_refused};
use super::{Expander, conditions, families, vectors};
use crate::model::{Clause, Guard, Let, Model, Objective, Relation, Report, Row, RowBody, RowKind, Shape};
use crate::rust::{Local, Uses, converted, data_let, hygienic, let_length};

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
    let has_keys = model.has_keys;
    // They are closures, so that one in a branch that data rules out is never evaluated.
    let value = |id: usize, definition: &Let| {
        let (name, body) = (data_let(id), definition.body.as_ref()?.data()?);
        let indices = definition.indices.iter().map(|index| &index.name);
        let (outcome, cell) = (quote!(__auglag::Outcome(#body).held()), hygienic(format_args!("outcome{id}")));
        if has_keys && !definition.indices.is_empty() {
            return Some(keyed_let(
                &name,
                &definition.indices,
                if definition.is_outcome { outcome } else { body.tokens },
            ));
        }
        Some(match (definition.is_outcome, definition.indices.is_empty()) {
            (false, _) => quote!(let #name = |#(#indices: usize),*| -> f64 { #body };),
            (true, false) => quote!(let #name = |#(#indices: usize),*| #outcome;),
            (true, true) => quote! {
                let #cell = ::core::cell::OnceCell::new();
                let #name = || __auglag::Field(#cell.get_or_init(|| #outcome)).bare();
            },
        })
    };
    let kept = |id: usize| model.kept.iter().filter(move |kept| kept.0 == id).map(|kept| kept.1.clone());
    let lets = model
        .lets
        .iter()
        .enumerate()
        .flat_map(|(id, definition)| kept(id).chain(length(id, definition, has_keys)).chain(value(id, definition)));
    let lets = lets.chain(kept(model.lets.len()));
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

/// What computes the length of the vector that a `let` holds.
fn length(id: usize, definition: &Let, has_keys: bool) -> Option<TokenStream> {
    let (length, (_, indices)) =
        (definition.length.as_ref().filter(|_| definition.body.is_some())?, definition.indices.split_last()?);
    let (name, names, cell) =
        (let_length(id), indices.iter().map(|index| &index.name), hygienic(format_args!("known_length{id}")));
    Some(match indices {
        [] => {
            quote!(let #cell = ::core::cell::OnceCell::<usize>::new(); let #name = || *#cell.get_or_init(|| #length);)
        }
        _ if has_keys => keyed_let(&name, indices, length.tokens.clone()),
        _ => quote!(let #name = |#(#names: usize),*| -> usize { #length };),
    })
}

/// A `let` of data whose indices may be keys. It is a macro, since each use may give them other types.
fn keyed_let(name: &Ident, indices: &[Local], body: TokenStream) -> TokenStream {
    let names: Vec<&Ident> = indices.iter().map(|index| &index.name).collect();
    let given: Vec<Ident> = (0..names.len()).map(|position| hygienic(format_args!("index{position}"))).collect();
    let (bind, value) = (bind_parameters(&names, given.iter().map(|given| quote!(&$#given))), hygienic("value"));
    quote!(macro_rules! #name { (#($#given:expr),*) => { ({ #bind let #value = #body; #value }) } })
}

pub fn objective(expander: &mut Expander<'_>, Objective { maximize, body }: &Objective) -> Code {
    let [walk, visit, row, weight] = ["walk", "visit", "row", "weight"].map(hygienic);
    expander.terms(body, &Factor::of(weight.clone()), &Site::default()).each(
        |terms| quote!(if let ::core::option::Option::Some((#row, #weight)) = #walk.objective(#maximize) { #terms }),
        |replay| quote!(if #visit.has_objective() { #replay }),
    )
}

/// Adds the terms of each value that is due, to a row of its own or to one of the whole.
pub fn report(expander: &mut Expander<'_>, Report { slot, body, .. }: &Report) -> Code {
    let Some((indexing, value)) = body else { return Code::default() };
    let [walk, visit, row, weight, chosen] = ["walk", "visit", "row", "weight", "chosen"].map(hygienic);
    let site = Site::default().block(indexing.clauses.iter().flat_map(Clause::locals));
    let terms = expander.terms(value, &Factor::of(weight.clone()), &site);
    let terms = terms
        .each(|terms| unless_refused(quote!(let (#row, #weight) = #walk.report(&#chosen); #terms)), |replay| replay);
    terms.inside(|each| families::chosen(quote!(#visit.reports(#slot)), indexing, each))
}

pub fn row(expander: &mut Expander<'_>, Row { field, kind, body }: &Row) -> Code {
    let Some(RowBody { clauses, switch, relation }) = body else { return Code::default() };
    let [walk, row, length, position, width] = ["walk", "row", "length", "position", "width"].map(hygienic);
    let kind = if *kind == RowKind::Linear { quote!(Linear) } else { quote!(General) };
    let (name, kind, is_list) =
        (field.name.unraw().to_string(), quote!(::auglag::RowKind::#kind), field.shape == Shape::List);
    let locals = clauses.iter().flat_map(Clause::locals).chain(switch.iter().flat_map(|switch| &switch.binds));
    let site = Site::default().block(locals);
    // A row that is off keeps its number, and has no terms and no limits.
    let off = quote!(#walk.row(#kind, f64::NEG_INFINITY, f64::INFINITY););
    let (code, off, count) = match relation {
        Relation::One { lower, value, upper } => {
            let label = is_list.then(|| quote!(#walk.label();));
            let mut code =
                Code::describing(unless_refused(quote!(let #row = #walk.row(#kind, #lower, #upper); #label)));
            code.append(expander.terms(value, &Factor::ONE, &site));
            (code, off, None)
        }
        Relation::Vector(rows) => {
            let (count, depth) = (rows.length.tokens.clone(), clauses.len());
            let label = if is_list { quote!(#walk.item(#depth, #position, &[]); #walk.label();) } else { quote!() };
            let check = (!is_list).then(|| quote!(#walk.check_member(#name, #length, #width);));
            let mut code = Code::describing(quote!(let #length = #count; #check));
            code.append(vectors::vector_rows(expander, &name, rows, &kind, &label, &site));
            (code, quote!(for _ in 0..#width { #off }), Some(count))
        }
    };
    let code = match switch {
        Some(Guard { test, .. }) => {
            code.each(|code| quote!(if #test { #code } else { #off }), |replay| quote!(if #test { #replay }))
        }
        None => code,
    };
    let describe = |code| if is_list { list(&name, clauses, code) } else { ranges(&name, clauses, count, code) };
    code.each(describe, |replay| nested(clauses, replay))
}

/// Rows over ranges that stand alone, or a single row. For vectors, the `count` of the first gives one more range.
fn ranges(name: &str, clauses: &[Clause], count: Option<TokenStream>, body: TokenStream) -> TokenStream {
    let [walk, width] = ["walk", "width"].map(hygienic);
    let iterables = clauses.iter().map(|clause| converted("axis", &clause.iterable));
    let axes: Vec<_> = (0..clauses.len()).map(|axis| hygienic(format_args!("axis{axis}"))).collect();
    let looped = |body, each_axis: TokenStream| {
        clauses.iter().zip(&axes).rfold(body, |inner, (Clause { pattern, .. }, axis)| {
            quote!(for #pattern in ::core::clone::Clone::clone(&#axis.0) { #inner #each_axis })
        })
    };
    let extent = count.is_some().then(|| quote!(0..#width as i128));
    let first = count.map(|count| {
        let loops = looped(quote!(#width = #count;), quote!(break;));
        quote!(let mut #width = 0usize; #loops)
    });
    let loops = looped(body, TokenStream::new());
    quote!(#(let #axes = #iterables;)* #first if #walk.name_rows(#name, [#(#axes.1,)* #extent]) { #loops })
}

/// Rows over any clauses, each labelled for messages.
fn list(name: &str, clauses: &[Clause], body: TokenStream) -> TokenStream {
    let walk = hygienic("walk");
    let loops = clauses.iter().enumerate().rfold(body, |inner, (depth, clause)| {
        let (names, turn) = (&clause.labels, number_turn(clause));
        let position = hygienic(format_args!("position{depth}"));
        let item = quote!(#walk.item(#depth, #position, &[#(__auglag::Unsorted(&#names).part().0),*]););
        let looped = clause.looped(&quote!(#turn #item #position += 1;), inner);
        quote!(let mut #position = 0usize; #looped)
    });
    quote!(#walk.name_row_list(#name); #loops)
}
