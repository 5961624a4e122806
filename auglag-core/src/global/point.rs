//! A point that outlasts later solves.

use crate::model::Functions;
use crate::scaled::Flat;

/// The variables and duals that users see. They keep their meaning when the forms of kinks change.
#[derive(Debug)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub bound_duals: Vec<f64>,
    duals: Vec<f64>,
}

impl Point {
    pub fn new(functions: &Functions, flat: &Flat) -> Self {
        let pick = |values: &[f64], visible: &[u32]| visible.iter().map(|&at| values[at as usize]).collect();
        Self {
            x: pick(&flat.x, &functions.visible_variables),
            bound_duals: pick(&flat.bound_duals, &functions.visible_variables),
            duals: pick(&flat.duals, &functions.visible_rows),
        }
    }

    /// The variables of kinks become NaN, so that the next solve finds them from the others.
    pub fn write(&self, functions: &Functions, flat: &mut Flat) {
        for (own, all, visible) in [
            (&self.x, &mut flat.x, &functions.visible_variables),
            (&self.bound_duals, &mut flat.bound_duals, &functions.visible_variables),
            (&self.duals, &mut flat.duals, &functions.visible_rows),
        ] {
            visible.iter().zip(own).for_each(|(&at, &value)| all[at as usize] = value);
        }
        functions.structure.kinks.variables().for_each(|j| flat.x[j] = f64::NAN);
    }
}
