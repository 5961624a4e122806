//! Checks derivatives against differences, for the functions that can get them wrong: those that look at a value, and
//! those that give their own gradient.

use super::evaluate::{alone, ran};
use super::replay::Replayer;
use super::{Calls, Group, Method};
use crate::codegen::network::Nodes;

/// As shares of an input's size. A derivative passes if any one of them confirms it: it may hold on one side only, at a
/// kink, and a longer step overcomes noise, and a shorter one a sharp bend.
const STEPS: [f64; 6] = [1e-6, -1e-6, 1e-4, -1e-4, 1e-8, -1e-8];

/// A derivative may be off by this share, and by this much.
const RELATIVE: f64 = 1e-4;
const ABSOLUTE: f64 = 1e-9;

/// The rounding in a function's value, as a share of it.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// The places in `Differences::changes`, after the changes at one step and at two.
const IS_OPEN: usize = 2;
const QUOTIENT: usize = 3;

fn is_doubtful(group: &Group) -> bool {
    group.doubtful.is_some() && group.method != Method::Differences
}

impl Calls {
    pub fn has_doubtful(&self) -> bool {
        self.live_groups().any(is_doubtful)
    }

    /// Says which function has a wrong first derivative at the nodes' point. All such become shy.
    pub fn check(&mut self, host: &dyn Replayer, nodes: &Nodes) -> Option<String> {
        let mut message = None;
        for position in 0..self.widest(is_doubtful) {
            self.compare(host, nodes, position);
            for &live in &self.live {
                let group = &mut self.groups[live];
                let is_refuted = |&output: &usize| {
                    let notes = self.differences.changes[output];
                    notes[IS_OPEN] != 0.0 && notes[QUOTIENT].is_finite()
                };
                if let Some(output) = group.outputs.clone().find(is_refuted) {
                    let (slope, quotient) =
                        (nodes.slopes[group.slope(output, position)], self.differences.changes[output][QUOTIENT]);
                    message.get_or_insert_with(|| complaint(group, slope, quotient));
                    group.is_shy = true;
                }
            }
        }
        message
    }

    /// Leaves open each derivative by the inputs at `position` that no step confirms.
    fn compare(&mut self, host: &dyn Replayer, nodes: &Nodes, position: usize) {
        for group in self.live.iter().map(|&live| &self.groups[live]) {
            for output in group.outputs.clone() {
                let is_open = is_doubtful(group)
                    && position < group.inputs.len()
                    && nodes.slopes[group.slope(output, position)].is_finite();
                self.differences.changes[output] = [0.0, 0.0, f64::from(is_open), f64::NAN];
            }
        }
        for share in STEPS {
            let step = |calls: &Self, group: &Group| {
                let input = group.inputs.start + position;
                let (value, [lower, upper]) = (calls.point[input], nodes.bounds[calls.inputs[input] as usize]);
                let step = (value + share * calls.size(input)) - value;
                (step != 0.0 && (lower..=upper).contains(&(value + 2.0 * step))).then_some(step)
            };
            for (point, multiple) in [1.0, 2.0].into_iter().enumerate() {
                self.run_moved(host, nodes, |calls, group| {
                    let is_open = group.outputs.clone().any(|output| calls.differences.changes[output][IS_OPEN] != 0.0);
                    Some(alone(position, multiple * is_open.then(|| step(calls, group))??))
                });
                self.note_changes(nodes, point);
            }
            for group in ran(&self.groups, &self.live) {
                let Some(step) = step(self, group) else { continue };
                for output in group.outputs.clone() {
                    let (value, slope) =
                        (nodes.values[self.outputs[output] as usize], nodes.slopes[group.slope(output, position)]);
                    // The shortest step gets no more allowance than the first, or it would confirm anything.
                    let rounding = ROUNDING * (value / step).abs() * (share.abs() / STEPS[0]).min(1.0);
                    let notes = &mut self.differences.changes[output];
                    if confirms([notes[0] / step, notes[1] / (2.0 * step)], slope, rounding) {
                        notes[IS_OPEN] = 0.0;
                    } else if !notes[QUOTIENT].is_finite() {
                        notes[QUOTIENT] = notes[0] / step;
                    }
                }
            }
        }
    }
}

/// Whether `slope` is where the quotients over one step and over two lead, within twice the gap between them.
/// A jump leads three gaps away, and so confirms nothing.
fn confirms([near, far]: [f64; 2], slope: f64, rounding: f64) -> bool {
    (2.0 * near - far - slope).abs() <= 2.0 * (near - far).abs() + RELATIVE * slope.abs() + ABSOLUTE + rounding
}

fn complaint(group: &Group, slope: f64, quotient: f64) -> String {
    let name = group.doubtful.map_or("", |site| site.name);
    let advice = if group.method == Method::Gradient {
        "Mend its gradient, or return the value alone and mark the call `#[numeric]`"
    } else {
        "It looks at a value, and may drop a derivative, as `D::from(g(x.re()))` does. Keep its numbers generic, or mark the call `#[numeric]`"
    };
    format!(
        "`{name}` has a wrong derivative: it gives {slope:.6e}, but its values change at the rate {quotient:.6e}. {advice}"
    )
}
