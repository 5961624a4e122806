//! From tokens to a syntax tree: the struct, and where each statement begins and ends.

mod arms;
mod clauses;
mod expr;
mod matrices;
mod statements;
mod vectors;

use proc_macro2::{Delimiter, Ident, TokenStream};
use quote::quote;
use syn::parse::{ParseStream, Parser};

use crate::errors::Errors;
use crate::syntax::{Problem, RowKind, Statement, StatementKind};
use crate::tokens::{Token, lex, stream, text};

const KEYWORDS: [&str; 7] = ["var", "let", "minimize", "maximize", "equality", "inequality", "linear"];

/// From this Jaro–Winkler similarity on, a word is taken for a mistyped keyword.
const TYPO_SIMILARITY: f64 = 0.8;

pub fn problem(input: TokenStream, errors: &mut Errors) -> Option<Problem> {
    let head = |input: ParseStream<'_>| Ok((input.parse::<syn::ItemStruct>()?, input.parse::<TokenStream>()?));
    let (item, rest) = errors.accept(head.parse2(input).map_err(|error| {
        let fix = "a model begins with the struct of its data: `struct Model;` or `struct Model { n: usize }`";
        syn::Error::new(error.span(), format!("{error}\nhelp: {fix}"))
    }))?;
    let tokens = lex(rest);
    let mut problem = Problem { item, statements: Vec::new(), complete: true };
    let mut rest = tokens.as_slice();
    while !rest.is_empty() {
        let docs = docs(&mut rest, errors);
        let tokens = next_statement(&mut rest, errors);
        if let Some((first, tokens)) = tokens.split_first() {
            match statement(first, tokens, errors) {
                Some(kind) => problem.statements.push(Statement { docs, kind }),
                None => problem.complete = false,
            }
        }
    }
    Some(problem)
}

fn docs(rest: &mut &[Token], errors: &mut Errors) -> Vec<TokenStream> {
    let mut docs = Vec::new();
    while let [hash, brackets, after @ ..] = *rest
        && hash.is("#")
        && let Some(group) = brackets.group(Delimiter::Bracket)
    {
        if syn::parse2::<syn::Meta>(group.stream()).is_ok_and(|meta| meta.path().is_ident("doc")) {
            docs.push(quote!(#hash #brackets));
        } else {
            let fault = "a statement takes doc comments, but no other attribute";
            errors.report(quote!(#hash #brackets), fault, "put it on the struct, or remove it");
        }
        *rest = after;
    }
    docs
}

/// Takes the tokens up to the next `;`, or up to where one is plainly missing.
fn next_statement<'a>(rest: &mut &'a [Token], errors: &mut Errors) -> &'a [Token] {
    let tokens = *rest;
    let end = tokens.iter().position(|token| token.is(";")).unwrap_or(tokens.len());
    let is_keyword = |i: usize| tokens[i].is("pub") || KEYWORDS.iter().any(|keyword| tokens[i].is(keyword));
    let is_slip = |i: usize| {
        tokens[i].ident().and_then(nearest_keyword).is_some()
            && tokens[i + 1..end].first().is_some_and(Token::ends_operand)
    };
    let begins_statement =
        |&i: &usize| tokens[i - 1].ends_operand() && (tokens[i].is("#") || is_keyword(i) || is_slip(i));
    let first = tokens.iter().take(3).position(|token| token.is("let")).filter(|_| tokens[0].is("pub"));
    let first = if tokens.first().is_some_and(|token| token.is("convex")) { 1 } else { first.unwrap_or(0) + 2 };
    if let Some(next) = (first..end).find(begins_statement) {
        let last = &tokens[next - 1];
        errors.report(last, "this statement does not end", format!("write `;` after `{}`", text(last)));
        *rest = &tokens[next..];
        return &tokens[..next];
    }
    *rest = tokens.get(end + 1..).unwrap_or_default();
    &tokens[..end]
}

fn statement(first: &Token, rest: &[Token], errors: &mut Errors) -> Option<StatementKind> {
    match (first.ident(), rest) {
        // These are keywords only here, so a variable or a function may have such a name.
        (Some(word), _) if word == "part" => {
            return statements::part(word, rest, errors).map(Box::new).map(StatementKind::Part);
        }
        (Some(word), []) if word == "convex" => return Some(StatementKind::Convex),
        (Some(word), [keyword, rest @ ..]) if word == "pub" && keyword.is("let") => {
            return statements::definition(keyword.ident()?, true, rest, errors).map(StatementKind::Let);
        }
        (Some(word), [next, after @ ..]) if word == "pub" => {
            let fix =
                "write `pub let name = …;` to report a value; variables, rows and parts are always in the results";
            errors.report(word, "`pub` stands only right before `let`", fix);
            return if next.ident().is_some() {
                statement(next, after, errors)
            } else {
                statement(first, after, &mut Errors::default())
            };
        }
        _ => {}
    }
    let Some((word, keyword)) = first.ident().and_then(|word| Some((word, nearest_keyword(word)?))) else {
        let fault = format!("expected a statement, found `{}`", text(first));
        let fix = "begin with `var`, `let`, `part`, `minimize`, `maximize`, `equality`, `inequality` or `linear`";
        errors.report(first, fault, fix);
        return statements::row_after_unknown_keyword(rest);
    };
    if word != keyword {
        errors.report(word, format!("`{word}` is not a keyword"), format!("write `{keyword}`"));
    }
    let mut row = |kind| statements::row(kind, word, rest, errors).map(StatementKind::Row);
    match keyword {
        "equality" => row(RowKind::Equality),
        "inequality" => row(RowKind::Inequality),
        "linear" => row(RowKind::Linear),
        "var" => statements::var(word, rest, errors).map(Box::new).map(StatementKind::Var),
        "let" => statements::definition(word, false, rest, errors).map(StatementKind::Let),
        _ => Some(StatementKind::Objective(statements::objective(word, keyword == "maximize", rest, errors))),
    }
}

/// The keyword that `word` is, or that it is a slip for.
fn nearest_keyword(word: &Ident) -> Option<&'static str> {
    let lowercase = word.to_string().to_lowercase();
    let similarity = |keyword: &str| match strsim::osa_distance(&lowercase, keyword) {
        0 => f64::INFINITY,
        1 => 1.0,
        _ => strsim::jaro_winkler(&lowercase, keyword),
    };
    let nearest = KEYWORDS.into_iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
    nearest.filter(|nearest| similarity(nearest) >= TYPO_SIMILARITY)
}

/// Where to point when something is missing: at what is there, or else at the token `before`.
fn or_before(tokens: &[Token], before: impl quote::ToTokens) -> TokenStream {
    if tokens.is_empty() { before.into_token_stream() } else { stream(tokens) }
}
