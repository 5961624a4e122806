//! Forward-mode differentiation to second order, done while the macro runs. An entry known to be zero is left out.

use std::collections::BTreeMap;

use auglag_expr::{Algebra, Rule};

use super::dag::Id;
use super::graph::Op;
use super::tape::{Step, Tape};
use crate::functions::Function;

/// A value on the tape, with its derivatives by mention. The Hessian holds its lower triangle.
#[derive(Clone)]
pub struct Jet {
    pub value: Id,
    pub gradient: BTreeMap<usize, Id>,
    pub hessian: BTreeMap<[usize; 2], Id>,
}

impl Jet {
    pub fn constant(value: Id) -> Self {
        Self { value, gradient: BTreeMap::new(), hessian: BTreeMap::new() }
    }
}

/// Which parts of the chain rule a Hessian takes at one operation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Curvature {
    All,
    /// For Gauss-Newton: only its own at a square, and only its operands' elsewhere.
    Own,
    OfOperands,
}

/// Applies `op`. The number in a leaf is its position in the kernel.
pub fn apply(tape: &mut Tape, op: Op, operands: &[&Jet], taken: Curvature) -> Jet {
    let values: Vec<Id> = operands.iter().map(|operand| operand.value).collect();
    let (rule, value) = match op {
        Op::Number(bits) => return Jet::constant(tape.step(Step::Number(bits), &[])),
        Op::Datum(number) => return Jet::constant(tape.step(Step::Datum(number), &[])),
        Op::Variable(mention) => {
            let gradient = [(mention, tape.number(1.0))].into();
            return Jet { gradient, ..Jet::constant(tape.step(Step::Variable(mention), &[])) };
        }
        Op::Compare(comparison) => return Jet::constant(tape.step(Step::Compare(comparison), &values)),
        Op::Select => return select(tape, values[0], operands[1], operands[2]),
        Op::Add => (Rule::Add, tape.add(values[0], values[1])),
        Op::Subtract => (Rule::Subtract, tape.step(Step::Subtract, &values)),
        Op::Negate => (Rule::Negate, tape.negate(values[0])),
        Op::Multiply => (Rule::Multiply, tape.multiply(values[0], values[1])),
        Op::Divide => (Rule::Divide, tape.step(Step::Divide, &values)),
        Op::Function(Function::POWF) if tape.known(values[1]) == Some(2.0) => {
            let (base, two) = (values[0], values[1]);
            let (value, slope) = (tape.multiply(base, base), tape.multiply(two, base));
            return chain(tape, value, [Some(slope), None, Some(two), None, None], operands, taken);
        }
        Op::Function(function) => {
            let results = tape.step(Step::Elementary(function), &values);
            (function.node([0; 2]).rule(), tape.step(Step::Element(0), &[results]))
        }
    };
    let partials = rule.partials(tape, [values[0], values[values.len() - 1]], value);
    chain(tape, value, partials, operands, taken)
}

/// The chain rule: ∇f = Σ fₐ ∇a, and ∇²f = Σ fₐ ∇²a + Σ f_ab ∇a ∇bᵀ.
fn chain(tape: &mut Tape, value: Id, partials: [Option<Id>; 5], operands: &[&Jet], taken: Curvature) -> Jet {
    let mut jet = Jet::constant(value);
    for (slope, operand) in partials.into_iter().zip(operands) {
        let Some(slope) = slope else { continue };
        for (&mention, &change) in &operand.gradient {
            let part = tape.multiply(slope, change);
            accumulate(tape, &mut jet.gradient, mention, part);
        }
        for (&pair, &change) in operand.hessian.iter().filter(|_| taken != Curvature::Own) {
            let part = tape.multiply(slope, change);
            accumulate(tape, &mut jet.hessian, pair, part);
        }
    }
    for [a, b] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
        let Some(curvature) = partials[2 + a + b].filter(|_| taken != Curvature::OfOperands) else { continue };
        for (&i, &change_i) in &operands[a].gradient {
            for (&j, &change_j) in operands[b].gradient.range(..=i) {
                let part = tape.multiply(curvature, change_i);
                let part = tape.multiply(part, change_j);
                accumulate(tape, &mut jet.hessian, [i, j], part);
            }
        }
    }
    jet
}

fn accumulate<K: Ord>(tape: &mut Tape, entries: &mut BTreeMap<K, Id>, key: K, part: Id) {
    entries.entry(key).and_modify(|sum| *sum = tape.add(*sum, part)).or_insert(part);
}

/// Picks entry by entry, and never multiplies, so that a NaN in the other branch does no harm.
fn select(tape: &mut Tape, condition: Id, then: &Jet, otherwise: &Jet) -> Jet {
    fn entries<K: Ord + Copy>(tape: &mut Tape, condition: Id, branches: [&BTreeMap<K, Id>; 2]) -> BTreeMap<K, Id> {
        let zero = tape.number(0.0);
        let pick = |key: &K| {
            let [then, otherwise] = branches.map(|entries| entries.get(key).copied().unwrap_or(zero));
            (*key, tape.step(Step::Select, &[condition, then, otherwise]))
        };
        branches.into_iter().flat_map(BTreeMap::keys).map(pick).collect()
    }
    Jet {
        value: tape.step(Step::Select, &[condition, then.value, otherwise.value]),
        gradient: entries(tape, condition, [&then.gradient, &otherwise.gradient]),
        hessian: entries(tape, condition, [&then.hessian, &otherwise.hessian]),
    }
}
