//! The code of each statement, and the names that the user's Rust sees.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::code::Code;
use super::site::{Site, bind_parameters, outer_macro};
use super::terms::{Factor, nested, number_turn, unless_refused};
use super::{Expander, conditions, either};
use crate::model::{
    Clause, Guard, Let, Model, Objective, Relation, Row, RowBody, RowKind, Shape, Variable, VariableBody,
};
use crate::rust::{Origin, Uses, converted, data_let, family, hygienic, key_part};
use crate::syntax::Domain;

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
    let has_keys =
        model.variables.iter().any(|variable| matches!(variable.field.shape, Shape::Keyed(_) | Shape::Either(_)));
    // They are closures, so that one in a branch that data rules out is never evaluated.
    let lets = model.lets.iter().enumerate().filter_map(|(id, definition)| {
        let (name, body) = (data_let(id), definition.body.as_ref()?.data()?);
        let indices = definition.indices.iter().map(|index| &index.name);
        let (outcome, cell) = (quote!(__auglag::Outcome(#body).held()), hygienic(format_args!("outcome{id}")));
        if has_keys && !definition.indices.is_empty() {
            return Some(keyed_let(&name, definition, if definition.is_outcome { outcome } else { body.tokens }));
        }
        Some(match (definition.is_outcome, definition.indices.is_empty()) {
            (false, _) => quote!(let #name = |#(#indices: usize),*| -> f64 { #body };),
            (true, false) => quote!(let #name = |#(#indices: usize),*| #outcome;),
            (true, true) => quote! {
                let #cell = ::core::cell::OnceCell::new();
                let #name = || __auglag::Field(#cell.get_or_init(|| #outcome)).bare();
            },
        })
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

/// A `let` of data whose indices may be keys. It is a macro, since each use may give them other types.
fn keyed_let(name: &Ident, definition: &Let, body: TokenStream) -> TokenStream {
    let names: Vec<&Ident> = definition.indices.iter().map(|index| &index.name).collect();
    let given: Vec<Ident> = (0..names.len()).map(|position| hygienic(format_args!("index{position}"))).collect();
    let (bind, value) = (bind_parameters(&names, given.iter().map(|given| quote!(&$#given))), hygienic("value"));
    quote!(macro_rules! #name { (#($#given:expr),*) => { ({ #bind let #value = #body; #value }) } })
}

/// `vars` is the struct of values.
pub fn variable(id: usize, variable: &Variable, vars: &Ident) -> TokenStream {
    let (walk, family, name) = (hygienic("walk"), family(id), variable.field.name.unraw().to_string());
    match variable.field.shape {
        Shape::Keyed(parts) => return keyed(id, &name, parts, variable.body.as_ref(), None),
        Shape::Either(parts) => {
            return keyed(id, &name, parts, variable.body.as_ref(), Some(either::clauses(vars, id)));
        }
        _ => {}
    }
    let Some(VariableBody { clauses, lower, upper, start, domain, .. }) = &variable.body else {
        let dimensions = if let Shape::Ranges(dimensions) = variable.field.shape { dimensions } else { 0 };
        return quote!(let #family = #walk.name_variables(#name, [const { 0..0 }; #dimensions]););
    };
    let axes = clauses.iter().map(|clause| converted("axis", &clause.iterable));
    let restrict = restriction(*domain);
    let loops = clauses.iter().enumerate().rfold(
        quote!(#walk.variable(#lower, #upper, #start); #restrict),
        |inner, (axis, clause)| {
            let pattern = &clause.pattern;
            quote!(for #pattern in #family.indices(#axis) { #inner })
        },
    );
    quote!(let #family = #walk.name_variables(#name, [#(#axes.1),*]); #loops)
}

/// What follows the declaration of each variable.
fn restriction(domain: Domain) -> TokenStream {
    let walk = hygienic("walk");
    match domain {
        Domain::Real => TokenStream::new(),
        Domain::Integer => quote!(#walk.make_last_integer();),
        Domain::Binary => quote!(#walk.make_last_binary();),
    }
}

/// `either` is the type that says whether the clauses are ranges after all, if they may be.
fn keyed(id: usize, name: &str, parts: usize, body: Option<&VariableBody>, either: Option<TokenStream>) -> TokenStream {
    let (walk, family) = (hygienic("walk"), family(id));
    let Some(VariableBody { clauses, may_be_ranges, lower, upper, start, domain, .. }) = body else {
        let places = (0..parts).map(|_| quote!(__auglag::place::<__auglag::Other>()));
        return quote!(let #family = #walk.name_keyed(#name, (#(#places,)*)););
    };
    let key = clauses.iter().flat_map(|clause| &clause.labels).enumerate().map(|(place, name)| {
        let (place, part) = (syn::Index::from(place), key_part(name));
        quote!(__auglag::declared_part(&#family.places.#place, #part))
    });
    let restrict = restriction(*domain);
    let declare = unless_refused(
        quote!(#family.add(&mut #walk, [#(#key),*]); #walk.bound_last(#lower, #upper, #start); #restrict),
    );
    let loops = clauses.iter().enumerate().rfold(declare, |inner, (axis, clause)| {
        let mut clause = clause.clone();
        if *may_be_ranges && clause.binds.iter().all(|local| local.origin != Origin::Index) {
            let (iterable, span) = (&clause.iterable, walk.span().located_at(clause.iterable.span()));
            clause.iterable.tokens = quote_spanned!(span=> __auglag::Iterable(#iterable).items(&mut #walk, #name));
        }
        if either.is_some() {
            let (iterable, span) = (&clause.iterable, walk.span().located_at(clause.iterable.span()));
            clause.iterable.tokens = quote_spanned!(span=> #family.items(#axis, #iterable));
        }
        clause.looped(&TokenStream::new(), inner)
    });
    let places = (0..parts).map(|_| quote!(__auglag::place()));
    let named = match either {
        Some(either) => {
            let iterables = clauses.iter().map(|clause| &clause.iterable);
            quote!(<#either>::name(&mut #walk, #name, (#(#places,)*), || [#(<#either>::extent(#iterables)),*]))
        }
        None => quote!(#walk.name_keyed(#name, (#(#places,)*))),
    };
    quote!(let #family = #named; #loops #walk.end_keyed();)
}

impl Expander<'_> {
    pub fn objective(&mut self, Objective { maximize, body }: &Objective) -> Code {
        let [walk, row] = ["walk", "row"].map(hygienic);
        let terms = self.terms(body, &Factor::ONE, &Site::default());
        terms.each(|terms| quote!({ let #row = #walk.objective(#maximize); #terms }), |replay| replay)
    }

    pub fn row(&mut self, Row { field, kind, body }: &Row) -> Code {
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
                code.append(self.terms(value, &Factor::ONE, &site));
                (code, off, None)
            }
            Relation::Vector(rows) => {
                let (count, depth) = (rows.length(), clauses.len());
                let label = if is_list { quote!(#walk.item(#depth, #position, &[]); #walk.label();) } else { quote!() };
                let check = (!is_list).then(|| quote!(#walk.check_member(#name, #length, #width);));
                let mut code = Code::describing(quote!(let #length = #count; #check));
                code.append(self.vector_rows(&name, rows, &kind, &label, &site));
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
