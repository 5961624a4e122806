//! The `control` suite: tracking problems whose dynamics are Rust functions, beside fatrop.

mod fatrop;
mod systems;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use auglag::{Options, Solver};

use crate::measure::{Effort, Solve, TOLERANCE, Times, relative_gap, timed};
use crate::report::{Cell, Table, duration};
use fatrop::Fatrop;
use systems::{Birotor, Chain, Quadrotor, System, Tracking};

/// The steps of a closed loop, after the first plan.
const WARM_STEPS: usize = 40;

/// The solvers take turns of this many solves, so that a drift in the machine's speed falls on both.
const SOLVES_IN_TURN: usize = 5;

/// Both solvers converge to the same point, with few bounds active.
const SAME_OBJECTIVE: f64 = 1e-6;

/// The tables of times and of details. Without a `python` that has CasADi, fatrop is left out.
pub fn run(effort: Effort, python: Option<&Path>, faults: &mut Vec<String>) -> [Table; 2] {
    let mut suite = Suite { effort, python, tables: Default::default() };
    let results = [suite.add(Birotor), suite.add(Quadrotor), suite.add(Chain)];
    faults.extend(results.into_iter().filter_map(|result| Some(format!("{:#}", result.err()?))));
    suite.tables
}

/// One turn of each solver, with the median of its times.
struct Round {
    cold: f64,
    without_set_up: f64,
    fatrop: Option<Solve>,
}

struct Suite<'a> {
    effort: Effort,
    python: Option<&'a Path>,
    tables: [Table; 2],
}

impl Suite<'_> {
    fn add<S: System<X, U>, const X: usize, const U: usize>(&mut self, system: S) -> Result<()> {
        let task = S::task();
        let (name, options) = (task.name, Options::default().tolerance(TOLERANCE));
        eprintln!("{name}");
        let solved = |options| -> Result<_> {
            let mut solver = Solver::new(Tracking { system, task: task.clone() }, options)?;
            solver.solve().with_context(|| format!("{name}: auglag fails"))?;
            Ok(solver)
        };
        let mut peer = self.python.map(|python| Fatrop::start(python, &task)).transpose()?;
        let mut peer_turn = || -> Result<_> {
            let Some(peer) = &mut peer else { return Ok(None) };
            let runs = peer.solve(SOLVES_IN_TURN).with_context(|| format!("{name}: fatrop fails"))?;
            Ok(Some(Solve { seconds: Times::of(runs.iter().map(|run| run.seconds)).median, ..runs[0] }))
        };
        // The first waits for the C compiler.
        peer_turn()?;
        let mut prepared = solved(options)?;
        let rounds = self.effort.repeat(|| {
            let (fatrop, cold) = (peer_turn()?, turn(|| solved(options))?);
            Ok(Round { fatrop, cold, without_set_up: turn(|| Ok(prepared.solve().map(|_| ())?))? })
        })?;
        let warm = self.effort.repeat(|| closed_loop(&mut solved(options)?))?.concat();
        let solver = solved(options.timed(true))?;
        let (solution, shares) = (solver.solution(), solver.timings());

        let [times, details] = &mut self.tables;
        let time = |own: fn(&Round) -> f64| Cell::time(Times::of(rounds.iter().map(own)));
        times.row("system", name).cell("states", X.to_string()).cell("auglag", time(|round| round.cold));
        times.cell("without set-up", time(|round| round.without_set_up));
        details.row("system", name).cell("objective", format!("{:.8e}", solution.objective));
        details.cell("auglag iterations", solution.iterations.to_string());
        if let Some(first) = rounds[0].fatrop {
            let gap = relative_gap(solution.objective, first.objective);
            ensure!(gap <= SAME_OBJECTIVE, "{name}: the objective of fatrop differs by {gap:.1e}");
            let over = |own: fn(&Round) -> f64| {
                Times::of(rounds.iter().filter_map(|round| Some(round.fatrop?.seconds / own(round))))
            };
            times.cell("fatrop", Cell::time(over(|_| 1.0)));
            times.cell("fatrop / auglag", Cell::Ratio(over(|round| round.cold).median));
            times.cell("fatrop / without set-up", Cell::Ratio(over(|round| round.without_set_up).median));
            details.cell("fatrop iterations", first.iterations.to_string());
            details.cell("fatrop evaluation", duration(first.evaluation_seconds));
        }
        times.cell("warm step", Cell::time(Times::of(warm.iter().map(|step| step.0))));
        times.cell(
            "its iterations",
            Cell::count(warm.iter().map(|step| step.1 as f64).sum::<f64>() / warm.len() as f64),
        );
        for (part, time) in
            [("evaluation", shares.evaluation), ("set-up", shares.setup), ("factorisation", shares.factorisation)]
        {
            details.cell(format!("auglag {part}"), duration(time.as_secs_f64()));
        }
        Ok(())
    }
}

/// The median time of one turn's solves. Dropping what they return is not timed.
fn turn<T>(mut solve: impl FnMut() -> Result<T>) -> Result<f64> {
    let once = |_| {
        let (outcome, seconds) = timed(&mut solve);
        outcome.map(|_| seconds)
    };
    Ok(Times::of((0..SOLVES_IN_TURN).map(once).collect::<Result<Vec<_>>>()?).median)
}

/// Applies each plan's first input, and plans again from the shifted plan. Returns each step's time and iterations.
fn closed_loop<S: System<X, U>, const X: usize, const U: usize>(
    solver: &mut Solver<Tracking<S, X, U>>,
) -> Result<Vec<(f64, usize)>> {
    let step = |_| {
        let next: [f64; X] = std::array::from_fn(|i| solver.solution().vars.x[[1, i]]);
        let (iterations, seconds) = timed(|| {
            solver.update(|model| model.task.now.copy_from_slice(&next))?;
            solver.warm_start(|plan| {
                plan.vars.x.as_mut_slice().copy_within(X.., 0);
                plan.vars.u.as_mut_slice().copy_within(U.., 0);
                plan.duals.moves.as_mut_slice().copy_within(X.., 0);
                plan.bound_duals.u.as_mut_slice().copy_within(U.., 0);
            });
            solver.resolve().map(|solution| solution.iterations)
        });
        Ok((seconds, iterations?))
    };
    (0..WARM_STEPS).map(step).collect()
}
