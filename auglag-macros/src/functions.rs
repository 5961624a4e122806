//! The built-in functions. To add one, list it here, and write its derivatives in `auglag_core::elementary`.

/// Each is also a method of `f64`, which is what data uses.
const UNARY: &[&str] = &[
    "sqrt", "cbrt", "exp", "exp_m1", "ln", "ln_1p", "log10", "log2", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "abs", "recip",
];
const BINARY: &[&str] = &["atan2", "hypot", "min", "max", "powi", "powf"];

/// These have a finite value at some point where a derivative is not finite.
const STEEP: &[&str] = &["sqrt", "cbrt", "asin", "acos", "acosh", "atan2", "hypot", "powf", "pow"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Function(&'static str);

impl Function {
    /// A power whose exponent is data.
    pub const POWF: Self = Self("powf");
    /// A power whose exponent holds a variable.
    pub const POW: Self = Self("pow");

    pub const SQRT: Self = Self("sqrt");

    pub fn named(name: &str) -> Option<Self> {
        UNARY.iter().chain(BINARY).find(|&&known| known == name).map(|&known| Self(known))
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn arity(self) -> usize {
        if UNARY.contains(&self.0) { 1 } else { 2 }
    }

    pub fn is_power(self) -> bool {
        self.0.starts_with("pow")
    }

    pub fn is_steep(self) -> bool {
        STEEP.contains(&self.0)
    }
}
