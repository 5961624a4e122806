//! The rules for plain Rust: what may stand in an index, a range, a condition on data, or an argument.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::scope::Declared;
use super::walk::{self, Mention, Place, loose_names};
use super::{Checker, build, table};
use crate::errors::mistake;
use crate::model::Expr;
use crate::rust::{Rust, converted};
use crate::syntax::Reduction;
use crate::tokens::{Token, lex, split_commas, stream, text};

/// The macros that give no value to convert.
pub const DIVERGING: [&str; 4] = ["panic", "unreachable", "todo", "unimplemented"];

/// A piece of plain Rust with no mistake.
pub struct Plain {
    pub syntax: syn::Expr,
    pub rust: Rust,
    /// What it binds, if it is the test of an `if let`.
    pub binds: Vec<Ident>,
}

pub fn plain(checker: &mut Checker<'_>, tokens: &TokenStream, place: Place) -> Option<Plain> {
    let before = checker.faults();
    let read = walk::read(&checker.scope, tokens, place).map_err(|error| unreadable(tokens, &error));
    let (syntax, found) = checker.errors.accept(read)?;
    found.slips.into_iter().for_each(|slip| checker.errors.push(slip));
    found.mentions.iter().for_each(|mention| plain_mention(checker, mention));
    checker.outer_names.extend(found.uses.outer.keys().cloned());
    checker.unknown_names.extend(found.unknown);
    checker.receivers.extend(found.receivers);
    let rust = Rust { tokens: syntax.to_token_stream(), uses: found.uses };
    (checker.faults() == before).then_some(Plain { syntax, rust, binds: found.bound })
}

/// Plain Rust as a number in model arithmetic.
pub fn real(checker: &mut Checker<'_>, tokens: &TokenStream) -> Expr {
    let Some(Plain { mut syntax, rust, .. }) = plain(checker, tokens, Place::Data) else { return build::broken() };
    table::unify(&mut syntax);
    let tokens = match syntax {
        // Rust could not infer what it converts into.
        syn::Expr::MethodCall(call) if call.method == "into" => quote!(::core::convert::identity::<f64>(#rust)),
        syn::Expr::Macro(call) if DIVERGING.iter().any(|name| call.mac.path.is_ident(name)) => {
            quote!(::core::convert::identity::<f64>(#rust))
        }
        _ => converted("real", &syntax),
    };
    Rust { tokens, ..rust }.into()
}

/// Whether `tokens`, which may be mathematics or Rust, use a variable or a `let` that passes `test`.
pub fn holds(checker: &Checker<'_>, tokens: &TokenStream, test: fn(&Declared) -> bool) -> bool {
    loose_names(tokens.clone()).iter().filter_map(|name| checker.scope.declared(name)).any(test)
        && walk::read(&checker.scope, tokens, Place::Data)
            .map_or(true, |(_, found)| found.mentions.iter().any(|mention| test(&mention.declared)))
}

fn plain_mention(checker: &mut Checker<'_>, Mention { declared, tokens, indices, place, is_element }: &Mention) {
    let name = &declared.name;
    if declared.vector.is_some() && !declared.varies() && !is_element {
        let fix = format!("take one element, as in `{}[0]`, or use it in arithmetic", declared.example());
        return checker.errors.report(
            tokens,
            format!("`{name}` is a vector of the model, which plain Rust cannot take"),
            fix,
        );
    }
    let (what, fix) = match (!declared.role.is_let(), place) {
        (true, Place::Index) => ("an index", "an index is fixed before the solve: use data and the clauses' names"),
        (true, Place::Range) => ("a range", "sizes are fixed before the solve: use data"),
        (false, Place::Index) => ("an index", "write the whole-number expression itself, or call a function"),
        (false, Place::Range) => ("a range", "write the whole-number expression itself, or make it a field"),
        _ if !declared.varies() || checker.data_only.is_some() => {
            checker.mention(declared, tokens, *indices);
            return;
        }
        (_, Place::Condition) => ("this condition", "compare it with `<`, `<=`, `>` or `>=`"),
        (_, Place::Data) => ("plain Rust", "use it in arithmetic, in an `if`, or as an argument of a function"),
    };
    let fault = match place {
        Place::Index | Place::Range if declared.role.is_let() => {
            format!("`{name}` is a `let`, which is real, so it cannot stand in {what}")
        }
        _ => format!("{} cannot stand in {what}", declared.subject()),
    };
    checker.errors.report(tokens, fault, fix);
}

fn unreadable(tokens: &TokenStream, error: &syn::Error) -> syn::Error {
    if let Some(reduction) = clauses_within(tokens.clone()) {
        let fault = format!("`{}(… for …)` cannot stand in plain Rust", text(&reduction));
        return mistake(&reduction, fault, "give it a name with `let`, or use an iterator");
    }
    match odd_brackets(tokens.clone()) {
        Some((_, brackets)) if lex(brackets.stream()).iter().any(|token| token.is("for")) => {
            let fix =
                "use an iterator, or `std::array::from_fn`; a vector is for a row, or for a function of variables";
            mistake(brackets, "`[… for …]` cannot stand in plain Rust", fix)
        }
        Some((base, brackets)) => {
            let indices: Vec<String> =
                split_commas(&lex(brackets.stream())).into_iter().map(stream).map(text).collect();
            let fix = format!(
                "write `{base}[{}]` for nested arrays, or `{base}[({})]` for a matrix",
                indices.join("]["),
                indices.join(", ")
            );
            mistake(brackets, "data is plain Rust, which takes one index in each pair of brackets", fix)
        }
        None => mistake(
            tokens,
            format!("`{}` is not a Rust expression: {error}", text(tokens)),
            "data, indices, ranges and arguments are plain Rust",
        ),
    }
}

/// The first brackets in `tokens` that hold clauses or several indices, with the word before them.
fn odd_brackets(tokens: TokenStream) -> Option<(String, Group)> {
    let tokens = lex(tokens);
    tokens.iter().enumerate().find_map(|(i, token)| {
        let Token::Tree(TokenTree::Group(group)) = token else { return None };
        let base = tokens[..i].last().filter(|base| base.ends_operand());
        let is_odd = |token: &Token| token.is("for") || (token.is(",") && base.is_some());
        let is_here = group.delimiter() == Delimiter::Bracket && lex(group.stream()).iter().any(is_odd);
        odd_brackets(group.stream()).or_else(|| {
            is_here.then(|| (base.and_then(Token::ident).map_or("a".to_owned(), Ident::to_string), group.clone()))
        })
    })
}

/// The `sum` of a `sum(… for …)` in `tokens`.
fn clauses_within(tokens: TokenStream) -> Option<Token> {
    let tokens = lex(tokens);
    tokens.iter().enumerate().find_map(|(i, token)| {
        let Token::Tree(TokenTree::Group(group)) = token else { return None };
        let callee = tokens[..i].last().filter(|callee| Reduction::named(&text(callee)).is_some());
        callee
            .filter(|_| lex(group.stream()).iter().any(|token| token.is("for")))
            .cloned()
            .or_else(|| clauses_within(group.stream()))
    })
}
