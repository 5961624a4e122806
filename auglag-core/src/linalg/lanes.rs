//! Arithmetic on four numbers at a time, which the compiler turns into vector instructions.
//!
//! Products and sums are never fused, so the choice of instructions changes no bit.

pub(super) const WIDTH: usize = 4;
pub(super) type Lanes = [f64; WIDTH];

/// From this length on, a slice repays the choice of instructions at run time.
const LONG: usize = 64;

#[inline(always)]
pub(super) fn times(lanes: Lanes, factor: f64) -> Lanes {
    [lanes[0] * factor, lanes[1] * factor, lanes[2] * factor, lanes[3] * factor]
}

#[inline(always)]
pub(super) fn plus(a: Lanes, b: Lanes) -> Lanes {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
}

#[inline(always)]
pub(super) fn minus(a: Lanes, b: Lanes) -> Lanes {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]]
}

#[inline(always)]
pub(super) fn product(a: Lanes, b: Lanes) -> Lanes {
    [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
}

#[inline(always)]
pub(super) fn total(lanes: Lanes) -> f64 {
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

/// The `vector`th vector of a column, with zeros down to `row`.
#[inline(always)]
pub(super) fn below(lanes: Lanes, vector: usize, row: usize) -> Lanes {
    // A table, since the compiler takes comparisons apart lane by lane.
    const KEPT: [u64; 2 * WIDTH] = [0, 0, 0, 0, u64::MAX, u64::MAX, u64::MAX, u64::MAX];
    let keep = &KEPT[WIDTH - (row + 1).saturating_sub(vector * WIDTH).min(WIDTH)..][..WIDTH];
    let masked = |lane: usize| f64::from_bits(lanes[lane].to_bits() & keep[lane]);
    [masked(0), masked(1), masked(2), masked(3)]
}

/// The largest magnitudes, lane by lane. `most` has no signs.
#[inline(always)]
pub(super) fn larger(most: Lanes, lanes: Lanes) -> Lanes {
    let larger = |lane: usize| if lanes[lane].abs() > most[lane] { lanes[lane].abs() } else { most[lane] };
    [larger(0), larger(1), larger(2), larger(3)]
}

#[inline(always)]
pub(super) fn largest(most: Lanes) -> f64 {
    use super::larger;
    larger(larger(most[0], most[2]), larger(most[1], most[3]))
}

/// The largest magnitude, or NaN if any value is NaN.
#[inline]
pub(crate) fn max_norm(values: &[f64]) -> f64 {
    if values.len() < LONG { short_max_norm(values) } else { long_max_norm(values) }
}

#[inline(never)]
fn long_max_norm(values: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            // Without their signs, numbers are in the order of their bits, and NaN comes last.
            let most = values.iter().fold(0, |most: i64, value| most.max(value.abs().to_bits() as i64));
            f64::from_bits(most as u64)
        },
    )
}

#[inline]
fn short_max_norm(values: &[f64]) -> f64 {
    // A comparison passes over a NaN, but a sum of magnitudes keeps it, and makes none of its own.
    let (whole, mut rest) = values.as_chunks::<WIDTH>();
    let (mut most, mut sum) = (0.0, 0.0);
    if whole.len() < 2 {
        rest = values;
    } else {
        let (mut mosts, mut sums) = ([0.0; WIDTH], [0.0; WIDTH]);
        for &[a, b, c, d] in whole {
            mosts = larger(mosts, [a, b, c, d]);
            sums = plus(sums, [a.abs(), b.abs(), c.abs(), d.abs()]);
        }
        most = largest(mosts);
        sum = total(sums);
    }
    for size in rest.iter().map(|value| value.abs()) {
        most = if size > most { size } else { most };
        sum += size;
    }
    if sum.is_nan() { f64::NAN } else { most }
}

/// Adds `factor` times `values` to `sum`.
#[inline(always)]
pub(crate) fn axpy(factor: f64, values: &[f64], sum: &mut [f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// A dot product whose additions do not all wait for each other.
#[inline(always)]
pub(crate) fn wide_dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<WIDTH>(), right.as_chunks::<WIDTH>());
    let mut sum = [0.0; WIDTH];
    for (a, b) in left.iter().zip(right) {
        sum = plus(sum, product(*a, *b));
    }
    left_rest.iter().zip(right_rest).fold(total(sum), |sum, (a, b)| sum + a * b)
}

/// The same as [`vectorised`], but with the 32 registers of AVX-512 if the processor has them.
#[inline(always)]
pub(super) fn with_many_registers<T>(job: impl FnOnce() -> T) -> T {
    #[cfg(all(target_arch = "x86_64", feature = "large"))]
    if let Some(simd) = pulp::x86::V4::try_new() {
        return simd.vectorize(job);
    }
    vectorised(job)
}

/// Runs `job`, compiled for vectors of four if the processor has them. All that it calls must be inlined.
#[inline(always)]
pub(super) fn vectorised<T>(job: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(job);
    }
    job()
}
