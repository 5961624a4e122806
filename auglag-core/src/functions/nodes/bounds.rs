//! Where users' functions may be called: the range of each node, and the point of the first call.

use super::{Nodes, Role, nonlinear};
use crate::model::{RowKind, Structure};

/// The first call keeps this share of a variable's size, or of its range, away from a bound, as a solve's start does.
/// A function is often undefined on the bound itself.
const MARGIN: f64 = 0.01;

const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Nodes {
    /// Sets the nodes' bounds, and their values to the start. False if there is none: the model's own check says why.
    pub fn find_start(&mut self, structure: &Structure) -> bool {
        self.bounds.clear();
        self.bounds.extend(self.roles.iter().zip(&self.constants).map(|(role, &constant)| match *role {
            Role::Variable(variable) => [structure.lower[variable as usize], structure.upper[variable as usize]],
            Role::Sum => [constant; 2],
            Role::Row(_) | Role::Output => UNBOUNDED,
        }));
        if !structure.lower.iter().zip(&structure.upper).fold(true, |all, (lower, upper)| all & (lower <= upper)) {
            return false;
        }
        self.tighten_by_rows(structure);
        if self.has_sums {
            self.bound_sums();
        }

        self.values.clear();
        self.values.extend(self.roles.iter().zip(&self.bounds).map(|(role, &bounds)| match *role {
            Role::Variable(variable) => inside(structure.start[variable as usize], bounds),
            _ => 0.0,
        }));
        self.values.iter().all(|value| value.is_finite())
    }

    /// A linear row of one variable is a bound too.
    fn tighten_by_rows(&mut self, structure: &Structure) {
        let (row_lengths, kinds) = (&mut self.row_lengths, &structure.kinds[..]);
        row_lengths.clear();
        row_lengths.resize(kinds.len(), 0);
        structure.linear_entries.for_each(&structure.coefficients, |row, _, _| row_lengths[row] += 1);
        structure.linear_entries.for_each(&structure.coefficients, |row, variable, slope| {
            if kinds[row] != RowKind::Linear || row_lengths[row] != 1 || !slope.is_normal() {
                return;
            }
            let node = self.of_variable.get(variable);
            let Some([lower, upper]) = node.and_then(|&node| self.bounds.get_mut(node as usize)) else { return };
            let [low, high] = scaled(structure.limits(row).into(), slope.recip());
            if low.max(*lower) <= high.min(*upper) && low < f64::INFINITY && high > f64::NEG_INFINITY {
                [*lower, *upper] = [low.max(*lower), high.min(*upper)];
            }
        });
    }

    fn bound_sums(&mut self) {
        let mut bounds = std::mem::take(&mut self.bounds);
        nonlinear(&self.entries, &self.linear).for_each(|&[node, _]| bounds[node as usize] = UNBOUNDED);
        for (node, operand, slope) in self.linear_terms().filter(|term| term.2 != 0.0) {
            let [low, high] = scaled(bounds[operand], slope);
            bounds[node] = [bounds[node][0] + low, bounds[node][1] + high];
        }
        self.bounds = bounds;
    }
}

fn scaled([lower, upper]: [f64; 2], factor: f64) -> [f64; 2] {
    if factor > 0.0 { [factor * lower, factor * upper] } else { [factor * upper, factor * lower] }
}

fn inside(start: f64, [lower, upper]: [f64; 2]) -> f64 {
    let margin = |bound: f64| MARGIN * bound.abs().max(1.0).min(upper - lower);
    if start <= lower {
        lower + margin(lower)
    } else if start >= upper {
        upper - margin(upper)
    } else {
        start
    }
}
