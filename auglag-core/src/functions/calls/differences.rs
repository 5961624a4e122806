//! Derivatives as differences, for functions of plain `f64`s. No input leaves its bounds.
//!
//! A replay runs all groups at once, so they go through their inputs in step.

use super::evaluate::{alone, ran};
use super::replay::Replayer;
use super::{Calls, Group, Method, triangle};
use crate::functions::nodes::Nodes;

/// About ε^(1/5), which balances rounding against the error of a formula of fourth order.
const FIRST_STEP: f64 = 7e-4;

/// The step shrinks by this factor, up to this often, while the function bends too fast for it.
const SHRINK: f64 = 16.0;
const MOST_STEPS: usize = 6;

/// A step is short enough once the formulas of second and fourth order differ by at most these shares of the slope, and
/// of its change over the step. The latter is then right to about ten digits.
const SHARE_OF_SLOPE: f64 = 1e-6;
const SHARE_OF_BEND: f64 = 5e-4;

/// Up to this multiple of those shares, the step does resolve the function. Where a shorter one does worse, that is noise.
const RESOLVED: f64 = 100.0;

/// Second differences take this share of the step. That is near ε^(1/4), unless the step has shrunk.
const SECOND_SHARE: f64 = 0.125;

/// A little above √ε, for the first differences of a gradient.
const GRADIENT_STEP: f64 = 1e-7;

/// A start below this is more likely a stand-in for 0 than the size of the input.
const SMALLEST_SIZE: f64 = 1e-3;

/// Four points, as multiples of the step. The weights are those of the changes from the value in the middle.
struct Stencil {
    points: [f64; 4],
    fine: [f64; 4],
    coarse: [f64; 4],
    bend: [f64; 4],
}

const CENTRAL: Stencil = Stencil {
    points: [1.0, -1.0, 2.0, -2.0],
    fine: [2.0 / 3.0, -2.0 / 3.0, -1.0 / 12.0, 1.0 / 12.0],
    coarse: [0.5, -0.5, 0.0, 0.0],
    bend: [1.0, 1.0, 0.0, 0.0],
};

const ONE_SIDED: Stencil = Stencil {
    points: [1.0, 2.0, 3.0, 4.0],
    fine: [4.0, -3.0, 4.0 / 3.0, -0.25],
    coarse: [2.0, -0.5, 0.0, 0.0],
    bend: [-2.0, 1.0, 0.0, 0.0],
};

/// The search for the step of one input.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trial {
    /// The step to try next, or 0 if the search is over.
    pub step: f64,
    is_central: bool,
    /// The best step so far, and how far its two formulas were apart, as a multiple of what is allowed.
    best: f64,
    error: f64,
    /// The weighted sum of the outputs, with this input moved by its step for second differences.
    moved: f64,
}

impl Trial {
    fn aim(&mut self, value: f64, [lower, upper]: [f64; 2], step: f64) {
        self.is_central = lower <= value - 2.0 * step && value + 2.0 * step <= upper;
        self.step = roomy_step(value, [lower, upper], step);
    }

    fn stencil(&self) -> &'static Stencil {
        if self.is_central { &CENTRAL } else { &ONE_SIDED }
    }
}

#[derive(Debug, Default)]
pub(super) struct Differences {
    /// By input.
    pub trials: Vec<Trial>,
    /// By output: its change at each point of a stencil.
    pub changes: Vec<[f64; 4]>,
}

/// The size below which an input's steps do not shrink with it.
pub(super) fn typical_size(start: f64, [lower, upper]: [f64; 2]) -> f64 {
    let size = if start == 0.0 { 1.0 } else { start.abs().clamp(SMALLEST_SIZE, 1.0) };
    size.min(upper - lower)
}

/// A step of at most this length, to the side with more room, of which four stay within the bounds.
pub(super) fn roomy_step(value: f64, [lower, upper]: [f64; 2], length: f64) -> f64 {
    let (below, above) = (value - lower, upper - value);
    let length = length.min(below.max(above) / 4.0).max(0.0);
    // The difference that is really taken.
    (value + if above >= below { length } else { -length }) - value
}

fn by_values(group: &Group) -> bool {
    group.method == Method::Differences
}

impl Calls {
    pub(super) fn size(&self, input: usize) -> f64 {
        self.point[input].abs().max(self.sizes[input])
    }

    /// Notes the changes of the outputs that the last run found, as those at one point of a stencil.
    pub(super) fn note_changes(&mut self, nodes: &Nodes, point: usize) {
        for output in ran(&self.groups, &self.live).flat_map(|group| group.outputs.clone()) {
            self.differences.changes[output][point] = self.found[output] - nodes.values[self.outputs[output] as usize];
        }
    }

    pub(super) fn difference_values(&mut self, host: &dyn Replayer, nodes: &mut Nodes) {
        for position in 0..self.widest(by_values) {
            let takes_part = |group: &Group| by_values(group) && position < group.inputs.len();
            for group in self.live.iter().map(|&live| &self.groups[live]).filter(|group| takes_part(group)) {
                let input = group.inputs.start + position;
                let mut trial = Trial { error: f64::INFINITY, ..Trial::default() };
                trial.aim(self.point[input], nodes.bounds[self.inputs[input] as usize], FIRST_STEP * self.size(input));
                self.differences.trials[input] = trial;
                // A fixed input has no room for a step, and needs none.
                let unknown = if trial.step == 0.0 { 0.0 } else { f64::NAN };
                group.outputs.clone().for_each(|output| nodes.slopes[group.slope(output, position)] = unknown);
            }
            for _ in 0..MOST_STEPS {
                for point in 0..4 {
                    self.run_moved(host, nodes, |calls, group| {
                        let trial =
                            takes_part(group).then(|| &calls.differences.trials[group.inputs.start + position])?;
                        (trial.step != 0.0).then(|| alone(position, trial.stencil().points[point] * trial.step))
                    });
                    self.note_changes(nodes, point);
                }
                for group in ran(&self.groups, &self.live) {
                    let input = group.inputs.start + position;
                    let (value, bounds) = (self.point[input], nodes.bounds[self.inputs[input] as usize]);
                    let is_settled = self.differences.weigh_step(group, position, &self.outputs, nodes);
                    let trial = &mut self.differences.trials[input];
                    trial.aim(value, bounds, if is_settled { 0.0 } else { trial.step.abs() / SHRINK });
                }
            }
        }
    }

    /// The weighted sum of the changes that the last run found.
    fn weighted_change(&self, group: &Group, nodes: &Nodes) -> f64 {
        let change = |output: usize| {
            let node = self.outputs[output] as usize;
            crate::elementary::steep_product(self.found[output] - nodes.values[node], nodes.weights[node])
        };
        group.outputs.clone().map(change).sum()
    }

    pub(super) fn difference_values_twice(&mut self, host: &dyn Replayer, nodes: &mut Nodes) {
        let step = |calls: &Self, group: &Group, position: usize| {
            SECOND_SHARE * calls.differences.trials[group.inputs.start + position].best
        };
        for row in 0..self.widest(by_values) {
            let takes_part = |calls: &Self, group: &Group, column: usize| {
                by_values(group)
                    && row < group.inputs.len()
                    && step(calls, group, row) * step(calls, group, column) != 0.0
            };
            self.run_moved(host, nodes, |calls, group| {
                takes_part(calls, group, row).then(|| alone(row, step(calls, group, row)))
            });
            for group in ran(&self.groups, &self.live) {
                self.differences.trials[group.inputs.start + row].moved = self.weighted_change(group, nodes);
            }
            for column in 0..=row {
                self.run_moved(host, nodes, |calls, group| {
                    takes_part(calls, group, column).then(|| [row, column].map(|at| (at, step(calls, group, at))))
                });
                for group in ran(&self.groups, &self.live) {
                    let moved = |position: usize| self.differences.trials[group.inputs.start + position].moved;
                    let mixed = self.weighted_change(group, nodes) - moved(row) - moved(column);
                    nodes.curvatures[group.curvatures + triangle(row) + column] =
                        mixed / step(self, group, row) / step(self, group, column);
                }
            }
        }
    }

    pub(super) fn difference_gradients(&mut self, host: &dyn Replayer, nodes: &mut Nodes) {
        let by_gradient = |group: &Group| group.method == Method::Gradient;
        for position in 0..self.widest(by_gradient) {
            self.run_moved(host, nodes, |calls, group| {
                let input = group.inputs.clone().nth(position).filter(|_| by_gradient(group))?;
                let bounds = nodes.bounds[calls.inputs[input] as usize];
                let step = roomy_step(calls.point[input], bounds, GRADIENT_STEP * calls.size(input));
                (step != 0.0).then(|| alone(position, step))
            });
            for group in ran(&self.groups, &self.live) {
                let step = self.probe[group.inputs.start + position] - self.point[group.inputs.start + position];
                let weight: f64 =
                    group.outputs.clone().map(|output| nodes.weights[self.outputs[output] as usize]).sum();
                for (other, input) in group.inputs.clone().enumerate().filter(|_| weight != 0.0) {
                    // Each mixed derivative is found twice.
                    let share = if other == position { weight } else { weight / 2.0 };
                    let entry = group.curvatures + triangle(other.max(position)) + other.min(position);
                    nodes.curvatures[entry] += share * (self.gradient[input] - self.own_gradient[input]) / step;
                }
            }
        }
    }
}

impl Differences {
    /// Takes the derivatives from the last step, if it is the best so far. Says whether the search is over.
    fn weigh_step(&mut self, group: &Group, position: usize, outputs: &[u32], nodes: &mut Nodes) -> bool {
        let trial = &mut self.trials[group.inputs.start + position];
        let Stencil { fine, coarse, bend, .. } = trial.stencil();
        let step = trial.step;
        let quotient = |output: usize, weights: &[f64; 4]| {
            self.changes[output].iter().zip(weights).map(|(change, weight)| change * weight).sum::<f64>() / step
        };
        let mut error: f64 = 0.0;
        for output in group.outputs.clone() {
            let gap = (quotient(output, fine) - quotient(output, coarse)).abs();
            let rounding = 16.0 * f64::EPSILON * (nodes.values[outputs[output] as usize] / step).abs();
            let allowed = SHARE_OF_SLOPE * quotient(output, fine).abs() + SHARE_OF_BEND * quotient(output, bend).abs();
            if !gap.is_finite() {
                return false;
            }
            error = error.max(gap / (allowed + rounding + f64::MIN_POSITIVE));
        }
        // Each shorter step brings more noise, so it must be clearly better.
        let is_better = error <= 1.0 || 2.0 * error < trial.error;
        if is_better {
            trial.best = step;
            trial.error = error;
            group
                .outputs
                .clone()
                .for_each(|output| nodes.slopes[group.slope(output, position)] = quotient(output, fine));
        }
        error <= 1.0 || (!is_better && trial.error < RESOLVED)
    }
}
