//! The numbers that make one subproblem (4.8).

use super::Point;
use crate::scaled::Role;

/// τ at a cold start.
pub(crate) const FIRST_TAU: f64 = 0.1;

/// A kept row gives this many times less than one in the penalty. That is enough to leave the barrier an interior
/// where the rows and bounds have none, and the multiplier updates take it out of the answer.
const KEPT_GIVE: f64 = 1e-6;

#[derive(Debug)]
pub(crate) struct Subproblem {
    /// The multiplier estimate μ.
    pub mu: Vec<f64>,
    /// The penalty ρ.
    pub rho: f64,
    /// The barrier parameter τ.
    pub tau: f64,
    /// Each row's share of 1/ρ: 1 in the penalty, and nothing or next to nothing if it is kept.
    pub penalised: Vec<f64>,
    /// It counts the changes, so that a filter can tell when its corners are out of date.
    pub revision: u64,
}

impl Subproblem {
    pub fn new(rows: usize) -> Self {
        let mut subproblem = Self::reserved(rows);
        subproblem.resize(rows);
        subproblem
    }

    /// Only room for the rows.
    pub fn reserved(rows: usize) -> Self {
        Self { mu: Vec::with_capacity(rows), rho: 1.0, tau: 0.0, penalised: Vec::with_capacity(rows), revision: 0 }
    }

    pub fn resize(&mut self, rows: usize) {
        self.mu.resize(rows, 0.0);
        self.penalised.resize(rows, 0.0);
    }

    /// Chooses the rows that go into the penalty, and whether the linear rows that are kept give a little.
    pub fn pose(&mut self, roles: &[Role], is_penalised: impl Fn(Role) -> bool, has_give: bool) {
        for (share, &role) in self.penalised.iter_mut().zip(roles) {
            *share = match role {
                _ if is_penalised(role) => 1.0,
                Role::Linear if has_give => KEPT_GIVE,
                _ => 0.0,
            };
        }
    }

    pub fn set_barrier(&mut self, tau: f64) {
        if tau != self.tau {
            self.tau = tau;
            self.revision += 1;
        }
    }

    /// (y − μ)/ρ on a row in the penalty: the part of h that its multiplier `y` accounts for.
    #[inline]
    pub fn give(&self, row: usize, y: f64) -> f64 {
        self.penalised[row] * (y - self.mu[row]) / self.rho
    }

    /// e = h − (y − μ)/ρ on rows in the penalty, and h on the others.
    pub fn mismatches<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = f64> + 'a {
        let softness = 1.0 / self.rho;
        let rows = point.y.iter().zip(&self.mu).zip(&self.penalised);
        let gives = rows.map(move |((y, mu), penalised)| penalised * softness * (y - mu));
        point.infeasibilities().zip(gives).map(|(h, give)| h - give)
    }
}
