//! The faults that only a model's data can show, in the model's names.

use super::{Purpose, RowKind, Structure, Target};
use crate::memory;

impl Structure {
    /// Says why the description makes no model. The patterns are checked only if they are new.
    pub(super) fn check(&self, new_patterns: bool) -> Result<(), String> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        // A reported value may be NaN, and the variables have been checked for the solve.
        if self.purpose != Purpose::Solve {
            return Ok(());
        }
        if new_patterns {
            let (hessian, jacobian) =
                (self.hessian_entries.len(), self.jacobian_entries.len() + self.coefficients.len());
            memory::check_entries(hessian as f64 + jacobian as f64).map_err(|shortage| {
                format!(
                    "the model's Hessian has {hessian} entries and its Jacobian {jacobian}, so they need {shortage}"
                )
            })?;
        }
        for (variable, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            if lower < upper && (self.start[variable] + self.objective_coefficients[variable]).is_finite() {
                continue;
            }
            let name = || self.variable_name(variable);
            check_range(lower, upper, "bound", name)?;
            let start = self.start[variable];
            if start.is_nan() || !start.clamp(lower, upper).is_finite() {
                return Err(format!("the start of {} is {start}", name()));
            }
            let coefficient = self.objective_coefficients[variable];
            if !coefficient.is_finite() {
                return Err(format!(
                    "the coefficient of {} in the objective is {coefficient}",
                    self.owner_of(variable)
                ));
            }
        }
        let undefined = self.coefficients.iter().position(|coefficient| !coefficient.is_finite());
        if let Some((at, [row, variable])) = undefined.and_then(|at| self.linear_entries.iter().enumerate().nth(at)) {
            let (variable, row) = (self.owner_of(variable as usize), self.target_name(Target::Row(row as usize)));
            return Err(format!("the coefficient of {variable} in {row} is {}", self.coefficients[at]));
        }
        if !self.objective_constant.is_finite() {
            return Err(format!("a constant in the objective is {}", self.objective_constant));
        }
        for (row, &constant) in self.row_constants.iter().enumerate() {
            let (lower, upper) = (self.row_lower[row] - constant, self.row_upper[row] - constant);
            if self.row_lower[row] <= self.row_upper[row] && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
                continue;
            }
            let name = || self.target_name(Target::Row(row));
            check_range(self.row_lower[row], self.row_upper[row], "limit", name)?;
            let (lower, upper) = self.limits(row);
            if constant.is_nan() || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
                return Err(format!("a constant in {} is {}", name(), constant.abs()));
            }
        }
        let mut nonlinear_rows = self.jacobian_entries.iter().map(|entry| entry[0] as usize);
        match new_patterns.then(|| nonlinear_rows.find(|&row| self.kinds[row] == RowKind::Linear)).flatten() {
            Some(row) => Err(format!("{} is declared linear, but has a nonlinear part", self.row_name(row))),
            None => Ok(()),
        }
    }

    /// A row's limits with its constant taken out. An infinite constant can lift a limit.
    #[inline]
    pub(crate) fn limits(&self, row: usize) -> (f64, f64) {
        let shifted = |limit: f64| if limit.is_finite() { limit - self.row_constants[row] } else { limit };
        (shifted(self.row_lower[row]), shifted(self.row_upper[row]))
    }

    /// The visible function that a target is part of: a hidden row stands for the first one that uses it.
    pub(crate) fn visible_target(&self, mut target: Target) -> Target {
        for _ in 0..self.row_lower.len() {
            let Target::Row(row) = target else { break };
            if let Ok(owner) = self.kinks.owner_of_row(row) {
                target = owner;
                continue;
            }
            let Ok(found) = self.definitions.binary_search_by_key(&row, |definition| definition.row) else { break };
            let variable = self.definitions[found].variable as u32;
            let mut entries = self.jacobian_entries.iter().copied().chain(self.linear_entries.iter());
            let user = entries.find(|entry| entry[1] == variable);
            target = user.map_or(Target::Objective, |entry| Target::Row(entry[0] as usize));
        }
        target
    }

    pub(crate) fn target_name(&self, target: Target) -> String {
        match self.visible_target(target) {
            Target::Objective => "the objective".to_owned(),
            Target::Row(row) => self.row_name(row),
        }
    }

    /// The hidden row that defines a variable.
    pub(crate) fn defining_row(&self, variable: usize) -> Option<usize> {
        let found = self.definitions.binary_search_by_key(&variable, |definition| definition.variable).ok()?;
        Some(self.definitions[found].row)
    }

    fn owner_of(&self, variable: usize) -> String {
        match self.kinks.owner_of_variable(variable) {
            Ok(_) => "a kink".to_owned(),
            Err(_) if self.defining_row(variable).is_some() => "a sum".to_owned(),
            Err(_) => self.variable_name(variable),
        }
    }
}

fn check_range(lower: f64, upper: f64, kind: &str, name: impl Fn() -> String) -> Result<(), String> {
    if lower.is_nan() || lower == f64::INFINITY {
        Err(format!("the lower {kind} of {} is {lower}", name()))
    } else if upper.is_nan() || upper == f64::NEG_INFINITY {
        Err(format!("the upper {kind} of {} is {upper}", name()))
    } else if lower > upper {
        Err(format!("the {kind}s of {} cross: the lower one is {lower}, and the upper one is {upper}", name()))
    } else {
        Ok(())
    }
}
