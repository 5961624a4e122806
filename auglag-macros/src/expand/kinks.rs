//! Kinks. Whether one is declared to the solver or stays inside its term is known only at run time, so there is code
//! for both.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::code::Code;
use super::operands::short;
use super::site::Site;
use super::squares::Squares;
use super::terms::{Factor, Summand, loops};
use super::{Expander, calls, squares};
use crate::functions::Function;
use crate::model::{Clause, Expr, Kind, Reduction};
use crate::rust::{Uses, hygienic};

/// Each kink inside another repeats the code of its arguments, and `let`s can multiply that. These keep the build short.
const DEEPEST_KINK: usize = 3;
const MOST_REPEATED_NODES: usize = 400;

/// What the code at a site does with a kink that could stay inside its term.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Kinks {
    /// It asks the solver.
    #[default]
    Ask,
    Keep,
    Declare,
}

/// A `sign` of −1 makes a `min`.
pub enum Kink<'e> {
    Abs(&'e Expr),
    Max {
        sign: f64,
        rivals: Vec<&'e Expr>,
    },
    Norm(Squares<'e>),
    /// It has no other form than the declared one.
    Reduce(Reduction, &'e Expr, &'e [Clause]),
}

/// The kink that `expr` is, if the site may declare it.
pub fn kink<'a, 'e>(expander: &Expander<'a>, expr: &'e Expr, site: &Site) -> Option<Kink<'e>>
where
    'a: 'e,
{
    if let Kind::Reduce(reduction, body, clauses) = &expr.kind {
        return reduction.is_kink().then_some(Kink::Reduce(*reduction, body, clauses));
    }
    let Kind::Function(function, arguments) = &expr.kind else { return None };
    if !may_declare(expander, site) {
        return None;
    }
    match (function.name(), arguments.as_slice()) {
        ("abs", [argument]) => Some(Kink::Abs(argument)),
        ("max", _) => Some(Kink::Max { sign: 1.0, rivals: rivals(expr, *function) }),
        ("min", _) => Some(Kink::Max { sign: -1.0, rivals: rivals(expr, *function) }),
        ("hypot", [a, b]) if [a, b].iter().all(|side| side.number().is_none_or(|number| number == 0.0)) => {
            Some(Kink::Norm(Squares::Sum(vec![Squares::Square(a), Squares::Square(b)])))
        }
        ("sqrt", [sum]) => Squares::read(sum, &expander.model.lets).map(Kink::Norm),
        ("powf", [sum, exponent]) if exponent.number() == Some(0.5) => {
            Squares::read(sum, &expander.model.lets).map(Kink::Norm)
        }
        _ => None,
    }
}

/// A hidden row is evaluated at every point, so a kink under a condition on variables stays where it is.
fn may_declare(expander: &Expander<'_>, site: &Site) -> bool {
    let is_affordable = site.depth == 0 || (site.depth < DEEPEST_KINK && expander.repeated_nodes < MOST_REPEATED_NODES);
    site.kinks != Kinks::Keep && site.gate.is_none() && site.taken.is_none() && !site.is_argument && is_affordable
}

/// Code that adds a kink that is a summand to the current row.
pub fn kink_term(expander: &mut Expander<'_>, kink: &Kink<'_>, summand: &Summand<'_>) -> Code {
    let ([walk, row], Summand { factor, site, .. }) = (["walk", "row"].map(hygienic), summand);
    let inside = site.block([]);
    let declared = declared(expander, kink, factor, &inside);
    let (name, weight) = (kink.name(), factor.times(kink.sign()));
    let is_norm = if let Kink::Norm(squares) = kink { squares::is_norm(expander, squares, &inside) } else { None };
    let is_wanted = (site.kinks == Kinks::Ask && !matches!(kink, Kink::Reduce(..)))
        .then(|| quote!(#walk.wants_kink(#name, #row, #weight)));
    let tests: Vec<TokenStream> = is_norm.into_iter().chain(is_wanted).collect();
    let code = if tests.is_empty() {
        declared
    } else {
        let kept = [Summand { site: inside, ..summand.clone() }];
        either(quote!(#(#tests)&&*), declared, variant(expander, &kept, Kinks::Keep))
    };
    code.inside(|code| site.wrap_statements(code, &Uses::default()))
}

/// Code that adds nonlinear summands to the current row, if they have a kink inside that could be declared.
pub fn terms_with_kinks(expander: &mut Expander<'_>, summands: &[Summand<'_>]) -> Option<Code> {
    let mut seen_lets = Vec::new();
    let mut holds_kink = |Summand { expr, site, .. }: &Summand<'_>| {
        site.kinks == Kinks::Ask && may_declare(expander, site) && holds_kink(expander, expr, site, &mut seen_lets)
    };
    let walk = hygienic("walk");
    summands.iter().any(&mut holds_kink).then(|| {
        let [declared, kept] = [Kinks::Declare, Kinks::Keep].map(|kinks| variant(expander, summands, kinks));
        either(quote!(#walk.wants_all_kinks()), declared, kept)
    })
}

fn variant(expander: &mut Expander<'_>, summands: &[Summand<'_>], kinks: Kinks) -> Code {
    let mut summands = summands.to_vec();
    summands.iter_mut().for_each(|summand| summand.site.kinks = kinks);
    calls::framed(expander, |expander| expander.nonlinear_terms(Default::default(), &summands))
}

/// The terms of a long sum or of a declared kink are split again, and ask for themselves.
fn holds_kink(expander: &Expander<'_>, expr: &Expr, site: &Site, seen_lets: &mut Vec<usize>) -> bool {
    let mut any = |operands: &[Expr]| operands.iter().any(|operand| holds_kink(expander, operand, site, seen_lets));
    match &expr.kind {
        Kind::Function(_, arguments) => kink(expander, expr, site).is_some() || any(arguments),
        Kind::Multiply(operands) | Kind::Divide(operands) | Kind::Branch(_, operands) => any(&**operands),
        Kind::Sum(summands) => summands.iter().any(|(_, summand)| any(std::slice::from_ref(summand))),
        Kind::Reduce(reduction, body, clauses) => {
            !reduction.is_kink() && short(clauses, site).is_some() && any(std::slice::from_ref(body))
        }
        Kind::Let(id, _) if !seen_lets.contains(id) => {
            seen_lets.push(*id);
            expander.model.lets[*id].body.as_ref().is_some_and(|body| holds_kink(expander, body, site, seen_lets))
        }
        _ => false,
    }
}

/// Statements that declare `factor` times the kink. The site has no scopes of its own.
pub fn declared(expander: &mut Expander<'_>, kink: &Kink<'_>, factor: &Factor, site: &Site) -> Code {
    let (open, sign, mut site) = (expander.fresh("kink"), Factor::ONE.times(kink.sign()), site.clone());
    site.depth += 1;
    let mut arguments = Code::default();
    match kink {
        Kink::Abs(argument) => arguments = expand_argument(expander, &open, argument, &sign, &site),
        Kink::Max { sign: 1.0, rivals } if rivals.len() > 2 => {
            rivals.iter().for_each(|rival| arguments.append(expand_rival(expander, &open, rival, &site)));
        }
        Kink::Max { rivals, .. } => {
            rivals.iter().for_each(|rival| arguments.append(expand_argument(expander, &open, rival, &sign, &site)));
        }
        Kink::Norm(squares) => arguments = squares::norm_arguments(expander, &open, squares, &site),
        Kink::Reduce(reduction, body, clauses) => {
            let inside = site.block(clauses.iter().flat_map(Clause::locals));
            let each = match reduction {
                Reduction::Max => expand_rival(expander, &open, body, &inside),
                _ => expand_argument(expander, &open, body, &sign, &inside),
            };
            arguments = loops(clauses, each, &site);
        }
    }
    let ([walk, row], name, weight) = (["walk", "row"].map(hygienic), kink.name(), factor.times(kink.sign()));
    arguments.each(
        |arguments| quote!(let #open = #walk.begin_kink(#name, #row, #weight); #arguments #walk.end_kink(#open);),
        |replay| replay,
    )
}

/// Gives a `max` of many one more argument. `abs(e)` stands as e and −e, which need no variables of their own.
fn expand_rival(expander: &mut Expander<'_>, open: &Ident, expr: &Expr, site: &Site) -> Code {
    let Some((inner, site)) = inside_abs(expander, expr, site) else {
        return expand_argument(expander, open, expr, &Factor::ONE, site);
    };
    let mut code = expand_argument(expander, open, inner, &Factor::ONE, &site);
    code.append(expand_argument(expander, open, inner, &Factor::ONE.times(-1.0), &site));
    code
}

fn inside_abs<'a, 'e>(expander: &Expander<'a>, expr: &'e Expr, site: &Site) -> Option<(&'e Expr, Site)>
where
    'a: 'e,
{
    match &expr.kind {
        Kind::Function(function, arguments) if function.name() == "abs" => Some((&arguments[0], site.clone())),
        Kind::Let(id, indices) => {
            let named = &expander.model.lets[*id];
            inside_abs(expander, named.body.as_ref()?, &site.in_let(&named.indices, indices))
        }
        _ => None,
    }
}

/// A block that gives the kink `open` one more argument.
pub fn expand_argument(expander: &mut Expander<'_>, open: &Ident, expr: &Expr, factor: &Factor, site: &Site) -> Code {
    let [walk, row] = ["walk", "row"].map(hygienic);
    let terms = expander.terms(expr, factor, site);
    terms.each(|terms| quote!({ let #row = #walk.kink_argument(&#open); #terms }), |replay| quote!({ #replay }))
}

impl Kink<'_> {
    fn name(&self) -> TokenStream {
        match self {
            Self::Abs(_) => quote!(::auglag::Kink::Abs),
            Self::Norm(_) => quote!(::auglag::Kink::Norm),
            Self::Reduce(Reduction::LogSumExp, ..) => quote!(::auglag::Kink::LogSumExp),
            Self::Max { .. } | Self::Reduce(..) => quote!(::auglag::Kink::Max),
        }
    }

    fn sign(&self) -> f64 {
        match self {
            Self::Max { sign, .. } => *sign,
            Self::Reduce(Reduction::Min, ..) => -1.0,
            _ => 1.0,
        }
    }
}

/// The operands of a chain of one function.
fn rivals(expr: &Expr, function: Function) -> Vec<&Expr> {
    match &expr.kind {
        Kind::Function(inner, arguments) if *inner == function => {
            arguments.iter().flat_map(|argument| rivals(argument, function)).collect()
        }
        _ => vec![expr],
    }
}

/// One of two pieces of code. A replay cannot ask the solver, so the description notes the answer for it.
fn either(test: TokenStream, then: Code, otherwise: Code) -> Code {
    let [walk, answer] = ["walk", "answer"].map(hygienic);
    let (Code { describe: a, replay: replay_a }, Code { describe: b, replay: replay_b }) = (then, otherwise);
    if replay_a.is_empty() && replay_b.is_empty() {
        return Code::describing(quote!(let #answer = #test; if #answer { #a } else { #b }));
    }
    Code {
        describe: quote!(let #answer = #test; if #walk.note_answer(#answer) { #a } else { #b }),
        replay: quote!(if #walk.next_answer() { #replay_a } else { #replay_b }),
    }
}
