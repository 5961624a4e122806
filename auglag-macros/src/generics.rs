//! The parameters of the model's struct. The structs of results have none, so their types cannot depend on one.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::rust::hygienic;

#[derive(Clone, Copy)]
pub struct Generics<'a>(pub &'a syn::ItemStruct);

impl Generics<'_> {
    /// The type and const parameters.
    fn names(&self) -> impl Iterator<Item = &Ident> {
        let generics = &self.0.generics;
        generics.type_params().map(|own| &own.ident).chain(generics.const_params().map(|own| &own.ident))
    }

    pub fn are_only_lifetimes(self) -> bool {
        self.names().next().is_none()
    }

    pub fn is_in_type(self, tokens: TokenStream) -> bool {
        tokens.into_iter().any(|tree| match tree {
            TokenTree::Group(group) => self.is_in_type(group.stream()),
            // The type of the values cannot depend on itself either.
            TokenTree::Ident(word) if word == format!("{}Vars", self.0.ident) => true,
            TokenTree::Ident(word) => self.names().any(|name| *name == word || word == "Self"),
            _ => false,
        })
    }

    /// Whether a field has this name and a type that depends on a parameter. `None` if there is no such field.
    fn is_in_field(self, name: &Ident) -> Option<bool> {
        let field = self.0.fields.iter().find(|field| field.ident.as_ref() == Some(name))?;
        Some(self.is_in_type(field.ty.to_token_stream()))
    }

    /// Whether the type of the expression may depend on a type or const parameter.
    pub fn reach(self, expr: TokenStream) -> bool {
        let trees: Vec<TokenTree> = expr.clone().into_iter().collect();
        let reaches = |position: usize| match &trees[position..] {
            [TokenTree::Group(group), ..] => self.reach(group.stream()),
            [TokenTree::Ident(word), after @ ..] if word == "self" && !self.are_only_lifetimes() => match after {
                [TokenTree::Punct(colon), ..] if colon.as_char() == ':' => false,
                [_, _, TokenTree::Group(call), ..] if call.delimiter() == proc_macro2::Delimiter::Parenthesis => true,
                [TokenTree::Punct(_), TokenTree::Ident(name), ..] => self.is_in_field(name).unwrap_or(true),
                _ => true,
            },
            [TokenTree::Ident(word), ..] => self.is_in_field(word) == Some(true),
            _ => false,
        };
        self.is_in_type(expr) || (0..trees.len()).any(reaches)
    }

    /// Rust or a type that no parameter reaches, as it reads outside the model. `self` becomes the local `model`.
    pub fn outside(self, tokens: TokenStream) -> TokenStream {
        let trees: Vec<TokenTree> = tokens.into_iter().collect();
        let is = |position: usize, mark: char| matches!(trees.get(position), Some(TokenTree::Punct(punct)) if punct.as_char() == mark);
        let is_lifetime =
            |word: &Ident| word == "_" || self.0.generics.lifetimes().any(|own| own.lifetime.ident == *word);
        let moved = trees.iter().enumerate().map(|(position, tree)| match tree {
            TokenTree::Group(group) => {
                let mut moved = Group::new(group.delimiter(), self.outside(group.stream()));
                moved.set_span(group.span());
                moved.into_token_stream()
            }
            TokenTree::Ident(word) if is(position.wrapping_sub(1), '\'') && is_lifetime(word) => quote!(static),
            TokenTree::Ident(word) if word == "self" && !is(position + 1, ':') => {
                let mut model = hygienic("model");
                model.set_span(model.span().located_at(word.span()));
                model.into_token_stream()
            }
            TokenTree::Ident(word) if word == "Self" => {
                let (name, lifetimes) = (&self.0.ident, self.0.generics.lifetimes().map(|_| quote!('static)));
                quote!(#name::<#(#lifetimes),*>)
            }
            _ => tree.to_token_stream(),
        });
        moved.collect()
    }
}
