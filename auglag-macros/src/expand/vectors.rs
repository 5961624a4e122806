//! A vector of rows. All its rows are declared first, and then each side adds its terms to them.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::code::Code;
use super::hidden::{Hiding, define};
use super::site::Site;
use super::terms::{Factor, loops, unless_refused};
use super::{Expander, calls};
use crate::model::{Clause, Side, SideKind, Vector, VectorRows};
use crate::rust::{self, hygienic};
use crate::tokens::text;

fn count(vector: &Vector) -> TokenStream {
    let count = hygienic("count");
    let parts = vector.parts.iter().map(|(_, clauses)| {
        clauses.iter().rfold(quote!(#count += 1;), |inner, clause| clause.looped(&TokenStream::new(), inner))
    });
    quote!({ let mut #count = 0usize; #(#parts)* #count })
}

/// The rows called `name`, of which the local `length` has the number. `label` runs after each is declared.
pub fn vector_rows(
    expander: &mut Expander<'_>,
    name: &str,
    rows: &VectorRows,
    kind: &TokenStream,
    label: &TokenStream,
    site: &Site,
) -> Code {
    let [walk, length, position, numbers] = ["walk", "length", "position", "rows"].map(hygienic);
    let [lower, upper] = [("lower", &rows.lower), ("upper", &rows.upper)].map(|(end, side)| limit(name, end, side));
    let (before, each, after) = ([lower.before, upper.before], [lower.each, upper.each], [lower.after, upper.after]);
    let declare = unless_refused(quote! {
        for #position in 0..#length {
            #walk.row(#kind, #(#each),*);
            #label
        }
        let #numbers = #walk.last_rows(#length);
        #(#after)*
    });
    let mut code = Code::describing(quote!(#(#before)* #declare));
    for (side, factor) in rows.sides.iter().zip([1.0, -1.0]) {
        let side = calls::framed(expander, |expander| expand_side(expander, name, side, factor, site));
        code.append(side.inside(|side| quote!({ #side })));
    }
    code
}

fn expand_side(expander: &mut Expander<'_>, name: &str, side: &Side, factor: f64, site: &Site) -> Code {
    let [walk, length, rows, row, data, value] = ["walk", "length", "rows", "row", "data", "value"].map(hygienic);
    let (written, number, factor) = (text(&side.written), rust::number(factor), Factor::ONE.times(factor));
    let each_row = |terms| quote!(for #row in ::core::clone::Clone::clone(&#rows) { #terms });
    match &side.kind {
        SideKind::Vector(vector) => {
            let count = count(vector);
            let mut code = Code::describing(quote! {
                let #value = #count;
                #walk.check_side(#name, #written, ::core::option::Option::Some(#value), #length);
                let mut #rows = ::core::clone::Clone::clone(&#rows);
            });
            for (element, clauses) in &vector.parts {
                let terms = expander.terms(element, &factor, &site.block(clauses.iter().flat_map(Clause::locals)));
                let terms = terms.each(|terms| quote!(let #row = #walk.enter(&mut #rows); #terms), |replay| replay);
                code.append(loops(clauses, terms, site));
            }
            code
        }
        SideKind::Data(_) => {
            let add = unless_refused(quote!(#walk.add_data(::core::clone::Clone::clone(&#rows), #number, &#data);));
            let bind = bind_data(name, &data, side);
            Code::describing(quote!(#bind #add))
        }
        SideKind::Number(expr) => match expr.as_read() {
            Some(read) => {
                let located = calls::locate(expander, read, None, site);
                let span = walk.span().located_at(side.written.span());
                let elements = syn::Ident::new("__elements", span);
                let (handle, is_plain, bind) = (&located.handle, located.is_plain, located.bind(&elements));
                let give = quote_spanned!(span=> __reader.give::<#is_plain, _>(#elements));
                Code {
                    describe: quote!(#walk.read_elements(#handle, ::core::clone::Clone::clone(&#rows), #number);),
                    replay: quote_spanned!(walk.span()=> #walk.read_elements(#handle, #name, #written, |__reader| {
                        #bind
                        ::core::option::Option::Some(#give)
                    });),
                }
            }
            None if expr.nonlinear.is_empty() => expander.terms(expr, &factor, site).each(each_row, |replay| replay),
            None => define(Hiding::Inner, None, expander.terms(expr, &Factor::ONE, site)).each(
                |inner| {
                    let add = each_row(quote!(#walk.linear(#row, #value, #number);));
                    quote!(let #value = #inner; #add)
                },
                |replay| replay,
            ),
        },
    }
}

/// The code of one limit: before the rows are declared, for the row at `position`, and after them.
struct Limit {
    before: TokenStream,
    each: TokenStream,
    after: TokenStream,
}

/// `end` is "lower" or "upper". A written vector goes straight to the declared rows, so that it needs no list.
fn limit(name: &str, end: &str, side: &Side) -> Limit {
    let ([walk, length, position, rows], local) = (["walk", "length", "position", "rows"].map(hygienic), hygienic(end));
    let SideKind::Vector(vector) = &side.kind else {
        let before = bind_data(name, &local, side);
        return Limit { before, each: quote!(#local.element(#position)), after: TokenStream::new() };
    };
    let (written, count, set) = (text(&side.written), count(vector), format_ident!("set_{end}"));
    let parts = vector.parts.iter().map(|(element, clauses)| {
        let set = element.data().map(|element| quote!(#walk.#set(&mut #local, #element);)).unwrap_or_default();
        clauses.iter().rfold(set, |inner, clause| clause.looped(&TokenStream::new(), inner))
    });
    Limit {
        before: quote! {
            let #local = #count;
            #walk.check_side(#name, #written, ::core::option::Option::Some(#local), #length);
        },
        each: quote!(0.0),
        after: quote!(let mut #local = ::core::clone::Clone::clone(&#rows); #(#parts)*),
    }
}

/// Binds `local` to a reference to the data on one side, and checks its length.
fn bind_data(name: &str, local: &syn::Ident, side: &Side) -> TokenStream {
    let ([walk, length], written) = (["walk", "length"].map(hygienic), text(&side.written));
    let data = if let SideKind::Data(data) = &side.kind { data.to_token_stream() } else { rust::number(f64::NAN) };
    let span = walk.span().located_at(side.written.span());
    let borrowed = syn::Ident::new(&local.to_string(), span);
    let data_side = quote_spanned!(span=> __auglag::data(#borrowed));
    quote! {
        let #local = &(#data);
        let #local = #data_side;
        #walk.check_side(#name, #written, #local.length(), #length);
    }
}
