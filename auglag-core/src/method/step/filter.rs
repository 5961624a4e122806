//! The filter of Wächter and Biegler (Math. Program. 106, 2006), and their test of a trial point.

/// The margins of decrease in θ and φ, and the Armijo fraction.
const THETA_MARGIN: f64 = 1e-5;
const PHI_MARGIN: f64 = 1e-8;
const ARMIJO: f64 = 1e-8;
/// The exponents of the switching condition.
const SLOPE_POWER: f64 = 2.3;
const THETA_POWER: f64 = 1.1;
/// θ counts as small, and as too large, at these multiples of its value at the start.
const SMALL_THETA: f64 = 1e-4;
const LARGEST_THETA: f64 = 1e3;
const PHI_ROUNDING: f64 = 10.0 * f64::EPSILON;
/// A full filter forgets its oldest corner, so it never allocates. These fit in a block of under 1 kB.
const CAPACITY: usize = 60;

/// θ = ‖e‖₁ and the barrier objective φ.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Merit {
    pub theta: f64,
    pub phi: f64,
}

/// Where a search starts, and the slope of φ along its direction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reference {
    pub merit: Merit,
    pub slope: f64,
}

#[derive(Debug)]
pub(crate) struct Filter {
    corners: Vec<Merit>,
    theta_unit: f64,
    largest_theta: f64,
    /// The revision of the subproblem that the corners belong to.
    revision: u64,
}

impl Default for Filter {
    fn default() -> Self {
        Self { corners: Vec::with_capacity(CAPACITY), theta_unit: 1.0, largest_theta: LARGEST_THETA, revision: 0 }
    }
}

impl Filter {
    pub fn start(&mut self, theta: f64, rows: usize) {
        self.theta_unit = theta.max(1.0);
        // θ is a sum over the rows.
        self.largest_theta = LARGEST_THETA * self.theta_unit.max((rows as f64).sqrt());
        self.corners.clear();
    }

    /// Forgets the corners of any other subproblem.
    pub fn follow(&mut self, revision: u64) {
        if std::mem::replace(&mut self.revision, revision) != revision {
            self.corners.clear();
        }
    }

    /// Whether the step promises so much for φ that φ alone must judge it.
    fn is_for_phi(&self, from: &Reference, alpha: f64) -> bool {
        from.slope < 0.0
            && from.merit.theta <= SMALL_THETA * self.theta_unit
            && alpha * (-from.slope).powf(SLOPE_POWER) > from.merit.theta.powf(THETA_POWER)
    }

    /// The step below which no trial can pass.
    pub fn smallest_step(&self, from: &Reference) -> f64 {
        let (theta, descent) = (from.merit.theta, -from.slope);
        let mut step = THETA_MARGIN;
        if descent > 0.0 {
            step = step.min(PHI_MARGIN * theta / descent);
            if theta <= SMALL_THETA * self.theta_unit {
                step = step.min(theta.powf(THETA_POWER) / descent.powf(SLOPE_POWER));
            }
        }
        0.05 * step
    }

    /// Whether no earlier point of this subproblem, nor the cap on θ, rules out `trial`.
    fn allows(&self, trial: Merit) -> bool {
        trial.theta <= self.largest_theta
            && self.corners.iter().all(|corner| trial.theta < corner.theta || trial.phi < corner.phi)
    }

    pub fn accepts(&self, from: &Reference, alpha: f64, trial: Merit) -> bool {
        let Merit { theta, phi } = from.merit;
        let rise = trial.phi - phi - PHI_ROUNDING * phi.abs();
        self.allows(trial)
            && if self.is_for_phi(from, alpha) {
                rise <= ARMIJO * alpha * from.slope
            } else {
                (theta > 0.0 && trial.theta <= (1.0 - THETA_MARGIN) * theta) || rise <= -PHI_MARGIN * theta
            }
    }

    /// Bars the way back, after a step that did not have to lower φ.
    pub fn record(&mut self, from: &Reference, alpha: f64) {
        if self.is_for_phi(from, alpha) {
            return;
        }
        let Merit { theta, phi } = from.merit;
        let corner =
            Merit { theta: (1.0 - THETA_MARGIN) * theta, phi: phi - PHI_MARGIN * theta + PHI_ROUNDING * phi.abs() };
        self.corners.retain(|old| old.theta < corner.theta || old.phi < corner.phi);
        if self.corners.len() == CAPACITY {
            self.corners.remove(0);
        }
        self.corners.push(corner);
    }
}
