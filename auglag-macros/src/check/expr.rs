//! Model arithmetic, and where it ends and plain Rust begins.

use proc_macro2::Ident;
use quote::quote;

use super::elements::Position;
use super::scope::{Declared, Meaning};
use super::walk::{self, Place};
use super::{Checker, arms, build, call, clauses, condition, elements, lengths, parts, plain, table, vectors};
use crate::errors::{counted, mistake};
use crate::functions::Function;
use crate::model::{Expr, Kind};
use crate::rust::{Rust, hygienic};
use crate::syntax::{self, ExprKind, Operator};
use crate::tokens::{Token, text};

impl Checker<'_> {
    /// One number.
    pub fn expr(&mut self, expr: &syntax::Expr) -> Expr {
        self.value(expr, None)
    }

    /// One number, or with a position that element of a vector.
    pub fn value(&mut self, expr: &syntax::Expr, at: Option<&Position>) -> Expr {
        match &expr.kind {
            ExprKind::Number(value) => (*value).into(),
            ExprKind::Wrapped(inner) => self.value(inner, at),
            ExprKind::Scalar(inner) => self.expr(inner),
            ExprKind::Reference(inner) if at.is_some() => self.value(inner, at),
            ExprKind::Mistake(error) => self.refuse(error.clone()),
            ExprKind::Unreadable(error) => {
                let is_rust = walk::read(&self.scope, &expr.tokens, Place::Data).is_ok();
                if is_rust && !self.varies(expr) { plain::real(self, &expr.tokens) } else { self.refuse(error.clone()) }
            }
            ExprKind::Sum(summands) => {
                build::sum(summands.iter().map(|(minus, summand)| (*minus, self.value(summand, at))).collect())
            }
            ExprKind::Binary(operator, token, operands) => self.binary(expr, *operator, token, operands, at),
            ExprKind::If(condition, branches) => condition::branches(self, condition, branches, at),
            ExprKind::Match(matched, arms) => arms::arms(self, expr, matched, arms, at),
            ExprKind::Reduce(reduction, body, clauses) => self.scoped(|checker| {
                let (clauses, body) = (
                    clauses::clauses(checker, clauses),
                    checker.value(body, at.filter(|_| vectors::is_vector(checker, body))),
                );
                let Some(clauses) = clauses else { return build::broken() };
                checker.cached(build::reduce(*reduction, body, clauses::typed(checker, clauses), expr))
            }),
            ExprKind::Marked(mark, way, call) => call::marked(self, mark, *way, call, at),
            _ => match (vectors::source(self, expr), at) {
                (Some(source), Some(at)) => elements::element(self, expr, &source, at),
                (Some(_), None) if vectors::is_passed_vector(self, expr) || self.varies(expr) => {
                    vectors::misplaced_vector(self, expr)
                }
                _ => self.operand(expr, at),
            },
        }
    }

    /// Has data that uses no local name computed once in a walk, however many loops lie round it.
    pub fn cached(&mut self, expr: Expr) -> Expr {
        let Kind::Data(tokens) = &expr.kind else { return expr };
        if !expr.uses.locals.is_empty() {
            return expr;
        }
        let cell = hygienic(format_args!("cell{}", self.cells.len()));
        let kind = Kind::Data(quote!((*#cell.get_or_init(|| #tokens))));
        self.cells.push(cell);
        Expr { kind, ..expr }
    }

    /// A name, a call, a field or an index.
    fn operand(&mut self, expr: &syntax::Expr, at: Option<&Position>) -> Expr {
        if let Some((reduction, vector)) = elements::reduction(self, expr) {
            return elements::reduced(self, expr, reduction, vector);
        }
        if let Some((name, arguments)) = self.built_in(expr) {
            return self.function(expr, name, &arguments, at);
        }
        if let Some(path) = parts::path(self, expr) {
            return parts::member(self, expr, &path, None);
        }
        if let Some(element) = elements::let_element(self, expr) {
            return element;
        }
        if let Some(chain) = call::chain(self, expr) {
            return call::read(self, expr, chain, at);
        }
        let (base, indices) = match &expr.kind {
            ExprKind::Index(base, indices) => (&**base, indices.as_slice()),
            _ => (expr, &[][..]),
        };
        if let Some(declared) = self.declared_name(base).filter(|declared| !declared.is_outcome) {
            self.declared(&declared, &expr.tokens, indices)
        } else if let Some(error) = self.misuse(expr) {
            self.refuse(error)
        } else if let Some(entry) = table::computed_table(self, expr) {
            entry
        } else if let Some(at) = at.filter(|_| lengths::is_data_of_unknown_length(self, expr)) {
            let (data, index) = (elements::elements_of(self, expr), &at.index);
            Rust::of(quote!(#data.element(#index)), [&data, index]).into()
        } else {
            plain::real(self, &expr.tokens)
        }
    }

    pub fn declared_name(&self, expr: &syntax::Expr) -> Option<Declared> {
        match &expr.kind {
            ExprKind::Name(name) => self.scope.declared(name).cloned(),
            ExprKind::Wrapped(inner) => self.declared_name(inner),
            _ => None,
        }
    }

    /// The mistake in `x(i)`, `x[i][j]` or `sum(x)`.
    pub fn misuse(&self, expr: &syntax::Expr) -> Option<syn::Error> {
        let wrong = |fault: String, fix: String| Some(mistake(expr, fault, fix));
        match &expr.kind {
            ExprKind::Call(callee, arguments) => {
                let ExprKind::Name(name) = &callee.kind else { return None };
                match self.scope.callee(name) {
                    Meaning::Declared(declared) => {
                        wrong(format!("`{name}` is not a function"), format!("write `{}`", declared.example()))
                    }
                    _ if name == "sum" && matches!(arguments.as_slice(), [only] if is_call(only)) && self.varies(expr) => wrong(
                        "`sum` needs a vector whose length it can see, but this is a call".to_owned(),
                        "only built-in functions go element by element: write `sum(f(v[i]) for i in 0..n)`, or for a function \
                         that gives an array `sum(f(…)[i] for i in 0..n)`".to_owned(),
                    ),
                    _ if (name == "sum" || name == "product") && self.varies(expr) => wrong(
                        format!("`{name}` needs a clause, or one vector"),
                        format!("write `{name}(x[i] for i in 0..n)` or `{name}(x[..])`"),
                    ),
                    _ => None,
                }
            }
            ExprKind::Index(base, _) => {
                let ExprKind::Index(family, _) = &base.kind else { return None };
                let declared = self.declared_name(family).filter(|declared| !declared.is_whole())?;
                if declared.vector.is_some() {
                    return None;
                }
                if declared.role.is_let() && declared.dimensions < 2 {
                    let fault = format!("`{}` is one number, since its body is arithmetic", declared.name);
                    return wrong(
                        fault,
                        "give the `let` an index for each of these, or make its body a call".to_owned(),
                    );
                }
                let fault = format!("the indices of `{}` go in one pair of brackets", declared.name);
                wrong(fault, format!("write `{}`", declared.example()))
            }
            _ => None,
        }
    }

    /// Whether `expr` is a call of data that need not give a number.
    pub fn is_outcome(&self, expr: &syntax::Expr) -> bool {
        let is_conversion = matches!(&expr.kind, ExprKind::Method { name, .. } if name == "into");
        is_call(expr)
            && !is_conversion
            && elements::reduction(self, expr).is_none()
            && self.built_in(expr).is_none()
            && self.misuse(expr).is_none()
            && !self.varies(expr)
    }

    pub fn varies(&self, expr: &syntax::Expr) -> bool {
        plain::holds(self, &expr.tokens, Declared::varies)
    }

    pub fn refuse(&mut self, error: syn::Error) -> Expr {
        self.errors.push(error);
        build::broken()
    }

    fn binary(
        &mut self,
        expr: &syntax::Expr,
        operator: Operator,
        token: &Token,
        operands: &[syntax::Expr; 2],
        at: Option<&Position>,
    ) -> Expr {
        let operands = operands.each_ref().map(|operand| self.value(operand, at));
        if operator == Operator::Remainder && operands.iter().any(Expr::varies) {
            let fix = "use `%` on data only; for an angle, use `sin` and `cos`, or bound it";
            self.errors.report(token, "`%` cannot take a variable, because it jumps", fix);
            return build::broken();
        }
        build::binary(operator, operands, expr)
    }

    /// The name and arguments, if `expr` calls a built-in function, or tries to.
    pub fn built_in<'e>(&self, expr: &'e syntax::Expr) -> Option<(&'e Ident, Vec<&'e syntax::Expr>)> {
        let arity =
            |name: &Ident| Function::named(&name.to_string()).map(Function::arity).or((name == "log").then_some(1));
        match &expr.kind {
            ExprKind::Call(callee, arguments) => {
                let mut callee = callee;
                while let ExprKind::Wrapped(inner) = &callee.kind {
                    callee = inner;
                }
                let ExprKind::Name(name) = &callee.kind else { return None };
                arity(name).map(|_| (name, arguments.iter().collect()))
            }
            // With another number of arguments, a method of data is its own, such as `Iterator::max`.
            ExprKind::Method { receiver, name, arguments, .. } => (arity(name)? == arguments.len() + 1
                || self.varies(receiver))
            .then(|| (name, [&**receiver].into_iter().chain(arguments).collect())),
            _ => None,
        }
    }

    fn function(
        &mut self,
        expr: &syntax::Expr,
        name: &Ident,
        arguments: &[&syntax::Expr],
        at: Option<&Position>,
    ) -> Expr {
        let is_extreme = name == "min" || name == "max";
        let checked = arguments.iter().map(|argument| self.value(argument, at)).collect();
        let first = arguments.first().map_or_else(|| "x".to_owned(), text);
        let Some(function) = Function::named(&name.to_string()) else {
            let fix = format!("write `ln({first})`, `log10({first})` or `log2({first})`");
            self.errors.report(name, "the base of `log` is unclear", fix);
            return build::broken();
        };
        if function.arity() != arguments.len() {
            let fault = format!(
                "`{name}` takes {}, but has {}",
                counted(function.arity(), "argument", "arguments"),
                arguments.len()
            );
            let second = arguments.get(1).map_or_else(|| "…".to_owned(), text);
            let fix = match function.arity() {
                1 => format!("write `{name}({first})`"),
                _ if is_extreme && arguments.len() > 2 => {
                    let nest = |inner, next| format!("{name}({inner}, {})", text(next));
                    format!("write `{}`", arguments[1..].iter().fold(first, nest))
                }
                _ => format!("write `{name}({first}, {second})`"),
            };
            self.errors.report(expr, fault, fix);
            return build::broken();
        }
        build::function(function, checked, expr)
    }
}

/// Whether `expr` is a call, or a field or element of a call's result.
pub fn is_call(expr: &syntax::Expr) -> bool {
    match &expr.kind {
        ExprKind::Call(..) | ExprKind::Method { .. } => true,
        ExprKind::Field(base, _) | ExprKind::Index(base, _) => is_call(base),
        _ => false,
    }
}
