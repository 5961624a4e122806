//! The derivatives of a tape at the one point where it was recorded.
//!
//! Tangents go forward, for a block of inputs at a time, and give the Jacobian. Adjoints go back, with their tangents,
//! and give the weighted Hessian. It needs no compiling, and no memory beyond that of the longest tape so far.

use auglag_expr::{Limits, all_finite};
use pulp::{Arch, Simd, WithSimd};

use super::triangle;
use crate::functions::traced::Tape;
use crate::kernel::{Node, NodeId};
use crate::stopwatch::is_time_up;

/// The inputs in a block.
pub(super) const LANES: usize = 8;

type Lanes = [f64; LANES];

/// The slot of all that depends on no input. Those of the inputs follow, and then one for each step.
const STILL: u32 = 0;

/// An operation on the slots a and b, with its derivatives by them.
#[derive(Clone, Copy, Debug)]
struct Step {
    operands: [u32; 2],
    slopes: [f64; 2],
    /// By aa, ab and bb.
    curvatures: [f64; 3],
}

#[derive(Debug, Default)]
pub(super) struct Sweep {
    inputs: usize,
    /// By node.
    is_needed: Vec<bool>,
    nodes: Vec<(u32, f64)>,
    steps: Vec<Step>,
    /// The slot of each output.
    roots: Vec<u32>,
    /// By slot.
    adjoints: Vec<f64>,
    tangents: Vec<Lanes>,
    adjoint_tangents: Vec<Lanes>,
    /// By node: its value, and both derivatives by one input.
    jets: Vec<[f64; 3]>,
    limits: Limits,
}

impl Sweep {
    /// Finds the derivatives of each operation that `roots` need. One that only a test read may be undefined.
    fn prepare(&mut self, tape: &Tape, inputs: usize, roots: &[NodeId]) {
        self.reserve(tape.nodes.capacity() + inputs + 1);
        self.inputs = inputs;
        self.is_needed.resize(tape.nodes.len(), false);
        roots.iter().for_each(|&root| self.is_needed[root as usize] = true);
        for (position, node) in tape.nodes.iter().enumerate().rev() {
            if self.is_needed[position] {
                node.operands().iter().for_each(|&operand| self.is_needed[operand as usize] = true);
            }
        }
        let mut point = tape.point.iter();
        for (position, &node) in tape.nodes.iter().enumerate() {
            let result = match node {
                Node::Variable(input) => (input + 1, point.next().copied().unwrap_or(f64::NAN)),
                Node::Constant(constant) => (STILL, tape.constants[constant as usize]),
                _ if self.is_needed[position] => self.add_step(node, tape),
                _ => (STILL, f64::NAN),
            };
            self.nodes.push(result);
        }
        self.roots.clear();
        self.roots.extend(roots.iter().map(|&root| self.nodes[root as usize].0));
    }

    /// Empties the lists, with room for as long a tape as the tape itself has.
    fn reserve(&mut self, length: usize) {
        fn empty<T>(list: &mut Vec<T>, length: usize) {
            list.clear();
            list.reserve(length);
        }
        empty(&mut self.is_needed, length);
        empty(&mut self.nodes, length);
        empty(&mut self.steps, length);
        self.limits.reserve(length);
        if self.adjoints.len() < length {
            self.adjoints.resize(length, 0.0);
            self.tangents.resize(length, [0.0; LANES]);
            self.adjoint_tangents.resize(length, [0.0; LANES]);
        }
    }

    #[inline]
    fn add_step(&mut self, node: Node, tape: &Tape) -> (u32, f64) {
        let operand =
            |position: usize| node.operands().get(position).map_or((STILL, 0.0), |&at| self.nodes[at as usize]);
        let [(first, a), (second, b)] = [operand(0), operand(1)];
        let [value, da, db, daa, dab, dbb] = node.jet([a, b], [first == STILL, second == STILL], &tape.tables);
        self.steps.push(Step { operands: [first, second], slopes: [da, db], curvatures: [daa, dab, dbb] });
        ((self.inputs + self.steps.len()) as u32, value)
    }

    /// Both derivatives of `root` by one input. They need no preparing and no blocks.
    pub fn slope_and_curvature(&mut self, tape: &Tape, root: NodeId, input: u32) -> [f64; 2] {
        let mut point = tape.point.iter().copied();
        self.limits.reserve(tape.nodes.capacity());
        self.jets.clear();
        self.jets.reserve(tape.nodes.capacity());
        for &node in &tape.nodes[..=root as usize] {
            let jet = |at: NodeId| self.jets[at as usize];
            let is_still = |at: NodeId| matches!(tape.nodes[at as usize], Node::Constant(_));
            let jet = match node {
                Node::Variable(own) => [point.next().unwrap_or(f64::NAN), f64::from(own == input), 0.0],
                Node::Constant(constant) => [tape.constants[constant as usize], 0.0, 0.0],
                Node::Binary(_, [first, second]) => {
                    let ([x, a, aa], [y, b, bb]) = (jet(first), jet(second));
                    let [value, da, db, daa, dab, dbb] =
                        node.jet([x, y], [is_still(first), is_still(second)], &tape.tables);
                    [value, da * a + db * b, da * aa + db * bb + daa * a * a + 2.0 * dab * a * b + dbb * b * b]
                }
                _ => {
                    let [x, a, aa] = jet(node.operands()[0]);
                    let [value, da, _, daa, ..] = node.jet([x, 0.0], [false, true], &[]);
                    [value, da * a, da * aa + daa * a * a]
                }
            };
            self.jets.push(jet);
        }
        let [_, mut slope, mut curvature] = self.jets[root as usize];
        if !(slope + curvature).is_finite() {
            tape.prepare(&mut self.limits);
            self.limits.mend_slopes(root, [(input, &mut slope)].into_iter());
            self.limits.mend_curvatures([(root, 1.0)].into_iter(), [([input; 2], &mut curvature)].into_iter());
        }
        [slope, curvature]
    }

    /// Writes all first derivatives, by output.
    pub fn jacobian(&mut self, tape: &Tape, inputs: usize, roots: &[NodeId], slopes: &mut [f64]) {
        self.prepare(tape, inputs, roots);
        for first in (0..self.inputs).step_by(LANES) {
            Arch::new().dispatch(Block { sweep: self, first, is_second_order: false });
            for (row, &root) in slopes.chunks_mut(self.inputs).zip(&self.roots) {
                row[first..].iter_mut().zip(self.tangents[root as usize]).for_each(|(slope, tangent)| *slope = tangent);
            }
        }
        if !all_finite(slopes) {
            tape.prepare(&mut self.limits);
            slopes.chunks_mut(inputs).zip(roots).for_each(|(row, &root)| self.limits.mend_slopes(root, (0..).zip(row)));
        }
    }

    /// Writes the lower triangle for the outputs with these weights. With none, it leaves it alone.
    pub fn hessian(
        &mut self,
        tape: &Tape,
        inputs: usize,
        roots: &[NodeId],
        weights: impl Iterator<Item = f64> + Clone,
        curvatures: &mut [f64],
    ) {
        if weights.clone().all(|weight| weight == 0.0) {
            return;
        }
        self.prepare(tape, inputs, roots);
        let adjoints = &mut self.adjoints[..self.inputs + self.steps.len() + 1];
        adjoints.fill(0.0);
        self.roots.iter().zip(weights.clone()).for_each(|(&root, weight)| adjoints[root as usize] += weight);
        for (position, Step { operands, slopes, .. }) in self.steps.iter().enumerate().rev() {
            let adjoint = adjoints[self.inputs + 1 + position];
            operands.iter().zip(slopes).for_each(|(&operand, slope)| adjoints[operand as usize] += adjoint * slope);
        }
        for first in (0..self.inputs).step_by(LANES) {
            if first > 0 && is_time_up() {
                return curvatures.fill(f64::NAN);
            }
            Arch::new().dispatch(Block { sweep: self, first, is_second_order: true });
            for row in first..self.inputs {
                let entries = curvatures[triangle(row) + first..triangle(row + 1)].iter_mut();
                entries.zip(self.adjoint_tangents[row + 1]).for_each(|(entry, curvature)| *entry = curvature);
            }
        }
        if !all_finite(curvatures) {
            tape.prepare(&mut self.limits);
            let pairs = (0..inputs as u32).flat_map(|row| (0..=row).map(move |column| [row, column]));
            self.limits.mend_curvatures(roots.iter().copied().zip(weights), pairs.zip(curvatures));
        }
    }

    #[inline(always)]
    fn forward(&mut self, first: usize) {
        let tangents = &mut self.tangents[..];
        tangents[..=self.inputs].fill([0.0; LANES]);
        for (lane, input) in (first..self.inputs).take(LANES).enumerate() {
            tangents[input + 1][lane] = 1.0;
        }
        for (&Step { operands: [a, b], slopes: [da, db], .. }, slot) in self.steps.iter().zip(self.inputs + 1..) {
            tangents[slot] = combined([(da, &tangents[a as usize]), (db, &tangents[b as usize])]);
        }
    }

    #[inline(always)]
    fn backward(&mut self) {
        let end = self.inputs + self.steps.len() + 1;
        let sums = &mut self.adjoint_tangents[..end];
        sums.fill([0.0; LANES]);
        for (step, slot) in self.steps.iter().zip(self.inputs + 1..end).rev() {
            let (own, adjoint) = (sums[slot], self.adjoints[slot]);
            let [a, b] = [step.operands[0] as usize, step.operands[1] as usize];
            let ([da, db], [daa, dab, dbb]) = (step.slopes, step.curvatures);
            let (ta, tb) = (&self.tangents[a], &self.tangents[b]);
            sums[a] = combined([(1.0, &sums[a]), (da, &own), (adjoint * daa, ta), (adjoint * dab, tb)]);
            sums[b] = combined([(1.0, &sums[b]), (db, &own), (adjoint * dab, ta), (adjoint * dbb, tb)]);
        }
    }
}

#[inline(always)]
fn combined<const N: usize>(terms: [(f64, &Lanes); N]) -> Lanes {
    let mut sum = [-0.0; LANES];
    for (factor, lanes) in terms {
        for lane in 0..LANES {
            sum[lane] += factor * lanes[lane];
        }
    }
    sum
}

/// The sweeps for the block of inputs from `first` on.
struct Block<'a> {
    sweep: &'a mut Sweep,
    first: usize,
    is_second_order: bool,
}

impl WithSimd for Block<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.sweep.forward(self.first);
        if self.is_second_order {
            self.sweep.backward();
        }
    }
}
