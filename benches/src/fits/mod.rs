//! The `fits` suite: large least-squares problems, beside Ceres.

mod ceres;
mod geometry;
mod models;
mod scenes;

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use auglag::{Model, Options, Solver, Status};
use cpu_time::ProcessTime;
use serde::{Deserialize, Serialize};

use crate::Arguments;
use crate::measure::{Effort, Times, peak_bytes};
use crate::report::{Cell, Table, duration};
use crate::worker::{self, Job};
use ceres::Ceres;
use models::{Bundle, Network, PoseGraph};

/// auglag's cost may be above Ceres's by this fraction.
const SAME_COST: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scene {
    Bundle,
    Outliers,
    Poses,
    NoisyPoses,
    Network,
}

impl Scene {
    const ALL: [Self; 5] = [Self::Bundle, Self::Outliers, Self::Poses, Self::NoisyPoses, Self::Network];

    fn numbers(self) -> Vec<f64> {
        match self {
            Self::Bundle => scenes::bundle(0.0),
            Self::Outliers => scenes::bundle(0.03),
            Self::Poses => scenes::poses(0.01),
            Self::NoisyPoses => scenes::poses(0.05),
            Self::Network => scenes::network(),
        }
    }

    /// The network converges slowly, and to one of many minima, so only its first steps are timed.
    fn is_cut_short(self) -> bool {
        self == Self::Network
    }

    fn most_iterations(self) -> usize {
        if self.is_cut_short() { 10 } else { 3000 }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Fit {
    has_converged: bool,
    cost: f64,
    iterations: usize,
    /// Of the processor, from the end of reading the file.
    seconds: f64,
    peak_bytes: Option<f64>,
}

/// Fits the scene in `file` with auglag.
pub fn fit(scene: Scene, file: &Path, limit: Duration) -> Result<Fit> {
    let numbers = std::fs::read_to_string(file)?.lines().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    let options = Options::default().threads(1).time_limit(limit).max_iterations(scene.most_iterations());
    match scene {
        Scene::Bundle | Scene::Outliers => solve(|| Bundle::new(&numbers, scene == Scene::Outliers), options),
        Scene::Poses | Scene::NoisyPoses => solve(|| PoseGraph::new(&numbers), options),
        Scene::Network => solve(|| Network::new(&numbers), options),
    }
}

fn solve<M: Model>(model: impl FnOnce() -> M, options: Options) -> Result<Fit> {
    let clock = ProcessTime::try_now()?;
    let mut solver = Solver::new(model(), options)?;
    let has_converged = match solver.solve() {
        Ok(_) => true,
        Err(error) if error.status() == Status::IterationLimit => false,
        Err(error) => return Err(error.into()),
    };
    let (seconds, solution) = (clock.try_elapsed()?.as_secs_f64(), solver.solution());
    Ok(Fit {
        has_converged,
        cost: solution.objective,
        iterations: solution.iterations,
        seconds,
        peak_bytes: peak_bytes(),
    })
}

/// The tables of whole fits, of the steps of those cut short, and of details. Without Ceres, a line says why.
pub fn run(arguments: &Arguments, faults: &mut Vec<String>) -> Result<[Table; 3]> {
    let mut tables = <[Table; 3]>::default();
    let scenes: Vec<Scene> = Scene::ALL.into_iter().filter(|scene| arguments.keeps(&format!("{scene:?}"))).collect();
    if scenes.is_empty() {
        return Ok(tables);
    }
    let folder = tempfile::tempdir()?;
    let ceres = Ceres::build(folder.path()).inspect_err(|error| println!("\nCeres is skipped: {error:#}")).ok();
    let (file, effort) = (folder.path().join("scene.txt"), arguments.effort);
    for scene in scenes {
        std::fs::write(&file, scene.numbers().iter().map(|number| format!("{number}\n")).collect::<String>())?;
        let mut measure = |who: &str, fit: &dyn Fn() -> Result<Fit>| {
            eprintln!("{scene:?} by {who}");
            median(scene, effort, fit).map_err(|error| faults.push(format!("{scene:?}: {who} fails: {error:#}"))).ok()
        };
        let own = measure("auglag", &|| worker::delegate(&Job::Fit(scene, file.clone(), effort.limit)));
        let peer = ceres.as_ref().and_then(|ceres| measure("Ceres", &|| ceres.fit(scene, &file)));
        let excess = own.zip(peer).map_or(0.0, |(own, peer)| own.cost / peer.cost - 1.0);
        let is_comparable = scene.is_cut_short() || excess <= SAME_COST;
        if !is_comparable {
            faults.push(format!("{scene:?}: auglag's cost is above Ceres's by {excess:.1e} of it"));
        }
        add_rows(&mut tables, scene, [own, peer], is_comparable);
    }
    Ok(tables)
}

/// The first run, with the median time of all.
fn median(scene: Scene, effort: Effort, fit: &dyn Fn() -> Result<Fit>) -> Result<Fit> {
    let runs = effort.repeat(fit)?;
    let first = runs[0];
    let has_all_steps = scene.is_cut_short() && first.iterations == scene.most_iterations();
    ensure!(first.has_converged || has_all_steps, "it has not converged after {} iterations", first.iterations);
    Ok(Fit { seconds: Times::of(runs.iter().map(|run| run.seconds)).median, ..first })
}

fn add_rows([whole, steps, details]: &mut [Table; 3], scene: Scene, fits: [Option<Fit>; 2], is_comparable: bool) {
    let (times, heading) = if scene.is_cut_short() { (steps, "one step of") } else { (whole, "scene") };
    let seconds = |fit: Fit| fit.seconds / if scene.is_cut_short() { fit.iterations as f64 } else { 1.0 };
    times.row(heading, format!("{scene:?}"));
    details.row("scene", format!("{scene:?}"));
    for (who, fit) in ["auglag", "Ceres"].into_iter().zip(fits) {
        let Some(fit) = fit else { continue };
        times.cell(who, duration(seconds(fit)));
        details.cell(format!("{who} cost"), format!("{:.8e}", fit.cost));
        details.cell(format!("{who} iterations"), fit.iterations.to_string());
        details.cell(format!("{who} memory"), Cell::memory(fit.peak_bytes));
    }
    if let [Some(own), Some(peer)] = fits {
        times.cell("Ceres / auglag", Cell::ratio(is_comparable.then(|| seconds(peer) / seconds(own))));
        let memory = own.peak_bytes.zip(peer.peak_bytes).map(|(own, peer)| own / peer);
        times.cell("auglag's memory / Ceres's", Cell::ratio(memory));
    }
}
