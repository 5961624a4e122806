//! The `control` suite: tracking problems whose dynamics are Rust functions, beside fatrop.

mod systems;

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use auglag::{Options, Solver};

use crate::measure::{Effort, Solve, TOLERANCE, Times, relative_gap, timed};
use crate::report::{Cell, Table, duration};
use systems::{Birotor, Chain, Quadrotor, System, Task, Tracking};

/// The steps of a closed loop, after the first plan.
const WARM_STEPS: usize = 40;

const FATROP_RUNS: usize = 25;

/// Both solvers converge to the same point, with few bounds active.
const SAME_OBJECTIVE: f64 = 1e-6;

/// The tables of times and of details. Without a `python` that has CasADi, fatrop is left out.
pub fn run(effort: Effort, python: Option<&Path>, faults: &mut Vec<String>) -> [Table; 2] {
    let mut suite = Suite { effort, python, tables: Default::default() };
    let results = [suite.add(Birotor), suite.add(Quadrotor), suite.add(Chain)];
    faults.extend(results.into_iter().filter_map(|result| Some(format!("{:#}", result.err()?))));
    suite.tables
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
        let peer = self
            .python
            .map(|python| fatrop(python, &task))
            .transpose()
            .with_context(|| format!("{name}: fatrop fails"))?;
        let cold = Times::of(self.effort.repeat(|| {
            let (solver, seconds) = timed(|| solved(options));
            solver.map(|_| seconds)
        })?);
        let warm = self.effort.repeat(|| closed_loop(&mut solved(options)?))?.concat();
        let mut prepared = solved(options)?;
        let again = Times::of(self.effort.repeat(|| {
            let (outcome, seconds) = timed(|| prepared.solve().map(|_| ()));
            Ok(outcome.map(|()| seconds)?)
        })?);
        let solver = solved(options.timed(true))?;
        let (solution, shares) = (solver.solution(), solver.timings());

        let [times, details] = &mut self.tables;
        times.row("system", name).cell("states", X.to_string()).cell("auglag", Cell::time(cold));
        times.cell("without set-up", Cell::time(again));
        details.row("system", name).cell("objective", format!("{:.8e}", solution.objective));
        details.cell("auglag iterations", solution.iterations.to_string());
        if let Some(runs) = peer {
            let (time, gap) =
                (Times::of(runs.iter().map(|run| run.seconds)), relative_gap(solution.objective, runs[0].objective));
            ensure!(gap <= SAME_OBJECTIVE, "{name}: the objective of fatrop differs by {gap:.1e}");
            times.cell("fatrop", Cell::time(time)).cell("fatrop / auglag", Cell::Ratio(time.median / cold.median));
            times.cell("fatrop / without set-up", Cell::Ratio(time.median / again.median));
            details.cell("fatrop iterations", runs[0].iterations.to_string());
            details.cell("fatrop evaluation", duration(runs[0].evaluation_seconds));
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

fn fatrop(python: &Path, task: &Task) -> Result<Vec<Solve>> {
    let mut command = Command::new(python);
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/fatrop.py")).arg(serde_json::to_string(task)?);
    command.args([TOLERANCE.to_string(), FATROP_RUNS.to_string()]).stderr(Stdio::inherit());
    let output = command
        .env("OPENBLAS_NUM_THREADS", "1")
        .output()
        .with_context(|| format!("cannot run {}", python.display()))?;
    ensure!(output.status.success(), "its script ended with {}", output.status);
    Ok(serde_json::from_str(String::from_utf8_lossy(&output.stdout).lines().last().unwrap_or_default())?)
}
