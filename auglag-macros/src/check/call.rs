//! Calls of the user's own functions, and reads of their results. A call stays Rust, with a name for each argument that
//! holds a variable.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::elements::Position;
use super::expr::is_call;
use super::plain::Plain;
use super::scope::Declared;
use super::walk::Place;
use super::{Checker, build, elements, plain, vectors};
use crate::model::{self, Argument, Call, Expr, Kind, Read, Source, Way};
use crate::rust::{Rust, Uses};
use crate::syntax::{self, ExprKind};
use crate::tokens::{Token, lex, text};

/// The methods of a dual number that give one, and are not built in.
const NUMBER_METHODS: &str =
    "inv exp2 powd mul_add scale signum abs_sub sph_j0 sph_j1 sph_j2 bessel_j0 bessel_j1 bessel_j2";

struct Template {
    way: Way,
    arguments: Vec<(Ident, Argument)>,
    handed: Vec<Rc<Read>>,
    uses: Uses,
    needs_type: bool,
}

/// What a chain of fields and indices begins with.
enum Root<'e> {
    Call(&'e syntax::Expr),
    /// A `let` that holds a call's result, as written and with its own indices.
    Let(Declared, &'e syntax::Expr, &'e [TokenStream]),
}

/// A root, and the fields and indices after it, last first.
pub struct Chain<'e>(Root<'e>, Vec<&'e syntax::Expr>);

/// `expr` as a part of the result of a call that holds a variable, if it is one.
pub fn chain<'e>(checker: &Checker<'_>, mut expr: &'e syntax::Expr) -> Option<Chain<'e>> {
    let held = |expr: &syntax::Expr| checker.declared_name(expr).filter(|declared| declared.held.is_some());
    let mut path = Vec::new();
    loop {
        let (base, indices) = match &expr.kind {
            ExprKind::Name(_) => return Some(Chain(Root::Let(held(expr)?, expr, &[]), path)),
            ExprKind::Call(..) | ExprKind::Method { .. } => {
                let is_own = checker.built_in(expr).is_none()
                    && elements::reduction(checker, expr).is_none()
                    && checker.misuse(expr).is_none()
                    && checker.varies(expr);
                return is_own.then_some(Chain(Root::Call(expr), path));
            }
            ExprKind::Wrapped(inner) => {
                expr = inner;
                continue;
            }
            ExprKind::Field(base, _) => (base, None),
            ExprKind::Index(base, indices) => (base, Some(indices)),
            _ => return None,
        };
        if let Some((declared, indices)) = held(base).filter(|declared| declared.dimensions > 0).zip(indices) {
            return Some(Chain(Root::Let(declared, expr, indices), path));
        }
        path.push(expr);
        expr = base;
    }
}

/// `#[numeric] call` or `#[gradient] call`.
pub fn marked(
    checker: &mut Checker<'_>,
    mark: &TokenStream,
    way: Way,
    call: &syntax::Expr,
    at: Option<&Position>,
) -> Expr {
    let outside = checker.mark.replace(way);
    let checked = checker.value(call, at);
    if std::mem::replace(&mut checker.mark, outside).is_some() && checked.varies() {
        let fault = format!("`{}` marks a call of your own function, but none follows it", text(mark));
        checker.errors.report(mark, fault, format!("write `{} f(…)`, at the call itself", text(mark)));
    }
    checked
}

pub fn read(
    checker: &mut Checker<'_>,
    expr: &syntax::Expr,
    Chain(root, path): Chain<'_>,
    at: Option<&Position>,
) -> Expr {
    let (source, whole) = match root {
        Root::Let(declared, written, indices) => {
            let whole = checker.declared(&declared, &written.tokens, indices);
            let Kind::Let(id, indices) = whole.kind.clone() else { return whole };
            (Source::Let(id, indices), whole)
        }
        Root::Call(written) => {
            let Some(call) = own_function(checker, written) else {
                // What looked like a variable was a mistake, or a name that a clause binds.
                return if checker.faults() > 0 { build::broken() } else { plain::real(checker, &expr.tokens) };
            };
            let uses = Uses { depth: call.tier + 1, ..call.uses.clone() };
            let whole = Expr { kind: Kind::Let(0, Vec::new()), uses, nonlinear: Vec::new() };
            (Source::Call(Box::new(call)), build::nonlinear(whole, expr, "is a function of a variable"))
        }
    };
    let mut steps = Rust::default();
    path.iter().rev().for_each(|step| check_step(checker, step, &mut steps));
    let element = at.map(|Position { index, length }| {
        let (statement, text) = (&checker.scope.statement, text(expr));
        steps.uses = Uses::union([&steps.uses, &index.uses, &length.uses]);
        quote!([#index, #length], #statement, #text)
    });
    let uses = Uses::union([&whole.uses, &steps.uses]);
    let read = Read { source, path: steps, element, written: expr.tokens.clone(), uses: uses.clone() };
    Expr { kind: Kind::Read(Rc::new(read)), uses, ..whole }
}

/// Adds the field or the index that `expr` ends with to `path`.
fn check_step(checker: &mut Checker<'_>, expr: &syntax::Expr, path: &mut Rust) {
    match &expr.kind {
        ExprKind::Field(_, member) => path.tokens.extend(quote!(.#member)),
        ExprKind::Index(base, indices) if indices.len() > 1 => {
            let (base, indices): (_, Vec<_>) = (text(base), indices.iter().map(text).collect());
            let fix =
                format!("write `{base}[{}]`, or for a matrix `{base}[({})]`", indices.join("]["), indices.join(", "));
            checker.errors.report(expr, "a function's result is read as in Rust, one index at a time", fix);
        }
        ExprKind::Index(_, indices) => {
            let index =
                plain::plain(checker, &quote!(#(#indices)*), Place::Index).map(|plain| plain.rust).unwrap_or_default();
            path.uses = Uses::union([&path.uses, &index.uses]);
            path.tokens.extend([as_last_group(expr, Delimiter::Bracket, index.tokens)]);
        }
        _ => {}
    }
}

fn own_function(checker: &mut Checker<'_>, expr: &syntax::Expr) -> Option<Call> {
    let way = checker.mark.take().unwrap_or(Way::Generic);
    let mut template =
        Template { way, arguments: Vec::new(), handed: Vec::new(), uses: Uses::default(), needs_type: false };
    let tokens = call(checker, expr, &mut template);
    let Template { arguments, handed, uses, needs_type, .. } = template;
    let rust = Rust { tokens, uses };
    let passed = || arguments.iter().map(|(_, argument)| argument);
    if handed.is_empty() && !passed().any(Argument::varies) {
        return None;
    }
    let depth = passed().map(|argument| argument.uses().depth).max().unwrap_or(0);
    let tier = handed.iter().map(|read| read.uses.depth - 1).fold(depth, usize::max);
    let uses =
        Uses::union(passed().map(Argument::uses).chain(handed.iter().map(|read| &read.uses)).chain([&rust.uses]));
    let name = match &expr.kind {
        ExprKind::Call(callee, _) => text(callee),
        ExprKind::Method { name, .. } => name.to_string(),
        _ => text(expr),
    };
    Some(Call { name, way, text: expr.tokens.to_string(), rust, uses, arguments, handed, tier, needs_type })
}

fn call(checker: &mut Checker<'_>, expr: &syntax::Expr, template: &mut Template) -> TokenStream {
    match &expr.kind {
        ExprKind::Call(callee, arguments) => {
            let callee = check_callee(checker, callee, template);
            let arguments = check_arguments(checker, expr, Delimiter::Parenthesis, arguments, template);
            quote!(#callee #arguments)
        }
        ExprKind::Method { receiver, name, generics, arguments } => {
            let receiver = check_receiver(checker, receiver, template);
            let arguments = check_arguments(checker, expr, Delimiter::Parenthesis, arguments, template);
            quote!(#receiver.#name #generics #arguments)
        }
        ExprKind::Field(base, _) | ExprKind::Index(base, _) => {
            let mut path = Rust::of(argument(checker, base, template), []);
            check_step(checker, expr, &mut path);
            template.uses = Uses::union([&template.uses, &path.uses]);
            path.tokens
        }
        _ => number(checker, expr, template),
    }
}

/// rustc finds a method only once the type of its receiver is settled.
fn check_receiver(checker: &mut Checker<'_>, expr: &syntax::Expr, template: &mut Template) -> TokenStream {
    let receiver = borrowed(checker, expr, template).unwrap_or_else(|| argument(checker, expr, template));
    if !checker.varies(expr) {
        return receiver;
    }
    if matches!(expr.kind, ExprKind::Call(..) | ExprKind::Method { .. }) {
        // That call may yet ask for a type of its own.
        let number_type = model::number_type();
        return quote!((#receiver, #number_type.settle()).0);
    }
    template.needs_type = true;
    receiver
}

fn check_callee(checker: &mut Checker<'_>, callee: &syntax::Expr, template: &mut Template) -> TokenStream {
    // Checked as a call, its name is not taken for that of a `let` below.
    match plain::plain(checker, &quote!(#callee()), Place::Data) {
        Some(Plain { syntax: syn::Expr::Call(call), rust, .. }) => {
            template.uses = Uses::union([&template.uses, &rust.uses]);
            call.func.into_token_stream()
        }
        _ => TokenStream::new(),
    }
}

fn check_arguments(
    checker: &mut Checker<'_>,
    expr: &syntax::Expr,
    delimiter: Delimiter,
    items: &[syntax::Expr],
    template: &mut Template,
) -> Group {
    let item = |(position, item): (usize, &syntax::Expr)| match item.kind {
        // Its neighbours in the array are numbers that vary.
        ExprKind::Number(_) if delimiter == Delimiter::Bracket => number(checker, item, template),
        // The arguments before it have had their chance to ask for a type.
        _ if delimiter == Delimiter::Parenthesis && position + 1 == items.len() && is_closure(item) => {
            let needs_type = template.needs_type;
            let (closure, number_type) = (argument(checker, item, template), model::number_type());
            template.needs_type = needs_type;
            quote!({ #number_type.settle(); #closure })
        }
        _ => argument(checker, item, template),
    };
    let items: Vec<_> = items.iter().enumerate().map(item).collect();
    as_last_group(expr, delimiter, quote!(#(#items,)*))
}

fn argument(checker: &mut Checker<'_>, expr: &syntax::Expr, template: &mut Template) -> TokenStream {
    if let ExprKind::Reference(inner) = &expr.kind
        && let Some(slice) = borrowed(checker, inner, template)
    {
        return slice;
    }
    if vectors::is_passed_vector(checker, expr) {
        let vector = vectors::vector(checker, expr);
        return template.add(Argument::Array(vector), expr);
    }
    match &expr.kind {
        _ if !checker.varies(expr) => as_written(checker, &expr.tokens, template),
        ExprKind::Reference(inner) => {
            let inner = argument(checker, inner, template);
            quote_spanned!(expr.span()=> &#inner)
        }
        ExprKind::List(delimiter, items) => {
            check_arguments(checker, expr, *delimiter, items, template).into_token_stream()
        }
        _ if is_closure(expr) => {
            let fix = "pass a vector, as in `f(x[k, ..])` or `f([2 * x[k, j] for j in 0..n])`, or write `sum(… for …)`";
            checker.errors.report(expr, "a closure is plain Rust, so it cannot use a variable", fix);
            TokenStream::new()
        }
        // As a call of its own, it leaves the function free to ask for any type of number.
        _ if is_method_of_number(checker, expr) => number(checker, expr, template),
        // The result of a call need not be a number.
        _ => match chain(checker, expr) {
            Some(chain) if is_handed(&chain, template.way) => handed(checker, expr, chain, template),
            Some(Chain(Root::Call(_), _)) if is_call(expr) && template.way != Way::Gradient => {
                call(checker, expr, template)
            }
            _ => number(checker, expr, template),
        },
    }
}

/// Whether `expr` is like `x.exp2()`: a method that makes one number of a model's number.
fn is_method_of_number(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    let ExprKind::Method { receiver, name, .. } = &expr.kind else { return false };
    let is_number = match chain(checker, receiver) {
        Some(_) => is_method_of_number(checker, receiver),
        None => {
            !matches!(receiver.kind, ExprKind::List(..))
                && !vectors::is_passed_vector(checker, receiver)
                && checker.varies(receiver)
        }
    };
    is_number && NUMBER_METHODS.split(' ').any(|method| name == method)
}

/// A vector, as a slice.
fn borrowed(checker: &mut Checker<'_>, expr: &syntax::Expr, template: &mut Template) -> Option<TokenStream> {
    let vector = vectors::is_passed_vector(checker, expr).then(|| vectors::vector(checker, expr))?;
    Some(template.add(Argument::Slice(vector), expr))
}

/// Whether a function that is called in the way `way` can take this part of a result as it is, and share its call.
fn is_handed(Chain(root, path): &Chain<'_>, way: Way) -> bool {
    match root {
        _ if way == Way::Gradient => false,
        Root::Let(declared, ..) => declared.held == Some(Way::Generic) || declared.held == Some(way),
        // Anything but an element may be moved out of a result, and so needs a call of its own.
        Root::Call(_) => path.first().is_some_and(|last| matches!(last.kind, ExprKind::Index(..))),
    }
}

fn handed(checker: &mut Checker<'_>, expr: &syntax::Expr, chain: Chain<'_>, template: &mut Template) -> TokenStream {
    let Kind::Read(read) = read(checker, expr, chain, None).kind else { return TokenStream::new() };
    let mut name = model::handed(template.handed.len());
    name.set_span(name.span().located_at(expr.span()));
    template.handed.push(read);
    quote_spanned!(name.span()=> (*#name))
}

fn as_written(checker: &mut Checker<'_>, tokens: &TokenStream, template: &mut Template) -> TokenStream {
    let plain = plain::plain(checker, tokens, Place::Data);
    template.needs_type |= plain.as_ref().is_some_and(|plain| may_pass_closure(&plain.syntax));
    let rust = plain.map(|plain| plain.rust).unwrap_or_default();
    template.uses = Uses::union([&template.uses, &rust.uses]);
    rust.tokens
}

fn number(checker: &mut Checker<'_>, expr: &syntax::Expr, template: &mut Template) -> TokenStream {
    let number = checker.expr(expr);
    template.add(Argument::Number(number), expr)
}

impl Template {
    fn add(&mut self, argument: Argument, written: &syntax::Expr) -> TokenStream {
        // It has the user's own span, because rustc suggests a missing `&` only there.
        let name = Ident::new(&format!("__argument{}", self.arguments.len()), written.span());
        self.arguments.push((name.clone(), argument));
        name.into_token_stream()
    }
}

/// `inside`, in the place of the brackets that end `expr`.
fn as_last_group(expr: &syntax::Expr, delimiter: Delimiter, inside: TokenStream) -> Group {
    let mut group = Group::new(delimiter, inside);
    if let Some(brackets) = expr.tokens.clone().into_iter().last() {
        group.set_span(brackets.span());
    }
    group
}

/// Whether the function may get a closure in this argument. One that a method of data takes does not count.
fn may_pass_closure(argument: &syn::Expr) -> bool {
    match argument {
        syn::Expr::Reference(reference) => may_pass_closure(&reference.expr),
        syn::Expr::MethodCall(call) => may_pass_closure(&call.receiver),
        syn::Expr::Binary(_) => false,
        _ => argument.to_token_stream().to_string().contains('|'),
    }
}

fn is_closure(expr: &syntax::Expr) -> bool {
    lex(expr.tokens.clone()).first().is_some_and(|first| {
        first.is("move") || matches!(first, Token::Bracketed(tokens) if tokens.to_string().starts_with('|'))
    })
}
