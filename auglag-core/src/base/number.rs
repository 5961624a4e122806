//! How a number shows in text for people.

use std::fmt;

/// A number to nine significant digits, with no trailing zeros.
pub(crate) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = format!("{:.8e}", self.0).parse::<f64>().unwrap_or(self.0) + 0.0;
        if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
            f.pad(&rounded.to_string())
        } else {
            f.pad(&format!("{rounded:e}"))
        }
    }
}
