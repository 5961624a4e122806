//! Derivatives as differences, for functions of plain `f64`s. No input leaves its bounds.
//!
//! A replay runs all groups at once, so they go through their inputs in step. Once the time is up, what is still
//! missing is NaN.

use auglag_expr::elementary::steep_product;

use super::evaluate::{alone, ran};
use super::replay::Replayer;
use super::step_length::{Trial, roomy_step};
use super::surrogate::Surrogate;
use super::{Calls, Group, Method, triangle};
use crate::functions::nodes::Nodes;
use crate::stopwatch::is_time_up;

/// A little above √ε, for the first differences of a gradient.
const GRADIENT_STEP: f64 = 1e-7;

#[derive(Debug, Default)]
pub(super) struct Differences {
    /// By input.
    trials: Vec<Trial>,
    /// By output: its change at each point of a stencil, and the noise that has been seen in it.
    pub changes: Vec<[f64; 4]>,
    noise: Vec<f64>,
    /// By first derivative: the output's change over the input's step for second differences.
    moved: Vec<f64>,
    /// By group.
    pub surrogates: Vec<Surrogate>,
}

impl Differences {
    pub fn reset(&mut self, [groups, inputs, outputs, slopes]: [usize; 4]) {
        self.trials.resize(inputs, Trial::default());
        self.changes.resize(outputs, [0.0; 4]);
        self.noise.clear();
        self.noise.resize(outputs, 0.0);
        self.moved.resize(slopes, 0.0);
        self.surrogates.resize_with(groups, Surrogate::default);
    }
}

fn by_values(group: &Group) -> bool {
    group.method == Method::Differences && !group.has_surrogate
}

pub(super) fn slopes(calls: &mut Calls, host: &dyn Replayer, nodes: &mut Nodes) {
    for position in 0..calls.widest(by_values) {
        let takes_part = |group: &Group| by_values(group) && position < group.inputs.len();
        for group in calls.live.iter().map(|&live| &calls.groups[live]).filter(|group| takes_part(group)) {
            let input = group.inputs.start + position;
            let trial = Trial::new(calls.point[input], nodes.bounds[calls.inputs[input] as usize], calls.size(input));
            // A fixed input has no room for a step, and needs none.
            let unknown = if trial.offset(0).is_none() { 0.0 } else { f64::NAN };
            group.outputs.clone().for_each(|output| nodes.slopes[group.slope(output, position)] = unknown);
            calls.differences.trials[input] = trial;
        }
        while !is_time_up() && run_stencil(calls, host, nodes, position) {
            let Differences { trials, changes, noise, .. } = &mut calls.differences;
            for group in ran(&calls.groups, &calls.live) {
                let outputs = group.outputs.clone();
                let values = calls.outputs[outputs.clone()].iter().map(|&node| nodes.values[node as usize]);
                let keep = |output, slope| nodes.slopes[group.slope(outputs.start + output, position)] = slope;
                let trial = &mut trials[group.inputs.start + position];
                trial.weigh(&changes[outputs.clone()], values, &mut noise[outputs.clone()], keep);
            }
        }
    }
    fit_surrogates(calls, host, nodes);
    for &live in calls.live.iter().filter(|&&live| calls.groups[live].has_surrogate) {
        let (group, surrogate) = (&calls.groups[live], &calls.differences.surrogates[live]);
        surrogate.write_slopes(&calls.point[group.inputs.clone()], &mut nodes.slopes[group.jacobian()]);
    }
}

/// Runs the groups whose search at `position` goes on, at each point of their stencils. Says whether there are any.
fn run_stencil(calls: &mut Calls, host: &dyn Replayer, nodes: &Nodes, position: usize) -> bool {
    (0..4).all(|point| {
        let has_run = calls.run_moved(host, nodes, |calls, group| {
            let input = group.inputs.clone().nth(position).filter(|_| by_values(group))?;
            Some(alone(position, calls.differences.trials[input].offset(point)?))
        });
        calls.note_changes(nodes, point);
        has_run
    })
}

/// Gives each noisy group a surrogate round its point.
fn fit_surrogates(calls: &mut Calls, host: &dyn Replayer, nodes: &mut Nodes) {
    let is_noisy = |calls: &Calls, group: &Group| {
        by_values(group) && calls.differences.noise[group.outputs.clone()].iter().any(|&noise| noise > 0.0)
    };
    if !calls.live_groups().any(|group| is_noisy(calls, group)) {
        return;
    }
    for &live in &calls.live {
        let group = &calls.groups[live];
        if is_noisy(calls, group) {
            let Differences { trials, surrogates, .. } = &mut calls.differences;
            let reach = trials[group.inputs.clone()].iter().map(Trial::reach);
            let values = calls.outputs[group.outputs.clone()].iter().map(|&node| nodes.values[node as usize]);
            surrogates[live].begin(&calls.point[group.inputs.clone()], reach, values, &nodes.slopes[group.jacobian()]);
        }
    }
    second_differences(calls, host, nodes, &is_noisy, &mut |calls, _, [live, output, entry], curvature| {
        calls.differences.surrogates[live].set_curvature(output, entry, curvature);
    });
    for position in 0..calls.live.len() {
        let live = calls.live[position];
        if is_noisy(calls, &calls.groups[live]) {
            calls.groups[live].has_surrogate = calls.differences.surrogates[live].is_finite() && !is_time_up();
        }
    }
}

/// Adds to the weighted Hessians.
pub(super) fn curvatures(calls: &mut Calls, host: &dyn Replayer, nodes: &mut Nodes) {
    let mut add = |calls: &mut Calls, nodes: &mut Nodes, [live, output, entry]: [usize; 3], curvature: f64| {
        let group = &calls.groups[live];
        let weight = nodes.weights[calls.outputs[group.outputs.start + output] as usize];
        nodes.curvatures[group.curvatures + entry] += steep_product(curvature, weight);
    };
    second_differences(calls, host, nodes, &|_, group| by_values(group), &mut add);
    for &live in calls.live.iter().filter(|&&live| calls.groups[live].has_surrogate) {
        let (group, surrogate) = (&calls.groups[live], &calls.differences.surrogates[live]);
        let weights = calls.outputs[group.outputs.clone()].iter().map(|&output| nodes.weights[output as usize]);
        surrogate.add_curvatures(weights, &mut nodes.curvatures[group.triangle()]);
    }
    difference_gradients(calls, host, nodes);
}

/// Takes one second derivative, with the positions of its group, of its output in that, and of its entry.
type Sink<'a> = &'a mut dyn FnMut(&mut Calls, &mut Nodes, [usize; 3], f64);

fn second_differences(
    calls: &mut Calls,
    host: &dyn Replayer,
    nodes: &mut Nodes,
    is_wanted: &dyn Fn(&Calls, &Group) -> bool,
    sink: Sink<'_>,
) {
    let step = |calls: &Calls, group: &Group, position: usize| {
        let input = group.inputs.clone().nth(position).filter(|_| is_wanted(calls, group))?;
        Some(calls.differences.trials[input].second_step()).filter(|&step| step != 0.0)
    };
    let change =
        |calls: &Calls, nodes: &Nodes, output| calls.found[output] - nodes.values[calls.outputs[output] as usize];
    for row in 0..calls.widest(|group| is_wanted(calls, group)) {
        calls.run_moved(host, nodes, |calls, group| Some(alone(row, step(calls, group, row)?)));
        for group in ran(&calls.groups, &calls.live) {
            for output in group.outputs.clone() {
                calls.differences.moved[group.slope(output, row)] = change(calls, nodes, output);
            }
        }
        for column in 0..=row {
            if is_time_up() {
                return nodes.curvatures.fill(f64::NAN);
            }
            let moves = |calls: &Calls, group: &Group| {
                Some([(row, step(calls, group, row)?), (column, step(calls, group, column)?)])
            };
            calls.run_moved(host, nodes, moves);
            for position in 0..calls.live.len() {
                let live = calls.live[position];
                let group = calls.groups[live].clone();
                let Some([(_, first), (_, second)]) = moves(calls, &group) else { continue };
                for (own, output) in group.outputs.clone().enumerate() {
                    let moved = |input: usize| calls.differences.moved[group.slope(output, input)];
                    let mixed = change(calls, nodes, output) - moved(row) - moved(column);
                    sink(calls, nodes, [live, own, triangle(row) + column], mixed / first / second);
                }
            }
        }
    }
}

fn difference_gradients(calls: &mut Calls, host: &dyn Replayer, nodes: &mut Nodes) {
    let by_gradient = |group: &Group| group.method == Method::Gradient;
    for position in 0..calls.widest(by_gradient) {
        if is_time_up() {
            return nodes.curvatures.fill(f64::NAN);
        }
        calls.run_moved(host, nodes, |calls, group| {
            let input = group.inputs.clone().nth(position).filter(|_| by_gradient(group))?;
            let bounds = nodes.bounds[calls.inputs[input] as usize];
            let step = roomy_step(calls.point[input], bounds, GRADIENT_STEP * calls.size(input));
            (step != 0.0).then(|| alone(position, step))
        });
        for group in ran(&calls.groups, &calls.live) {
            let step = calls.probe[group.inputs.start + position] - calls.point[group.inputs.start + position];
            let weight: f64 = group.outputs.clone().map(|output| nodes.weights[calls.outputs[output] as usize]).sum();
            for (other, input) in group.inputs.clone().enumerate().filter(|_| weight != 0.0) {
                // Each mixed derivative is found twice.
                let share = if other == position { weight } else { weight / 2.0 };
                let entry = group.curvatures + triangle(other.max(position)) + other.min(position);
                nodes.curvatures[entry] += share * (calls.gradient[input] - calls.own_gradient[input]) / step;
            }
        }
    }
}
