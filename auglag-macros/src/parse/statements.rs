//! Each kind of statement, after its keyword. One that has a name is kept, whatever else is wrong with it.

use proc_macro2::{Delimiter, Group, Ident, TokenStream};
use quote::ToTokens;
use syn::parse::{ParseStream, Parser};

use super::{clauses, expr, or_before};
use crate::errors::{Errors, mistake};
use crate::syntax::{Clause, Clauses, Condition, Domain, Expr, Let, Objective, Part, Row, RowKind, StatementKind, Var};
use crate::tokens::{Token, lex, split_commas, stream, text};

/// `name` or `name[…]`, and what follows.
struct Head<'a> {
    name: Ident,
    brackets: Option<&'a Group>,
    rest: &'a [Token],
}

impl<'a> Head<'a> {
    fn read(tokens: &'a [Token]) -> Option<Self> {
        let name = syn::parse2(tokens.first()?.to_token_stream()).ok()?;
        let brackets = tokens.get(1).and_then(|token| token.group(Delimiter::Bracket));
        Some(Self { name, brackets, rest: &tokens[1 + usize::from(brackets.is_some())..] })
    }

    fn expect(keyword: &Ident, tokens: &'a [Token], example: &str, errors: &mut Errors) -> Option<Self> {
        let head = Self::read(tokens);
        if head.is_none() {
            let at = or_before(&tokens[..tokens.len().min(1)], keyword);
            errors.report(at, format!("expected a name after `{keyword}`"), format!("write `{keyword} {example};`"));
        }
        head
    }

    fn inside(&self) -> Vec<Token> {
        self.brackets.map(|group| lex(group.stream())).unwrap_or_default()
    }

    fn dimensions(&self) -> usize {
        split_commas(&self.inside()).len()
    }

    fn clauses(&self, errors: &mut Errors) -> Option<Vec<Clause>> {
        self.brackets.map_or(Some(Vec::new()), |group| errors.accept(clauses::clauses(&self.inside(), group)))
    }
}

pub fn var(keyword: &Ident, tokens: &[Token], errors: &mut Errors) -> Option<Var> {
    let head = Head::expect(keyword, tokens, "x >= 0, <= 1", errors)?;
    let (dimensions, clauses) = (head.dimensions(), head.clauses(errors));
    let mut var =
        Var { name: head.name, dimensions, clauses, lower: None, upper: None, start: None, domain: Domain::Real };
    for part in split_commas(head.rest).into_iter().filter(|part| !part.is_empty()) {
        if let [word] = part
            && (word.is("integer") || word.is("binary"))
        {
            if var.domain != Domain::Real {
                errors.report(word, format!("`{}` is already declared to be whole", var.name), "keep one of the two");
            }
            var.domain = if word.is("binary") { Domain::Binary } else { Domain::Integer };
            continue;
        }
        if let Some(other) = Head::read(part).filter(|other| other.rest.first().is_none_or(|next| !next.is("="))) {
            let fix = format!(
                "write `var {}…; var {}…;`, or `start = …` for a start, or `integer` or `binary`",
                var.name, other.name
            );
            errors.report(&other.name, "`var` declares one name", fix);
            return None;
        }
        let result = var_part(&mut var, part);
        errors.accept(result);
    }
    Some(var)
}

fn var_part(var: &mut Var, part: &[Token]) -> syn::Result<()> {
    let (slot, what, length) = match part {
        [sign, ..] if sign.is(">=") => (&mut var.lower, "lower bound", 1),
        [sign, ..] if sign.is("<=") => (&mut var.upper, "upper bound", 1),
        [start, equals, ..] if start.is("start") && equals.is("=") => (&mut var.start, "start", 2),
        [sign, value @ ..] if sign.is(">") || sign.is("<") => {
            let fault = format!("a bound cannot use `{}`, because the optimum may lie on it", text(sign));
            return Err(mistake(sign, fault, format!("write `{}= {}`", text(sign), text(stream(value)))));
        }
        [sign, value @ ..] if sign.is("=") || sign.is("==") => {
            let fix = format!("write `start = {0}` to start there, or `>= {0}, <= {0}` to fix it", text(stream(value)));
            return Err(mistake(sign, "a variable takes its value from the solver", fix));
        }
        _ => {
            let fault = format!("expected a bound or a start, found `{}`", text(&part[0]));
            return Err(mistake(&part[0], fault, "write `>= lower`, `<= upper` or `start = value`"));
        }
    };
    if slot.is_some() {
        return Err(mistake(stream(part), format!("`{}` has a second {what}", var.name), "keep one of the two"));
    }
    *slot = Some(expr::after(&part[length - 1], &part[length..])?);
    Ok(())
}

pub fn definition(keyword: &Ident, is_reported: bool, tokens: &[Token], errors: &mut Errors) -> Option<Let> {
    let head = Head::expect(keyword, tokens, "name = …", errors)?;
    let before = errors.count();
    let index = |tokens: &[Token]| {
        syn::parse2(stream(tokens)).unwrap_or_else(|_| {
            let fix = format!("write `let {}[i] = …`: it needs no range", head.name);
            errors.report(or_before(tokens, &head.name), "the index of a `let` is just a name", fix);
            head.name.clone()
        })
    };
    let indices = if is_reported { Vec::new() } else { split_commas(&head.inside()).into_iter().map(index).collect() };
    let report = is_reported.then(|| Clauses { dimensions: head.dimensions(), clauses: head.clauses(errors) });
    let body = match head.rest {
        [equals, body @ ..] if equals.is("=") => expr::after(equals, body),
        [first, ..] if let_parameters(first).is_some() => {
            let (name, parameters) = (&head.name, let_parameters(first).unwrap_or_default());
            let fix = format!(
                "write `let {name}[{parameters}] = …` for whole numbers or keys; for real arguments, write a Rust function"
            );
            Err(mistake(first, "a `let` takes indices, not arguments", fix))
        }
        rest => {
            let at = or_before(&rest[..rest.len().min(1)], &head.name);
            Err(mistake(at, "expected `=`", format!("write `let {} = …;`: it is real, and takes no type", head.name)))
        }
    };
    let body = errors.accept(body).filter(|_| errors.count() == before);
    Some(Let { name: head.name, indices, report, body })
}

fn let_parameters(token: &Token) -> Option<String> {
    token.group(Delimiter::Parenthesis).map(|group| text(group.stream()))
}

pub fn part(keyword: &Ident, tokens: &[Token], errors: &mut Errors) -> Option<Part> {
    let head = Head::expect(keyword, tokens, "name: Model = …", errors)?;
    let fix = format!("write `part {}: Model = …;`, with the name of the model's struct", head.name);
    let typed = |input: ParseStream<'_>| {
        input.parse::<syn::Token![:]>()?;
        Ok((input.parse::<syn::Type>()?, input.parse::<TokenStream>()?))
    };
    let Ok((ty, rest)) = typed.parse2(stream(head.rest)) else {
        errors.report(&head.name, "a part needs its type", fix);
        return None;
    };
    let value = match lex(rest).as_slice() {
        [equals, value @ ..] if equals.is("=") && !value.is_empty() => Some(stream(value)),
        _ => {
            errors.report(&ty, "a part needs its data: a value of this type, or a reference to one", fix);
            None
        }
    };
    let clauses = Clauses { dimensions: head.dimensions(), clauses: head.clauses(errors) };
    Some(Part { name: head.name, head: clauses, ty, value })
}

pub fn objective(keyword: &Ident, maximize: bool, tokens: &[Token], errors: &mut Errors) -> Objective {
    let body: syn::Result<Expr> = match tokens.iter().position(|token| token.is(":")) {
        Some(colon) => {
            Err(mistake(stream(&tokens[..=colon]), "the objective has no name", format!("write `{keyword} …;`")))
        }
        None => expr::after(keyword, tokens),
    };
    Objective { keyword: keyword.clone(), maximize, body: errors.accept(body) }
}

pub fn row(kind: RowKind, keyword: &Ident, tokens: &[Token], errors: &mut Errors) -> Option<Row> {
    let Some((head, colon)) = Head::read(tokens).and_then(|head| colon(&head).map(|colon| (head, colon))) else {
        let body = text(stream(tokens));
        let fix = format!("write `{keyword} name: {};`", body.rsplit(": ").next().unwrap_or_default());
        errors.report(or_before(tokens, keyword), "a row begins with its name and a `:`", fix);
        return None;
    };
    let clauses = head.clauses(errors);
    let switch = errors.accept(switch(&head, &head.rest[..colon]));
    let relation = errors.accept(expr::relation(&head.rest[colon], &head.rest[colon + 1..]));
    let relation = relation.filter(|_| switch.is_some());
    Some(Row {
        kind,
        name: head.name.clone(),
        dimensions: head.dimensions(),
        clauses,
        switch: switch.flatten(),
        relation,
    })
}

/// The `if CONDITION` of a single row, if `tokens` are not empty.
fn switch(head: &Head<'_>, tokens: &[Token]) -> syn::Result<Option<Condition>> {
    match tokens {
        [] => Ok(None),
        [keyword] => {
            Err(mistake(keyword, "this `if` has no condition", format!("write `{} if condition: …`", head.name)))
        }
        _ if head.brackets.is_some() => {
            let fix = format!("write `{}[{} {}]`", head.name, text(stream(&head.inside())), text(stream(tokens)));
            Err(mistake(stream(tokens), "the condition of a family goes inside its brackets", fix))
        }
        [_, condition @ ..] => Ok(Some(clauses::condition(condition))),
    }
}

/// Keeps the name in `constraint name: …`, for the code that reads its dual.
pub fn row_after_unknown_keyword(tokens: &[Token]) -> Option<StatementKind> {
    let head = Head::read(tokens).filter(|head| colon(head).is_some())?;
    let (dimensions, clauses) = (head.dimensions(), head.clauses(&mut Errors::default()));
    Some(StatementKind::Row(Row {
        kind: RowKind::Linear,
        name: head.name,
        dimensions,
        clauses,
        switch: None,
        relation: None,
    }))
}

/// Where the `:` of a row is, after its name and any condition.
fn colon(head: &Head<'_>) -> Option<usize> {
    head.rest.iter().position(|token| token.is(":")).filter(|&at| at == 0 || head.rest[0].is("if"))
}
