//! Derivatives at special points, where the plain chain rule meets 0 · ∞.
//!
//! Each way of differentiating runs in plain arithmetic, and comes here only for a result that is not finite. So they
//! agree at those points, and are not slowed at the others.
//!
//! This sweep first finds the nodes that are *still*: constant round the point, though they hold a variable. Data makes
//! `0 * x` and `0 ^ x` so, and overflow `exp(800 + x)`. Their derivatives are zero, however steep a function of them
//! is. A zero slope alone is not enough, as `cbrt(x^3)` shows. What truly has no derivative stays as it was.

use crate::{Binary, Node, NodeId, Tables};

/// The value of a leaf, and for one that varies its position among the variables.
pub type Leaf = (f64, Option<u32>);

/// Whether all are finite, at the speed of a sum.
#[inline]
pub fn all_finite(numbers: &[f64]) -> bool {
    let (blocks, rest) = numbers.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for block in blocks {
        sums.iter_mut().zip(block).for_each(|(sum, number)| *sum += number * 0.0);
    }
    (blocks.is_empty() || sums == [0.0; 8]) && rest.iter().fold(true, |all, number| all & number.is_finite())
}

#[derive(Clone, Copy, Debug, Default)]
struct Step {
    value: f64,
    variable: Option<u32>,
    /// Those that are not still. A still node has none, and is no variable.
    operands: [Option<NodeId>; 2],
    /// By a, b, aa, ab and bb. One that does not exist is NaN, so an infinite one has only overflowed.
    partials: [f64; 5],
    /// The slope of an affine node along one irrational direction, and else NaN. It is 0 only if the terms cancel.
    drift: f64,
    /// `None` if no result depends on it.
    adjoint: Option<f64>,
    tangent: f64,
    adjoint_tangent: f64,
}

impl Step {
    fn still(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    fn varies(&self) -> bool {
        self.variable.is_some() || self.operands != [None; 2]
    }

    /// The side and the node of each operand that varies.
    fn sides(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        self.operands.into_iter().enumerate().filter_map(|(side, operand)| Some((side, operand? as usize)))
    }
}

/// A product in which a zero outweighs an overflow.
fn times(a: f64, b: f64) -> f64 {
    if (a == 0.0 && b.is_infinite()) || (b == 0.0 && a.is_infinite()) { 0.0 } else { a * b }
}

/// `factor` times a change along one variable. No change has no effect, as in the second derivative of `(x^2)^1.5`.
fn along(factor: f64, change: f64) -> f64 {
    if change == 0.0 { 0.0 } else { times(factor, change) }
}

#[derive(Debug, Default)]
pub struct Limits {
    steps: Vec<Step>,
    by_variable: Vec<f64>,
}

impl Limits {
    /// Makes room for this many nodes, so that a special point allocates nothing.
    pub fn reserve(&mut self, nodes: usize) {
        self.steps.clear();
        self.steps.reserve(nodes);
        self.by_variable.clear();
        self.by_variable.reserve(nodes);
    }

    /// Evaluates `nodes`. `leaf` gives their variables and constants.
    pub fn prepare(&mut self, nodes: &[Node], tables: &Tables, leaf: &mut dyn FnMut(Node) -> Leaf) {
        self.reserve(nodes.len());
        for &node in nodes {
            let step = match node {
                Node::Constant(_) | Node::Variable(_) => match leaf(node) {
                    (value, Some(variable)) if !value.is_infinite() => {
                        self.by_variable.resize(self.by_variable.len().max(variable as usize + 1), 0.0);
                        let drift = (f64::from(variable) + 1.0).sin();
                        Step { variable: Some(variable), drift, ..Step::still(value) }
                    }
                    (value, _) => Step::still(value),
                },
                Node::Shared(operand) => self.copy(operand),
                Node::If([condition, then, otherwise]) => match self.value(condition) {
                    undefined if undefined.is_nan() => self.copy(condition),
                    holds => Step { drift: f64::NAN, ..self.copy(if holds == 0.0 { otherwise } else { then }) },
                },
                Node::Binary(operator @ (Binary::Min | Binary::Max), [a, b]) => {
                    let takes_a = operator.evaluate(self.value(a), self.value(b), tables)[1] == 1.0;
                    Step { drift: f64::NAN, ..self.copy(if takes_a { a } else { b }) }
                }
                _ => self.operation(node, tables),
            };
            self.steps.push(step);
        }
    }

    pub fn value(&self, node: NodeId) -> f64 {
        self.steps[node as usize].value
    }

    fn copy(&self, node: NodeId) -> Step {
        let own @ Step { value, drift, .. } = self.steps[node as usize];
        let operands = [own.varies().then_some(node), None];
        Step { operands, partials: [1.0, 0.0, 0.0, 0.0, 0.0], drift, ..Step::still(value) }
    }

    fn operation(&self, node: Node, tables: &Tables) -> Step {
        let ids = [0, 1].map(|side| node.operands().get(side).copied());
        let steps = ids.map(|id| id.map_or(Step::still(0.0), |id| self.steps[id as usize]));
        let is_still = steps.map(|step| !step.varies());
        let [value, mut partials @ ..] = node.jet(steps.map(|step| step.value), is_still, tables);
        let varying = || steps.iter().filter(|step| step.varies());
        // Every pole and every infinite slope of the elementary functions lies at one of these.
        let is_singular = varying().any(|step| [0.0, 1.0, f64::INFINITY].contains(&step.value.abs()));
        let is_affine = match node {
            Node::Negate(_) | Node::Binary(Binary::Add | Binary::Subtract, _) => true,
            Node::Binary(Binary::Multiply, _) => is_still[0] || is_still[1],
            Node::Binary(Binary::Divide, _) => is_still[1],
            _ => false,
        };
        let change = |side: usize| if is_still[side] { 0.0 } else { partials[side] * steps[side].drift };
        let drift = if is_affine { change(0) + change(1) } else { f64::NAN };
        let is_absorbed = matches!(node, Node::Binary(operator, _)
            if (0..2).any(|side| is_still[side] && operator.is_absorbed(side, steps[side].value)));
        let is_flat = node.rule() == crate::Rule::Flat;
        let is_saturated = !is_singular && (value.is_infinite() || partials == [0.0; 5]);
        if is_still == [true; 2] || (!value.is_nan() && (is_absorbed || is_flat || is_saturated || drift == 0.0)) {
            return Step::still(value);
        }
        if is_singular || value.is_nan() {
            partials =
                partials.map(|partial| if partial.is_finite() && value.is_finite() { partial } else { f64::NAN });
        }
        Step {
            operands: [0, 1].map(|side| ids[side].filter(|_| !is_still[side])),
            partials,
            drift,
            ..Step::still(value)
        }
    }

    /// Replaces the derivatives of `root` that are not finite, where they exist. Each comes with its variable.
    pub fn mend_slopes<'a>(&mut self, root: NodeId, slopes: impl Iterator<Item = (u32, &'a mut f64)>) {
        let mut faulty = slopes.filter(|(_, slope)| !slope.is_finite()).peekable();
        if faulty.peek().is_some() {
            self.find_adjoints(&mut [(root, 1.0)].into_iter());
            self.gather(|step| step.adjoint.unwrap_or(0.0));
            faulty.for_each(|(variable, slope)| self.replace(variable, slope));
        }
    }

    /// The same for the second derivatives of a weighted sum of roots. It sweeps once for each run of one first variable.
    pub fn mend_curvatures<'a>(
        &mut self,
        mut roots: impl Iterator<Item = (NodeId, f64)>,
        curvatures: impl Iterator<Item = ([u32; 2], &'a mut f64)>,
    ) {
        self.find_adjoints(&mut roots);
        let mut column = None;
        for ([first, second], curvature) in curvatures.filter(|(_, curvature)| !curvature.is_finite()) {
            if column.replace(first) != Some(first) {
                self.find_column(first);
            }
            self.replace(second, curvature);
        }
    }

    fn replace(&self, variable: u32, derivative: &mut f64) {
        let limit = self.by_variable.get(variable as usize).copied().unwrap_or(0.0);
        if limit.is_finite() {
            *derivative = limit;
        }
    }

    fn gather(&mut self, part: fn(&Step) -> f64) {
        self.by_variable.fill(0.0);
        for step in &self.steps {
            step.variable.into_iter().for_each(|variable| self.by_variable[variable as usize] += part(step));
        }
    }

    fn find_adjoints(&mut self, roots: &mut dyn Iterator<Item = (NodeId, f64)>) {
        self.steps.iter_mut().for_each(|step| step.adjoint = None);
        for (root, weight) in roots.filter(|&(_, weight)| weight != 0.0) {
            *self.steps[root as usize].adjoint.get_or_insert(0.0) += weight;
        }
        for position in (0..self.steps.len()).rev() {
            let step @ Step { adjoint: Some(adjoint), .. } = self.steps[position] else { continue };
            for (side, operand) in step.sides() {
                *self.steps[operand].adjoint.get_or_insert(0.0) += times(adjoint, step.partials[side]);
            }
        }
    }

    /// Tangents go forward and their adjoints back, which gives one column of the Hessian.
    fn find_column(&mut self, variable: u32) {
        for position in 0..self.steps.len() {
            let step = self.steps[position];
            let through = step.sides().map(|(side, operand)| along(step.partials[side], self.steps[operand].tangent));
            let tangent = through.sum::<f64>() + f64::from(step.variable == Some(variable));
            self.steps[position] = Step { tangent, adjoint_tangent: 0.0, ..step };
        }
        for position in (0..self.steps.len()).rev() {
            let step @ Step { adjoint: Some(adjoint), partials, .. } = self.steps[position] else { continue };
            for (side, operand) in step.sides() {
                let bend = |(other, node): (usize, usize)| {
                    along(times(adjoint, partials[2 + side + other]), self.steps[node].tangent)
                };
                let share = along(partials[side], step.adjoint_tangent) + step.sides().map(bend).sum::<f64>();
                self.steps[operand].adjoint_tangent += share;
            }
        }
        self.gather(|step| step.adjoint_tangent);
    }
}
