//! The search for the step of one input's differences, from the function's own curvature and noise.
//!
//! The third and fourth differences of a stencil are its *roughness*. Beside the first and second, that falls with the
//! step where it comes from curvature, and rises where it comes from noise. So the search goes down while that helps,
//! and else up.

/// About ε^(1/5) of the input's size, which balances rounding against the error of a formula of fourth order.
const FIRST_STEP: f64 = 7e-4;
const LONGEST_STEP: f64 = 0.1;
const SHRINK: f64 = 16.0;
const GROW: f64 = 4.0;
const MOST_STEPS: u8 = 9;

/// A step is right once its roughness is at most these shares of the slope, and of its change over the step. The slope
/// then has about ten digits.
const SHARE_OF_SLOPE: f64 = 1e-6;
const SHARE_OF_BEND: f64 = 5e-4;

/// A stencil whose roughness is below this share resolves the function. Where a shorter one does worse, that is noise.
const RESOLVED: f64 = 0.02;
/// Roughness below this share of the value may be the rounding of `f32`, even where nothing is resolved.
const SINGLE_PRECISION: f64 = 8.0 * f32::EPSILON as f64;

/// Second differences take this share of the step. That is near ε^(1/4), unless the step has shrunk.
const SECOND_SHARE: f64 = 0.125;

/// A start below this is more likely a stand-in for 0 than the size of the input.
const SMALLEST_SIZE: f64 = 1e-3;

/// Four points, as multiples of the step. The weights are those of the changes from the value in the middle.
struct Stencil {
    points: [f64; 4],
    slope: [f64; 4],
    /// The second, third and fourth difference.
    higher: [[f64; 4]; 3],
}

const CENTRAL: Stencil = Stencil {
    points: [1.0, -1.0, 2.0, -2.0],
    slope: [2.0 / 3.0, -2.0 / 3.0, -1.0 / 12.0, 1.0 / 12.0],
    higher: [[1.0, 1.0, 0.0, 0.0], [-1.0, 1.0, 0.5, -0.5], [-4.0, -4.0, 1.0, 1.0]],
};

const ONE_SIDED: Stencil = Stencil {
    points: [1.0, 2.0, 3.0, 4.0],
    slope: [4.0, -3.0, 4.0 / 3.0, -0.25],
    higher: [[-2.0, 1.0, 0.0, 0.0], [3.0, -3.0, 1.0, 0.0], [-4.0, 6.0, -4.0, 1.0]],
};

/// The size below which an input's steps do not shrink with it.
pub(super) fn typical_size(start: f64, [lower, upper]: [f64; 2]) -> f64 {
    let size = if start == 0.0 { 1.0 } else { start.abs().clamp(SMALLEST_SIZE, 1.0) };
    size.min(upper - lower)
}

/// A step of at most this length, to the side with more room, of which four stay within the bounds.
pub(super) fn roomy_step(value: f64, [lower, upper]: [f64; 2], length: f64) -> f64 {
    let (below, above) = (value - lower, upper - value);
    let length = length.min(below.max(above) / 4.0).max(0.0);
    // The difference that is really taken.
    (value + if above >= below { length } else { -length }) - value
}

/// The lowest binary digit that any of the changes has. A function that computes in `f32` has no lower ones.
fn grain(changes: &[f64; 4]) -> f64 {
    let lowest_digit =
        |change: &f64| change.abs() * f64::EPSILON * 2f64.powi(change.to_bits().trailing_zeros().min(52) as i32);
    changes.iter().filter(|&&change| change != 0.0).map(lowest_digit).reduce(f64::min).unwrap_or(0.0)
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trial {
    value: f64,
    bounds: [f64; 2],
    size: f64,
    /// The step to try next, or 0 if the search is over.
    step: f64,
    tried: u8,
    is_growing: bool,
    /// The best step so far, with its roughness as a share of its differences and of the values.
    best: f64,
    roughness: f64,
    of_values: f64,
    is_first_best: bool,
    is_noisy: bool,
}

impl Trial {
    pub fn new(value: f64, bounds: [f64; 2], size: f64) -> Self {
        let (step, none) = (roomy_step(value, bounds, FIRST_STEP * size), f64::INFINITY);
        Self { value, bounds, size, step, roughness: none, of_values: none, ..Self::default() }
    }

    fn stencil(&self) -> &'static Stencil {
        let ([lower, upper], span) = (self.bounds, 2.0 * self.step.abs());
        if lower <= self.value - span && self.value + span <= upper { &CENTRAL } else { &ONE_SIDED }
    }

    /// How far the input moves for this point of the next stencil, if there is one.
    pub fn offset(&self, point: usize) -> Option<f64> {
        (self.step != 0.0).then(|| self.stencil().points[point] * self.step)
    }

    pub fn second_step(&self) -> f64 {
        if self.is_noisy { self.best } else { SECOND_SHARE * self.best }
    }

    /// Within this distance, a quadratic is as near to the function as its noise.
    pub fn reach(&self) -> f64 {
        self.best.abs() / 2.0
    }

    /// Judges the last stencil, by each output's `changes` and its value. If it is the best so far, `keep` gets each
    /// output's slope. `noise` is what has been seen in each output, and grows with what this search sees.
    pub fn weigh(
        &mut self,
        changes: &[[f64; 4]],
        values: impl Iterator<Item = f64> + Clone,
        noise: &mut [f64],
        mut keep: impl FnMut(usize, f64),
    ) {
        let stencil = self.stencil();
        let sum = |changes: &[f64; 4], weights: &[f64; 4]| changes.iter().zip(weights).map(|(a, b)| a * b).sum::<f64>();
        let rough = |changes: &[f64; 4], value: f64| {
            let [_, third, fourth] = stencil.higher.map(|weights| sum(changes, &weights).abs());
            ((third.max(fourth) / 6.0).max(grain(changes) / 2.0) - 16.0 * f64::EPSILON * value.abs()).max(0.0)
        };
        let (mut roughness, mut of_values, mut is_right, mut is_flat) = (0f64, 0f64, true, true);
        for ((changes, value), &noise) in changes.iter().zip(values.clone()).zip(&*noise) {
            let (slope, bend) = (sum(changes, &stencil.slope).abs(), sum(changes, &stencil.higher[0]).abs());
            let is_constant = *changes == [0.0; 4];
            let own = if is_constant { 0.0 } else { rough(changes, value).max(noise) };
            is_flat &= is_constant;
            is_right &= own <= SHARE_OF_SLOPE * slope + SHARE_OF_BEND * bend;
            roughness = if slope.is_finite() { roughness.max(own / (slope + bend)) } else { f64::INFINITY };
            of_values = of_values.max(own / value.abs());
        }
        // Below its last digit any function is flat.
        let has_seen_noise = self.roughness < RESOLVED || self.of_values < SINGLE_PRECISION;
        is_right &= roughness.is_finite() && !(is_flat && has_seen_noise);
        let is_better = is_right || (!is_flat && 2.0 * roughness < self.roughness);
        if is_better {
            (self.best, self.roughness, self.of_values) = (self.step, roughness, of_values);
            self.is_first_best = self.tried == 0;
            changes.iter().enumerate().for_each(|(output, own)| keep(output, sum(own, &stencil.slope) / self.step));
        } else if has_seen_noise && !self.is_growing && roughness.is_finite() {
            self.is_noisy = true;
            // This stencil is too short to see any curvature.
            for ((noise, changes), value) in noise.iter_mut().zip(changes).zip(values) {
                *noise = noise.max(if is_flat { self.of_values * value.abs() } else { rough(changes, value) });
            }
        }
        self.is_noisy |= noise.iter().any(|&noise| noise > 0.0);
        self.tried += 1;
        let next = self.next_length(is_better, has_seen_noise);
        self.step = if is_right || self.tried == MOST_STEPS { 0.0 } else { roomy_step(self.value, self.bounds, next) };
    }

    fn next_length(&mut self, was_better: bool, has_seen_noise: bool) -> f64 {
        if !self.is_growing && (was_better || !has_seen_noise) {
            return self.step.abs() / SHRINK;
        }
        let goes_on = if self.is_growing { was_better } else { self.is_first_best };
        self.is_growing = true;
        Some(GROW * self.best.abs()).filter(|&length| goes_on && length <= LONGEST_STEP * self.size).unwrap_or(0.0)
    }
}
