//! The first point of an attempt: placed, scaled, and with multipliers.

use super::centring::{Centring, centre};
use super::placement::{Leeway, Placement};
use super::units::{Choice, Units};
use crate::base::{Options, Status};
use crate::linalg::max_norm;
use crate::method::iterate::{FIRST_TAU, Iterate, Original};
use crate::method::step::Kkt;
use crate::scaled::{COLD_MARGIN, Flat, Problem, Role};

/// A scaled multiplier above this is left over from a failure.
const LARGEST_MULTIPLIER: f64 = 1e10;
/// The relative size of the move that breaks a start's symmetry.
const SHAKE: f64 = 1e-2;
/// The room that inequality rows get, unless the tolerance is tighter.
const ROOM: f64 = 1e-8;

/// Where an attempt starts.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    /// The model's start, inside its bounds, in these units.
    Cold(Choice),
    /// The same, moved a little so that none of its symmetry is left.
    Shaken(Choice),
    /// The last point, as a cold start, in units that fit it.
    Onward,
    /// The model's start as it is, on its bounds wherever it is.
    Exact(Choice),
    /// These variables and duals, likewise.
    Warm(&'a Flat),
}

#[derive(Debug)]
pub(super) struct Starter {
    /// The classic schedule scales nothing, and starts from μ = 0.
    is_classic: bool,
    /// The room that a cold start gives the rows.
    room: f64,
    has_chosen_units: bool,
    placement: Placement,
    units: Units,
    centring: Centring,
}

impl Starter {
    pub fn new(problem: &Problem, iterate: &Iterate, options: &Options) -> Self {
        Self {
            is_classic: options.classic.is_some(),
            room: if options.classic.is_some() { 0.0 } else { ROOM.min(options.tolerance) },
            has_chosen_units: false,
            placement: Placement::new(problem),
            units: Units::new(problem, iterate),
            centring: Centring::new(problem),
        }
    }

    /// Sets up the iterate, with μ = y, and measures it.
    pub fn start(
        &mut self,
        origin: Origin<'_>,
        iterate: &mut Iterate,
        kkt: &mut Kkt,
        original: &mut Original<'_>,
    ) -> Result<(), Status> {
        let problem = &mut *original.problem;
        self.placement.choose(problem, |j| match origin {
            Origin::Onward => iterate.point.w[j] * problem.scales.variables[j],
            Origin::Warm(point) => point.x[problem.variables[j] as usize],
            _ => f64::NAN,
        });
        problem.place_fixed_variables();
        problem.unscale_functions();
        iterate.subproblem.pose(&problem.roles, |role| role == Role::General, !self.is_classic);
        iterate.subproblem.tau = FIRST_TAU;
        iterate.point.y.fill(0.0);
        let (choice, leeway) = self.plan(origin);
        self.units.choose(choice, &self.placement, leeway, iterate, original)?;
        self.has_chosen_units = true;
        original.problem.room = if leeway.margin > 0.0 { self.room * original.problem.scales.zero() } else { 0.0 };
        self.scale_functions(iterate, original.problem);
        kkt.prepare(original.problem, &iterate.derivatives);

        iterate.point.y.fill(0.0);
        if let Origin::Warm(point) = origin {
            take_duals(point, &mut iterate.point.y, original.problem);
        }
        if leeway.margin == 0.0 {
            iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
            iterate.measure_without_barrier(original.problem);
            return Ok(());
        }
        centre(&mut iterate.point, original.problem);
        if !self.is_classic {
            self.centring.improve(&self.placement.given, iterate, kkt, original);
        }
        iterate.subproblem.mu.copy_from_slice(&iterate.point.y);
        iterate.measure(original.problem);
        Ok(())
    }

    fn plan(&self, origin: Origin<'_>) -> (Choice, Leeway) {
        let (choice, margin, shake) = match origin {
            Origin::Cold(choice) => (choice, COLD_MARGIN, 0.0),
            Origin::Shaken(choice) => (choice, COLD_MARGIN, SHAKE),
            Origin::Onward => (Choice::Fitted, COLD_MARGIN, 0.0),
            Origin::Warm(_) if self.has_chosen_units => (Choice::Kept, 0.0, 0.0),
            Origin::Exact(choice) => (choice, 0.0, 0.0),
            Origin::Warm(_) => (Choice::Best, 0.0, 0.0),
        };
        (if self.is_classic { Choice::Users } else { choice }, Leeway { margin, zero_margin: margin, shake })
    }

    fn scale_functions(&self, iterate: &mut Iterate, problem: &mut Problem) {
        if !self.is_classic {
            let slope = max_norm(&iterate.lagrangian[..problem.n()]);
            let factor =
                problem.objective_factor(iterate.point.objective, slope, max_norm(iterate.derivatives.hessian()));
            iterate.scale_objective(factor, problem);
            problem.scale_rows(&mut iterate.derivatives, &mut iterate.point.rows, self.units.magnitudes.rows());
        }
        problem.place_bounds();
        iterate.first_objective = iterate.point.objective;
    }
}

fn take_duals(start: &Flat, y: &mut [f64], problem: &Problem) {
    for (i, y) in y.iter_mut().enumerate() {
        // Π_Q: a multiplier pushes only on a limit that is there.
        let [least, most] =
            problem.bounds[problem.n() + i].map(|limit| if limit.is_finite() { f64::INFINITY } else { 0.0 });
        let dual = start.duals[problem.rows[i] as usize];
        *y = (-dual * problem.scales.objective / problem.scales.rows[i]).clamp(-least, most);
    }
    if !(0.0..LARGEST_MULTIPLIER).contains(&max_norm(y)) {
        y.fill(0.0);
    }
}
