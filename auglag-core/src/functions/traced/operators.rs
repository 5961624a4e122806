//! The standard library's traits, as num-dual's own numbers have them.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign};

use num_traits::{One, Zero};

use super::{CONSTANT, ONE, Traced, ZERO, tape};
use crate::kernel::{Binary, Unary};

impl Traced {
    #[inline]
    fn plus(self, other: Self) -> Self {
        match (self.origin, other.origin) {
            // Adding +0 would turn −0 into +0.
            (ZERO, _) if self.value.is_sign_negative() => other,
            (ZERO, ZERO) => self,
            _ => self.binary(Binary::Add, other, self.value + other.value),
        }
    }

    #[inline]
    fn minus(self, other: Self) -> Self {
        match (self.origin, other.origin) {
            (_, ZERO) if other.value.is_sign_positive() => self,
            _ => self.binary(Binary::Subtract, other, self.value - other.value),
        }
    }

    #[inline]
    fn times(self, other: Self) -> Self {
        match (self.origin, other.origin) {
            (_, ONE) => self,
            (ONE, _) => other,
            (ZERO, _) => other.times_zero(self.value),
            (_, ZERO) => self.times_zero(other.value),
            _ => self.binary(Binary::Multiply, other, self.value * other.value),
        }
    }

    fn times_zero(self, zero: f64) -> Self {
        if self.is_constant() {
            return Self { value: zero * self.value, origin: if self.value.is_finite() { ZERO } else { CONSTANT } };
        }
        let product = self.function(Unary::TimesZero);
        if zero.is_sign_negative() { -product } else { product }
    }

    #[inline]
    fn over(self, other: Self) -> Self {
        match other.origin {
            ONE => self,
            _ => self.binary(Binary::Divide, other, self.value / other.value),
        }
    }

    fn remainder(self, other: Self) -> Self {
        let value = self.look() % other.look();
        Self { value, ..self - other * ((self.value - value) / other.value).round() }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident, $assign_trait:ident $assign:ident => $inherent:ident;)*) => {$(
        operators!(@one $trait $method $inherent: Traced, Traced);
        operators!(@one $trait $method $inherent: Traced, &Traced);
        operators!(@one $trait $method $inherent: &Traced, Traced);
        operators!(@one $trait $method $inherent: &Traced, &Traced);

        impl $trait<f64> for Traced {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$inherent(Self::constant(other))
            }
        }

        impl $assign_trait for Traced {
            #[inline]
            fn $assign(&mut self, other: Self) {
                *self = self.$inherent(other);
            }
        }

        impl $assign_trait<f64> for Traced {
            #[inline]
            fn $assign(&mut self, other: f64) {
                *self = self.$inherent(Self::constant(other));
            }
        }
    )*};
    (@one $trait:ident $method:ident $inherent:ident: $left:ty, $right:ty) => {
        impl $trait<$right> for $left {
            type Output = Traced;

            #[inline]
            fn $method(self, other: $right) -> Traced {
                self.$inherent(other.to_owned())
            }
        }
    };
}

operators! {
    Add add, AddAssign add_assign => plus;
    Sub sub, SubAssign sub_assign => minus;
    Mul mul, MulAssign mul_assign => times;
    Div div, DivAssign div_assign => over;
    Rem rem, RemAssign rem_assign => remainder;
}

impl Neg for Traced {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        match self.origin {
            ZERO => Self { value: -self.value, ..self },
            _ if self.is_constant() => Self::constant(-self.value),
            _ => Self { value: -self.value, origin: tape::record_unary(self, None) },
        }
    }
}

impl Neg for &Traced {
    type Output = Traced;

    #[inline]
    fn neg(self) -> Traced {
        -*self
    }
}

macro_rules! folds {
    ($($trait:ident $method:ident: $neutral:expr, $inherent:ident;)*) => {$(
        impl $trait for Traced {
            fn $method<I: Iterator<Item = Self>>(items: I) -> Self {
                items.fold($neutral, Self::$inherent)
            }
        }

        impl<'a> $trait<&'a Self> for Traced {
            fn $method<I: Iterator<Item = &'a Self>>(items: I) -> Self {
                items.copied().$method()
            }
        }
    )*};
}

folds! {
    Sum sum: -Self::zero(), plus;
    Product product: Self::one(), times;
}

impl From<f64> for Traced {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl PartialEq for Traced {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.look() == other.look()
    }
}

impl PartialEq<f64> for Traced {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        self.look() == *other
    }
}

impl PartialOrd for Traced {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.look().partial_cmp(&other.look())
    }
}

impl PartialOrd<f64> for Traced {
    #[inline]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.look().partial_cmp(other)
    }
}

impl fmt::Display for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.look(), f)
    }
}

impl fmt::Debug for Traced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.look(), f)
    }
}
