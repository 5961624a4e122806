//! nalgebra's `RealField`, and the traits that it builds on.

use std::f64::consts;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use num_dual::DualNum;
use num_traits::{Signed, Zero};
use simba::scalar::{ComplexField, Field, RealField, SubsetOf};
use simba::simd::SimdValue;

use super::Traced;

// The trait declares two of its methods unsafe. These bodies do nothing that is.
#[allow(unsafe_code)]
impl SimdValue for Traced {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }

    fn extract(&self, _: usize) -> Self {
        *self
    }

    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }

    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }

    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

impl Field for Traced {}

macro_rules! subsets {
    ($($subset:ty: $up:expr, $down:expr;)*) => {$(
        impl SubsetOf<Traced> for $subset {
            fn to_superset(&self) -> Traced {
                $up(*self)
            }

            fn from_superset_unchecked(number: &Traced) -> Self {
                $down(*number)
            }

            fn is_in_subset(_: &Traced) -> bool {
                true
            }
        }
    )*};
}

subsets! {
    Traced: std::convert::identity, std::convert::identity;
    f64: Traced::constant, Traced::look;
    f32: |value| Traced::constant(f64::from(value)), |number: Traced| number.look() as f32;
}

impl AbsDiffEq for Traced {
    type Epsilon = Self;

    fn default_epsilon() -> Self {
        Self::constant(f64::EPSILON)
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        self.look().abs_diff_eq(&other.look(), epsilon.look())
    }
}

impl RelativeEq for Traced {
    fn default_max_relative() -> Self {
        Self::constant(f64::default_max_relative())
    }

    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        self.look().relative_eq(&other.look(), epsilon.look(), max_relative.look())
    }
}

impl UlpsEq for Traced {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
        self.look().ulps_eq(&other.look(), epsilon.look(), max_ulps)
    }
}

/// Methods of `self` alone, each as an expression.
macro_rules! methods {
    ($($($method:ident)* => $body:expr;)*) => {$($(
        fn $method(self) -> Self {
            $body(self)
        }
    )*)*};
}

macro_rules! as_dual {
    ($($method:ident)*) => {
        methods!($($method => |number| DualNum::$method(&number);)*);
    };
}

macro_rules! as_steps {
    ($($method:ident)*) => {
        methods!($($method => |number: Self| Self::constant(number.look().$method());)*);
    };
}

impl ComplexField for Traced {
    type RealField = Self;

    as_dual!(recip sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10 sin cos tan asin acos atan);
    as_dual!(sinh cosh tanh asinh acosh atanh);
    as_steps!(floor ceil round trunc signum);
    methods! {
        real conjugate => std::convert::identity;
        imaginary => |_| Self::zero();
        abs modulus norm1 => |number| Signed::abs(&number);
        modulus_squared => |number: Self| number * number;
        argument => |number: Self| if number >= 0.0 { Self::zero() } else { Self::pi() };
        fract => |number: Self| number - number.trunc();
    }

    fn from_real(number: Self) -> Self {
        number
    }

    fn scale(self, factor: Self) -> Self {
        self * factor
    }

    fn unscale(self, factor: Self) -> Self {
        self / factor
    }

    fn mul_add(self, factor: Self, summand: Self) -> Self {
        self * factor + summand
    }

    fn hypot(self, other: Self) -> Self {
        DualNum::sqrt(&(self * self + other * other))
    }

    fn sin_cos(self) -> (Self, Self) {
        DualNum::sin_cos(&self)
    }

    fn log(self, base: Self) -> Self {
        DualNum::ln(&self) / DualNum::ln(&base)
    }

    fn powi(self, exponent: i32) -> Self {
        DualNum::powi(&self, exponent)
    }

    fn powf(self, exponent: Self) -> Self {
        self.powd(exponent)
    }

    fn powc(self, exponent: Self) -> Self {
        self.powd(exponent)
    }

    fn is_finite(&self) -> bool {
        self.look().is_finite()
    }

    fn try_sqrt(self) -> Option<Self> {
        (self >= 0.0).then(|| DualNum::sqrt(&self))
    }
}

macro_rules! constants {
    ($($method:ident $name:ident)*) => {$(
        fn $method() -> Self {
            Self::constant(consts::$name)
        }
    )*};
}

impl RealField for Traced {
    constants! {
        pi PI two_pi TAU frac_pi_2 FRAC_PI_2 frac_pi_3 FRAC_PI_3 frac_pi_4 FRAC_PI_4 frac_pi_6 FRAC_PI_6
        frac_pi_8 FRAC_PI_8 frac_1_pi FRAC_1_PI frac_2_pi FRAC_2_PI frac_2_sqrt_pi FRAC_2_SQRT_PI
        e E log2_e LOG2_E log10_e LOG10_E ln_2 LN_2 ln_10 LN_10
    }

    fn is_sign_positive(&self) -> bool {
        self.is_positive()
    }

    fn is_sign_negative(&self) -> bool {
        self.is_negative()
    }

    fn copysign(self, sign: Self) -> Self {
        if self.is_negative() == sign.is_negative() { self } else { -self }
    }

    fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    fn clamp(self, lowest: Self, highest: Self) -> Self {
        self.max(lowest).min(highest)
    }

    fn atan2(self, other: Self) -> Self {
        DualNum::atan2(&self, other)
    }

    fn min_value() -> Option<Self> {
        Some(Self::constant(f64::MIN))
    }

    fn max_value() -> Option<Self> {
        Some(Self::constant(f64::MAX))
    }
}
