//! The network's share of the model's values and derivatives.

use super::plan::{Product, Run};
use super::{Network, NodeId, Nodes, Role, Stage};
use crate::functions::calls::{Replayer, check, has_doubtful};
use crate::linalg::max_norm;
use crate::model::Weights;
use crate::stopwatch::is_time_up;
use crate::term_tables::{ABSENT, FaultSearch, TermTables};
use auglag_expr::{all_finite, elementary::steep_product};

/// A move by this share of each variable changes any value that is not constant, even `1 + x^3` at 0.
const NUDGE: f64 = 1e-4;

/// A generated model, with its type erased so that the network compiles once.
pub(crate) trait Host: Replayer {
    fn values(&self, terms: &TermTables, x: &[f64], rows: &mut [f64]);
    fn derivatives(&self, terms: &TermTables, x: &[f64], jacobian: &mut [f64]);
    fn hessian(&self, terms: &TermTables, x: &[f64], weights: Weights<'_>, entries: &mut [f64]);
    fn search(&self, terms: &TermTables, x: &[f64]) -> FaultSearch;
}

impl Network {
    /// Adds to `rows`, and returns its part of the objective.
    pub fn values(&mut self, host: &dyn Host, x: &[f64], rows: &mut [f64]) -> f64 {
        self.advance(host, x, Stage::Values);
        let Some(plan) = &self.plan else { return 0.0 };
        let mut objective = 0.0;
        for (position, node) in present(&self.nodes.of_row) {
            *position.checked_sub(1).map_or(&mut objective, |row| &mut rows[row]) += self.sums[node];
        }
        for (row, &node) in rows[self.first[3]..].iter_mut().zip(&plan.hidden) {
            *row += self.nodes.values[node as usize];
        }
        objective
    }

    pub fn derivatives(&mut self, host: &dyn Host, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.advance(host, x, Stage::Slopes);
        let Some(plan) = &self.plan else { return };
        let slopes = &self.nodes.slopes[..];
        plan.gradient.iter().for_each(|product| gradient[product.to as usize] += product.value(slopes));
        let mut rest = &mut jacobian[self.first[0]..];
        for Run { entry, tangents, .. } in &plan.jacobian {
            let (slope, entries) = (slopes.get(*entry as usize).copied().unwrap_or(0.0), rest);
            let tangents = &slopes[tangents.start as usize..tangents.end as usize];
            entries.iter_mut().zip(tangents).for_each(|(entry, &tangent)| *entry = steep_product(tangent, slope));
            rest = &mut entries[tangents.len()..];
        }
    }

    pub fn hessian(&mut self, host: &dyn Host, x: &[f64], weights: Weights<'_>, out: &mut [f64]) {
        self.advance(host, x, Stage::Slopes);
        let Some(plan) = &self.plan else { return };
        let nodes = &mut self.nodes;
        nodes.weights.fill(0.0);
        for (position, node) in present(&nodes.of_row) {
            nodes.weights[node] = position.checked_sub(1).map_or(weights.objective, |row| weights.rows[row]);
        }
        for (&node, &weight) in plan.hidden.iter().zip(&weights.rows[self.first[3]..]) {
            nodes.weights[node as usize] = weight;
        }
        let out = &mut out[self.first[1]..][..plan.hessian.entries.len()];
        out.fill(0.0);
        if max_norm(&nodes.weights) == 0.0 {
            return nodes.curvatures.fill(0.0);
        }
        for &entry in plan.backward.iter().filter(|_| !weights.is_gauss_newton) {
            let [node, operand] = nodes.entries[entry as usize];
            nodes.weights[operand as usize] +=
                steep_product(nodes.slopes[entry as usize], nodes.weights[node as usize]);
        }
        host.hessian(
            &self.terms,
            &nodes.values,
            Weights { objective: 0.0, rows: &nodes.weights, ..weights },
            &mut nodes.curvatures,
        );
        // A value that only an untaken branch reads has no weight, and may be undefined.
        for (&[node, ..], curvature) in nodes.pairs.iter().zip(&mut nodes.curvatures) {
            if nodes.weights[node as usize] == 0.0 {
                *curvature = 0.0;
            }
        }
        if !weights.is_gauss_newton {
            self.calls.curve(host, nodes);
        }
        plan.hessian.add(plan, nodes, !weights.is_gauss_newton, out);
    }

    /// Says which function's derivative is not that of its values at `x`, if there is one.
    pub fn wrong_derivative(&mut self, host: &dyn Host, x: &[f64]) -> Option<String> {
        if !has_doubtful(&self.calls) {
            return None;
        }
        self.advance(host, x, Stage::Slopes);
        check(&mut self.calls, host, &self.nodes).inspect(|_| self.stage = Stage::Values)
    }

    /// Evaluates at `x` as far as `stage`, where that is not done yet.
    pub(super) fn advance(&mut self, host: &dyn Host, x: &[f64], stage: Stage) {
        if self.plan.is_none() {
            return;
        }
        let (values, mut changes) = (&mut self.nodes.values[..], 0);
        for (&node, x) in self.nodes.of_variable.iter().zip(x) {
            if let Some(value) = values.get_mut(node as usize) {
                changes |= std::mem::replace(value, *x).to_bits() ^ x.to_bits();
            }
        }
        if self.calls.recover() || changes != 0 {
            self.stage = Stage::Nothing;
        }
        if self.stage < Stage::Values {
            self.evaluate_levels(host);
            self.sum_terms(host, true);
            self.stage = Stage::Values;
        }
        if self.stage < stage {
            self.differentiate(host);
            // Differences that the clock cut short must not outlast this call.
            self.stage = if is_time_up() { Stage::Values } else { Stage::Slopes };
        }
    }

    pub(super) fn evaluate_levels(&mut self, host: &dyn Host) {
        for level in 1..self.levels.len() {
            if self.levels[level].has_sums {
                self.sum_terms(host, self.levels[level].has_kernels);
                let Nodes { roles, levels, values, .. } = &mut self.nodes;
                for node in (0..roles.len()).filter(|&node| roles[node] == Role::Sum && levels[node] == level as u32) {
                    values[node] = self.sums[node];
                }
            }
            self.calls.evaluate(host, level as u32, &mut self.nodes);
        }
    }

    fn sum_terms(&mut self, host: &dyn Host, with_kernels: bool) {
        self.sums.copy_from_slice(&self.nodes.constants);
        if with_kernels {
            host.values(&self.terms, &self.nodes.values, &mut self.sums);
        }
        for (node, operand, slope) in self.nodes.linear_terms() {
            self.sums[node] += slope * self.nodes.values[operand];
        }
    }

    fn differentiate(&mut self, host: &dyn Host) {
        let nodes = &mut self.nodes;
        host.derivatives(&self.terms, &nodes.values, &mut nodes.slopes);
        self.calls.differentiate(host, nodes);
        if !all_finite(&nodes.slopes[..nodes.entries.len()]) {
            self.cut_still(host);
        }
        let Some(plan) = &self.plan else { return };
        let slopes = &mut self.nodes.slopes[..];
        slopes[plan.unit as usize..].fill(0.0);
        slopes[plan.unit as usize] = 1.0;
        for product in &plan.chain {
            slopes[product.to as usize] += product.value(slopes);
        }
    }

    /// An inner value that data makes constant, such as `rate * 0`, has no effect however steep a function of it is.
    /// A zero slope does not tell such a value from one like `x^3`, so the point is moved a little.
    #[cold]
    fn cut_still(&mut self, host: &dyn Host) {
        let Nodes { roles, entries, slopes, values, bounds, of_variable, .. } = &mut self.nodes;
        let is_inner = |node: NodeId| matches!(roles[node as usize], Role::Sum | Role::Output);
        if !entries.iter().zip(&*slopes).any(|(entry, slope)| !slope.is_finite() && is_inner(entry[1])) {
            return;
        }
        self.saved.copy_from_slice(values);
        for (variable, node) in present(of_variable) {
            let ([lower, upper], value) = (bounds[node], values[node]);
            let distance = NUDGE * (2.0 + (variable as f64).sin()) * value.abs().max(1.0);
            values[node] = if value + distance <= upper { value + distance } else { (value - distance).max(lower) };
        }
        self.evaluate_levels(host);
        let Nodes { roles, entries, slopes, values, of_variable, .. } = &mut self.nodes;
        for (&[_, operand], slope) in entries.iter().zip(slopes).filter(|(_, slope)| !slope.is_finite()) {
            let operand = operand as usize;
            if values[operand] == self.saved[operand] && !matches!(roles[operand], Role::Variable(_)) {
                *slope = 0.0;
            }
        }
        present(of_variable).for_each(|(_, node)| values[node] = self.saved[node]);
        self.evaluate_levels(host);
        self.sum_terms(host, true);
    }
}

/// The position and the node of each in a list by row that has a node.
fn present(nodes: &[NodeId]) -> impl Iterator<Item = (usize, usize)> {
    nodes.iter().enumerate().filter(|&(_, &node)| node != ABSENT).map(|(position, &node)| (position, node as usize))
}

impl Product {
    /// An operand with no slope has no effect, even where it is undefined.
    #[inline]
    fn value(&self, slopes: &[f64]) -> f64 {
        steep_product(slopes[self.tangent as usize], slopes[self.entry as usize])
    }
}
