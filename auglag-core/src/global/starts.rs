//! Starts that are spread over the bounds, or round the model's own where there are none.

use fastrand::Rng;

/// A variable without two bounds moves by up to its size times a reach. Each start draws that between 1 and this.
const LONGEST_REACH: f64 = 10.0;
/// Bounds further apart than this, relative to the start, only stand for "no bound".
const NO_BOUND: f64 = 1e15;

pub(crate) struct Starts {
    random: Rng,
    /// Each variable's bounds, and its start in the model.
    variables: Vec<([f64; 2], f64)>,
}

impl Starts {
    pub fn new(seed: u64, variables: Vec<([f64; 2], f64)>) -> Self {
        Self { random: Rng::with_seed(seed), variables }
    }

    pub fn draw(&mut self) -> Vec<f64> {
        let reach = LONGEST_REACH.powf(self.random.f64());
        let draw = |&([lower, upper], start): &([f64; 2], f64)| {
            let start = start.clamp(lower, upper);
            let size = start.abs().max(1.0);
            let [from, to] = if upper - lower < NO_BOUND * size {
                [lower, upper]
            } else {
                [lower.max(start - reach * size), upper.min(start + reach * size)]
            };
            from + self.random.f64() * (to - from)
        };
        self.variables.iter().map(draw).collect()
    }
}
