//! The values that an expression can take, from the bounds of its variables.

use auglag_expr::Node;
use auglag_expr::convexity::{Atom, Interval};

use super::Prover;
use crate::model::{Expr, Kind, Reduction};
use crate::rust::literal;

#[derive(Clone, Copy)]
pub struct Values {
    /// If data have a say in it, only its infinite ends are sure.
    interval: Interval,
    has_data: bool,
}

impl Values {
    const OF_DATA: Self = Self { interval: Interval::point(0.0), has_data: true };

    fn sure(interval: Interval) -> Self {
        Self { interval, has_data: false }
    }

    pub fn negated(self) -> Self {
        Self { interval: self.interval.scaled(-1.0), ..self }
    }

    pub fn may_stay_above(self, limit: f64) -> bool {
        if self.has_data { self.interval.low.is_finite() } else { self.interval.low >= limit }
    }

    /// The intervals on which data could put it, of those that the rules tell apart. The first is the least hopeful.
    pub fn cases(self) -> Vec<Interval> {
        let Interval { low, high } = self.interval;
        if !self.has_data {
            return vec![self.interval];
        }
        let above = |far: f64| Interval::new(0.25, if far.is_finite() { 0.5 } else { f64::INFINITY });
        let sides = [low.is_finite().then(|| above(high)), high.is_finite().then(|| above(low).scaled(-1.0))];
        [Interval::ALL].into_iter().chain(sides.into_iter().flatten()).collect()
    }

    fn with(self, other: Self, join: impl FnOnce(Interval, Interval) -> Interval) -> Self {
        Self { interval: join(self.interval, other.interval), has_data: self.has_data || other.has_data }
    }

    fn through(self, atom: impl FnOnce(Interval) -> Atom) -> Self {
        if self.has_data { Self::OF_DATA } else { Self::sure(atom(self.interval).values) }
    }

    fn times(self, other: Self) -> Self {
        match [self, other].map(|factor| (factor.has_data, factor.interval == Interval::ALL)) {
            [(_, true), _] | [_, (_, true)] => self.with(other, |_, _| Interval::ALL),
            [(false, _), (false, _)] => self.with(other, Interval::times),
            _ => Self::OF_DATA,
        }
    }
}

pub fn values(prover: &mut Prover<'_>, expr: &Expr) -> Values {
    match &expr.kind {
        Kind::Number(value) => Values::sure(Interval::point(*value)),
        Kind::Variable(id, _) => prover.model.variables[*id].body.as_ref().map_or(Values::OF_DATA, |body| {
            let [low, high] = [&body.lower, &body.upper].map(|bound| literal(&bound.tokens));
            let interval =
                Interval::new(low.unwrap_or(high.unwrap_or(0.0).min(0.0)), high.unwrap_or(low.unwrap_or(0.0).max(0.0)));
            Values { interval, has_data: low.is_none() || high.is_none() }
        }),
        Kind::Let(id, _) => prover.values.get(id).copied().unwrap_or_else(|| {
            let values = prover.model.lets[*id].body.as_ref().map_or(Values::OF_DATA, |body| values(prover, body));
            prover.values.insert(*id, values);
            values
        }),
        Kind::Sum(summands) => summands.iter().fold(Values::sure(Interval::point(0.0)), |sum, (minus, summand)| {
            let values = values(prover, summand);
            sum.with(if *minus { values.negated() } else { values }, Interval::plus)
        }),
        Kind::Multiply(operands) if crate::model::are_same(&operands[0], &operands[1]) => {
            values(prover, &operands[0]).through(|base| Atom::power(2.0, base))
        }
        Kind::Multiply(operands) => values(prover, &operands[0]).times(values(prover, &operands[1])),
        Kind::Divide(operands) => values(prover, &operands[0])
            .times(values(prover, &operands[1]).through(|divisor| Atom::power(-1.0, divisor))),
        Kind::Function(function, arguments) => {
            let (first, second) = (values(prover, &arguments[0]), arguments.get(1));
            match (function.name(), function.node([0; 2]), second.and_then(Expr::number)) {
                (_, Node::Unary(function, _), _) => first.through(|argument| Atom::of(function, argument)),
                ("powf", _, Some(exponent)) => first.through(|base| Atom::power(exponent, base)),
                ("max", ..) => first.with(values(prover, &arguments[1]), Interval::larger),
                ("min", ..) => {
                    first.negated().with(values(prover, &arguments[1]).negated(), Interval::larger).negated()
                }
                _ => Values::OF_DATA,
            }
        }
        Kind::Reduce(Reduction::Sum, body, _) => Values { has_data: true, ..values(prover, body) },
        _ => Values::OF_DATA,
    }
}
