//! The clauses `integer` and `binary` of a `var`.

use super::Recorder;

impl Recorder<'_> {
    pub fn make_last_integer(&mut self) {
        self.structure.integer(self.structure.lower.len() - 1);
    }

    /// A bound that is NaN stays so, for the check of the model to name.
    pub fn make_last_binary(&mut self) {
        let last = self.structure.lower.len() - 1;
        self.structure.lower[last] = self.structure.lower[last].clamp(0.0, f64::INFINITY);
        self.structure.upper[last] = self.structure.upper[last].clamp(f64::NEG_INFINITY, 1.0);
        self.structure.integer(last);
    }
}
