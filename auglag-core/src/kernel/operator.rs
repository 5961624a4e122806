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
    /// The value and two derivatives at each of `N` points, as three arrays.
    #[inline]
    pub fn evaluate<const N: usize>(self, x: [f64; N]) -> [[f64; N]; 3] {
        #[inline]
        fn each<const N: usize>(x: [f64; N], function: impl Fn(f64) -> [f64; 3]) -> [[f64; N]; 3] {
            by_output(|lane| function(x[lane]))
        }
        match self {
            Self::Powi(exponent) => each(x, |x| elementary::powi(x, exponent.into())),
            Self::Sqrt => each(x, elementary::sqrt),
            Self::Cbrt => each(x, elementary::cbrt),
            Self::ExpM1 => each(x, elementary::exp_m1),
            Self::Ln1p => each(x, elementary::ln_1p),
            Self::Log2 => each(x, elementary::log2),
            Self::Exp => each(x, elementary::exp),
            Self::Ln => each(x, elementary::ln),
            Self::Log10 => each(x, elementary::log10),
            Self::Sin => each(x, elementary::sin),
            Self::Cos => each(x, elementary::cos),
            Self::Tan => each(x, elementary::tan),
            Self::Asin => each(x, elementary::asin),
            Self::Acos => each(x, elementary::acos),
            Self::Atan => each(x, elementary::atan),
            Self::Sinh => each(x, elementary::sinh),
            Self::Cosh => each(x, elementary::cosh),
            Self::Tanh => each(x, elementary::tanh),
            Self::Asinh => each(x, elementary::asinh),
            Self::Acosh => each(x, elementary::acosh),
            Self::Atanh => each(x, elementary::atanh),
            Self::Abs => each(x, elementary::abs),
            Self::Floor => each(x, |x| [x.floor(), 0.0, 0.0]),
            Self::Ceil => each(x, |x| [x.ceil(), 0.0, 0.0]),
            Self::Trunc => each(x, |x| [x.trunc(), 0.0, 0.0]),
        }
    }

    pub fn value(self, x: f64) -> f64 {
        self.evaluate([x])[0][0]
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

/// Turns the `K` outputs of each of `N` calls into one array for each output.
#[inline]
pub(super) fn by_output<const N: usize, const K: usize>(call: impl Fn(usize) -> [f64; K]) -> [[f64; N]; K] {
    let mut outputs = [[0.0; N]; K];
    for lane in 0..N {
        for (output, value) in outputs.iter_mut().zip(call(lane)) {
            output[lane] = value;
        }
    }
    outputs
}

/// An operator with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
