//! Forward-mode differentiation to second order, done while the macro runs. An entry known to be zero is left out.

use std::collections::{BTreeMap, BTreeSet};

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

/// An operation's value and its derivatives by its own operands.
struct Partials {
    value: Id,
    first: Vec<Id>,
    /// The lower triangle.
    second: Vec<([usize; 2], Id)>,
    /// Whether a derivative can be infinite where the value is not.
    steep: bool,
}

/// Applies `op`. The number in a leaf is its position in the kernel.
pub fn apply(tape: &mut Tape, op: Op, operands: &[&Jet]) -> Jet {
    let values: Vec<Id> = operands.iter().map(|operand| operand.value).collect();
    let (one, minus_one) = (tape.number(1.0), tape.number(-1.0));
    let smooth = |value, first, second| Partials { value, first, second, steep: false };
    let partials = match op {
        Op::Number(bits) => return Jet::constant(tape.step(Step::Number(bits), &[])),
        Op::Datum(number) => return Jet::constant(tape.step(Step::Datum(number), &[])),
        Op::Variable(mention) => {
            return Jet { gradient: [(mention, one)].into(), ..Jet::constant(tape.step(Step::Variable(mention), &[])) };
        }
        Op::Compare(comparison) => return Jet::constant(tape.step(Step::Compare(comparison), &values)),
        Op::Select => return select(tape, values[0], operands[1], operands[2]),
        Op::Add => smooth(tape.add(values[0], values[1]), vec![one, one], Vec::new()),
        Op::Subtract => smooth(tape.step(Step::Subtract, &values), vec![one, minus_one], Vec::new()),
        Op::Negate => smooth(tape.negate(values[0]), vec![minus_one], Vec::new()),
        Op::Multiply => smooth(tape.multiply(values[0], values[1]), vec![values[1], values[0]], vec![([1, 0], one)]),
        Op::Divide => quotient(tape, values[0], values[1]),
        Op::Function(Function::POWF) if tape.known(values[1]) == Some(2.0) => {
            let (base, two) = (values[0], values[1]);
            smooth(tape.multiply(base, base), vec![tape.multiply(two, base)], vec![([0, 0], two)])
        }
        Op::Function(function) => elementary(tape, function, &values),
    };
    chain(tape, &partials, operands)
}

fn quotient(tape: &mut Tape, a: Id, b: Id) -> Partials {
    let (value, one) = (tape.step(Step::Divide, &[a, b]), tape.number(1.0));
    let da = tape.step(Step::Divide, &[one, b]);
    let minus_da = tape.negate(da);
    let (db, dab) = (tape.multiply(value, minus_da), tape.multiply(da, minus_da));
    let half_dbb = tape.multiply(db, minus_da);
    let second = vec![([1, 0], dab), ([1, 1], tape.add(half_dbb, half_dbb))];
    Partials { value, first: vec![da, db], second, steep: false }
}

fn elementary(tape: &mut Tape, function: Function, values: &[Id]) -> Partials {
    let array = tape.step(Step::Elementary(function), values);
    let mut element = |position| tape.step(Step::Element(position), &[array]);
    let (first, second) = if function.name() == "abs" {
        (vec![element(1)], Vec::new())
    } else if function.arity() == 1 || function == Function::POWF {
        (vec![element(1)], vec![([0, 0], element(2))])
    } else {
        (vec![element(1), element(2)], vec![([0, 0], element(3)), ([1, 0], element(4)), ([1, 1], element(5))])
    };
    Partials { value: element(0), first, second, steep: function.is_steep() }
}

/// The chain rule: ∇f = Σ fₐ ∇a, and ∇²f = Σ fₐ ∇²a + Σ f_ab ∇a ∇bᵀ.
fn chain(tape: &mut Tape, partials: &Partials, operands: &[&Jet]) -> Jet {
    let mut jet = Jet::constant(partials.value);
    let times = |tape: &mut Tape, slope: Id, change: Id, steep: bool| {
        if steep && tape.known(change).is_none() {
            tape.step(Step::SteepProduct, &[slope, change])
        } else {
            tape.multiply(slope, change)
        }
    };
    for (&slope, operand) in partials.first.iter().zip(operands) {
        for (&mention, &change) in &operand.gradient {
            // If an affine operand has no slope, it does not vary at all: `sqrt(a * x)` where `a` is 0.
            let part = times(tape, slope, change, partials.steep && operand.hessian.is_empty());
            accumulate(tape, &mut jet.gradient, mention, part);
        }
        for (&pair, &change) in &operand.hessian {
            let part = tape.multiply(slope, change);
            accumulate(tape, &mut jet.hessian, pair, part);
        }
    }
    for &([a, b], curvature) in &partials.second {
        for [a, b] in BTreeSet::from([[a, b], [b, a]]) {
            for (&i, &change_i) in &operands[a].gradient {
                for (&j, &change_j) in operands[b].gradient.range(..=i) {
                    // `(x^2)^1.5` has a second derivative at 0, though the outer power has none.
                    let part = times(tape, curvature, change_i, partials.steep);
                    let part = times(tape, part, change_j, partials.steep);
                    accumulate(tape, &mut jet.hessian, [i, j], part);
                }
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
