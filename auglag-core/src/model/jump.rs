//! Finds a jump in the Lagrangian's gradient near a point, whatever wrote it: an `abs`, an `if`, or a user's function.
//!
//! It halves a short line through the point. The change of a smooth slope halves with it, and a jump stays.

use super::{Functions, Target, Terms};
use crate::linalg::scatter;

/// The half-lengths of the lines, relative to each variable's size.
const REACHES: [f64; 4] = [1e-7, 1e-5, 1e-3, 1e-1];
/// The same for a line that goes downhill.
const AHEAD: f64 = 4.0;
const MOST_HALVINGS: usize = 16;
/// A change that loses less than half of itself in this many halvings is a jump.
const STEADY_HALVINGS: usize = 5;
/// A smaller change of a scaled slope may be rounding.
const LEAST_JUMP: f64 = 1e-5;
/// A step is cut into this many pieces, and is sharp if one has this share of a slope's change.
const PIECES: u8 = 8;
const SHARP_INSIDE: f64 = 0.35;
const SHARP_AT_AN_END: f64 = 0.95;
/// Only a slope that changes by this share of the largest change counts.
const NOTABLE: f64 = 1e-2;

/// How much one slope changes along a step: in all, and in the worst piece.
#[derive(Clone, Copy, Debug, Default)]
struct Variation {
    total: f64,
    inside: f64,
    at_an_end: f64,
}

/// A variable whose slope jumps, between two places on the line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    variable: usize,
    ends: [f64; 2],
}

/// The memory for a search.
#[derive(Debug, Default)]
pub(crate) struct JumpFinder {
    origin: Vec<f64>,
    /// The line is `origin` + place · `direction`.
    direction: Vec<f64>,
    /// The point that [`remember`](Self::remember) was given.
    pub earlier: Vec<f64>,
    slopes: Vec<f64>,
    /// The slopes at the middle of a piece of the line, and at its start.
    centre: Vec<f64>,
    first: Vec<f64>,
    variations: Vec<Variation>,
}

impl JumpFinder {
    /// Steps that cross a kink back and forth may end this far from it, relative to the variables.
    pub const FARTHEST: f64 = 0.1;

    pub fn reserve(&mut self, variables: usize) {
        self.variations.resize(variables, Variation::default());
        for list in [
            &mut self.origin,
            &mut self.direction,
            &mut self.earlier,
            &mut self.slopes,
            &mut self.centre,
            &mut self.first,
        ] {
            list.resize(variables, 0.0);
        }
    }

    /// Notes a point for [`has_sharp_step`](Self::has_sharp_step).
    pub fn remember(&mut self, x: &[f64]) {
        self.reserve(x.len());
        self.earlier.copy_from_slice(x);
    }

    /// Whether a slope changes sharply somewhere between the remembered point and `functions.x`.
    ///
    /// A step that passes by the apex of a norm meets no jump, but most of the change lies in one short piece. That of a
    /// power or an exponential lies at an end.
    pub fn has_sharp_step(&mut self, functions: &mut Functions, terms: &mut dyn Terms) -> bool {
        self.origin.copy_from_slice(&functions.x);
        for ((direction, from), to) in self.direction.iter_mut().zip(&self.origin).zip(&self.earlier) {
            *direction = to - from;
        }
        self.variations.fill(Variation::default());
        let mut line = Line { finder: self, functions, terms };
        line.move_to(1.0);
        for piece in (0..PIECES).rev() {
            std::mem::swap(&mut line.finder.first, &mut line.finder.slopes);
            line.move_to(f64::from(piece) / f64::from(PIECES));
            let Self { variations, first, slopes, .. } = &mut *line.finder;
            for ((variation, before), after) in variations.iter_mut().zip(&*first).zip(&*slopes) {
                let change = (after - before).abs();
                let most =
                    if piece == 0 || piece == PIECES - 1 { &mut variation.at_an_end } else { &mut variation.inside };
                *most = most.max(change);
                variation.total += change;
            }
        }
        let least = self.variations.iter().map(|variation| variation.total * NOTABLE).fold(LEAST_JUMP, f64::max);
        self.variations.iter().filter(|variation| variation.total >= least).any(|variation| {
            variation.inside >= SHARP_INSIDE * variation.total
                || variation.at_an_end >= SHARP_AT_AN_END * variation.total
        })
    }

    /// Searches round `functions.x`, with the weights of its last Hessian, and leaves all evaluated there.
    pub fn find_near(&mut self, functions: &mut Functions, terms: &mut dyn Terms, farthest: f64) -> Option<Jump> {
        self.reserve(functions.x.len());
        self.origin.copy_from_slice(&functions.x);
        let structure = &functions.structure;
        for (j, (direction, &from)) in self.direction.iter_mut().zip(&self.origin).enumerate() {
            // No variable goes more than a small part of the way to a bound, where a slope may be infinite.
            let room = (from - structure.lower[j]).min(structure.upper[j] - from).max(0.0);
            *direction =
                f64::midpoint(scatter(j), scatter(j).signum()) * from.abs().max(1.0).min(room / farthest / 10.0);
        }
        let mut reaches = REACHES.into_iter().filter(|&reach| reach <= farthest);
        let mut line = Line { finder: self, functions, terms };
        let jump = reaches.find_map(|reach| line.search([-reach, reach]));
        line.move_to(0.0);
        jump
    }

    /// Follows the steepest variable downhill, to a jump that turns it back. Steps that overshoot one can end far away.
    pub fn find_ahead(&mut self, functions: &mut Functions, terms: &mut dyn Terms) -> Option<Jump> {
        self.reserve(functions.x.len());
        self.origin.copy_from_slice(&functions.x);
        self.direction.fill(0.0);
        let mut line = Line { finder: self, functions, terms };
        line.move_to(0.0);
        let (JumpFinder { origin, direction, slopes, .. }, structure) = (&mut *line.finder, &line.functions.structure);
        let way = |j: usize| {
            let bound = if slopes[j] > 0.0 { structure.upper[j] } else { structure.lower[j] };
            let farthest = AHEAD * origin[j].abs().max(1.0);
            ((bound - origin[j]) / 2.0).clamp(-farthest, farthest)
        };
        let gains =
            line.functions.visible_variables.iter().map(|&j| (j as usize, way(j as usize) * slopes[j as usize]));
        let (steepest, _) = gains.filter(|gain| gain.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))?;
        direction[steepest] = way(steepest);
        let jump = line.search([0.0, 1.0]);
        let jump =
            jump.filter(|jump| jump.ends.map(|end| line.slope_at(end, jump.variable)).iter().product::<f64>() < 0.0);
        line.move_to(0.0);
        jump
    }

    /// The function whose slope makes the jump that was found last, and the variables in which it jumps.
    pub fn source(&mut self, jump: Jump, functions: &mut Functions, terms: &mut dyn Terms) -> (Target, Vec<usize>) {
        let mut line = Line { finder: self, functions, terms };
        let [before, after] = jump.ends.map(|end| {
            line.move_to(end);
            let Functions { structure, gradient, jacobian, weights, objective_weight, .. } = &*line.functions;
            let of_objective =
                gradient.iter().enumerate().map(|(j, slope)| (Target::Objective, j, objective_weight * slope));
            let of_rows = structure
                .jacobian_entries
                .iter()
                .zip(jacobian)
                .map(|(&[row, j], slope)| (Target::Row(row as usize), j as usize, weights[row as usize] * slope));
            of_objective.chain(of_rows).collect::<Vec<_>>()
        });
        line.move_to(0.0);
        let changes = || before.iter().zip(&after).map(|(a, b)| (a.0, a.1, (b.2 - a.2).abs())).filter(|c| c.2 > 0.0);
        let largest = changes().filter(|change| change.1 == jump.variable).max_by(|a, b| a.2.total_cmp(&b.2));
        let (target, _, size) = largest.unwrap_or((Target::Objective, jump.variable, 0.0));
        (target, changes().filter(|change| change.0 == target && change.2 >= size / 100.0).map(|c| c.1).collect())
    }
}

struct Line<'a> {
    finder: &'a mut JumpFinder,
    functions: &'a mut Functions,
    terms: &'a mut dyn Terms,
}

impl Line<'_> {
    /// Sets `slopes` to the Lagrangian's gradient, negated.
    fn move_to(&mut self, place: f64) {
        let Self { finder: JumpFinder { origin, direction, slopes, .. }, functions, terms } = self;
        let structure = &functions.structure;
        for (j, x) in functions.x.iter_mut().enumerate() {
            *x = (origin[j] + place * direction[j]).clamp(structure.lower[j], structure.upper[j]);
        }
        functions.evaluate(*terms);
        functions.differentiate(*terms);
        slopes.iter_mut().zip(&functions.gradient).for_each(|(sum, slope)| *sum = -functions.objective_weight * slope);
        functions.subtract_rows(&functions.weights, slopes);
    }

    fn slope_at(&mut self, place: f64, variable: usize) -> f64 {
        self.move_to(place);
        self.finder.slopes[variable]
    }

    fn search(&mut self, [start, end]: [f64; 2]) -> Option<Jump> {
        self.move_to(f64::midpoint(start, end));
        self.finder.centre.copy_from_slice(&self.finder.slopes);
        self.move_to(start);
        self.finder.first.copy_from_slice(&self.finder.slopes);
        self.move_to(end);
        let JumpFinder { slopes, centre, first, .. } = &mut *self.finder;
        let bend = |j: usize| (first[j] - 2.0 * centre[j] + slopes[j]).abs();
        let variable =
            (0..slopes.len()).filter(|&j| bend(j).is_finite()).max_by(|&a, &b| bend(a).total_cmp(&bend(b)))?;
        let least = (bend(variable) / 4.0).max(LEAST_JUMP);
        let mut ends = [(start, first[variable]), (end, slopes[variable])];
        if bend(variable) < least.max((ends[1].1 - ends[0].1).abs() / 100.0) {
            return None;
        }
        let mut changes = [0.0; MOST_HALVINGS];
        for halving in 0..MOST_HALVINGS {
            let place = f64::midpoint(ends[0].0, ends[1].0);
            let middle = (place, self.slope_at(place, variable));
            let halves = ends.map(|end| (end.1 - middle.1).abs());
            let kept = usize::from(halves[1] > halves[0]);
            ends[1 - kept] = middle;
            changes[halving] = halves[kept];
            if !(least..f64::INFINITY).contains(&halves[kept]) {
                return None;
            }
            // Noise is as large in the other half.
            let is_alone = halves[1 - kept] <= halves[kept] / 10.0;
            if halving >= STEADY_HALVINGS && is_alone && halves[kept] >= changes[halving - STEADY_HALVINGS] / 2.0 {
                return Some(Jump { variable, ends: ends.map(|end| end.0) });
            }
        }
        None
    }
}
