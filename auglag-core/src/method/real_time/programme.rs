//! The quadratic programme of one linearisation:
//!
//! ```text
//! minimise gᵀd + ½ dᵀ(W + δI) d   subject to   lower ≤ (d, J d) ≤ upper
//! ```
//!
//! Both methods for it change only the diagonal of the KKT matrix, so they share the solver's order and its factors' memory.

use super::{active_set, interior};
use crate::linalg::{Banded, larger, max_norm};
use crate::method::iterate::Point;
use crate::method::step::{Held, Inertia, Kkt};
use crate::scaled::{Derivatives, Problem, set_horizon};

/// How many vectors it needs, each with one element for each variable and row.
pub(super) const VECTORS: usize = 8 + interior::VECTORS;

/// The least δ, relative to W. It picks the nearest of many equally good steps.
const FLAT_SHIFT: f64 = 1e-10;
/// The band divides by each variable's curvature, so it takes that to be at least this, likewise.
const LEAST_CURVATURE: f64 = 1e-8;
/// How often the active-set method may guess: from the last plan, and from the answer of the interior-point method.
const MOST_GUESSES: usize = 10;
const MOST_FINAL_GUESSES: usize = 2;
/// An elastic row that has given way by more than this could not hold.
const BROKEN: f64 = 1e-5;

/// W + δI is not positive definite along the held rows.
pub(super) struct NotConvex;

pub(super) struct Programme<'a> {
    pub derivatives: &'a Derivatives,
    pub kkt: &'a mut Kkt,
    pub held: &'a mut [Held],
    /// The limits of the change in each variable and row.
    pub lower: &'a mut [f64],
    pub upper: &'a mut [f64],
    /// (d, y).
    pub solution: &'a mut [f64],
    /// For each variable, the multiplier that its bounds need, which is positive on an upper one. For each row, −J d.
    pub response: &'a mut [f64],
    /// That of a zero solution.
    pub first_response: &'a mut [f64],
    /// δ for each visible variable, and else 0.
    pub shifts: &'a mut [f64],
    pub rhs: &'a mut [f64],
    /// With the band, the diagonal of W + δI, and 0 for each row.
    own_curvatures: &'a mut [f64],
    /// The interior-point method's own vectors.
    pub spare: &'a mut [f64],
    shift: f64,
    /// The largest entry of W, or 1.
    curvature: f64,
    /// While this is here, it has the factors, and `kkt` only the diagonal.
    banded: Option<&'a mut Banded>,
}

/// Cuts `N` vectors of this length off the front of `memory`.
pub(super) fn cut<'a, const N: usize>(memory: &mut &'a mut [f64], length: usize) -> [&'a mut [f64]; N] {
    std::array::from_fn(|_| {
        let front;
        (front, *memory) = std::mem::take(memory).split_at_mut(length);
        front
    })
}

impl<'a> Programme<'a> {
    pub fn new(
        memory: &'a mut Vec<f64>,
        derivatives: &'a Derivatives,
        kkt: &'a mut Kkt,
        held: &'a mut [Held],
        point: &Point,
        problem: &Problem,
    ) -> Self {
        memory.resize(VECTORS * held.len(), 0.0);
        let mut spare = &mut memory[..];
        let [lower, upper, solution, response, first_response, shifts, rhs, own_curvatures] =
            cut(&mut spare, held.len());
        let n = point.x().len();
        lower[..n].copy_from_slice(point.x());
        lower[n..].copy_from_slice(&point.rows);
        for ((lower, upper), bounds) in lower.iter_mut().zip(&mut *upper).zip(&problem.bounds) {
            (*lower, *upper) = (bounds[0] - *lower, bounds[1] - *lower);
        }
        first_response.iter_mut().zip(&derivatives.gradient).for_each(|(response, slope)| *response = -slope);
        kkt.multiplier_size = 1.0;
        let curvature = max_norm(derivatives.hessian()).max(1.0);
        let mut programme = Self {
            derivatives,
            kkt,
            held,
            lower,
            upper,
            solution,
            response,
            first_response,
            shifts,
            rhs,
            own_curvatures,
            spare,
            shift: 0.0,
            curvature,
            banded: None,
        };
        programme.set_shift(FLAT_SHIFT * curvature);
        programme
    }

    /// Takes up the factorisation by stages, if W is diagonal with no negative entry, and the rows have a narrow band.
    pub fn offer(&mut self, banded: Option<&'a mut Banded>) {
        let derivatives = self.derivatives;
        let mut is_diagonal = || {
            let mut entries = derivatives.hessian().iter().filter(|&&entry| entry != 0.0).count();
            for j in 0..derivatives.gradient.len() {
                entries -= usize::from(derivatives.diagonal(j) > 0.0);
                self.own_curvatures[j] = derivatives.diagonal(j) + self.shifts[j];
            }
            entries == 0
        };
        self.banded = banded.and_then(|banded| {
            (is_diagonal() && banded.load(&derivatives.pattern, derivatives.jacobian())).then_some(banded)
        });
    }

    /// Goes back to the general factorisation, which is more exact. Says whether that is a change.
    pub fn leave_band(&mut self) -> bool {
        self.banded.take().is_some()
    }

    pub fn n(&self) -> usize {
        self.derivatives.gradient.len()
    }

    /// Leaves the answer in `solution`, `response` and `held`, and says whether the rows could not hold. `None` if the
    /// matrix cannot be factored, or is not convex and δ may not rise. `size` is that of the point.
    pub fn solve(&mut self, problem: &mut Problem, size: f64, may_shift: bool) -> Option<bool> {
        self.solve_if_convex(problem, size).ok().or_else(|| {
            may_shift.then(|| self.convexify())??;
            self.solve_if_convex(problem, size).ok()
        })
    }

    fn solve_if_convex(&mut self, problem: &mut Problem, size: f64) -> Result<bool, NotConvex> {
        if active_set::solve(self, MOST_GUESSES)? {
            return Ok(false);
        }
        self.leave_band();
        problem.relaxation = 0.0;
        set_horizon(problem, size);
        problem.place_bounds();
        interior::solve(self, &problem.sides)?;
        // From so near, the active-set method finds the exact answer, if the rows can hold.
        let [kept] = cut(&mut self.spare, self.solution.len());
        kept.copy_from_slice(self.solution);
        if active_set::solve(self, MOST_FINAL_GUESSES).unwrap_or(false) {
            return Ok(false);
        }
        self.solution.copy_from_slice(kept);
        self.held.fill(Held::Free);
        self.respond();
        Ok(interior::ELASTICITY * max_norm(&self.solution[self.n()..]) > BROKEN)
    }

    /// Raises δ until the programme is convex along its equalities, and so along any held set.
    fn convexify(&mut self) -> Option<()> {
        let n = self.n();
        for (index, diagonal) in self.kkt.diagonal.iter_mut().enumerate() {
            *diagonal = if index < n || self.lower[index] == self.upper[index] { 0.0 } else { -active_set::RIGID };
        }
        // The least δ that will do leaves a direction with almost no curvature, and a huge step along it.
        (self.kkt.factor_convexified(&self.derivatives.values) == Inertia::Right)
            .then(|| self.set_shift(larger(self.shift, 2.0 * self.kkt.shift)))
    }

    fn set_shift(&mut self, shift: f64) {
        self.shift = shift;
        self.leave_band();
        self.shifts.iter_mut().zip(&self.kkt.shifted_by).for_each(|(own, by)| *own = shift * by);
    }

    /// Factors the matrix with the diagonal in `kkt`. With the band, that spoils `response`.
    pub fn factor(&mut self) -> Result<(), NotConvex> {
        let (n, least) = (self.n(), LEAST_CURVATURE * self.curvature);
        if let Some(banded) = &mut self.banded {
            let (of_variables, of_rows) = self.kkt.diagonal.split_at(n);
            let curvatures =
                self.own_curvatures.iter().zip(of_variables).map(|(own, added)| larger(least, own + added));
            self.response.iter_mut().zip(curvatures).for_each(|(inverse, curvature)| *inverse = curvature.recip());
            if banded.factor(&self.response[..n], of_rows) {
                return Ok(());
            }
        }
        self.leave_band();
        match self.kkt.factor_shifted(&self.derivatives.values, self.shift) {
            Inertia::Right => Ok(()),
            Inertia::Wrong => Err(NotConvex),
        }
    }

    /// Overwrites `rhs` with the solution for it.
    pub fn substitute(&mut self) {
        match &mut self.banded {
            Some(banded) => banded.solve(self.rhs),
            None => self.kkt.solve_roughly(self.rhs),
        }
    }

    /// Finds the `response` to the `solution`.
    pub fn respond(&mut self) {
        if let Some(banded) = &mut self.banded {
            banded.multiply(self.solution, self.response);
            let own = self.own_curvatures.iter().zip(&*self.solution).map(|(curvature, d)| curvature * d);
            for ((response, first), own) in self.response.iter_mut().zip(&*self.first_response).zip(own) {
                *response = first - own - *response;
            }
            return;
        }
        let (pattern, values) = self.derivatives.matrix();
        pattern.subtract_product(values, self.shifts, self.first_response, self.solution, self.response);
    }
}
