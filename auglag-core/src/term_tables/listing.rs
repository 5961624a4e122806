//! A kernel that is too long to compile quickly. The macro lists its steps as data, and they run as programs.

use super::{Pass, Shape, Table};
use crate::kernel::{Foreign, Inputs, Op, Program, Value};

/// The same forward-mode steps that a shorter kernel has as code.
#[derive(Debug)]
pub struct Listing {
    /// For each step, one of the bytes below, and its operands as little-endian `u32`s.
    pub steps: &'static [u8],
    pub functions: &'static [Foreign],
    /// The mentions in each of the summands that the kernel joins.
    pub summands: &'static [&'static [usize]],
    /// The steps that give each summand and their total, the gradient, and the Hessian.
    pub outputs: [&'static [u32]; 3],
}

/// A listing, ready to run.
#[derive(Debug)]
pub(super) struct Interpreter {
    programs: [Program; 3],
    scratch: Vec<f64>,
    outputs: Vec<f64>,
}

impl Interpreter {
    pub fn new(listing: &Listing) -> Self {
        let (ops, values) = decode(listing.steps);
        let programs = listing.outputs.map(|outputs| {
            let outputs: Vec<Value> = outputs.iter().map(|&step| values[step as usize]).collect();
            Program::new(&ops, &outputs).with_foreign(listing.functions)
        });
        let scratch = programs.iter().map(|program| program.scratch_needed(usize::MAX)).fold(0, usize::max);
        let outputs = listing.outputs.iter().map(|outputs| outputs.len()).fold(0, usize::max);
        Self { programs, scratch: vec![0.0; scratch], outputs: Vec::with_capacity(outputs) }
    }

    pub fn run<P: Pass>(&mut self, table: &Table, shape: &'static Shape, x: &[f64], pass: &mut P) {
        let summands = shape.listing.map_or(&[][..], |listing| listing.summands);
        for order in P::LOWEST_ORDER..=P::ORDER {
            let terms = 0..table.slots.len();
            self.programs[usize::from(order)].run(
                terms,
                &At { table, shape, x },
                &mut self.scratch,
                |term, outputs| {
                    let term = table.term(term, shape, x);
                    self.outputs.clear();
                    self.outputs.extend(outputs.iter());
                    match order {
                        0 => {
                            summands
                                .iter()
                                .zip(&self.outputs)
                                .for_each(|(mentions, &value)| pass.summand(&term, value, mentions));
                            pass.value(&term, self.outputs[summands.len()]);
                        }
                        1 => pass.gradient(&term, &self.outputs),
                        _ => pass.hessian(&term, &self.outputs),
                    }
                },
            );
        }
    }
}

/// The operations, and the value of each step among them.
fn decode(mut bytes: &[u8]) -> (Vec<Op>, Vec<Value>) {
    let (mut ops, mut values) = (vec![Op::Literal(0)], Vec::<Value>::new());
    while let Some(&code) = bytes.split_off_first() {
        let mut word = || {
            let (word, rest) = bytes.split_first_chunk().expect("a step has all its operands");
            bytes = rest;
            u32::from_le_bytes(*word)
        };
        let value = |step: u32| values[step as usize];
        let op = match code {
            b'#' => Op::Literal(u64::from(word()) | u64::from(word()) << 32),
            b'v' => Op::Variable(word()),
            b'd' => Op::Parameter(word()),
            b'n' => Op::Negate(value(word())),
            b'+' => Op::Add([word(), word()].map(value)),
            b'-' => Op::Subtract([word(), word()].map(value)),
            b'*' => Op::Multiply([word(), word()].map(value)),
            b'/' => Op::Divide([word(), word()].map(value)),
            b'?' => Op::Select([word(), word(), word()].map(value)),
            b'f' => Op::Foreign(word(), [word(), word()].map(value)),
            // A product that is 0 where its second operand is.
            b's' => {
                let [slope, change] = [word(), word()].map(value);
                ops.push(Op::Multiply([slope, change]));
                Op::Select([change, ops.len() as Value - 1, 0])
            }
            // One of a function's results.
            b'.' => {
                let result = value(word()) + word();
                values.push(result);
                continue;
            }
            _ => unreachable!("no step has the code {code}"),
        };
        let first = ops.len() as Value;
        values.push(first);
        ops.push(op);
        ops.resize((first + op.results()) as usize, Op::Derivative(first));
    }
    (ops, values)
}

/// A table's terms at one point.
struct At<'a> {
    table: &'a Table,
    shape: &'static Shape,
    x: &'a [f64],
}

impl Inputs for At<'_> {
    fn first_variable(&self, term: usize) -> usize {
        term * self.shape.mentions
    }

    fn variable(&self, place: usize) -> f64 {
        self.x.get(self.table.variables[place] as usize).copied().unwrap_or(0.0)
    }

    fn parameter(&self, term: usize, position: usize) -> f64 {
        self.table.data[term * self.shape.data + position]
    }

    fn weight(&self, _: usize, _: usize) -> f64 {
        1.0
    }
}

/// Fills up the results of a function, so that all of a listing's have one type.
#[inline]
pub fn padded<const N: usize>(results: [f64; N]) -> [f64; 6] {
    std::array::from_fn(|position| results.get(position).copied().unwrap_or(0.0))
}
