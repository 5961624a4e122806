//! What branching on each integer has cost the objective so far, as a guide to the next choice (Bénichou et al., 1971).

/// Each side counts as gaining at least this share of the mean, so that the other still tells two variables apart.
const LEAST_SHARE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn get(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }
}

/// A new bound on an integer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branching {
    pub integer: usize,
    pub is_up: bool,
    /// How far it moves the parent's value.
    pub distance: f64,
}

/// The mean rise of the objective for a unit of distance, downwards and upwards.
#[derive(Debug)]
pub(super) struct PseudoCosts {
    each: Vec<[Mean; 2]>,
    all: Mean,
}

impl PseudoCosts {
    pub fn new(integers: usize) -> Self {
        Self { each: vec![Default::default(); integers], all: Mean::default() }
    }

    pub fn learn(&mut self, Branching { integer, is_up, distance }: Branching, rise: f64) {
        if rise.is_finite() {
            for mean in [&mut self.each[integer][usize::from(is_up)], &mut self.all] {
                mean.sum += rise.max(0.0) / distance;
                mean.count += 1.0;
            }
        }
    }

    /// The product of both expected rises, for an integer that lies this far above a whole number.
    pub fn score(&self, integer: usize, fraction: f64) -> f64 {
        let usual = self.all.get().filter(|&mean| mean > 0.0).unwrap_or(1.0);
        let [down, up] = self.each[integer].map(|mean| mean.get().unwrap_or(usual).max(LEAST_SHARE * usual));
        down * fraction * up * (1.0 - fraction)
    }
}
