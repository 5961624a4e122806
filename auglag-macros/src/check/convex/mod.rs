//! `convex;`, by the rules of disciplined convex programming.
//!
//! Data may have any sign here, and a name inside a part any curvature. So this refuses what no data could make convex,
//! and the core applies the same rules to the data at set-up.

mod atoms;
mod quadratic;
mod summands;
mod values;

use std::collections::HashMap;
use std::rc::Rc;

use auglag_expr::convexity::Curvature;
use proc_macro2::TokenStream;

use crate::errors::Errors;
use crate::model::{Expr, Model, Relation, RowKind, Side, SideKind};
use crate::rust::literal;
use crate::tokens::text;
use summands::Summand;
use values::Values;

/// What an expression must be.
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Is(Curvature),
    /// Not negative, and with a convex root of this order. With ∞, its logarithm is convex.
    Root(f64),
}

#[derive(Clone)]
struct Fault {
    at: TokenStream,
    /// The end of a sentence about the term, and the rule that it breaks.
    how: String,
    rule: String,
}

type Verdict = Result<(), Fault>;

impl Fault {
    fn new(term: &Expr, how: impl Into<String>, rule: impl Into<String>) -> Self {
        let at = term.nonlinear.first().map(|cause| cause.at.clone()).unwrap_or_default();
        Self { at, how: how.into(), rule: rule.into() }
    }
}

/// `let`s share their bodies, so what is found of each is kept.
struct Prover<'m> {
    model: &'m Model<'m>,
    summands: HashMap<usize, Rc<[Summand<'m>]>>,
    values: HashMap<usize, Values>,
    verdicts: HashMap<*const Expr, Vec<(Goal, Verdict)>>,
}

pub fn check(model: &Model<'_>, errors: &mut Errors) {
    let mut prover = Prover { model, summands: HashMap::new(), values: HashMap::new(), verdicts: HashMap::new() };
    let mut reported = Vec::new();
    let mut report = |name: &str, wanted: Curvature, verdict: Verdict| {
        let Err(Fault { at, how, rule }) = verdict else { return };
        // A term in a `let` is one mistake, however many rows use it.
        let term = (format!("{:?}", syn::spanned::Spanned::span(&at)), text(&at));
        if !reported.contains(&term) {
            errors.report(&at, format!("`convex;` needs {name} to be {}, but `{}` {how}", wanted.name(), term.1), rule);
            reported.push(term);
        }
    };
    if let Some(objective) = &model.objective {
        let wanted = if objective.maximize { Curvature::Concave } else { Curvature::Convex };
        report("the objective", wanted, prover.sum(&objective.body, Goal::Is(wanted)));
    }
    for row in model.rows.iter().filter(|row| row.kind != RowKind::Linear) {
        let (limits, sides) = match row.body.as_ref().map(|body| &body.relation) {
            Some(Relation::One { lower, value, upper }) => {
                ([lower, upper].map(|limit| literal(&limit.tokens)), vec![vec![value]])
            }
            Some(Relation::Vector(rows)) => {
                ([&rows.lower, &rows.upper].map(limit), rows.sides.iter().map(Side::numbers).collect())
            }
            None => continue,
        };
        let name = format!("the row `{}`", row.field.name);
        for (is_subtracted, value) in
            sides.iter().enumerate().flat_map(|(at, side)| side.iter().map(move |value| (at > 0, value)))
        {
            // A limit that the only side cannot pass is none.
            let (values, is_alone) = (values::values(&mut prover, value), sides.len() == 1);
            let has_lower =
                limits[0].is_some_and(|lower| lower.is_finite() && !(is_alone && values.may_stay_above(lower)));
            let has_upper = limits[1]
                .is_some_and(|upper| upper.is_finite() && !(is_alone && values.negated().may_stay_above(-upper)));
            let mut attempt =
                |wanted: Curvature| prover.sum(value, Goal::Is(if is_subtracted { wanted.flipped() } else { wanted }));
            // Data may take the other limit away too, but only then is the row free to bend either way.
            let is_open = |side: usize| limits[side].is_some_and(f64::is_infinite);
            match (has_lower || is_open(1) && !is_open(0), has_upper || is_open(0) && !is_open(1)) {
                (true, true) => report(&name, Curvature::Affine, attempt(Curvature::Affine)),
                (true, false) => report(&name, Curvature::Concave, attempt(Curvature::Concave)),
                (false, true) => report(&name, Curvature::Convex, attempt(Curvature::Convex)),
                _ if row.kind == RowKind::Equality => report(&name, Curvature::Affine, attempt(Curvature::Affine)),
                _ => report(
                    &name,
                    Curvature::Convex,
                    attempt(Curvature::Convex).or_else(|fault| attempt(Curvature::Concave).or(Err(fault))),
                ),
            }
        }
    }
}

fn limit(side: &Side) -> Option<f64> {
    if let SideKind::Data(data) = &side.kind { literal(&data.tokens) } else { None }
}

impl<'m> Prover<'m> {
    /// Any expression, taken as the sum of its terms.
    fn sum(&mut self, expr: &'m Expr, goal: Goal) -> Verdict {
        let summands = summands::summands(self, expr);
        let products: Vec<_> =
            summands.iter().filter_map(|summand| Some((summand, quadratic::affine_factors(summand.term)?))).collect();
        let mut unproved = Vec::new();
        for summand in &summands {
            if let Err(fault) = self.weighted(summand, goal) {
                let is_product = products.iter().any(|(product, _)| std::ptr::eq(*product, summand));
                // Under a root, the affine terms of a quadratic form complete its square.
                if !is_product && (products.is_empty() || !summands::is_affine(summand.term)) {
                    return Err(fault);
                }
                unproved.push((summand, fault));
            }
        }
        let sign = match goal {
            _ if unproved.is_empty() => return Ok(()),
            Goal::Is(Curvature::Convex) | Goal::Root(..=2.0) => 1.0,
            Goal::Is(Curvature::Concave) => -1.0,
            _ => return Err(unproved.swap_remove(0).1),
        };
        let culprit = unproved.into_iter().find(|(summand, _)| {
            !summands::is_affine(summand.term) && !quadratic::may_be_outweighed(self, summand, &products, sign)
        });
        culprit.map_or(Ok(()), |(_, fault)| Err(fault))
    }

    fn weighted(&mut self, summand: &Summand<'m>, goal: Goal) -> Verdict {
        let term = summand.term;
        match (goal, summand.weight) {
            (_, Some(0.0)) => Ok(()),
            (Goal::Is(wanted), None) => {
                self.term(term, goal).or_else(|fault| self.term(term, Goal::Is(wanted.flipped())).or(Err(fault)))
            }
            (Goal::Is(wanted), Some(..0.0)) => self.term(term, Goal::Is(wanted.flipped())),
            (Goal::Root(_), Some(..0.0)) => Err(Fault::new(term, "is subtracted", "")),
            _ => self.term(term, goal),
        }
    }

    fn term(&mut self, term: &'m Expr, goal: Goal) -> Verdict {
        let key = std::ptr::from_ref(term);
        if let Some((_, verdict)) = self.verdicts.get(&key).into_iter().flatten().find(|known| known.0 == goal) {
            return verdict.clone();
        }
        let verdict = atoms::atom(self, term, goal);
        self.verdicts.entry(key).or_default().push((goal, verdict.clone()));
        verdict
    }
}
