//! The `robustness` suite: how many of a folder's `.nl` files are solved, by a check that does not trust the status.

mod check;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use auglag::{Options, Solver, Status};
use auglag_ampl::NlModel;
use flate2::read::MultiGzDecoder;
use serde::{Deserialize, Serialize};

use crate::Arguments;
use crate::measure::{geometric_mean, timed};
use crate::report::{Cell, NONE, Table, duration};
use crate::worker::{self, Job};
use check::Errors;

/// An answer within these is solved.
const SOLVED: Errors = Errors { violation: 1e-6, optimality: 1e-5 };
/// A `Solved` beyond either of these is a false success.
const WRONG: Errors = Errors { violation: 1e-4, optimality: 1e-3 };

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Verdict {
    Solved,
    FalseSuccess,
    /// With the status, or with what else went wrong.
    Other(String),
}

impl Verdict {
    fn of(status: Status, errors: Errors) -> Self {
        let is_within = |most: Errors| errors.violation <= most.violation && errors.optimality <= most.optimality;
        match status {
            Status::Solved | Status::Approximate if is_within(SOLVED) => Self::Solved,
            Status::Solved if !is_within(WRONG) => Self::FalseSuccess,
            Status::Solved | Status::Approximate => Self::Other("inaccurate".to_owned()),
            _ => Self::Other(status.to_string()),
        }
    }

    fn name(&self) -> &str {
        match self {
            Self::Solved => "solved",
            Self::FalseSuccess => "false success",
            Self::Other(name) => name,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Score {
    verdict: Verdict,
    iterations: usize,
    seconds: f64,
    remark: String,
}

/// Solves one file with default options, and checks the point that comes back.
pub fn score(path: &Path, limit: Duration) -> Result<Score> {
    let model = read(path)?;
    let (solver, setup) = timed(|| Solver::new(model, Options::default().time_limit(limit)));
    let mut solver = solver?;
    let (_, seconds) = timed(|| solver.solve().is_ok());
    ensure!(solver.search().is_none(), "the check does not cover integer variables");
    let solution = solver.solution();
    let errors = check::errors(solver.model(), &solution.vars, &solution.duals)?;
    Ok(Score {
        verdict: Verdict::of(solution.status, errors),
        iterations: solution.iterations,
        seconds: setup + seconds,
        remark: format!("violation {:.1e}, optimality {:.1e}", errors.violation, errors.optimality),
    })
}

fn read(path: &Path) -> Result<NlModel> {
    let mut bytes = std::fs::read(path)?;
    if path.extension().is_some_and(|extension| extension == "gz") {
        let packed = std::mem::take(&mut bytes);
        MultiGzDecoder::new(packed.as_slice()).read_to_end(&mut bytes).context("cannot unpack the file")?;
    }
    Ok(NlModel::parse(bytes)?)
}

/// The name and the path of each model, in the order of the names.
fn model_files(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut files = Vec::new();
    for entry in folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))? {
        let entry = entry?;
        let file_name = entry.file_name().to_string_lossy().into_owned();
        let name = file_name.strip_suffix(".nl").or(file_name.strip_suffix(".nl.gz"));
        files.extend(name.map(|name| (name.to_owned(), entry.path())));
    }
    ensure!(!files.is_empty(), "{} holds no models (*.nl or *.nl.gz)", folder.display());
    files.sort();
    Ok(files)
}

/// The table of counts for each folder, and that of the models not solved. A false success is a fault.
pub fn run(arguments: &Arguments, faults: &mut Vec<String>) -> Result<[Table; 2]> {
    let [mut counts, mut misses] = <[Table; 2]>::default();
    let listings = arguments.models.iter().map(|folder| model_files(folder)).collect::<Result<Vec<_>>>()?;
    for (folder, files) in arguments.models.iter().zip(listings) {
        let set = folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy();
        let mut scores = Vec::new();
        for (name, path) in files.into_iter().filter(|file| arguments.keeps(&file.0)) {
            eprintln!("{set}/{name}");
            let score = worker::delegate(&Job::Score(path, arguments.effort.limit)).unwrap_or_else(|error| Score {
                verdict: Verdict::Other("not scored".to_owned()),
                iterations: 0,
                seconds: 0.0,
                remark: format!("{error:#}"),
            });
            if score.verdict == Verdict::FalseSuccess {
                faults.push(format!("{set}/{name}: a false success, with {}", score.remark));
            }
            if score.verdict != Verdict::Solved {
                misses.row("not solved", format!("{set}/{name}")).cell("verdict", score.verdict.name());
                misses.cell("iterations", score.iterations.to_string()).cell("time", duration(score.seconds));
                misses.cell("remark", &score.remark);
            }
            scores.push(score);
        }
        add_counts(counts.row("folder", set), &scores);
    }
    Ok([counts, misses])
}

fn add_counts(table: &mut Table, scores: &[Score]) {
    let solved = || scores.iter().filter(|score| score.verdict == Verdict::Solved);
    let iterations: Vec<f64> = solved().map(|score| score.iterations.max(1) as f64).collect();
    table.cell("models", scores.len().to_string());
    table.cell("mean iterations", geometric_mean(&iterations).map_or(NONE.into(), Cell::count));
    table.cell("total time", duration(scores.iter().fold(0.0, |sum, score| sum + score.seconds)));
    let mut counts = BTreeMap::from([(&Verdict::Solved, 0), (&Verdict::FalseSuccess, 0)]);
    scores.iter().for_each(|score| *counts.entry(&score.verdict).or_default() += 1);
    for (verdict, count) in counts {
        table.cell(verdict.name(), count.to_string());
    }
}
