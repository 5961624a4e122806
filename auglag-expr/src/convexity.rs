//! Where each function is convex or concave, and rises or falls: the atoms of disciplined convex programming (Grant,
//! Boyd and Ye, 2006). The macro and the check of a model's data both read this table.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::Unary;

const INFINITY: f64 = f64::INFINITY;

/// The values that an expression can take lie between these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: -INFINITY, high: INFINITY };
    pub const POSITIVE: Self = Self { low: 0.0, high: INFINITY };
    const NEGATIVE: Self = Self { low: -INFINITY, high: 0.0 };
    /// No interval lies within it.
    const NOWHERE: Self = Self { low: INFINITY, high: -INFINITY };

    pub const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// An end that is NaN is unknown.
    pub fn new(low: f64, high: f64) -> Self {
        Self { low: low.max(-INFINITY), high: high.min(INFINITY) }
    }

    fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self { low: a.min(b), high: a.max(b) } }
    }

    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }

    #[must_use]
    pub fn times(self, other: Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let [a, b] = [self.low, self.high].map(|end| Self::between(product(end, other.low), product(end, other.high)));
        a.hull(b)
    }

    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        self.times(Self::point(factor))
    }

    /// The least interval that holds both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// That of the larger of the two expressions.
    #[must_use]
    pub fn larger(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    fn is_within(self, other: Self) -> bool {
        other.low <= other.high && other.low <= self.low && self.high <= other.high
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Curvature {
    Affine,
    Convex,
    Concave,
}

impl Curvature {
    /// That of the negated expression.
    #[must_use]
    pub fn flipped(self) -> Self {
        match self {
            Self::Affine => Self::Affine,
            Self::Convex => Self::Concave,
            Self::Concave => Self::Convex,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Affine => "affine",
            Self::Convex => "convex",
            Self::Concave => "concave",
        }
    }
}

/// A function of one argument, over the interval of that argument.
#[derive(Clone, Copy, Debug)]
pub struct Atom {
    /// `None` if it bends both ways.
    pub curvature: Option<Curvature>,
    /// Whether it rises. `None` if it turns.
    pub rises: Option<bool>,
    pub values: Interval,
    /// Whether the argument may leave the domain, below it or above it.
    leaves_domain: [bool; 2],
}

impl Atom {
    pub fn of(function: Unary, argument: Interval) -> Self {
        let (all, none, positive, negative) =
            (Interval::ALL, Interval::NOWHERE, Interval::POSITIVE, Interval::NEGATIVE);
        let (span, from) = (Interval::new, |low| Interval::new(low, INFINITY));
        // Its domain, and where in that it is convex, is concave, rises and falls.
        let regions = match function {
            Unary::Sqrt => return Self::power(0.5, argument),
            Unary::Recip => return Self::power(-1.0, argument),
            Unary::Abs | Unary::Cosh => [all, all, none, positive, negative],
            Unary::Exp | Unary::ExpM1 => [all, all, none, all, none],
            Unary::Ln | Unary::Log2 | Unary::Log10 => [positive, none, all, all, none],
            Unary::Ln1p => [from(-1.0), none, all, all, none],
            Unary::Acosh => [from(1.0), none, all, all, none],
            Unary::Sinh => [all, positive, negative, all, none],
            Unary::Cbrt | Unary::Atan | Unary::Tanh | Unary::Asinh => [all, negative, positive, all, none],
            Unary::Asin | Unary::Atanh => [span(-1.0, 1.0), positive, negative, all, none],
            Unary::Acos => [span(-1.0, 1.0), negative, positive, none, all],
            Unary::Sin => [all, span(-PI, 0.0), span(0.0, PI), span(-FRAC_PI_2, FRAC_PI_2), none],
            Unary::Cos => [all, none, span(-FRAC_PI_2, FRAC_PI_2), span(-PI, 0.0), span(0.0, PI)],
            Unary::Tan => [all, span(0.0, FRAC_PI_2), span(-FRAC_PI_2, 0.0), span(-FRAC_PI_2, FRAC_PI_2), none],
            _ => [all, none, none, none, none],
        };
        let otherwise = match function {
            Unary::Abs | Unary::Cosh => from(function.value(0.0)),
            Unary::Sin | Unary::Cos => span(-1.0, 1.0),
            _ => all,
        };
        Self::within(regions, argument, |x| function.value(x), otherwise)
    }

    /// The power with this exponent.
    pub fn power(exponent: f64, argument: Interval) -> Self {
        let (all, none, positive) = (Interval::ALL, Interval::NOWHERE, Interval::POSITIVE);
        let (is_whole, is_even) = (exponent.fract() == 0.0, exponent % 2.0 == 0.0);
        if is_whole && argument.low < 0.0 && argument.high <= 0.0 {
            let mirrored = Self::power(exponent, argument.scaled(-1.0));
            let rises = mirrored.rises.map(|rises| rises != is_even);
            let curvature = mirrored.curvature.map(|own| if is_even { own } else { own.flipped() });
            return Self {
                curvature,
                rises,
                values: mirrored.values.scaled(if is_even { 1.0 } else { -1.0 }),
                ..mirrored
            };
        }
        let domain = if is_whole { all } else { positive };
        let regions = match exponent {
            _ if !exponent.is_finite() => [all, none, none, none, none],
            ..0.0 => [domain, positive, none, none, positive],
            ..1.0 => [domain, none, positive, positive, none],
            _ if is_even => [domain, all, none, positive, none],
            _ => [domain, if exponent == 1.0 { all } else { positive }, none, all, none],
        };
        // Adding 0 turns −0 into +0, whose negative powers have the sign of their neighbours.
        Self::within(regions, argument, |x| (x + 0.0).powf(exponent), if is_even { positive } else { all })
    }

    fn within(
        [domain, convex, concave, rising, falling]: [Interval; 5],
        argument: Interval,
        value: impl Fn(f64) -> f64,
        otherwise: Interval,
    ) -> Self {
        let [low, high] = [argument.low, argument.high].map(|end| end.clamp(domain.low, domain.high));
        let is = |region| Interval { low, high }.is_within(region);
        let rises = if is(rising) { Some(true) } else { is(falling).then_some(false) };
        Self {
            curvature: if is(convex) { Some(Curvature::Convex) } else { is(concave).then_some(Curvature::Concave) },
            rises,
            values: if rises.is_some() { Interval::between(value(low), value(high)) } else { otherwise },
            leaves_domain: [argument.low < domain.low, argument.high > domain.high],
        }
    }

    /// What the argument must be for the whole to have this atom's curvature. An affine one always does.
    pub fn needs(&self) -> Curvature {
        let needed = self.curvature.zip(self.rises).map(|(own, rises)| if rises { own } else { own.flipped() });
        // The points where the whole is defined must make a convex set too.
        match needed {
            Some(Curvature::Convex) if !self.leaves_domain[0] => Curvature::Convex,
            Some(Curvature::Concave) if !self.leaves_domain[1] => Curvature::Concave,
            _ => Curvature::Affine,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_claim_holds_at_points_across_its_interval() {
        let ends = [-4.0, -3.0, -1.5, -1.0, -0.3, 0.0, 0.3, 1.0, 1.5, 3.0, 4.0];
        for argument in
            ends.iter().flat_map(|&low| ends.map(|high| Interval { low, high })).filter(|own| own.low < own.high)
        {
            let check = |atom: Atom, jet: &dyn Fn(f64) -> [f64; 3]| {
                for step in 1..17 {
                    let [value, slope, bend] =
                        jet(argument.low + (argument.high - argument.low) * f64::from(step) / 17.0);
                    let is_wrong = value < atom.values.low
                        || value > atom.values.high
                        || atom.rises.is_some_and(|rises| if rises { slope < 0.0 } else { slope > 0.0 })
                        || atom
                            .curvature
                            .is_some_and(|own| if own == Curvature::Convex { bend < 0.0 } else { bend > 0.0 });
                    assert!(!is_wrong || value.is_nan(), "{atom:?} on {argument:?}");
                }
            };
            Unary::NAMED
                .iter()
                .for_each(|&(_, function)| check(Atom::of(function, argument), &|x| function.evaluate(x)));
            for p in [-3.0, -2.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0] {
                check(Atom::power(p, argument), &|x| [x.powf(p), p * x.powf(p - 1.0), p * (p - 1.0) * x.powf(p - 2.0)]);
            }
        }
    }
}
