//! The derivative at 0 of a function of t that can only be sampled, and whose scale is unknown.

use crate::linalg::max_norm;

/// The steps in t to try, as powers of two, which add to most data without rounding. Data can have any scale.
const STEP_POWERS: [i32; 8] = [-10, -17, -3, -24, 4, -31, 11, -38];
/// The search ends at a quotient with this relative error, and accepts none with more than `ROUGH`.
const SMOOTH: f64 = 1e-9;
const ROUGH: f64 = 1e-6;
/// Errors are relative to the largest slope, or to this, since a slope of zero has rounding too.
const LEAST_SLOPE: f64 = 1e-12;

const UNUSABLE: &str = "a small change makes the model invalid or undefined, or changes its structure";

pub(crate) type Sampler<'a> = &'a mut dyn FnMut(f64) -> Option<Vec<f64>>;

/// The slopes from two samples, if they lie on one line with `centre`, which is the sample at 0. Most data enter so.
///
/// The steps differ in length, so that an odd function does not pass for a line.
#[inline]
pub(crate) fn along_line(sample: Sampler<'_>, centre: &[f64]) -> Option<Vec<f64>> {
    let step = 2f64.powi(STEP_POWERS[0]);
    let mut slopes = |t: f64| Some(Vec::from_iter(sample(t)?.iter().zip(centre).map(|(moved, own)| (moved - own) / t)));
    let (ahead, behind) = (slopes(step)?, slopes(-0.75 * step)?);
    let (size, error) = (max_norm(&ahead), ahead.iter().zip(&behind).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max));
    (size > 0.0 && error <= SMOOTH * size)
        .then(|| ahead.iter().zip(&behind).map(|(a, b)| (a + 0.75 * b) / 1.75).collect())
}

/// Central differences with Richardson's rule, on the step that gives the least error.
#[inline]
pub(crate) fn differentiate(sample: Sampler<'_>) -> Result<Vec<f64>, String> {
    let centre = sample(0.0).ok_or(UNUSABLE)?;
    let mut best: Option<(f64, Vec<f64>)> = None;
    for power in STEP_POWERS {
        let Some((slopes, error)) = extrapolate(sample, &centre, 2f64.powi(power)) else { continue };
        let size = max_norm(&slopes);
        // No change at all comes from a step too small for the data, unless no larger one saw any.
        if size == 0.0 && error == 0.0 && best.is_some() {
            continue;
        }
        let error = error / size.max(LEAST_SLOPE);
        if best.as_ref().is_none_or(|best| error < best.0) {
            best = Some((error, slopes));
        }
        if error <= SMOOTH {
            break;
        }
    }
    match best.ok_or(UNUSABLE)? {
        (error, slopes) if error <= ROUGH => Ok(slopes),
        _ => Err("the model is not smooth in t at 0".to_owned()),
    }
}

/// The slopes from three steps that halve, and an estimate of their largest error.
#[inline]
fn extrapolate(sample: Sampler<'_>, centre: &[f64], step: f64) -> Option<(Vec<f64>, f64)> {
    let mut pair = |h: f64| Some((h, sample(h)?, sample(-h)?));
    let pairs = [pair(step)?, pair(step / 2.0)?, pair(step / 4.0)?];
    let mut error = 0.0f64;
    let slope = |k: usize| {
        let [wide, middle, narrow] = pairs.each_ref().map(|(h, up, down)| (up[k] - down[k]) / (2.0 * h));
        let (coarse, fine) = ((4.0 * middle - wide) / 3.0, (4.0 * narrow - middle) / 3.0);
        // The one-sided slopes differ by odd powers of the step, and at a kink by a constant too.
        let [wide, middle, narrow] =
            pairs.each_ref().map(|(h, up, down)| ((up[k] - centre[k]) + (down[k] - centre[k])) / h);
        let kink = (16.0 * narrow - 10.0 * middle + wide) / 7.0;
        error = error.max((fine - coarse).abs()).max(kink.abs());
        fine
    };
    Some(((0..centre.len()).map(slope).collect(), error))
}
