//! The rule for each operation that is not linear.

use auglag_expr::convexity::{Atom, Curvature, Interval};
use auglag_expr::{Node, Unary};

use super::{Fault, Goal, Prover, Verdict, summands, values};
use crate::functions::Function;
use crate::model::{Expr, Kind, Reduction, are_same};

const INFINITY: f64 = f64::INFINITY;
const CONVEX: Goal = Goal::Is(Curvature::Convex);
const CONCAVE: Goal = Goal::Is(Curvature::Concave);
const AFFINE: Goal = Goal::Is(Curvature::Affine);
/// An exponent of data may be in any of the ranges that these stand for.
const EXPONENTS: [f64; 4] = [2.0, 0.5, -1.0, 1.5];

const PRODUCTS: &str = "by the rule for products, one factor must be data; the exceptions are squares, semidefinite \
                        quadratic forms, `e * ln(e)`, and `e^2 / t` with `t >= 0`";
const SIGNS: &str = "by the rule for sums, a convex sum adds convex terms and subtracts concave ones; `minimize` and \
                     the lesser side of a row take a convex sum, and an equality an affine one";

pub(super) fn atom<'m>(prover: &mut Prover<'m>, term: &'m Expr, goal: Goal) -> Verdict {
    let refuse = |how: &str, rule: &str| Err(Fault::new(term, how, rule));
    match &term.kind {
        Kind::Number(_) | Kind::Data(_) | Kind::Member(_) => Ok(()),
        Kind::Variable(..) if matches!(goal, Goal::Is(_)) => Ok(()),
        Kind::Multiply(operands) => product(prover, term, operands, goal),
        Kind::Divide(operands) => quotient(prover, term, operands, goal),
        Kind::Function(function, arguments) => prove_function(prover, term, *function, arguments, goal),
        Kind::Reduce(Reduction::Min, body, _) => {
            extreme(prover, term, Curvature::Concave, std::slice::from_ref(body), goal)
        }
        Kind::Reduce(Reduction::Max | Reduction::LogSumExp, body, _) => {
            extreme(prover, term, Curvature::Convex, std::slice::from_ref(body), goal)
        }
        Kind::Read(_) => {
            refuse("is a call of a function", "the rules cannot see inside one: write it in the model, or as a `let`")
        }
        Kind::Select(_) => refuse(
            "is a condition on a variable",
            "no rule takes such an `if`: write it with `max`, `min` or `abs`; Huber's loss of e is the least of \
             `u^2 / 2 + abs(e - u)` over a new variable u",
        ),
        _ => refuse("multiplies variables", PRODUCTS),
    }
}

fn extreme<'m>(prover: &mut Prover<'m>, term: &'m Expr, own: Curvature, arguments: &'m [Expr], goal: Goal) -> Verdict {
    arguments.iter().try_for_each(|argument| prove_argument(prover, term, argument, own, (own, Some(true))))?;
    fits(term, own, goal)
}

/// The rule of composition, for a function with this curvature that rises or falls.
fn prove_argument<'m>(
    prover: &mut Prover<'m>,
    term: &'m Expr,
    argument: &'m Expr,
    needed: Curvature,
    (own, rises): (Curvature, Option<bool>),
) -> Verdict {
    let Err(fault) = prover.sum(argument, Goal::Is(needed)) else { return Ok(()) };
    if fault.rule != SIGNS {
        return Err(fault);
    }
    let trend = match rises.filter(|_| needed != Curvature::Affine) {
        Some(true) => "rises",
        Some(false) => "falls",
        None => "does not only rise or only fall within the bounds",
    };
    let rule = format!(
        "by the rule of composition, a {} function that {trend} takes an argument that is {}",
        own.name(),
        needed.name()
    );
    Err(Fault::new(term, format!("has an argument that is not {}", needed.name()), rule))
}

/// Any one of the intervals that data could give the argument will do.
fn composed<'m>(
    prover: &mut Prover<'m>,
    term: &'m Expr,
    argument: &'m Expr,
    atom: impl Fn(Interval) -> Atom,
    goal: Goal,
) -> Verdict {
    let cases = values::values(prover, argument).cases();
    any(cases, |interval| {
        let atom = atom(interval);
        let Some(own) = atom.curvature else {
            let rule = "signs come from the bounds: bound its variables, so that the argument stays where the function \
                        bends one way";
            return Err(Fault::new(term, "is neither convex nor concave over the values of its argument", rule));
        };
        prove_argument(prover, term, argument, atom.needs(), (own, atom.rises))?;
        fits(term, own, goal)
    })
}

fn prove_function<'m>(
    prover: &mut Prover<'m>,
    term: &'m Expr,
    function: Function,
    arguments: &'m [Expr],
    goal: Goal,
) -> Verdict {
    let first = &arguments[0];
    match (function.name(), function.node([0; 2])) {
        ("sqrt", _) => power(prover, term, first, 0.5, goal),
        ("recip", _) => power(prover, term, first, -1.0, goal),
        ("powf", _) => any(arguments[1].number().map_or(EXPONENTS.to_vec(), |only| vec![only]), |exponent| {
            power(prover, term, first, exponent, goal)
        }),
        ("max", _) => extreme(prover, term, Curvature::Convex, arguments, goal),
        ("min", _) => extreme(prover, term, Curvature::Concave, arguments, goal),
        ("hypot", _) => {
            arguments.iter().try_for_each(|side| power(prover, term, side, 2.0, CONVEX))?;
            fits(term, Curvature::Convex, goal)
        }
        ("pow", _) if !first.varies() && first.number().is_none_or(|base| base > 0.0) => {
            let trends =
                [true, false].into_iter().filter(|&rises| first.number().is_none_or(|base| (base >= 1.0) == rises));
            any(trends.collect(), |rises| {
                let needed = if rises { Curvature::Convex } else { Curvature::Concave };
                prove_argument(prover, term, &arguments[1], needed, (Curvature::Convex, Some(rises)))
            })?;
            fits(term, Curvature::Convex, without_root(goal))
        }
        (_, Node::Unary(Unary::Ln | Unary::Log2 | Unary::Log10 | Unary::Ln1p, _))
            if prover.sum(first, Goal::Root(INFINITY)).is_ok() && goal == CONVEX =>
        {
            Ok(())
        }
        (_, Node::Unary(function, _)) => {
            let goal = if function == Unary::Exp { without_root(goal) } else { goal };
            composed(prover, term, first, |argument| Atom::of(function, argument), goal)
        }
        _ => Err(Fault::new(term, "is neither convex nor concave", "no rule takes it with these variables in it")),
    }
}

fn power<'m>(prover: &mut Prover<'m>, term: &'m Expr, base: &'m Expr, exponent: f64, goal: Goal) -> Verdict {
    let order = if let Goal::Root(order) = goal { order } else { 1.0 };
    let plain = composed(prover, term, base, |base| Atom::power(exponent, base), without_root(goal));
    let is_shown = match goal {
        Goal::Is(Curvature::Concave | Curvature::Affine) => plain.is_ok(),
        _ if exponent < 0.0 || order <= exponent.max(1.0) && plain.is_ok() => plain.is_ok(),
        _ => {
            exponent > 0.0 && order > exponent && prover.sum(base, Goal::Root(order / exponent * (1.0 - 1e-12))).is_ok()
        }
    };
    if is_shown { Ok(()) } else { plain.and(Err(Fault::new(term, "has no convex root", ""))) }
}

fn product<'m>(prover: &mut Prover<'m>, term: &'m Expr, [left, right]: &'m [Expr; 2], goal: Goal) -> Verdict {
    if are_same(left, right) {
        return power(prover, term, left, 2.0, goal);
    }
    for (a, b) in [(left, right), (right, left)] {
        let (weight, base) = multiple(a);
        if let Some(sign) = paired_with(prover, base, b).filter(|_| summands::is_affine(base)) {
            return match weight.zip(sign).map(|(a, b)| a * b < 0.0) {
                Some(true) => fits(term, Curvature::Concave, goal),
                None if goal == CONCAVE => Ok(()),
                _ => fits(
                    term,
                    Curvature::Convex,
                    if summands::is_affine(b) && matches!(goal, Goal::Root(..=2.0)) { CONVEX } else { goal },
                ),
            };
        }
    }
    if [left, right].into_iter().all(|factor| prover.sum(factor, Goal::Root(INFINITY)).is_ok()) {
        return fits(term, Curvature::Convex, without_root(goal));
    }
    Err(Fault::new(term, "multiplies variables", PRODUCTS))
}

/// If `factor` is a multiple of `base`, or of its logarithm, the sign that their product takes, unless that is data.
fn paired_with<'m>(prover: &mut Prover<'m>, base: &'m Expr, factor: &'m Expr) -> Option<Option<f64>> {
    let (weight, own) = multiple(factor);
    if are_same(base, own) {
        return Some(weight);
    }
    let summands = summands::summands(prover, factor);
    let [logarithm] = summands.iter().filter(|summand| summand.term.varies()).collect::<Vec<_>>()[..] else {
        return None;
    };
    let Kind::Function(function, arguments) = &logarithm.term.kind else { return None };
    let (mut scale, mut argument) =
        multiple(arguments.first().filter(|_| ["ln", "log2", "log10"].contains(&function.name()))?);
    if let Kind::Divide(operands) = &argument.kind {
        let (inner, numerator) = multiple(&operands[0]);
        is_positive_concave(prover, &operands[1]).then_some(())?;
        (scale, argument) = (scale.zip(inner).map(|(a, b)| a * b), numerator);
    }
    are_same(base, argument).then(|| logarithm.weight.zip(scale).map(|(a, b)| a * b))
}

fn quotient<'m>(prover: &mut Prover<'m>, term: &'m Expr, [numerator, divisor]: &'m [Expr; 2], goal: Goal) -> Verdict {
    if !numerator.varies() {
        let flipped = if let Goal::Is(wanted) = goal { Goal::Is(wanted.flipped()) } else { AFFINE };
        let goals = match numerator.number() {
            Some(..0.0) => vec![flipped],
            Some(_) => vec![goal],
            None => vec![goal, flipped],
        };
        return any(goals, |goal| power(prover, term, divisor, -1.0, goal));
    }
    let order = if matches!(goal, Goal::Root(_)) { INFINITY } else { 2.0 };
    let (weight, square) = multiple(numerator);
    if is_positive_concave(prover, divisor) && prover.sum(square, Goal::Root(order)).is_ok() {
        let is_concave = weight.map_or(goal == CONCAVE, |weight| weight < 0.0);
        return if is_concave {
            fits(term, Curvature::Concave, goal)
        } else {
            fits(term, Curvature::Convex, without_root(goal))
        };
    }
    Err(Fault::new(term, "divides by a variable", PRODUCTS))
}

fn is_positive_concave<'m>(prover: &mut Prover<'m>, expr: &'m Expr) -> bool {
    values::values(prover, expr).may_stay_above(0.0) && prover.sum(expr, CONCAVE).is_ok()
}

/// `expr` without its factors of data, and their sign if they are literals.
fn multiple(expr: &Expr) -> (Option<f64>, &Expr) {
    let (factor, rest) = match &expr.kind {
        Kind::Multiply(operands) if !operands[0].varies() => (operands[0].number(), &operands[1]),
        Kind::Multiply(operands) | Kind::Divide(operands) if !operands[1].varies() => {
            (operands[1].number(), &operands[0])
        }
        Kind::Sum(summands) if summands.len() == 1 => (Some(if summands[0].0 { -1.0 } else { 1.0 }), &summands[0].1),
        _ => return (Some(1.0), expr),
    };
    let (inner, base) = multiple(rest);
    (factor.zip(inner).map(|(a, b)| a.signum() * b), base)
}

/// For a term all of whose roots are convex once it is.
fn without_root(goal: Goal) -> Goal {
    if matches!(goal, Goal::Root(_)) { CONVEX } else { goal }
}

fn fits(term: &Expr, own: Curvature, goal: Goal) -> Verdict {
    let sign = if goal == AFFINE { "" } else { ", and has the wrong sign here" };
    if goal == Goal::Is(own) { Ok(()) } else { Err(Fault::new(term, format!("is {}{sign}", own.name()), SIGNS)) }
}

/// Whether any case passes. If none does, the fault is that of the first.
fn any<T>(cases: Vec<T>, attempt: impl FnMut(T) -> Verdict) -> Verdict {
    cases.into_iter().map(attempt).reduce(|first, next| first.or_else(|fault| next.or(Err(fault)))).unwrap_or(Ok(()))
}
