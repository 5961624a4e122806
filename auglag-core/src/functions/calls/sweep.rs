//! The derivatives of a tape at the one point where it was recorded.
//!
//! Tangents go forward, for a block of inputs at a time, and give the Jacobian. Adjoints go back, with their tangents,
//! and give the weighted Hessian. It needs no compiling, and no memory beyond that of the longest tape so far.

use pulp::{Arch, Simd, WithSimd};

use super::triangle;
use crate::elementary;
use crate::functions::traced::Tape;
use crate::kernel::{Binary, Node, NodeId};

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
    /// By node of a tape with one input: its value and both derivatives.
    jets: Vec<[f64; 3]>,
}

impl Sweep {
    /// Finds the derivatives of each operation that `roots` need. One that only a test read may be undefined.
    pub fn prepare(&mut self, tape: &Tape, inputs: usize, roots: &[NodeId]) {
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
                _ if self.is_needed[position] => self.add_step(node),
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
        if self.adjoints.len() < length {
            self.adjoints.resize(length, 0.0);
            self.tangents.resize(length, [0.0; LANES]);
            self.adjoint_tangents.resize(length, [0.0; LANES]);
        }
    }

    #[inline]
    fn add_step(&mut self, node: Node) -> (u32, f64) {
        let operand =
            |position: usize| node.operands().get(position).map_or((STILL, 0.0), |&at| self.nodes[at as usize]);
        let [(first, a), (second, b)] = [operand(0), operand(1)];
        let [value, da, db, daa, dab, dbb] = operation(node, [a, b], [first == STILL, second == STILL]);
        self.steps.push(Step { operands: [first, second], slopes: [da, db], curvatures: [daa, dab, dbb] });
        ((self.inputs + self.steps.len()) as u32, value)
    }

    /// Both derivatives of `root` by a tape's one input. They need no preparing and no blocks.
    pub fn slope_and_curvature(&mut self, tape: &Tape, root: NodeId) -> [f64; 2] {
        self.jets.clear();
        self.jets.reserve(tape.nodes.capacity());
        for &node in &tape.nodes[..=root as usize] {
            let jet = |at: NodeId| self.jets[at as usize];
            let is_still = |at: NodeId| matches!(tape.nodes[at as usize], Node::Constant(_));
            let jet = match node {
                Node::Variable(_) => [tape.point[0], 1.0, 0.0],
                Node::Constant(constant) => [tape.constants[constant as usize], 0.0, 0.0],
                Node::Binary(_, [first, second]) => {
                    let ([x, a, aa], [y, b, bb]) = (jet(first), jet(second));
                    let [value, da, db, daa, dab, dbb] = operation(node, [x, y], [is_still(first), is_still(second)]);
                    [value, da * a + db * b, da * aa + db * bb + daa * a * a + 2.0 * dab * a * b + dbb * b * b]
                }
                _ => {
                    let [x, a, aa] = jet(node.operands()[0]);
                    let [value, da, _, daa, ..] = operation(node, [x, 0.0], [false, true]);
                    [value, da * a, da * aa + daa * a * a]
                }
            };
            self.jets.push(jet);
        }
        let [_, slope, curvature] = self.jets[root as usize];
        [slope, curvature]
    }

    /// Writes all first derivatives, by output.
    pub fn jacobian(&mut self, slopes: &mut [f64]) {
        for first in (0..self.inputs).step_by(LANES) {
            Arch::new().dispatch(Block { sweep: self, first, is_second_order: false });
            for (row, &root) in slopes.chunks_mut(self.inputs).zip(&self.roots) {
                row[first..].iter_mut().zip(self.tangents[root as usize]).for_each(|(slope, tangent)| *slope = tangent);
            }
        }
    }

    /// Writes the lower triangle for the outputs with these weights. With none, it leaves it alone.
    pub fn hessian(&mut self, weights: impl Iterator<Item = f64> + Clone, curvatures: &mut [f64]) {
        if weights.clone().all(|weight| weight == 0.0) {
            return;
        }
        let adjoints = &mut self.adjoints[..self.inputs + self.steps.len() + 1];
        adjoints.fill(0.0);
        self.roots.iter().zip(weights).for_each(|(&root, weight)| adjoints[root as usize] += weight);
        for (position, Step { operands, slopes, .. }) in self.steps.iter().enumerate().rev() {
            let adjoint = adjoints[self.inputs + 1 + position];
            operands.iter().zip(slopes).for_each(|(&operand, slope)| adjoints[operand as usize] += adjoint * slope);
        }
        for first in (0..self.inputs).step_by(LANES) {
            Arch::new().dispatch(Block { sweep: self, first, is_second_order: true });
            for row in first..self.inputs {
                let entries = curvatures[triangle(row) + first..triangle(row + 1)].iter_mut();
                entries.zip(self.adjoint_tangents[row + 1]).for_each(|(entry, curvature)| *entry = curvature);
            }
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

/// The value of an operation on a and b, and its derivatives by a, b, aa, ab and bb.
#[inline(always)]
fn operation(node: Node, [a, b]: [f64; 2], is_still: [bool; 2]) -> [f64; 6] {
    let unary = |[value, slope, curvature]: [f64; 3]| [value, slope, 0.0, curvature, 0.0, 0.0];
    let [value, mut da, mut db, mut daa, mut dab, mut dbb] = match node {
        Node::Negate(_) => unary([-a, -1.0, 0.0]),
        Node::Unary(function, _) => unary(function.evaluate(a)),
        Node::Binary(Binary::Add, _) => [a + b, 1.0, 1.0, 0.0, 0.0, 0.0],
        Node::Binary(Binary::Subtract, _) => [a - b, 1.0, -1.0, 0.0, 0.0, 0.0],
        Node::Binary(Binary::Multiply, _) => [a * b, b, a, 0.0, 1.0, 0.0],
        Node::Binary(Binary::Divide, _) => {
            let (value, da) = (a / b, b.recip());
            [value, da, -value * da, 0.0, -da * da, 2.0 * value * da * da]
        }
        Node::Binary(Binary::Power, _) if is_still[1] => unary(elementary::powf(a, b)),
        Node::Binary(Binary::Power, _) => elementary::pow(a, b),
        Node::Binary(Binary::Atan2, _) => elementary::atan2(a, b),
        _ => unreachable!("a tape holds no {node:?}"),
    };
    // The derivative by a constant may be undefined.
    if is_still[0] {
        [da, daa, dab] = [0.0; 3];
    }
    if is_still[1] {
        [db, dab, dbb] = [0.0; 3];
    }
    [value, da, db, daa, dab, dbb]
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
