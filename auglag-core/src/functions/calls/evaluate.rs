//! The values and derivatives of all groups, each by its method.

use super::replay::{Purpose, Replayer};
use super::step_length::roomy_step;
use super::{Calls, Group, Method, concrete, differences};
use crate::functions::nodes::Nodes;
use auglag_expr::elementary::steep_product;

/// A shy group is differentiated this far from the point, as a share of each input's size. That leaves a special point
/// behind, and changes a derivative by less than any usual tolerance.
const ASIDE: f64 = 1e-10;

impl Calls {
    /// Sets the outputs of the groups at `level`. Before they are declared, that is their first record.
    pub fn evaluate(&mut self, host: &dyn Replayer, level: u32, nodes: &mut Nodes) {
        self.shapes.evaluate(level, (&self.inputs, &self.outputs), nodes, &mut self.found);
        if !self.live_levels.contains(&level) {
            return;
        }
        let mut is_any_due = false;
        for &position in &self.live {
            let group = &mut self.groups[position];
            if group.level == level {
                for input in group.inputs.clone() {
                    let value = nodes.values[self.inputs[input] as usize];
                    group.is_current &= std::mem::replace(&mut self.point[input], value).to_bits() == value.to_bits();
                    self.probe[input] = value;
                }
                group.is_current &= !group.is_gated;
                if group.has_surrogate {
                    let (surrogate, point) =
                        (&self.differences.surrogates[position], &self.point[group.inputs.clone()]);
                    group.has_surrogate = surrogate.holds_at(point) && !group.is_gated;
                    group.is_current = group.has_surrogate;
                    for (own, &output) in self.outputs[group.outputs.clone()].iter().enumerate() {
                        nodes.values[output as usize] = surrogate.value(point, own);
                    }
                }
            }
            is_any_due |= group.set_due(group.level == level && !group.is_current);
        }
        if !is_any_due {
            return;
        }
        self.replay(host, &nodes.values, Purpose::Record);
        for &position in &self.live {
            let group = &mut self.groups[position];
            if std::mem::take(&mut group.is_due) {
                group
                    .outputs
                    .clone()
                    .for_each(|output| nodes.values[self.outputs[output] as usize] = self.found[output]);
                if group.method == Method::Gradient {
                    self.own_gradient[group.inputs.clone()].copy_from_slice(&self.gradient[group.inputs.clone()]);
                }
                group.is_current = true;
            }
        }
    }

    pub fn differentiate(&mut self, host: &dyn Replayer, nodes: &mut Nodes) {
        self.shapes.differentiate(&self.groups, (&self.inputs, &self.outputs), nodes);
        if self.has_shy {
            self.record_aside(host, nodes);
        }
        self.has_unswept = false;
        for group in self.live.iter().map(|&position| &self.groups[position]) {
            if group.is_scalar() {
                nodes.slopes[group.slopes] = self.jets[group.inputs.start][0];
                continue;
            }
            let slopes = &mut nodes.slopes[group.jacobian()];
            let Some(tape) = group.tape else {
                self.has_unswept = true;
                let gradient = self.own_gradient[group.inputs.clone()].iter().cycle();
                slopes.iter_mut().zip(gradient).for_each(|(slope, own)| *slope = *own);
                continue;
            };
            self.sweep.jacobian(&self.tapes.all[tape], group.inputs.len(), &self.roots[group.outputs.clone()], slopes);
        }
        if self.has_unswept {
            differences::slopes(self, host, nodes);
            concrete::seed_slopes(self, host, nodes);
        }
    }

    /// Needs the first derivatives at the same point, and the nodes' weights.
    pub fn curve(&mut self, host: &dyn Replayer, nodes: &mut Nodes) {
        self.shapes.curve(&self.groups, (&self.inputs, &self.outputs), nodes);
        for group in self.live.iter().map(|&position| &self.groups[position]) {
            let weights = self.outputs[group.outputs.clone()].iter().map(|&output| nodes.weights[output as usize]);
            if group.is_scalar() {
                nodes.curvatures[group.curvatures] = steep_product(self.jets[group.inputs.start][1], weights.sum());
                continue;
            }
            let curvatures = &mut nodes.curvatures[group.triangle()];
            curvatures.fill(0.0);
            let Some(tape) = group.tape else { continue };
            let roots = &self.roots[group.outputs.clone()];
            self.sweep.hessian(&self.tapes.all[tape], group.inputs.len(), roots, weights, curvatures);
        }
        if self.has_unswept {
            differences::curvatures(self, host, nodes);
            concrete::seed_curvatures(self, host, nodes);
        }
        self.doubled.iter().for_each(|&entry| nodes.curvatures[entry] *= 2.0);
    }

    fn record_aside(&mut self, host: &dyn Replayer, nodes: &Nodes) {
        let mut is_any_due = false;
        for &position in &self.live {
            let group = &mut self.groups[position];
            is_any_due |= group.set_due(group.is_shy && group.method == Method::Swept);
            for input in group.inputs.clone().filter(|_| group.is_due) {
                let (value, bounds) = (self.point[input], nodes.bounds[self.inputs[input] as usize]);
                // Each by its own amount, since a special point may be one where two are equal.
                let distance = ASIDE * (1.0 + (input as f64 * std::f64::consts::FRAC_1_PI).fract());
                self.probe[input] = value + roomy_step(value, bounds, distance * value.abs().max(self.sizes[input]));
            }
        }
        if is_any_due {
            self.replay(host, &nodes.values, Purpose::Record);
        }
    }

    /// Runs each live group for which `moves` gives up to two of its inputs, by position, and how far to move them.
    /// The groups that ran are left due. Says whether there are any.
    pub(super) fn run_moved(
        &mut self,
        host: &dyn Replayer,
        nodes: &Nodes,
        moves: impl Fn(&Self, &Group) -> Option<[(usize, f64); 2]>,
    ) -> bool {
        let mut is_any_due = false;
        for live in 0..self.live.len() {
            let moves = moves(self, &self.groups[self.live[live]]);
            let group = &mut self.groups[self.live[live]];
            group.set_due(moves.is_some());
            let Some(moves) = moves else { continue };
            is_any_due = true;
            self.probe[group.inputs.clone()].copy_from_slice(&self.point[group.inputs.clone()]);
            for (position, distance) in moves.into_iter().filter(|&(_, distance)| distance != 0.0) {
                let input = group.inputs.start + position;
                let [lower, upper] = nodes.bounds[self.inputs[input] as usize];
                // Rounding must not take it past a bound.
                self.probe[input] = (self.probe[input] + distance).max(lower).min(upper);
            }
        }
        if is_any_due {
            self.replay(host, &nodes.values, Purpose::Probe);
        }
        is_any_due
    }

    pub(super) fn size(&self, input: usize) -> f64 {
        self.point[input].abs().max(self.sizes[input])
    }

    /// Notes the changes of the outputs that the last run found, as those at one point of a stencil.
    pub(super) fn note_changes(&mut self, nodes: &Nodes, point: usize) {
        for output in ran(&self.groups, &self.live).flat_map(|group| group.outputs.clone()) {
            self.differences.changes[output][point] = self.found[output] - nodes.values[self.outputs[output] as usize];
        }
    }

    /// Forgets what a replay left half done when a user's function panicked. Says whether one did.
    pub fn recover(&mut self) -> bool {
        if self.is_replaying {
            self.seeds = None;
            self.groups.iter_mut().for_each(|group| (group.is_current, group.is_due) = (false, false));
        }
        std::mem::take(&mut self.is_replaying)
    }

    /// The most inputs that a live group which passes `test` has.
    pub(super) fn widest(&self, test: impl Fn(&Group) -> bool) -> usize {
        self.live_groups().filter(|group| test(group)).map(|group| group.inputs.len()).max().unwrap_or(0)
    }

    pub(super) fn live_groups(&self) -> impl Iterator<Item = &Group> {
        self.live.iter().map(|&position| &self.groups[position])
    }
}

/// The live groups that the last [`Calls::run_moved`] ran.
pub(super) fn ran<'a>(groups: &'a [Group], live: &'a [usize]) -> impl Iterator<Item = &'a Group> {
    live.iter().map(|&position| &groups[position]).filter(|group| group.is_due)
}

/// A move of one input alone.
pub(super) fn alone(position: usize, distance: f64) -> [(usize, f64); 2] {
    [(position, distance), (0, 0.0)]
}
