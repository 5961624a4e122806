//! Expressions, with the precedence of mathematics: `-x^2` is `-(x^2)`, and `2^3^2` is `2^(3^2)`.
//!
//! ```text
//! sum      = product {("+" | "-") product}
//! product  = signed {("*" | "/" | "%" | "@") signed}
//! signed   = "-" signed | cast ["^" signed]
//! cast     = operand {"as" type}
//! operand  = ("*" | "&" | "!" | attribute) operand | atom {call | index | field | method}
//! ```

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::{arms, clauses, matrices, vectors};
use crate::errors::mistake;
use crate::syntax::{Comparison, Expr, ExprKind, Operator, Reduction, Relation};
use crate::tokens::{Token, lex, split_commas, stream, text, unwrapped};

/// The expression that must follow the token `before`.
pub fn after(before: impl ToTokens, tokens: &[Token]) -> syn::Result<Expr> {
    if tokens.is_empty() { Err(missing_operand(before)) } else { Ok(lenient(tokens)) }
}

/// This never fails: what is not mathematics may be plain Rust.
pub fn lenient(tokens: &[Token]) -> Expr {
    let mut parser = Parser { tokens, at: 0 };
    let result = parser.sum().and_then(|expr| parser.peek().map_or(Ok(expr), |_| Err(parser.unexpected())));
    result.unwrap_or_else(|error| Expr { tokens: stream(tokens), kind: ExprKind::Unreadable(error) })
}

pub fn relation(colon: &Token, tokens: &[Token]) -> syn::Result<Relation> {
    if tokens.is_empty() {
        return Err(missing_operand(colon));
    }
    let mut parser = Parser { tokens: &unwrapped(tokens), at: 0 };
    let mut relation = Relation { sides: vec![parser.sum()?], operators: Vec::new() };
    while let Some(token) = parser.peek() {
        if Comparison::of(token).is_none() && !["=", "=<", "=>"].iter().any(|slip| token.is(slip)) {
            return Err(parser.unexpected());
        }
        parser.at += 1;
        relation.operators.push(token.clone());
        relation.sides.push(parser.sum()?);
    }
    Ok(relation)
}

/// The number of tokens in the block, `if` or `match` that `tokens` begin with.
pub fn block_length(tokens: &[Token]) -> Option<usize> {
    let first = tokens.first()?;
    let mut parser = Parser { tokens, at: 0 };
    let is_block = first.is("if") || first.is("match") || first.group(Delimiter::Brace).is_some();
    (is_block && parser.atom().is_ok()).then_some(parser.at)
}

fn missing_operand(before: impl ToTokens) -> syn::Error {
    let fault = format!("expected an expression after `{}`", text(&before));
    mistake(before, fault, "write a number, a name, a call, or an expression in parentheses")
}

fn list(group: &Group) -> Vec<Expr> {
    split_commas(&lex(group.stream())).into_iter().map(lenient).collect()
}

struct Parser<'a> {
    tokens: &'a [Token],
    at: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<&'a Token> {
        self.tokens.get(self.at)
    }

    fn take<T>(&mut self, read: impl FnOnce(&'a Token) -> Option<T>) -> Option<T> {
        read(self.peek()?).inspect(|_| self.at += 1)
    }

    fn eat(&mut self, text: &str) -> Option<&'a Token> {
        self.take(|token| token.is(text).then_some(token))
    }

    fn since(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { tokens: stream(&self.tokens[start..self.at]), kind }
    }

    /// The mistake of the next token, which stands where an expression could end.
    fn unexpected(&self) -> syn::Error {
        let (previous, token) = (&self.tokens[self.at - 1], &self.tokens[self.at]);
        let fix = if token.is("for") {
            "write `sum(… for i in 0..n)` for a sum, or `name[i in 0..n]: …` for a family of rows".into()
        } else if token.is("&&") || token.is(",") {
            "give each relation a row of its own, and end each statement with `;`".into()
        } else if Comparison::of(token).is_some() {
            "a relation belongs in a row or in the condition of an `if`; between bounds, write a comma".into()
        } else if token.ends_operand() {
            format!("to multiply, write `{} * {}`", text(previous), text(token))
        } else {
            "the operators are `+`, `-`, `*`, `/`, `^` and `@`".to_owned()
        };
        mistake(token, format!("unexpected `{}`", text(token)), fix)
    }

    fn sum(&mut self) -> syn::Result<Expr> {
        let start = self.at;
        let mut summands = vec![(false, self.product()?)];
        while let Some(sign) = self.eat("+").or_else(|| self.eat("-")) {
            summands.push((sign.is("-"), self.product()?));
        }
        Ok(if summands.len() == 1 { summands.remove(0).1 } else { self.since(start, ExprKind::Sum(summands)) })
    }

    fn product(&mut self) -> syn::Result<Expr> {
        let start = self.at;
        let mut left = self.signed()?;
        while let Some((operator, token)) = self.take(|token| match token.operator()? {
            "*" | "@" => Some((Operator::Multiply, token)),
            "/" => Some((Operator::Divide, token)),
            "%" => Some((Operator::Remainder, token)),
            _ => None,
        }) {
            let right = self.signed()?;
            let kind = if token.is("@") {
                matrices::product(left, right).kind
            } else {
                ExprKind::Binary(operator, token.clone(), Box::new([left, right]))
            };
            left = self.since(start, kind);
        }
        Ok(left)
    }

    fn signed(&mut self) -> syn::Result<Expr> {
        let start = self.at;
        if let Some(sign) = self.eat("-").or_else(|| self.eat("+")) {
            let operand = self.signed()?;
            return Ok(self.since(start, ExprKind::Sum(vec![(sign.is("-"), operand)])));
        }
        let base = self.cast()?;
        let Some(token) = self.eat("^").or_else(|| self.eat("**")) else { return Ok(base) };
        let exponent = self.signed()?;
        let kind = if token.is("^") {
            ExprKind::Binary(Operator::Power, token.clone(), Box::new([base, exponent]))
        } else {
            let fix = format!("write `{}^{}`", text(base), text(exponent));
            ExprKind::Mistake(mistake(token, "`**` is not an operator: the power is `^`", fix))
        };
        Ok(self.since(start, kind))
    }

    fn cast(&mut self) -> syn::Result<Expr> {
        let start = self.at;
        let mut operand = self.operand()?;
        while let Some(keyword) = self.eat("as") {
            let Some(target) = self.take(|token| token.ends_operand().then_some(token)) else {
                return Err(mistake(keyword, "expected a type after `as`", "write `as f64`"));
            };
            let kind = if text(target) == "f64" { ExprKind::Wrapped(Box::new(operand)) } else { ExprKind::Rust };
            operand = self.since(start, kind);
        }
        Ok(operand)
    }

    fn operand(&mut self) -> syn::Result<Expr> {
        let start = self.at;
        if let Some(prefix) = ["&", "*", "**", "!"].iter().find_map(|prefix| self.eat(prefix)) {
            let operand = Box::new(self.operand()?);
            return Ok(self.since(start, if prefix.is("&") { ExprKind::Reference(operand) } else { ExprKind::Rust }));
        }
        if let Some(hash) = self.eat("#") {
            let (mark, way) = vectors::mark(hash, self.take(|token| token.group(Delimiter::Bracket)))?;
            let operand = Box::new(self.operand()?);
            return Ok(self.since(start, ExprKind::Marked(mark, way, operand)));
        }
        let atom = self.atom()?;
        let mut base = self.since(start, atom);
        loop {
            let kind = if let Some(group) = self.take(|token| token.group(Delimiter::Parenthesis)) {
                call(base, group)
            } else if let Some(group) = self.take(|token| token.group(Delimiter::Bracket)) {
                ExprKind::Index(Box::new(base), split_commas(&lex(group.stream())).into_iter().map(stream).collect())
            } else if let Some(dot) = self.eat(".") {
                self.member(base, dot)?
            } else {
                return Ok(base);
            };
            base = self.since(start, kind);
        }
    }

    fn member(&mut self, base: Expr, dot: &Token) -> syn::Result<ExprKind> {
        let Some(member) = self.take(|token| token.ends_operand().then_some(token)) else {
            return Err(mistake(dot, "expected a field or a method after `.`", "write its name, or remove the dot"));
        };
        let generics = self.eat("::").map(|colons| {
            let arguments = self.take(Some);
            quote!(#colons #arguments)
        });
        Ok(
            match member.ident().and_then(|name| Some((name, self.take(|token| token.group(Delimiter::Parenthesis))?)))
            {
                Some((name, group)) => ExprKind::Method {
                    receiver: Box::new(base),
                    name: name.clone(),
                    generics: generics.unwrap_or_default(),
                    arguments: list(group),
                },
                None => ExprKind::Field(Box::new(base), member.clone()),
            },
        )
    }

    fn atom(&mut self) -> syn::Result<ExprKind> {
        let start = self.at;
        match self.take(Some) {
            Some(Token::Tree(TokenTree::Literal(literal))) => Ok(number(&syn::Lit::new(literal.clone()))),
            Some(Token::Tree(TokenTree::Group(group))) => Ok(grouped(group)),
            Some(token) if token.is("if") => self.branches(token),
            Some(token) if token.is("match") => {
                let (matched, block) = self.up_to_block(token)?;
                let arms = block.group(Delimiter::Brace).and_then(|block| arms::arms(&lex(block.stream())));
                Ok(arms.map_or(ExprKind::Rust, |arms| ExprKind::Match(stream(matched), arms)))
            }
            Some(token) if token.is("unsafe") || token.is("const") => {
                self.up_to_block(token)?;
                Ok(ExprKind::Rust)
            }
            Some(token) if token.ends_operand() || token.is("::") => {
                self.rest_of_path();
                let name = token.ident().filter(|_| self.at == start + 1);
                Ok(name.map_or(ExprKind::Rust, |name| ExprKind::Name(name.clone())))
            }
            Some(token) => {
                let fault = format!("expected an expression, found `{}`", text(token));
                Err(mistake(token, fault, "write a number, a name, a call, or an expression in parentheses"))
            }
            None => Err(missing_operand(stream(&self.tokens[start.saturating_sub(1)..]))),
        }
    }

    /// Skips `::name…`, and then the body of a macro or of a struct literal.
    fn rest_of_path(&mut self) {
        while self.peek().is_some_and(|token| token.is("::") || self.tokens[self.at - 1].is("::")) {
            self.at += 1;
        }
        if self.eat("!").is_some() {
            self.take(Some);
        } else {
            self.take(|token| token.group(Delimiter::Brace));
        }
    }

    /// The tokens between `keyword` and its block, and the block.
    fn up_to_block(&mut self, keyword: &Token) -> syn::Result<(&'a [Token], &'a Token)> {
        let (start, mut in_pattern) = (self.at, false);
        while let Some(token) = self.take(Some) {
            in_pattern = token.is("let") || (in_pattern && !token.is("="));
            if !in_pattern && token.group(Delimiter::Brace).is_some() {
                return Ok((&self.tokens[start..self.at - 1], token));
            }
        }
        let fault = format!("this `{}` has no block", text(keyword));
        Err(mistake(keyword, fault, "write `if condition { a } else { b }`"))
    }

    fn branches(&mut self, keyword: &Token) -> syn::Result<ExprKind> {
        let (condition, block) = self.up_to_block(keyword)?;
        if condition.is_empty() {
            return Err(mistake(keyword, "this `if` has no condition", "write `if condition { a } else { b }`"));
        }
        if self.eat("else").is_none() {
            let fault = "this `if` has no value where its condition fails";
            return Err(mistake(keyword, fault, format!("write `else {{ 0 }}` after `{}`", text(block))));
        }
        let start = self.at;
        let otherwise = self.atom()?;
        let branches = [lenient(std::slice::from_ref(block)), self.since(start, otherwise)];
        Ok(ExprKind::If(Box::new(clauses::condition(condition)), Box::new(branches)))
    }
}

fn number(literal: &syn::Lit) -> ExprKind {
    let (digits, suffix) = match literal {
        syn::Lit::Int(int) => (int.base10_digits(), int.suffix()),
        syn::Lit::Float(float) => (float.base10_digits(), float.suffix()),
        _ => return ExprKind::Rust,
    };
    let names_type =
        suffix.strip_prefix(['f', 'i', 'u']).is_some_and(|bits| bits == "size" || bits.parse::<u8>().is_ok());
    match digits.parse() {
        Ok(value) if suffix.is_empty() => ExprKind::Number(value),
        Ok(_) if !names_type => {
            ExprKind::Mistake(mistake(literal, "a product needs its `*`", format!("write `{digits} * {suffix}`")))
        }
        _ => ExprKind::Rust,
    }
}

fn grouped(group: &Group) -> ExprKind {
    let tokens = lex(group.stream());
    if let Some(vector) = vectors::vector(group, &tokens) {
        return vector.unwrap_or_else(ExprKind::Mistake);
    }
    let is_tuple = group.delimiter() == Delimiter::Parenthesis && tokens.iter().any(|token| token.is(","));
    if group.delimiter() == Delimiter::Bracket || (is_tuple && !tokens.iter().any(|token| token.is("for"))) {
        return ExprKind::List(group.delimiter(), list(group));
    }
    if tokens.is_empty() {
        return ExprKind::Mistake(mistake(group, "expected an expression in here", "write one, such as `0`"));
    }
    match lenient(&tokens) {
        // As plain Rust it needs its braces.
        Expr { kind: ExprKind::Unreadable(error), .. } => ExprKind::Unreadable(error),
        inner => ExprKind::Wrapped(Box::new(inner)),
    }
}

fn call(callee: Expr, group: &Group) -> ExprKind {
    let tokens = lex(group.stream());
    let Some(at) = tokens.iter().position(|token| token.is("for")) else {
        return ExprKind::Call(Box::new(callee), list(group));
    };
    reduce(&callee.tokens, &tokens[..at], &tokens[at], &tokens[at + 1..]).unwrap_or_else(ExprKind::Mistake)
}

fn reduce(callee: &TokenStream, body: &[Token], keyword: &Token, clauses: &[Token]) -> syn::Result<ExprKind> {
    let name = text(callee);
    let Some(reduction) = Reduction::named(&name) else {
        let fix = "write `sum`, `product`, `max`, `min`, `norm` or `logsumexp`";
        return Err(mistake(callee, format!("`{name}` takes no clauses"), fix));
    };
    if body.is_empty() {
        return Err(mistake(keyword, "expected an expression before `for`", "write `sum(x[i] for i in 0..n)`"));
    }
    Ok(ExprKind::Reduce(reduction, Box::new(lenient(body)), clauses::clauses(clauses, keyword)?))
}
