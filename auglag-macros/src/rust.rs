//! Checked pieces of plain Rust, with the names that they use, and the names that generated code adds.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

/// A name that a clause, an `if let`, or the head of a `let` binds.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Local {
    pub id: usize,
    pub name: Ident,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// It is a whole number: it runs over a range.
    Index,
    /// It is the index of a `let`: a `usize`, or a key.
    Parameter,
    /// It is part of an item of the clause with this id.
    Item(usize),
    /// An `if let` binds it.
    Match,
}

/// The names that a piece of the model uses and does not bind.
#[derive(Clone, Default)]
pub struct Uses {
    pub locals: BTreeSet<Local>,
    /// Fields, and names from around the macro.
    pub outer: BTreeMap<String, Ident>,
    /// Through how many calls, each of which takes arithmetic on the results of the one before, its value comes.
    pub depth: usize,
}

impl Uses {
    pub fn union<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.locals.extend(part.locals.iter().cloned());
            all.outer.extend(part.outer.clone());
            all.depth = all.depth.max(part.depth);
        }
        all
    }

    pub fn without<'a>(mut self, bound: impl IntoIterator<Item = &'a Local>) -> Self {
        for local in bound {
            self.locals.remove(local);
        }
        self
    }
}

#[derive(Clone, Default)]
pub struct Rust {
    pub tokens: TokenStream,
    pub uses: Uses,
}

impl Rust {
    /// `tokens`, which are put together from `parts`.
    pub fn of<'a>(tokens: TokenStream, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        Self { tokens, uses: Uses::union(parts.into_iter().map(|part| &part.uses)) }
    }
}

impl ToTokens for Rust {
    fn to_tokens(&self, output: &mut TokenStream) {
        self.tokens.to_tokens(output);
    }
}

/// A name that the user's code can neither see nor shadow.
pub fn hygienic(name: impl Display) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

/// `value` through one of the conversions of `auglag_core::macro_support`. A type error then points at `value` alone.
pub fn converted(conversion: &str, value: impl ToTokens) -> TokenStream {
    let span = Span::mixed_site().located_at(value.span());
    let conversion = Ident::new(conversion, span);
    quote_spanned!(span=> __auglag::#conversion(#value))
}

/// `value` as one part of a key, with its sort.
pub fn key_part(value: impl ToTokens) -> TokenStream {
    let span = Span::mixed_site().located_at(value.span());
    let key = converted("key", quote_spanned!(span=> &&(#value)));
    quote_spanned!(span=> #key.part())
}

/// The local that knows where a declared variable is.
pub fn family(id: usize) -> Ident {
    hygienic(format_args!("family{id}"))
}

/// The closure that computes a `let` of data.
pub fn data_let(id: usize) -> Ident {
    hygienic(format_args!("let{id}"))
}

pub fn number(value: f64) -> TokenStream {
    let magnitude = match value.abs() {
        magnitude if magnitude.is_nan() => quote!(f64::NAN),
        f64::INFINITY => quote!(f64::INFINITY),
        magnitude => Literal::f64_suffixed(magnitude).into_token_stream(),
    };
    if value < 0.0 { quote!((-#magnitude)) } else { magnitude }
}

/// The closure that computes the length of a `let` that holds a vector.
pub fn let_length(id: usize) -> Ident {
    hygienic(format_args!("length_of{id}"))
}

/// The constant that holds the names inside a family of parts.
pub fn part_names(id: usize) -> Ident {
    hygienic(format_args!("PART{id}"))
}

impl From<Local> for Rust {
    fn from(local: Local) -> Self {
        Self { tokens: local.name.to_token_stream(), uses: Uses { locals: [local].into(), ..Uses::default() } }
    }
}

/// The value of tokens that [`number`] gave.
pub fn literal(tokens: &TokenStream) -> Option<f64> {
    let text: String = tokens.to_string().chars().filter(|character| !" ()".contains(*character)).collect();
    match text.as_str() {
        "f64::INFINITY" => Some(f64::INFINITY),
        "-f64::INFINITY" => Some(f64::NEG_INFINITY),
        text => text.strip_suffix("f64")?.parse().ok(),
    }
}
