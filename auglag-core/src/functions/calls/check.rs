//! Checks derivatives against differences, for the functions that can get them wrong: those that look at a value, and
//! those that can make their own derivatives.
//!
//! One step that confirms a derivative is enough. It may hold on one side only, at a kink; a long step overcomes noise,
//! and a short one a sharp bend.

use super::evaluate::{alone, ran};
use super::replay::Replayer;
use super::{Calls, Group, Method};
use crate::functions::nodes::Nodes;
use crate::stopwatch::is_time_up;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Long,
    Short,
    /// For an input far below its usual size.
    Tiny,
}

impl Step {
    fn length(self, value: f64, size: f64) -> f64 {
        match self {
            Self::Long => 4e-4 * size,
            Self::Short => 1e-6 * size,
            Self::Tiny if value.abs() < 1e-4 * size => 1e-3 * value.abs(),
            Self::Tiny => 0.0,
        }
    }

    /// How many times the gap between the quotients over one step and over two a derivative may be off. A jump leads
    /// three gaps away, and so confirms nothing.
    fn gaps(self) -> f64 {
        if self == Self::Long { 0.01 } else { 2.0 }
    }
}

/// A derivative may also be off by this share, and by this much.
const RELATIVE: f64 = 1e-5;
const ABSOLUTE: f64 = 1e-9;

/// A derivative that is off by less than this share is not wrong but inexact, as that of an adaptive integrator is. The
/// solve goes on with differences, so that the error does not move the answer.
const SLIGHT: f64 = 5e-3;

/// The rounding in a function's value, as a share of it.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Where the long steps on both sides agree to this share, and the derivative is off by ten times that, no shorter step
/// can save it. The function is flat only in a speck round the point, as with `if angle < 1e-6 { return identity }`.
const STRAIGHT: f64 = 0.01;

/// What is known of one derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Verdict {
    #[default]
    Passed,
    Untried,
    /// These two have the first quotient that did not confirm it.
    Doubted(f64),
    Refuted(f64),
    /// It is exactly 0, and right, but the values bend: on one side, with this quotient, or alike on both.
    BentOnce(f64),
    Bent,
}

impl Verdict {
    fn is_open(self) -> bool {
        matches!(self, Self::Untried | Self::Doubted(_) | Self::BentOnce(_))
    }

    /// After the quotients over one `step` and over two.
    fn after(self, step: Step, [near, far]: [f64; 2], slope: f64, rounding: f64) -> Self {
        let (estimate, gap) = (2.0 * near - far, (near - far).abs());
        let miss = (estimate - slope).abs() - RELATIVE * slope.abs() - ABSOLUTE - rounding;
        let is_straight = |other: f64| gap.max((near - other).abs()) <= STRAIGHT * near.abs();
        match self {
            _ if !self.is_open() || !estimate.is_finite() => self,
            Self::BentOnce(other) if step == Step::Long && (near + other).abs() <= STRAIGHT * near.abs() => Self::Bent,
            Self::BentOnce(_) => Self::Passed,
            _ if miss <= step.gaps() * gap && slope == 0.0 && step == Step::Long && gap > ABSOLUTE + rounding => {
                Self::BentOnce(near)
            }
            _ if miss <= step.gaps() * gap => Self::Passed,
            Self::Doubted(other) if step == Step::Long && is_straight(other) && miss > 10.0 * STRAIGHT * near.abs() => {
                Self::Refuted(other)
            }
            Self::Untried => Self::Doubted(estimate),
            _ => self,
        }
    }
}

fn is_doubtful(group: &Group) -> bool {
    group.doubtful.is_some() && group.method != Method::Differences
}

pub(crate) fn has_doubtful(calls: &Calls) -> bool {
    calls.live_groups().any(is_doubtful)
}

/// Says which function has a wrong derivative at the nodes' point, and changes how it is differentiated from now on.
pub(crate) fn check(calls: &mut Calls, host: &dyn Replayer, nodes: &Nodes) -> Option<String> {
    let mut message = None;
    for position in 0..calls.widest(is_doubtful) {
        if is_time_up() {
            return Some("the time ran out in the check of a function's derivatives".to_owned());
        }
        for group in calls.live.iter().map(|&live| &calls.groups[live]) {
            let has_input = is_doubtful(group) && position < group.inputs.len();
            for output in group.outputs.clone() {
                let is_tried = has_input && nodes.slopes[group.slope(output, position)].is_finite();
                calls.verdicts[output] = if is_tried { Verdict::Untried } else { Verdict::Passed };
            }
        }
        for step in [Step::Long, Step::Short, Step::Tiny] {
            for side in [1.0, -1.0] {
                if calls.verdicts.iter().any(|verdict| verdict.is_open()) {
                    compare(calls, host, nodes, position, step, side);
                }
            }
        }
        for live in 0..calls.live.len() {
            for output in calls.groups[calls.live[live]].outputs.clone() {
                message = message.or(judge(calls, nodes, calls.live[live], output, position));
            }
        }
    }
    calls.has_shy |= message.is_some();
    message
}

/// Acts on the verdict on one derivative of the group `live`, and says what is wrong with it.
fn judge(calls: &mut Calls, nodes: &Nodes, live: usize, output: usize, position: usize) -> Option<String> {
    let group = &calls.groups[live];
    let site = group.doubtful.filter(|_| is_doubtful(group))?;
    match calls.verdicts[output] {
        Verdict::Doubted(quotient) | Verdict::Refuted(quotient) => {
            let slope = nodes.slopes[group.slope(output, position)];
            let message = complaint(group, slope, quotient);
            let by_value =
                nodes.values[calls.outputs[output] as usize].abs() / calls.size(group.inputs.start + position);
            let is_looking = group.method == Method::Swept && slope != 0.0;
            if (slope - quotient).abs() <= SLIGHT * quotient.abs().max(if is_looking { by_value } else { 0.0 }) {
                let is_twin = |group: &&mut Group| group.doubtful.is_some_and(|own| std::ptr::eq(own, site));
                for group in calls.groups.iter_mut().filter(is_twin) {
                    (group.method, group.tape) = (Method::Differences, None);
                }
            }
            calls.groups[live].is_shy = true;
            Some(message)
        }
        // A second derivative that is lost at a special point would make a maximum pass for a minimum.
        Verdict::Bent if group.method == Method::Swept && !group.is_shy => {
            let along = |tape| calls.sweep.slope_and_curvature(tape, calls.roots[output], position as u32);
            let jet = group.tape.map(|tape| &calls.tapes.all[tape]).map_or(calls.jets[group.inputs.start], along);
            calls.groups[live].is_shy = jet[1] == 0.0;
            (jet[1] == 0.0).then(|| format!("`{}` has lost a second derivative at this point", site.name))
        }
        _ => None,
    }
}

/// Tries one step, to one `side`, on the open derivatives by the inputs at `position`.
fn compare(calls: &mut Calls, host: &dyn Replayer, nodes: &Nodes, position: usize, step: Step, side: f64) {
    let distance = |calls: &Calls, group: &Group| {
        let input = group.inputs.start + position;
        let (value, [lower, upper]) = (calls.point[input], nodes.bounds[calls.inputs[input] as usize]);
        let distance = (value + side * step.length(value, calls.size(input))) - value;
        (distance != 0.0 && (lower..=upper).contains(&(value + 2.0 * distance))).then_some(distance)
    };
    for (point, multiple) in [1.0, 2.0].into_iter().enumerate() {
        let has_run = calls.run_moved(host, nodes, |calls, group| {
            let is_open = calls.verdicts[group.outputs.clone()].iter().any(|verdict| verdict.is_open());
            Some(alone(position, multiple * is_open.then(|| distance(calls, group))??))
        });
        if !has_run {
            return;
        }
        calls.note_changes(nodes, point);
    }
    for group in ran(&calls.groups, &calls.live) {
        let Some(distance) = distance(calls, group) else { continue };
        for output in group.outputs.clone() {
            let [near, far, ..] = calls.differences.changes[output].map(|change| change / distance);
            // A tiny step gets no more allowance than a short one, or it would confirm anything.
            let length = distance.abs().max(Step::Short.length(0.0, calls.size(group.inputs.start + position)));
            let rounding = ROUNDING * nodes.values[calls.outputs[output] as usize].abs() / length;
            let slope = nodes.slopes[group.slope(output, position)];
            calls.verdicts[output] = calls.verdicts[output].after(step, [near, far / 2.0], slope, rounding);
        }
    }
}

fn complaint(group: &Group, slope: f64, quotient: f64) -> String {
    let name = group.doubtful.map_or("", |site| site.name);
    let advice = if group.method == Method::Gradient {
        "Mend its gradient, or return the value alone and mark the call `#[numeric]`"
    } else if group.method == Method::Concrete {
        "Mend the parts `eps1`, `eps2` and `eps1eps2` of its result, or make it generic over `DualNum`"
    } else {
        "It looks at a value, and may drop a derivative there, as `D::from(g(x.re()))` does, or a loop such as \
         Newton's that ends before its first step. Keep its numbers generic, take two more steps after a loop has \
         converged, or mark the call `#[numeric]`"
    };
    format!(
        "`{name}` has a wrong derivative: it gives {slope:.4e}, but its values change at the rate {quotient:.4e}. {advice}"
    )
}
