//! The table of operators: each with its name, its [`Rule`], and the function that evaluates it.

use crate::{Rule, Tables, elementary};

macro_rules! functions {
    ($($variant:ident $name:ident $rule:ident,)*) => {
        /// A function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Unary {
            $($variant,)*
            Powi(i16),
            Floor,
            Ceil,
            Trunc,
            /// 0 · x. It has no derivative, but unlike 0 it may be −0 or NaN.
            TimesZero,
            #[cfg(feature = "statistics")]
            Statistic(crate::Statistic),
        }

        impl Unary {
            /// The built-in functions of `problem!`. Each name is also that of a method of `f64`, and of a function in
            /// [`elementary`].
            pub const NAMED: &[(&str, Self)] = &[$((stringify!($name), Self::$variant),)*];

            /// The value and two derivatives.
            #[inline]
            pub fn evaluate(self, x: f64) -> [f64; 3] {
                match self {
                    $(Self::$variant => elementary::$name(x),)*
                    Self::Powi(exponent) => elementary::powi(x, exponent.into()),
                    Self::Floor => [x.floor(), 0.0, 0.0],
                    Self::Ceil => [x.ceil(), 0.0, 0.0],
                    Self::Trunc => [x.trunc(), 0.0, 0.0],
                    Self::TimesZero => [0.0 * x, 0.0, 0.0],
                    #[cfg(feature = "statistics")]
                    Self::Statistic(function) => {
                        let [value, slope, curvature, _] = function.evaluate(x);
                        [value, slope, curvature]
                    }
                }
            }

            #[inline]
            pub fn rule(self) -> Rule {
                match self {
                    $(Self::$variant => Rule::$rule,)*
                    Self::Floor | Self::Ceil | Self::Trunc | Self::TimesZero => Rule::Flat,
                    _ => Rule::Curve,
                }
            }
        }
    };
}

functions! {
    Sqrt sqrt Curve, Cbrt cbrt Curve, Recip recip Curve, Abs abs Straight,
    Exp exp Curve, ExpM1 exp_m1 Curve, Ln ln Curve, Ln1p ln_1p Curve, Log2 log2 Curve, Log10 log10 Curve,
    Sin sin Curve, Cos cos Curve, Tan tan Curve, Asin asin Curve, Acos acos Curve, Atan atan Curve,
    Sinh sinh Curve, Cosh cosh Curve, Tanh tanh Curve, Asinh asinh Curve, Acosh acosh Curve, Atanh atanh Curve,
}

impl Unary {
    pub fn value(self, x: f64) -> f64 {
        self.evaluate(x)[0]
    }

    /// Whether it takes longer than storing its results and reading them again.
    pub fn is_slow(self) -> bool {
        self.rule() == Rule::Curve && !matches!(self, Self::Powi(_) | Self::Sqrt | Self::Recip)
    }

    /// Whether it and its derivatives are finite at every finite number.
    pub fn is_regular(self) -> bool {
        matches!(self, Self::Sin | Self::Cos | Self::Atan | Self::Tanh | Self::Asinh | Self::Abs)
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
    /// A power whose exponent holds no variable. Only that has derivatives at a negative base.
    FixedPower,
    Atan2,
    Hypot,
    /// These two give NaN if either side is, since that must reach the solver.
    Min,
    Max,
    /// A table at a. The constant b is its position among the [`Tables`].
    Spline,
    Lines,
    Compare(Comparison),
}

impl Binary {
    /// Of any but a table.
    #[inline]
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Power | Self::FixedPower => a.powf(b),
            _ => self.evaluate(a, b, &[])[0],
        }
    }

    /// The value, and then the derivatives that its [`Rule`] takes as given.
    #[inline(always)]
    pub fn evaluate(self, a: f64, b: f64, tables: &Tables) -> [f64; 6] {
        let curve = |[value, slope, curvature]: [f64; 3]| [value, slope, curvature, 0.0, 0.0, 0.0];
        let plain = |value: f64| curve([value, 0.0, 0.0]);
        match self {
            Self::Add => plain(a + b),
            Self::Subtract => plain(a - b),
            Self::Multiply => plain(a * b),
            Self::Divide => plain(a / b),
            Self::Power => elementary::pow(a, b),
            Self::FixedPower => curve(elementary::powf(a, b)),
            Self::Atan2 => elementary::atan2(a, b),
            Self::Hypot => elementary::hypot(a, b),
            Self::Min | Self::Max if a.is_nan() || (if self == Self::Min { a <= b } else { a >= b }) => {
                curve([a, 1.0, 0.0])
            }
            Self::Min | Self::Max => curve([b, 0.0, 1.0]),
            Self::Spline | Self::Lines => {
                let [value, slope, curvature, _] = tables[b as usize].evaluate(a);
                curve([value, slope, curvature])
            }
            Self::Compare(comparison) => plain(comparison.value(a, b)),
        }
    }

    #[inline]
    pub fn rule(self) -> Rule {
        match self {
            Self::Add => Rule::Add,
            Self::Subtract => Rule::Subtract,
            Self::Multiply => Rule::Multiply,
            Self::Divide => Rule::Divide,
            Self::Power | Self::Atan2 | Self::Hypot | Self::Min | Self::Max => Rule::Surface,
            Self::FixedPower | Self::Spline => Rule::Curve,
            Self::Lines => Rule::Straight,
            Self::Compare(_) => Rule::Flat,
        }
    }

    /// Whether this `constant`, as the operand on `side`, fixes the value whatever the other operand is.
    pub(crate) fn is_absorbed(self, side: usize, constant: f64) -> bool {
        match self {
            Self::Min | Self::Max => false,
            Self::Power | Self::FixedPower if side == 0 && constant == 1.0 => true,
            Self::Multiply | Self::Divide | Self::Power | Self::FixedPower | Self::Atan2 if constant == 0.0 => true,
            _ => constant.is_infinite(),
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
    /// 1 or 0, as in `f64`.
    #[inline]
    pub fn value(self, a: f64, b: f64) -> f64 {
        f64::from(match self {
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Equal => a == b,
            Self::NotEqual => a != b,
        })
    }
}

/// The branch that `condition` picks, or NaN if the condition is undefined.
#[inline]
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition.is_nan() {
        f64::NAN
    } else if condition == 0.0 {
        otherwise
    } else {
        then
    }
}
