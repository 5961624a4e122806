//! The options of a solve.

use std::time::Duration;

use crate::stopwatch::HAS_CLOCK;

/// How to solve. Start from `Options::default()`. [`Solver::new`](crate::Solver::new) refuses values that make no sense.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    /// The same for all nodes of branch and bound together.
    pub(crate) max_search_iterations: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) verbose: bool,
    pub(crate) log_prefix: &'static str,
    pub(crate) timed: bool,
    pub(crate) threads: usize,
    pub(crate) classic: Option<Classic>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            max_iterations: 3000,
            max_search_iterations: 3_000_000,
            time_limit: None,
            verbose: false,
            log_prefix: "",
            timed: false,
            threads: 1,
            classic: None,
        }
    }
}

impl Options {
    /// The largest scaled error in the optimality conditions that counts as solved. The default is 1e-8.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most Newton steps in one call of `solve` or `resolve`. The default is 3000.
    ///
    /// In a model with integers it counts the steps of all nodes, and the default is three million.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, max_search_iterations: max_iterations, ..self }
    }

    /// The most time for one call of `solve` or `resolve`, checked before each step. The default is no limit.
    ///
    /// On `wasm32-unknown-unknown`, which has no clock, [`Solver::new`](crate::Solver::new) refuses it.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Whether to print a line to standard output for each iteration. The default is to print nothing.
    pub fn verbose(self, verbose: bool) -> Self {
        Self { verbose, ..self }
    }

    /// What each line of the log starts with.
    #[doc(hidden)]
    pub fn log_prefix(self, log_prefix: &'static str) -> Self {
        Self { log_prefix, ..self }
    }

    /// Whether to measure [`Solver::timings`](crate::Solver::timings). It is off by default, as it slows tiny models.
    pub fn timed(self, timed: bool) -> Self {
        Self { timed, ..self }
    }

    /// The most threads that a solve uses, the caller's included. 0 means one for each core. The default is 1.
    ///
    /// Any number gives the same bits. The others start only once a model is large enough to keep them busy, and end
    /// with the solver. They share the factorisation, and the evaluation of `problem!` and `.nl` models. They
    /// never run the user's own code, so a model need not be `Sync`. Handing work to them allocates.
    ///
    /// Without the default feature `large`, and on `wasm32-unknown-unknown`, the caller works alone.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Runs the paper's method to the letter, in place of the default schedule.
    pub fn classic(self, classic: Classic) -> Self {
        Self { classic: Some(classic), ..self }
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        above(0.0, "the tolerance", self.tolerance)?;
        if self.tolerance >= 1.0 {
            return Err(format!("the tolerance must be below 1, but is {}", self.tolerance));
        }
        if !HAS_CLOCK && (self.time_limit.is_some() || self.timed) {
            let option = if self.timed { "timed" } else { "time_limit" };
            return Err(format!(
                "`{option}` needs a clock, and this target has none; use `max_iterations`, or read the host's clock in \
                 the callback"
            ));
        }
        self.classic.as_ref().map_or(Ok(()), Classic::check)
    }
}

/// The schedule of Fernández and Solodov (2012): no scaling, μ = 0 at the start, and a rule each for ρ and ε.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Classic {
    pub(crate) penalty: Penalty,
    pub(crate) accuracy: Accuracy,
}

/// How the penalty ρ moves from one outer iteration to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// It stays at this value. The rate is linear: Theorem 3.4 (ii).
    Fixed(f64),
    /// It grows at each iteration. The rate is superlinear: Theorem 3.4 (iii).
    Growing {
        /// The first ρ.
        start: f64,
        /// What ρ is multiplied by, above 1.
        factor: f64,
    },
    /// ρ = `factor` / σ^(`order` − 1), but it never falls. The rate has that order: Theorem 3.4 (iv).
    Order {
        /// The order of convergence, above 1.
        order: f64,
        /// ρ where σ is 1.
        factor: f64,
    },
    /// It grows only when σ falls too slowly: rule (4.1). It stays bounded: Corollary 4.1.
    Adaptive {
        /// The first ρ.
        start: f64,
        /// α, between 0 and 1: the fraction of σ that an iteration may leave.
        decrease: f64,
        /// r, above 1: what ρ is multiplied by when it leaves more.
        factor: f64,
    },
}

/// The tolerance ε of each subproblem, in (2.7).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Accuracy {
    /// ε = 0, to rounding.
    Exact,
    /// ε = `factor` · σ^`exponent`.
    Power {
        /// ε where σ is 1.
        factor: f64,
        /// At least 1. Theorem 3.4 needs it above 1.
        exponent: f64,
    },
}

impl Classic {
    /// The schedule with these rules.
    pub fn new(penalty: Penalty, accuracy: Accuracy) -> Self {
        Self { penalty, accuracy }
    }

    fn check(&self) -> Result<(), String> {
        match self.penalty {
            Penalty::Fixed(rho) => above(0.0, "the penalty", rho)?,
            Penalty::Growing { start, factor } | Penalty::Adaptive { start, factor, .. } => {
                above(0.0, "the penalty's start", start)?;
                above(1.0, "the penalty's factor", factor)?;
            }
            Penalty::Order { order, factor } => {
                above(1.0, "the penalty's order", order)?;
                above(0.0, "the penalty's factor", factor)?;
            }
        }
        if let Penalty::Adaptive { decrease, .. } = self.penalty
            && !(decrease > 0.0 && decrease < 1.0)
        {
            return Err(format!("the penalty's decrease must lie between 0 and 1, but is {decrease}"));
        }
        match self.accuracy {
            Accuracy::Exact => Ok(()),
            Accuracy::Power { factor, exponent } if exponent >= 1.0 && exponent.is_finite() => {
                above(0.0, "the accuracy's factor", factor)
            }
            Accuracy::Power { exponent, .. } => {
                Err(format!("the accuracy's exponent must be at least 1, but is {exponent}"))
            }
        }
    }
}

fn above(limit: f64, name: &str, value: f64) -> Result<(), String> {
    if value > limit && value.is_finite() {
        Ok(())
    } else {
        Err(format!("{name} must be a finite number above {limit}, but is {value}"))
    }
}
