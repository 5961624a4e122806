//! One measurement, in a process of its own: its peak memory is its own, and a peer's crash loses nothing else.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use auglag::{Evaluator, Model, Options, Solution, Solver};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::case::{Case, Engine, Family, Start};
use crate::measure::{Effort, Measurement, Solve, TOLERANCE, peak_bytes, timed};
use crate::models::grid::Grid;
use crate::models::mpc::{self, LAP, STAGES, Tracking};
use crate::models::opf::PowerFlow;
use crate::models::{self, dense, matpower, scalable};
use crate::peers::{self, Nlp, PeerSolver};
use crate::{fits, robustness};

/// The factor on all loads of a reloaded grid.
const LOAD_CHANGE: f64 = 1.01;

/// In `Tracking`, the families of the car's state come first. The steering and the acceleration follow.
const STATE_FAMILIES: usize = 4;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub case: Case,
    pub engine: Engine,
    pub effort: Effort,
}

#[derive(Serialize, Deserialize)]
pub enum Job {
    Measure(Order),
    /// A scene, its file, and the time limit.
    Fit(fits::Scene, PathBuf, Duration),
    /// An `.nl` file, and the time limit.
    Score(PathBuf, Duration),
}

/// Runs this program again, as a worker. `T` is what [`serve`] replies to that kind of job.
pub fn delegate<T: DeserializeOwned>(job: &Job) -> Result<T> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("--worker").arg(serde_json::to_string(job)?).stderr(Stdio::inherit());
    // Threads in the BLAS slow MUMPS down on matrices of these sizes.
    let output = command.env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1").output()?;
    ensure!(output.status.success(), "its process ended with {}", output.status);
    let text = String::from_utf8_lossy(&output.stdout);
    let reply: Result<T, String> = serde_json::from_str(text.lines().last().unwrap_or_default())?;
    reply.map_err(|cause| anyhow!(cause))
}

/// Does a job, and prints the reply as the last line.
pub fn serve(job: &str) -> Result<()> {
    match serde_json::from_str(job)? {
        Job::Measure(order) => reply(peers::prepare(&order.engine).and_then(|()| order.carry_out())),
        Job::Fit(scene, file, limit) => reply(fits::fit(scene, &file, limit)),
        Job::Score(file, limit) => reply(robustness::score(&file, limit)),
    }
}

fn reply(result: Result<impl Serialize>) -> Result<()> {
    println!("\n{}", serde_json::to_string(&result.map_err(|error| format!("{error:#}")))?);
    Ok(())
}

/// POUNCE wants a model that lives for ever. A worker is short-lived, so nothing piles up.
fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

fn read_grid(path: &Path) -> Result<&'static Grid> {
    matpower::read(path).map(leak).map_err(|cause| anyhow!(cause))
}

fn outcome<V, D>(solution: &Solution<V, D>, seconds: f64) -> Solve {
    Solve { seconds, evaluation_seconds: 0.0, iterations: solution.iterations, objective: solution.objective }
}

impl Order {
    fn carry_out(&self) -> Result<Measurement> {
        match self.case {
            Case::Grid(ref path) => {
                let grid = read_grid(path)?;
                self.cold(|| PowerFlow::new(grid))
            }
            Case::Reloaded(ref path, start) => self.reloaded(read_grid(path)?, start),
            Case::Sized(Family::Beam, n) => self.cold(|| scalable::Beam { n }),
            Case::Sized(Family::Cube, n) => self.cold(|| dense::Cube { n }),
            Case::Sized(Family::LeastSquares, n) => match (&self.engine, leak(dense::LeastSquares::random(n))) {
                (Engine::Piqp(python), model) => {
                    peers::piqp::measure(python, "least_squares", n, [&model.matrix, &model.seen], self.effort.runs)
                }
                (_, model) => self.cold(|| model),
            },
            Case::Sized(Family::Portfolio, n) => match (&self.engine, leak(dense::Portfolio::random(n))) {
                (Engine::Piqp(python), model) => peers::piqp::measure(
                    python,
                    "portfolio",
                    n,
                    [&model.covariance.concat(), &model.gain],
                    self.effort.runs,
                ),
                (_, model) => self.cold(|| model),
            },
            Case::Sized(Family::Softmax, n) => {
                let model = leak(dense::Softmax::random(n));
                self.cold(|| model)
            }
            Case::Sized(Family::Electrons, n) => self.cold(|| scalable::Electrons { n }),
            Case::Sized(Family::Entropy, n) => self.cold(|| scalable::Entropy { n }),
            Case::Sized(Family::Heat, n) => self.cold(|| scalable::Heat { n }),
            Case::Sized(Family::LuksanVlcek, n) => self.cold(|| scalable::LuksanVlcek { n }),
            Case::Sized(Family::Rocket, n) => self.cold(|| models::rocket::Rocket { n }),
            Case::HockSchittkowski(6) => self.cold(|| models::Hs6),
            Case::HockSchittkowski(14) => self.cold(|| models::Hs14),
            Case::HockSchittkowski(35) => self.cold(|| models::Hs35),
            Case::HockSchittkowski(39) => self.cold(|| models::Hs39),
            Case::HockSchittkowski(43) => self.cold(|| models::Hs43),
            Case::HockSchittkowski(65) => self.cold(|| models::Hs65),
            Case::HockSchittkowski(71) => self.cold(|| models::hs071::Hs71),
            Case::HockSchittkowski(77) => self.cold(|| models::Hs77),
            Case::HockSchittkowski(100) => self.cold(|| models::Hs100),
            Case::HockSchittkowski(113) => self.cold(|| models::Hs113),
            Case::HockSchittkowski(number) => bail!("there is no model HS{number}"),
            Case::Mpc(start) if self.engine == Engine::OWN => {
                self.measure(&Tracking::at_start(), || self.own_lap(start))
            }
            Case::Mpc(Start::Warm) => self.measure(&Tracking::at_start(), || self.peer_lap()),
            Case::Mpc(Start::Cold) => bail!("the peers drive only with warm starts"),
        }
    }

    fn options(&self) -> Options {
        let threads = if let Engine::Auglag(threads) = self.engine { threads } else { 1 };
        Options::default().tolerance(TOLERANCE).time_limit(self.effort.limit).threads(threads)
    }

    fn measure(&self, model: &impl Model, mut run: impl FnMut() -> Result<Vec<Solve>>) -> Result<Measurement> {
        let mut peak = None;
        let runs = self.effort.repeat(|| run().inspect(|_| peak = peak.or_else(peak_bytes)))?;
        Ok(Measurement { runs, peak_bytes: peak, variables: Evaluator::new(model)?.start().len(), shares: None })
    }

    /// Sets up and solves from nothing, in each run.
    fn cold<M: Model + 'static>(&self, model: impl Fn() -> M) -> Result<Measurement> {
        let shared = leak(model());
        if !matches!(self.engine, Engine::Auglag(_)) {
            return self.measure(shared, || {
                let nlp = Nlp::new(shared)?;
                let (peer_solver, setup) = timed(|| PeerSolver::open(&self.engine, nlp, self.effort.limit));
                let solve = peer_solver?.solve()?;
                Ok(vec![Solve { seconds: setup + solve.seconds, ..solve }])
            });
        }
        let set_up_and_solve = |options| -> Result<_> {
            let mut solver = Solver::new(model(), options)?;
            solver.solve()?;
            Ok(solver)
        };
        let mut measurement = self.measure(shared, || {
            let (solver, seconds) = timed(|| set_up_and_solve(self.options()));
            Ok(vec![outcome(solver?.solution(), seconds)])
        })?;
        // In a run of its own, since reading the clock slows a small solve.
        let (solver, seconds) = timed(|| set_up_and_solve(self.options().timed(true)));
        let parts = solver?.timings();
        let parts = [parts.setup, parts.evaluation, parts.factorisation, parts.solves];
        measurement.shares = Some(parts.map(|part| part.as_secs_f64() / seconds));
        Ok(measurement)
    }

    fn reloaded(&self, before: &'static Grid, start: Start) -> Result<Measurement> {
        let mut after = before.clone();
        for bus in &mut after.buses {
            (bus.pd, bus.qd) = (LOAD_CHANGE * bus.pd, LOAD_CHANGE * bus.qd);
        }
        let after = leak(after);
        if start == Start::Cold {
            return self.cold(|| PowerFlow::new(after));
        }
        self.measure(&PowerFlow::new(after), || {
            let mut solver = Solver::new(PowerFlow::new(before), self.options())?;
            solver.solve()?;
            let (result, seconds) = timed(|| {
                solver.update(|model| *model = PowerFlow::new(after))?;
                solver.resolve().map(drop)
            });
            result?;
            Ok(vec![outcome(solver.solution(), seconds)])
        })
    }

    /// The first plan of a lap is not timed.
    fn own_lap(&self, start: Start) -> Result<Vec<Solve>> {
        let mut world = Tracking::at_start();
        let mut solver = Solver::new(world.clone(), self.options())?;
        solver.solve()?;
        let step = |number| {
            let plan = &solver.solution().vars;
            world.drive(plan.steering[0], plan.acceleration[0]);
            let (result, seconds) = timed(|| {
                solver.update(|model| model.clone_from(&world))?;
                if start == Start::Cold {
                    return solver.solve().map(drop);
                }
                solver.warm_start(mpc::shift_plan);
                solver.resolve().map(drop)
            });
            result.with_context(|| format!("step {number}"))?;
            Ok(outcome(solver.solution(), seconds))
        };
        (1..=LAP).map(step).collect()
    }

    /// The peer keeps its problem object through the lap, and gets the same shifted start as auglag.
    fn peer_lap(&self) -> Result<Vec<Solve>> {
        let mut world = Tracking::at_start();
        let mut peer_solver = PeerSolver::open(&self.engine, Nlp::new(leak(world.clone()))?, self.effort.limit)?;
        peer_solver.solve()?;
        peer_solver.start_warm()?;
        let step = |number| {
            let mut point = peer_solver.point();
            world.drive(point.x[STATE_FAMILIES * STAGES], point.x[(STATE_FAMILIES + 1) * STAGES]);
            let (states, inputs) = point.x.split_at_mut(STATE_FAMILIES * STAGES);
            states.chunks_mut(STAGES).for_each(mpc::shift_and_extend);
            for families in [inputs, &mut point.duals, &mut point.lower_duals, &mut point.upper_duals] {
                families.chunks_mut(STAGES).for_each(mpc::shift);
            }
            peer_solver.replace(Nlp::new(leak(world.clone()))?, point)?;
            peer_solver.solve().with_context(|| format!("step {number}"))
        };
        (1..=LAP).map(step).collect()
    }
}
