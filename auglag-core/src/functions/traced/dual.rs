//! `DualNum`, and the traits of num-traits that it builds on.

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FloatConst, FromPrimitive, Inv, Num, One, Signed, Zero};

use super::{ONE, Traced, ZERO};
use crate::kernel::{Binary, Unary};

macro_rules! unary {
    ($($method:ident $function:ident)*) => {$(
        #[inline]
        fn $method(&self) -> Self {
            self.unary(Unary::$function, self.value.$method())
        }
    )*};
}

impl DualNum for Traced {
    type Primitive = f64;
    type InnerDual = f64;

    /// An implicit function takes this many Newton steps, to get as many derivatives right.
    const NDERIV: usize = 2;

    unary! {
        sqrt Sqrt cbrt Cbrt exp Exp exp_m1 ExpM1 ln Ln ln_1p Ln1p log2 Log2 log10 Log10 sin Sin cos Cos tan Tan
        asin Asin acos Acos atan Atan sinh Sinh cosh Cosh tanh Tanh asinh Asinh acosh Acosh atanh Atanh
    }

    fn from_re(value: f64) -> Self {
        Self::constant(value)
    }

    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    fn recip(&self) -> Self {
        Self::one() / self
    }

    #[inline]
    fn powi(&self, exponent: i32) -> Self {
        match i16::try_from(exponent) {
            Ok(0) => Self::one(),
            Ok(1) => *self,
            Ok(2) => self * self,
            Ok(short) => self.unary(Unary::Powi(short), self.value.powi(exponent)),
            Err(_) => self.powf(exponent.into()),
        }
    }

    fn powf(&self, exponent: f64) -> Self {
        self.powd(Self::constant(exponent))
    }

    fn powd(&self, exponent: Self) -> Self {
        self.binary(Binary::Power, exponent, self.value.powf(exponent.value))
    }

    fn exp2(&self) -> Self {
        Self::constant(2.0).powd(*self)
    }

    fn log(&self, base: f64) -> Self {
        self.ln() / base.ln()
    }

    fn sin_cos(&self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    fn atan2(&self, other: Self) -> Self {
        self.binary(Binary::Atan2, other, self.value.atan2(other.value))
    }

    fn sph_j0(&self) -> Self {
        if self.look().abs() < f64::EPSILON { Self::one() - self * self / 6.0 } else { self.sin() / self }
    }

    fn sph_j1(&self) -> Self {
        if self.look().abs() < f64::EPSILON { *self / 3.0 } else { (self.sph_j0() - self.cos()) / self }
    }

    fn sph_j2(&self) -> Self {
        if self.look().abs() < f64::EPSILON { self * self / 15.0 } else { self.sph_j1() * 3.0 / self - self.sph_j0() }
    }
}

impl DualStruct for Traced {
    type Real = f64;
    type Inner = f64;

    #[inline]
    fn re(&self) -> f64 {
        self.look()
    }

    fn from_inner(value: &f64) -> Self {
        Self::constant(*value)
    }
}

impl Mappable<Self> for Traced {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

impl ndarray::ScalarOperand for Traced {}

impl Zero for Traced {
    #[inline]
    fn zero() -> Self {
        Self { origin: ZERO, ..Self::constant(0.0) }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.look() == 0.0
    }
}

impl One for Traced {
    #[inline]
    fn one() -> Self {
        Self { origin: ONE, ..Self::constant(1.0) }
    }
}

impl Num for Traced {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::constant)
    }
}

impl Signed for Traced {
    fn abs(&self) -> Self {
        self.unary(Unary::Abs, self.value.abs())
    }

    fn abs_sub(&self, other: &Self) -> Self {
        if self > other { self - other } else { Self::zero() }
    }

    fn signum(&self) -> Self {
        Self::constant(self.look().signum())
    }

    fn is_positive(&self) -> bool {
        self.look().is_sign_positive()
    }

    fn is_negative(&self) -> bool {
        self.look().is_sign_negative()
    }
}

impl Inv for Traced {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

impl FromPrimitive for Traced {
    fn from_i64(number: i64) -> Option<Self> {
        Self::from_f64(number as f64)
    }

    fn from_u64(number: u64) -> Option<Self> {
        Self::from_f64(number as f64)
    }

    fn from_f64(number: f64) -> Option<Self> {
        Some(Self::constant(number))
    }
}

macro_rules! constants {
    ($($name:ident)*) => {$(
        fn $name() -> Self {
            Self::constant(std::f64::consts::$name)
        }
    )*};
}

impl FloatConst for Traced {
    constants! {
        E FRAC_1_PI FRAC_1_SQRT_2 FRAC_2_PI FRAC_2_SQRT_PI FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6 FRAC_PI_8
        LN_10 LN_2 LOG10_E LOG2_E PI SQRT_2
    }
}
