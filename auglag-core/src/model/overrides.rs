//! Bounds and starts that replace the model's own, for a node of branch and bound or one of several starts.

use super::{Functions, Terms};

/// Variables go by their positions among the visible ones, which stay when the forms of kinks change.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    bounds: Vec<(usize, [f64; 2])>,
    start: Vec<f64>,
    /// The bounds and start that each variable had in the last description. It is empty until they are replaced.
    declared: Vec<([f64; 2], f64)>,
}

impl Functions {
    /// Replaces the bounds of these variables, and gives the others their own back.
    pub fn override_bounds(&mut self, bounds: Vec<(usize, [f64; 2])>) {
        self.overrides.bounds = bounds;
        self.apply_overrides();
    }

    /// Replaces the start, or gives the model its own back if `start` is empty.
    pub fn override_start(&mut self, terms: &mut dyn Terms, start: Vec<f64>) {
        self.overrides.start = start;
        self.apply_overrides();
        if self.structure.kinks.has_variables() {
            self.start_kinks(terms);
        }
    }

    /// The bounds and the start of each visible variable, as the model declares them.
    pub fn declared(&self) -> Vec<([f64; 2], f64)> {
        if !self.overrides.declared.is_empty() {
            return self.overrides.declared.clone();
        }
        let structure = &self.structure;
        let variables = self.visible_variables.iter().map(|&j| j as usize);
        variables.map(|j| ([structure.lower[j], structure.upper[j]], structure.start[j])).collect()
    }

    /// Carries the overrides over to a new description.
    pub(super) fn renew_overrides(&mut self) {
        if !self.overrides.declared.is_empty() {
            self.overrides.declared.clear();
            self.apply_overrides();
        }
    }

    fn apply_overrides(&mut self) {
        if self.overrides.declared.is_empty() {
            self.overrides.declared = self.declared();
        }
        let (Overrides { bounds, start, declared }, structure) = (&self.overrides, &mut self.structure);
        for (position, (&j, &(own_bounds, own_start))) in self.visible_variables.iter().zip(declared).enumerate() {
            [structure.lower[j as usize], structure.upper[j as usize]] = own_bounds;
            structure.start[j as usize] = start.get(position).copied().unwrap_or(own_start);
        }
        for &(position, bounds) in bounds {
            if let Some(&j) = self.visible_variables.get(position) {
                [structure.lower[j as usize], structure.upper[j as usize]] = bounds;
            }
        }
    }
}
