//! How far a start keeps from its bounds.

/// How far a cold start keeps from a bound: relative to the bound, and at most this share of the gap.
pub(crate) const COLD_MARGIN: f64 = 1e-2;

/// The distance from `limit`, which is one of `bounds`, that `margin` stands for.
pub(crate) fn room(limit: f64, [lower, upper]: [f64; 2], margin: f64) -> f64 {
    margin * limit.abs().max(1.0).min(upper - lower)
}

/// Moves a value `margin` inside its bounds.
pub(crate) fn inside(value: f64, bounds @ [lower, upper]: [f64; 2], margin: f64) -> f64 {
    let value = if lower.is_finite() { value.max(lower + room(lower, bounds, margin)) } else { value };
    if upper.is_finite() { value.min(upper - room(upper, bounds, margin)) } else { value }
}
