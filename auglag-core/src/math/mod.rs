//! Special functions and tables, for models and for your own functions.
//!
//! Each is generic over [`DualNum`], so it works on a variable, inside a function, and on an `f64`. In a solve it is one
//! compiled operation, and does not count as looking at a value. Derivatives go up to the third.

mod table;

use std::any::Any;

use auglag_expr::{Statistic, Unary};
use num_dual::DualNum;

use crate::functions::Traced;
pub use table::Table;

/// A function of `x`: `record` for the solver's own number, and for any other its Taylor series from `jet`.
fn apply<D: DualNum<Primitive = f64>>(x: D, record: impl Fn(Traced) -> Traced, jet: impl Fn(f64) -> [f64; 4]) -> D {
    let mut x = x;
    if let Some(traced) = (&mut x as &mut dyn Any).downcast_mut::<Traced>() {
        *traced = record(*traced);
        return x;
    }
    let [value, first, second, third] = jet(x.re());
    if D::NDERIV == 0 {
        return D::from(value);
    }
    let change = x.clone() - x.re();
    let terms = [first, second / 2.0, third / 6.0].into_iter().take(D::NDERIV);
    terms.rfold(D::zero(), |rest, term| (rest + term) * &change) + value
}

macro_rules! statistics {
    ($($(#[$doc:meta])* $name:ident $variant:ident;)*) => {$(
        $(#[$doc])*
        pub fn $name<D: DualNum<Primitive = f64>>(x: D) -> D {
            const { assert!(D::NDERIV <= 3, "the functions of `auglag::math` have three derivatives") };
            let function = Unary::Statistic(Statistic::$variant);
            apply(x, |x| x.function(function), |x| Statistic::$variant.evaluate(x))
        }
    )*};
}

statistics! {
    /// The error function.
    erf Erf;
    /// 1 − erf(x), without the cancellation.
    erfc Erfc;
    /// Φ(x), the distribution function of the standard normal.
    normal_cdf NormalCdf;
    /// ln Φ(x), also where Φ underflows.
    ln_normal_cdf LnNormalCdf;
    /// ln |Γ(x)|.
    ln_gamma LnGamma;
    /// 1 / (1 + exp(−x)).
    logistic Logistic;
    /// ln(1 + exp(x)), also where exp(x) overflows.
    softplus Softplus;
}
