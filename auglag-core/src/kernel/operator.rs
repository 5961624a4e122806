//! The operators of an expression, and their values.

use crate::elementary;

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Powi(i16),
    Sqrt,
    Cbrt,
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Abs,
    Floor,
    Ceil,
    Trunc,
}

impl Unary {
    /// The value and two derivatives.
    #[inline]
    pub fn evaluate(self, x: f64) -> [f64; 3] {
        match self {
            Self::Powi(exponent) => elementary::powi(x, exponent.into()),
            Self::Sqrt => elementary::sqrt(x),
            Self::Cbrt => elementary::cbrt(x),
            Self::ExpM1 => elementary::exp_m1(x),
            Self::Ln1p => elementary::ln_1p(x),
            Self::Log2 => elementary::log2(x),
            Self::Exp => elementary::exp(x),
            Self::Ln => elementary::ln(x),
            Self::Log10 => elementary::log10(x),
            Self::Sin => elementary::sin(x),
            Self::Cos => elementary::cos(x),
            Self::Tan => elementary::tan(x),
            Self::Asin => elementary::asin(x),
            Self::Acos => elementary::acos(x),
            Self::Atan => elementary::atan(x),
            Self::Sinh => elementary::sinh(x),
            Self::Cosh => elementary::cosh(x),
            Self::Tanh => elementary::tanh(x),
            Self::Asinh => elementary::asinh(x),
            Self::Acosh => elementary::acosh(x),
            Self::Atanh => elementary::atanh(x),
            Self::Abs => elementary::abs(x),
            Self::Floor => [x.floor(), 0.0, 0.0],
            Self::Ceil => [x.ceil(), 0.0, 0.0],
            Self::Trunc => [x.trunc(), 0.0, 0.0],
        }
    }

    pub fn value(self, x: f64) -> f64 {
        self.evaluate(x)[0]
    }

    /// Whether it takes longer than storing its results and reading them again.
    pub(super) fn is_slow(self) -> bool {
        self.order() == 2 && !matches!(self, Self::Powi(_) | Self::Sqrt)
    }

    /// The highest derivative that is not zero wherever it exists, up to the second.
    pub fn order(self) -> u32 {
        match self {
            Self::Floor | Self::Ceil | Self::Trunc => 0,
            Self::Abs => 1,
            _ => 2,
        }
    }
}

/// An operator with two operands. With a tag of its own it compares faster, which each record of a function needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    Compare(Comparison),
}

impl Binary {
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Min => select(Comparison::LessOrEqual.value(a, b), a, b),
            Self::Max => select(Comparison::LessOrEqual.value(b, a), a, b),
            Self::Compare(comparison) => comparison.value(a, b),
        }
    }
}

/// The other comparisons are these with their operands swapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
}

impl Comparison {
    /// 1 or 0, or NaN if a side is undefined: such a test must not quietly pick a branch.
    #[inline]
    pub fn value(self, a: f64, b: f64) -> f64 {
        a.partial_cmp(&b).map_or(f64::NAN, |order| {
            f64::from(match self {
                Self::Less => order.is_lt(),
                Self::LessOrEqual => order.is_le(),
                Self::Equal => order.is_eq(),
                Self::NotEqual => order.is_ne(),
            })
        })
    }
}

/// The branch that `condition` picks, or NaN if the condition is undefined.
#[inline]
pub(super) fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition.is_nan() {
        f64::NAN
    } else if condition == 0.0 {
        otherwise
    } else {
        then
    }
}
