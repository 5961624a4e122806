//! The mistakes found in a model. Each says what is wrong, and then what to write.

use std::collections::HashSet;
use std::fmt::Display;

use proc_macro2::TokenStream;
use quote::ToTokens;

/// A mistake at the tokens `at`.
pub fn mistake(at: impl ToTokens, fault: impl Display, fix: impl Display) -> syn::Error {
    syn::Error::new_spanned(at, format!("{fault}\nhelp: {fix}"))
}

#[derive(Default)]
pub struct Errors(Vec<syn::Error>);

impl Errors {
    pub fn report(&mut self, at: impl ToTokens, fault: impl Display, fix: impl Display) {
        self.push(mistake(at, fault, fix));
    }

    pub fn push(&mut self, error: syn::Error) {
        self.0.push(error);
    }

    /// The value of `result`, or nothing after its error is noted.
    pub fn accept<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// In the order of the text, whichever stage found them.
    pub fn into_compile_errors(mut self) -> TokenStream {
        let place = |error: &syn::Error| (error.span().unwrap().line(), error.span().unwrap().column());
        self.0.sort_by_cached_key(place);
        // A vector is checked once for its length, and once for its elements.
        let mut seen = HashSet::new();
        self.0.retain(|error| seen.insert((place(error), error.to_string())));
        self.0.into_iter().map(syn::Error::into_compile_error).collect()
    }
}

/// `1 index`, `2 indices`.
pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
