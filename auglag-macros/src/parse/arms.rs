//! The arms of a `match`.

use syn::parse::Parser;

use super::expr;
use crate::syntax::Arm;
use crate::tokens::{Token, stream};

/// `None` if they do not read as arms. The `match` is then left to Rust.
pub fn arms(mut tokens: &[Token]) -> Option<Vec<Arm>> {
    let mut arms = Vec::new();
    while !tokens.is_empty() {
        let (head, rest) = tokens.split_at(tokens.iter().position(|token| token.is("=>"))?);
        let (pattern, guard) = head.split_at(head.iter().position(|token| token.is("if")).unwrap_or(head.len()));
        let pattern = syn::Pat::parse_multi_with_leading_vert.parse2(stream(pattern)).ok()?;
        let (body, rest) = rest[1..].split_at(body_length(&rest[1..])?);
        arms.push(Arm { pattern, guard: stream(guard), body: expr::lenient(body) });
        tokens = &rest[usize::from(rest.first().is_some_and(|token| token.is(",")))..];
    }
    (!arms.is_empty()).then_some(arms)
}

/// A body ends at its comma. A block needs none.
fn body_length(tokens: &[Token]) -> Option<usize> {
    let length = match tokens.iter().position(|token| token.is(",") || token.is("=>")) {
        Some(end) if tokens[end].is("=>") => expr::block_length(tokens)?,
        end => end.unwrap_or(tokens.len()),
    };
    (length > 0).then_some(length)
}
