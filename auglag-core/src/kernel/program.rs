//! A straight-line program, which runs on several terms of one shape at a time.

use std::array::from_fn;
use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::graph::Op;
use super::operator::{by_output, select};
use crate::elementary;
use crate::linalg::Threads;

/// The terms in a block. The registers of a typical program then fit in the first-level cache.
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

/// A function of one or two numbers, with up to six results.
pub type Foreign = fn(f64, f64) -> [f64; 6];

/// What a program reads, for each term.
pub(crate) trait Inputs: Sync {
    fn variable(&self, term: usize, position: usize) -> f64;
    fn parameter(&self, term: usize, position: usize) -> f64;
    fn weight(&self, term: usize, result: usize) -> f64;

    /// Only a shape that [keeps its calls](super::Calling::Once) reads this.
    fn kept(&self, _term: usize, _position: usize) -> f64 {
        f64::NAN
    }

    /// Whether all terms are known to have the same parameters.
    fn shares_parameters(&self) -> bool {
        false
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
    pub(super) foreign: &'static [Foreign],
}

/// The outputs of a program for one term.
pub(crate) struct Outputs<'a> {
    registers: &'a [Register],
    lane: &'a [f64],
    stride: usize,
}

impl Outputs<'_> {
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = f64> {
        self.registers.iter().map(|&register| self.lane[register as usize * self.stride])
    }
}

impl Program {
    pub fn with_foreign(self, foreign: &'static [Foreign]) -> Self {
        Self { foreign, ..self }
    }

    /// It includes room to begin at a line of the cache.
    pub fn scratch_needed(&self, terms: usize) -> usize {
        self.registers * if terms < FEWEST_IN_BLOCK { 1 } else { WIDE_LANES } + LANES
    }

    /// Gives `visit` the outputs of each of the `terms`, in order.
    #[inline]
    pub fn run(
        &self,
        terms: Range<usize>,
        inputs: &impl Inputs,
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
        inputs: &impl Inputs,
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
        inputs: &impl Inputs,
        scratch: &mut [f64],
        mut visit: impl FnMut(usize, Outputs<'_>),
    ) {
        let skipped = scratch.as_ptr().align_offset(size_of::<[f64; LANES]>()).min(LANES);
        let (scratch, arch) = (&mut scratch[skipped..], Arch::new());
        while !terms.is_empty() {
            let stride = if terms.len() < FEWEST_IN_BLOCK {
                self.load::<1>(&terms, inputs, scratch.as_chunks_mut().0);
                execute_one(self, scratch);
                1
            } else if terms.len() > LANES + FEWEST_IN_BLOCK {
                self.load::<WIDE_LANES>(&terms, inputs, scratch.as_chunks_mut().0);
                execute_block::<WIDE_LANES>(self, arch, scratch);
                WIDE_LANES
            } else {
                self.load::<LANES>(&terms, inputs, scratch.as_chunks_mut().0);
                execute_block::<LANES>(self, arch, scratch);
                LANES
            };
            for (lane, term) in terms.by_ref().take(stride).enumerate() {
                visit(term, Outputs { registers: &self.outputs, lane: &scratch[lane..], stride });
            }
        }
    }

    #[inline]
    fn load<const N: usize>(&self, terms: &Range<usize>, inputs: &impl Inputs, registers: &mut [[f64; N]]) {
        let terms: [usize; N] = from_fn(|lane| (terms.start + lane).min(terms.end - 1));
        for &(register, op) in &self.loads {
            registers[register as usize] = match op {
                Op::Variable(position) => from_fn(|lane| inputs.variable(terms[lane], position as usize)),
                Op::Parameter(position) if inputs.shares_parameters() => [inputs.parameter(0, position as usize); N],
                Op::Parameter(position) => from_fn(|lane| inputs.parameter(terms[lane], position as usize)),
                Op::Weight(result) => from_fn(|lane| inputs.weight(terms[lane], result as usize)),
                Op::Kept(position) => from_fn(|lane| inputs.kept(terms[lane], position as usize)),
                Op::Literal(bits) => [f64::from_bits(bits); N],
                _ => unreachable!("{op:?} is not a load"),
            };
        }
    }

    #[inline(always)]
    fn execute<const N: usize>(&self, registers: &mut [[f64; N]]) {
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
                self.run_rare_step(step, registers);
                continue;
            }
            registers[result as usize] = lanes;
        }
    }

    /// It stays out of line, to keep the loop over plain arithmetic tight.
    #[inline(never)]
    fn run_rare_step<const N: usize>(&self, &Step { code, operands, result }: &Step, registers: &mut [[f64; N]]) {
        let [a, b, c] = operands.map(|operand| registers[operand as usize]);
        if let Code::Select = code {
            registers[result as usize] = from_fn(|lane| select(a[lane], b[lane], c[lane]));
        } else {
            self.calls[result as usize].run([a, b], self.foreign, registers);
        }
    }
}

// These two are not generic, so they are compiled once, with the core.
fn execute_one(program: &Program, scratch: &mut [f64]) {
    program.execute::<1>(scratch.as_chunks_mut().0);
}

fn execute_block<const N: usize>(program: &Program, arch: Arch, scratch: &mut [f64]) {
    struct Job<'a, const N: usize>(&'a Program, &'a mut [[f64; N]]);
    impl<const N: usize> WithSimd for Job<'_, N> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            self.0.execute(self.1);
        }
    }
    arch.dispatch(Job::<N>(program, scratch.as_chunks_mut().0));
}

impl Call {
    fn run<const N: usize>(&self, [a, b]: [[f64; N]; 2], foreign: &[Foreign], registers: &mut [[f64; N]]) {
        let mut write = |values: &[[f64; N]]| {
            self.results.iter().zip(values).for_each(|(&register, &value)| registers[register as usize] = value);
        };
        match self.op {
            Op::Compare(comparison, _) => write(&[from_fn(|lane| comparison.value(a[lane], b[lane]))]),
            Op::Unary(function, _) => write(&function.evaluate(a)),
            Op::FixedPower(_) => write(&by_output(|lane| elementary::powf(a[lane], b[lane]))),
            Op::Power(_) => write(&by_output(|lane| elementary::pow(a[lane], b[lane]))),
            Op::Atan2(_) => write(&by_output(|lane| elementary::atan2(a[lane], b[lane]))),
            Op::Foreign(function, _) => write(&by_output(|lane| foreign[function as usize](a[lane], b[lane]))),
            op => unreachable!("{op:?} is not a call"),
        }
    }
}
