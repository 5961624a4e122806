//! The faults that only a model's data can show, in the model's names.

use super::{Purpose, RowKind, Structure, Target};
use crate::memory;

/// Says why the description makes no model. The patterns are checked only if they are new.
pub(super) fn check(structure: &Structure, new_patterns: bool) -> Result<(), String> {
    if let Some(fault) = &structure.fault {
        return Err(fault.clone());
    }
    // A reported value may be NaN, and the variables have been checked for the solve.
    if structure.purpose != Purpose::Solve {
        return Ok(());
    }
    if new_patterns {
        let (hessian, jacobian) =
            (structure.hessian_entries.len(), structure.jacobian_entries.len() + structure.coefficients.len());
        memory::check_entries(hessian as f64 + jacobian as f64).map_err(|shortage| {
            format!("the model's Hessian has {hessian} entries and its Jacobian {jacobian}, so they need {shortage}")
        })?;
    }
    for (variable, (&lower, &upper)) in structure.lower.iter().zip(&structure.upper).enumerate() {
        if lower < upper && (structure.start[variable] + structure.objective_coefficients[variable]).is_finite() {
            continue;
        }
        let name = || structure.variable_name(variable);
        check_range(lower, upper, "bound", name)?;
        let start = structure.start[variable];
        if start.is_nan() || !start.clamp(lower, upper).is_finite() {
            return Err(format!("the start of {} is {start}", name()));
        }
        let coefficient = structure.objective_coefficients[variable];
        if !coefficient.is_finite() {
            return Err(format!(
                "the coefficient of {} in the objective is {coefficient}",
                owner_of(structure, variable)
            ));
        }
    }
    let undefined = structure.coefficients.iter().position(|coefficient| !coefficient.is_finite());
    if let Some((at, [row, variable])) = undefined.and_then(|at| structure.linear_entries.iter().enumerate().nth(at)) {
        let (variable, row) =
            (owner_of(structure, variable as usize), structure.target_name(Target::Row(row as usize)));
        return Err(format!("the coefficient of {variable} in {row} is {}", structure.coefficients[at]));
    }
    if !structure.objective_constant.is_finite() {
        return Err(format!("a constant in the objective is {}", structure.objective_constant));
    }
    for (row, &constant) in structure.row_constants.iter().enumerate() {
        let (lower, upper) = (structure.row_lower[row] - constant, structure.row_upper[row] - constant);
        if structure.row_lower[row] <= structure.row_upper[row] && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
            continue;
        }
        let name = || structure.target_name(Target::Row(row));
        check_range(structure.row_lower[row], structure.row_upper[row], "limit", name)?;
        let (lower, upper) = structure.limits(row);
        if constant.is_nan() || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(format!("a constant in {} is {}", name(), constant.abs()));
        }
    }
    let mut nonlinear_rows = structure.jacobian_entries.iter().map(|entry| entry[0] as usize);
    match new_patterns.then(|| nonlinear_rows.find(|&row| structure.kinds[row] == RowKind::Linear)).flatten() {
        Some(row) => Err(format!("{} is declared linear, but has a nonlinear part", structure.row_name(row))),
        None => Ok(()),
    }
}

fn owner_of(structure: &Structure, variable: usize) -> String {
    match structure.kinks.owner_of_variable(variable) {
        Ok(_) => "a kink".to_owned(),
        Err(_) if structure.defining_row(variable).is_some() => "a sum".to_owned(),
        Err(_) => structure.variable_name(variable),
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
