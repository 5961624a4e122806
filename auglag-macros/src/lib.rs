//! The `problem!` macro of the `auglag` solver. Use it through `auglag`, whose names the generated code refers to.
//!
//! The text goes through three stages. `parse` gives a syntax tree, `check` resolves its names and gives a model, and
//! `expand` splits that into terms and emits their kernels. A statement with a mistake keeps its name and loses its
//! body, so that all mistakes are reported together, and code that uses the model still compiles.

mod check;
mod errors;
mod expand;
mod functions;
mod generics;
mod model;
mod parse;
mod rust;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;

use errors::Errors;
use proc_macro2::TokenStream;

/// Declares an optimisation problem: a struct of data, then variables, an objective and rows.
#[proc_macro]
pub fn problem(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut errors = Errors::default();
    let mut output = compile(input.into(), &mut errors);
    output.extend(errors.into_compile_errors());
    output.into()
}

fn compile(input: TokenStream, errors: &mut Errors) -> TokenStream {
    parse::problem(input, errors).map(|syntax| expand::model(&check::problem(&syntax, errors))).unwrap_or_default()
}
