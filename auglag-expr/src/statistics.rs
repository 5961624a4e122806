//! The special functions of statistics, each with three derivatives that hold far into its tails.
//!
//! The values of `erf`, `erfc` and `lgamma` come from the crate libm.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, PI};

/// ln √(2π).
const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_8;

/// From this far into the left tail, this many levels of Laplace's continued fraction reach full precision.
const TAIL: f64 = 4.0;
const LEVELS: u8 = 40;

/// From here on, the asymptotic series with these Bernoulli numbers B₂, B₄, … reach full precision.
const ASYMPTOTIC: f64 = 12.0;
const BERNOULLI: [f64; 7] = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Statistic {
    Erf,
    Erfc,
    NormalCdf,
    LnNormalCdf,
    LnGamma,
    Logistic,
    Softplus,
}

impl Statistic {
    /// The value and three derivatives.
    pub fn evaluate(self, x: f64) -> [f64; 4] {
        match self {
            Self::Erf => bell(libm::erf(x), FRAC_2_SQRT_PI, 2.0, x),
            Self::Erfc => bell(libm::erfc(x), -FRAC_2_SQRT_PI, 2.0, x),
            Self::NormalCdf => normal_cdf(x),
            Self::LnNormalCdf => ln_normal_cdf(x),
            Self::LnGamma => {
                let [first, second, third] = polygamma(x);
                [libm::lgamma(x), first, second, third]
            }
            Self::Logistic => logistic(x),
            Self::Softplus => {
                let [first, second, third, _] = logistic(x);
                [x.max(0.0) + (-x.abs()).exp().ln_1p(), first, second, third]
            }
        }
    }
}

/// A function with this `value`, whose slope is `height` · exp(−`rate` x² / 2).
fn bell(value: f64, height: f64, rate: f64, x: f64) -> [f64; 4] {
    let slope = height * (-0.5 * rate * x * x).exp();
    let curvature = -rate * x * slope;
    [value, slope, curvature, -rate * (slope + x * curvature)]
}

fn normal_cdf(x: f64) -> [f64; 4] {
    bell(0.5 * libm::erfc(-x * FRAC_1_SQRT_2), 0.5 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2, 1.0, x)
}

/// The slope is the inverse Mills ratio. In the left tail it nears −x, so the gap between the two is found first.
fn ln_normal_cdf(x: f64) -> [f64; 4] {
    let (value, slope, gap) = if x < -TAIL {
        let gap = (1..=LEVELS).rev().fold(0.0, |rest, level| f64::from(level) / (rest - x));
        (-0.5 * x * x - LN_ROOT_TAU - (gap - x).ln(), gap - x, gap)
    } else {
        let [cdf, density, ..] = normal_cdf(x);
        let value = if x > 0.0 { (-0.5 * libm::erfc(x * FRAC_1_SQRT_2)).ln_1p() } else { cdf.ln() };
        (value, density / cdf, density / cdf + x)
    };
    [value, slope, -slope * gap, slope * (gap * (gap + slope) - 1.0)]
}

fn logistic(x: f64) -> [f64; 4] {
    let small = (-x.abs()).exp();
    let large = (1.0 + small).recip();
    let slope = small * large * large;
    [if x < 0.0 { small * large } else { large }, slope, -slope * (0.5 * x).tanh(), slope * (1.0 - 6.0 * slope)]
}

/// The first three derivatives of ln |Γ|.
fn polygamma(mut x: f64) -> [f64; 3] {
    if x < 0.0 {
        let [first, second, third] = polygamma(1.0 - x);
        let cotangent = PI / (PI * (x - x.round())).tan();
        let cosecant_squared = PI * PI + cotangent * cotangent;
        return [first - cotangent, cosecant_squared - second, third - 2.0 * cotangent * cosecant_squared];
    }
    let [mut first, mut second, mut third] = [0.0; 3];
    while x < ASYMPTOTIC {
        first -= x.recip();
        second += x.powi(-2);
        third -= 2.0 * x.powi(-3);
        x += 1.0;
    }
    let inverse = x.recip();
    let mut power = 1.0;
    for (bernoulli, order) in BERNOULLI.into_iter().zip((2..).step_by(2).map(f64::from)) {
        power *= inverse * inverse;
        first -= bernoulli * power / order;
        second += bernoulli * power * inverse;
        third -= (order + 1.0) * bernoulli * power * inverse * inverse;
    }
    [
        first + x.ln() - 0.5 * inverse,
        second + inverse * (1.0 + 0.5 * inverse),
        third - inverse * inverse * (1.0 + inverse),
    ]
}
