//! A straight-line program, which runs on several terms of one shape at a time.

use std::array::from_fn;
use std::ops::Range;

use auglag_expr::{Tables, select};
use pulp::{Arch, Simd, WithSimd};

use super::graph::Op;
use crate::linalg::Threads;

/// The terms in a block.
const LANES: usize = 8;
/// Where the terms fill most of two blocks, those run as one, so that each step is decoded once.
const WIDE_LANES: usize = 2 * LANES;

/// Fewer terms than this run one by one. More fill a block up with copies of the last.
const FEWEST_IN_BLOCK: usize = 3;

/// A call takes about as long as this many steps.
const STEPS_IN_CALL: usize = 40;
/// The steps in one piece of work for a thread, and the pieces whose outputs are kept at a time.
const STEPS_IN_PIECE: usize = 100_000;
const PIECES: usize = 32;
/// Threads pay from this many pieces, and this many steps for each output, which the caller must still visit alone.
const FEWEST_PIECES: usize = 6;
const FEWEST_STEPS_FOR_OUTPUT: usize = 8;

pub(super) type Register = u32;

/// What a program reads, for each term.
pub(crate) trait Inputs: Sync {
    /// Where its variables begin in the list of those of all terms, and the value at a place in that list.
    fn first_variable(&self, term: usize) -> usize;
    fn variable(&self, place: usize) -> f64;
    fn parameter(&self, term: usize, position: usize) -> f64;
    fn weight(&self, term: usize, result: usize) -> f64;

    /// Only a shape that [keeps its calls](super::Calling::Once) reads this.
    fn kept(&self, _term: usize, _position: usize) -> f64 {
        f64::NAN
    }

    fn tables(&self) -> &Tables {
        &[]
    }

    /// Whether all terms are known to have the same parameters.
    fn shares_parameters(&self) -> bool {
        false
    }

    /// Loads the first of `terms` into registers of this many `lanes`. Any lanes left over get copies of the last.
    fn load(&self, loads: &[(Register, Op)], terms: Range<usize>, lanes: usize, registers: &mut [f64]) {
        #[inline(always)]
        fn fill(register: &mut [f64], numbers: &[usize; WIDE_LANES], value: impl Fn(usize) -> f64) {
            register.iter_mut().zip(numbers).for_each(|(lane, &number)| *lane = value(number));
        }
        let terms = from_fn(|lane| (terms.start + lane).min(terms.end - 1));
        let firsts = terms.map(|term| self.first_variable(term));
        for &(register, op) in loads {
            let register = &mut registers[register as usize * lanes..][..lanes];
            match op {
                Op::Variable(position) => fill(register, &firsts, |first| self.variable(first + position as usize)),
                Op::Parameter(position) if self.shares_parameters() => {
                    register.fill(self.parameter(0, position as usize))
                }
                Op::Parameter(position) => fill(register, &terms, |term| self.parameter(term, position as usize)),
                Op::Weight(result) => fill(register, &terms, |term| self.weight(term, result as usize)),
                Op::Kept(position) => fill(register, &terms, |term| self.kept(term, position as usize)),
                Op::Literal(bits) => register.fill(f64::from_bits(bits)),
                _ => unreachable!("{op:?} is not a load"),
            }
        }
    }
}

/// What a step makes of its operands a, b and c.
#[derive(Clone, Copy, Debug)]
pub(super) enum Code {
    /// The first three are ± a b ± c, which has the bits of a plain sum, difference, product or negation too.
    /// A processor cannot foresee a choice among those in a long program, and a wrong guess costs more than the spare
    /// arithmetic.
    ProductPlus,
    ProductMinus,
    NegatedProductPlus,
    Divide,
    Select,
    /// Its `result` is a position among the calls.
    Call,
}

/// For each of the first codes, what turns the sign of the product, and that of c.
const SIGNS: [[u64; 2]; 3] = [[0, 0], [0, SIGN], [SIGN, 0]];
const SIGN: u64 = 1 << 63;

#[inline(always)]
fn signed(value: f64, sign: u64) -> f64 {
    f64::from_bits(value.to_bits() ^ sign)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub code: Code,
    pub operands: [Register; 3],
    pub result: Register,
}

/// A comparison, or a function with its derivatives.
#[derive(Debug)]
pub(super) struct Call {
    pub op: Op,
    pub results: [Register; 6],
}

#[derive(Debug, Default)]
pub(crate) struct Program {
    pub(super) loads: Vec<(Register, Op)>,
    pub(super) steps: Vec<Step>,
    pub(super) calls: Vec<Call>,
    pub(super) registers: usize,
    pub(super) outputs: Vec<Register>,
}

/// The outputs of a program for one term.
pub(crate) struct Outputs<'a> {
    registers: &'a [Register],
    lane: &'a [f64],
    stride: usize,
}

impl Outputs<'_> {
    /// Fills `to` with those from number `first` on.
    #[inline(always)]
    pub fn copy(&self, first: usize, to: &mut [f64]) {
        let (lane, stride) = (self.lane, self.stride);
        to.iter_mut().zip(&self.registers[first..]).for_each(|(to, &register)| *to = lane[register as usize * stride]);
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = f64> {
        self.registers.iter().map(|&register| self.lane[register as usize * self.stride])
    }
}

impl Program {
    /// It includes room to begin at a line of the cache.
    pub fn scratch_needed(&self, terms: usize) -> usize {
        self.registers * if terms < FEWEST_IN_BLOCK { 1 } else { WIDE_LANES } + LANES
    }

    /// Gives `visit` the outputs of each of the `terms`, in order.
    #[inline]
    pub fn run(
        &self,
        terms: Range<usize>,
        inputs: &dyn Inputs,
        scratch: &mut [f64],
        mut visit: impl FnMut(usize, Outputs<'_>),
    ) {
        let steps = self.steps.len() + STEPS_IN_CALL * self.calls.len();
        let is_heavy = steps * terms.len() >= FEWEST_PIECES * STEPS_IN_PIECE
            && steps >= FEWEST_STEPS_FOR_OUTPUT * self.outputs.len();
        match is_heavy.then(Threads::current).filter(Threads::are_many) {
            Some(threads) => self.run_shared(
                terms,
                inputs,
                (STEPS_IN_PIECE / steps + 1).next_multiple_of(LANES),
                &threads,
                &mut visit,
            ),
            None => self.run_alone(terms, inputs, scratch, visit),
        }
    }

    /// The threads keep the outputs of `piece` terms each, so that the visits still come in order.
    fn run_shared(
        &self,
        terms: Range<usize>,
        inputs: &dyn Inputs,
        piece: usize,
        threads: &Threads,
        visit: &mut dyn FnMut(usize, Outputs<'_>),
    ) {
        let in_order: Vec<Register> = (0..self.outputs.len() as Register).collect();
        let mut kept = vec![Vec::new(); PIECES];
        for first in terms.clone().step_by(PIECES * piece) {
            let pieces = (first..terms.end).step_by(piece).map(|start| start..terms.end.min(start + piece));
            threads.for_each(pieces.clone().zip(&mut kept), |(terms, kept)| {
                kept.clear();
                let mut scratch = vec![0.0; self.scratch_needed(terms.len())];
                self.run_alone(terms, inputs, &mut scratch, |_, outputs| kept.extend(outputs.iter()));
            });
            for (terms, kept) in pieces.zip(&kept) {
                for (position, term) in terms.enumerate() {
                    visit(term, Outputs { registers: &in_order, lane: &kept[position * in_order.len()..], stride: 1 });
                }
            }
        }
    }

    #[inline]
    fn run_alone(
        &self,
        mut terms: Range<usize>,
        inputs: &dyn Inputs,
        scratch: &mut [f64],
        mut visit: impl FnMut(usize, Outputs<'_>),
    ) {
        let skipped = scratch.as_ptr().align_offset(size_of::<[f64; LANES]>()).min(LANES);
        let scratch = &mut scratch[skipped..];
        while !terms.is_empty() {
            let stride = self.run_block(terms.clone(), inputs, scratch);
            for (lane, term) in terms.by_ref().take(stride).enumerate() {
                visit(term, Outputs { registers: &self.outputs, lane: &scratch[lane..], stride });
            }
        }
    }

    /// Runs on the first of the `terms`, and says in how many lanes.
    fn run_block(&self, terms: Range<usize>, inputs: &dyn Inputs, scratch: &mut [f64]) -> usize {
        type Execute = fn(&Program, &Tables, &mut [f64]);
        let (lanes, execute): (usize, Execute) = match terms.len() {
            ..FEWEST_IN_BLOCK => {
                (1, |program, tables, scratch| program.execute::<1>(tables, scratch.as_chunks_mut().0))
            }
            count if count <= LANES + FEWEST_IN_BLOCK => (LANES, execute_block::<LANES>),
            _ => (WIDE_LANES, execute_block::<WIDE_LANES>),
        };
        inputs.load(&self.loads, terms, lanes, scratch);
        execute(self, inputs.tables(), scratch);
        lanes
    }

    #[inline(always)]
    fn execute<const N: usize>(&self, tables: &Tables, registers: &mut [[f64; N]]) {
        for step @ &Step { code, operands: [a, b, c], result } in &self.steps {
            let (a, b, c) = (&registers[a as usize], &registers[b as usize], &registers[c as usize]);
            let mut lanes = [0.0; N];
            if let Some(&[product_sign, addend_sign]) = SIGNS.get(code as usize) {
                for lane in 0..N {
                    lanes[lane] = signed(a[lane] * b[lane], product_sign) + signed(c[lane], addend_sign);
                }
            } else if let Code::Divide = code {
                for lane in 0..N {
                    lanes[lane] = a[lane] / b[lane];
                }
            } else {
                self.run_rare_step(step, tables, registers);
                continue;
            }
            registers[result as usize] = lanes;
        }
    }

    /// It stays out of line, to keep the loop over plain arithmetic tight.
    #[inline(never)]
    fn run_rare_step<const N: usize>(
        &self,
        &Step { code, operands, result }: &Step,
        tables: &Tables,
        registers: &mut [[f64; N]],
    ) {
        let [a, b, c] = operands.map(|operand| registers[operand as usize]);
        if let Code::Select = code {
            registers[result as usize] = from_fn(|lane| select(a[lane], b[lane], c[lane]));
        } else {
            self.calls[result as usize].run([&a, &b], tables, registers.as_flattened_mut());
        }
    }
}

fn execute_block<const N: usize>(program: &Program, tables: &Tables, scratch: &mut [f64]) {
    struct Job<'a, const N: usize>(&'a Program, &'a Tables, &'a mut [[f64; N]]);
    impl<const N: usize> WithSimd for Job<'_, N> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            self.0.execute(self.1, self.2);
        }
    }
    Arch::new().dispatch(Job::<N>(program, tables, scratch.as_chunks_mut().0));
}

impl Call {
    /// `registers` have as many lanes as the operands.
    fn run(&self, [a, b]: [&[f64]; 2], tables: &Tables, registers: &mut [f64]) {
        for (lane, (&first, &second)) in a.iter().zip(b).enumerate() {
            let mut write = |values: &[f64]| {
                let results = self.results.iter().zip(values);
                results.for_each(|(&register, &value)| registers[register as usize * a.len() + lane] = value);
            };
            match self.op {
                Op::Unary(function, _) => write(&function.evaluate(first)),
                Op::Binary(operator, _) => write(&operator.evaluate(first, second, tables)),
                op => unreachable!("{op:?} is not a call"),
            }
        }
    }
}
