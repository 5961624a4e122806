//! Times auglag beside Ipopt and POUNCE, on the same compiled models, and prints the results as Markdown.
//!
//! `README.md` beside this package has the method.

mod case;
mod control;
mod fits;
mod measure;
mod models;
mod opf_crate;
mod peers;
mod report;
mod robustness;
mod suites;
mod worker;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

/// Times auglag beside Ipopt and POUNCE. Exits with 1 if a solve fails, or if objectives disagree.
#[derive(Parser)]
struct Arguments {
    /// The suites to run [default: all]
    #[arg(value_enum)]
    suites: Vec<Suite>,
    /// The shared library of a recent Ipopt 3.14. Without it, Ipopt is skipped
    #[arg(long, value_name = "LIBRARY")]
    ipopt: Option<PathBuf>,
    /// A Python that has CasADi and PIQP. Without it, fatrop and PIQP are skipped
    #[arg(long, value_name = "PROGRAM")]
    python: Option<PathBuf>,
    /// Skip POUNCE
    #[arg(long)]
    no_pounce: bool,
    /// A folder of MATPOWER case files (*.m). Without it, the suites that need grids are skipped
    #[arg(long, value_name = "FOLDER")]
    grids: Option<PathBuf>,
    /// A folder of models (*.nl or *.nl.gz) for the suite `robustness`. Give the flag once for each folder
    #[arg(long, value_name = "FOLDER")]
    models: Vec<PathBuf>,
    /// Keep only the models whose name holds one of these texts
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    only: Vec<String>,
    /// Leave out the models whose name holds one of these texts
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    except: Vec<String>,
    #[command(flatten)]
    effort: measure::Effort,
    /// Draw the speed-ups in this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Make one measurement, which this JSON describes
    #[arg(long, hide = true)]
    worker: Option<String>,
}

impl Arguments {
    /// Whether `--only` and `--except` leave in the model of this name.
    fn keeps(&self, name: &str) -> bool {
        let matches = |texts: &[String]| texts.iter().any(|text| name.to_lowercase().contains(&text.to_lowercase()));
        (self.only.is_empty() || matches(&self.only)) && !matches(&self.except)
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Suite {
    /// Optimal power flow on each grid
    Grids,
    /// The whole process of the `opf` example on each grid, reading the file included, on one thread and on two
    Process,
    /// The other large models
    Large,
    /// Dense least squares and a portfolio beside PIQP, softmax regression, and a 3-D grid beside Ipopt
    Dense,
    /// Ten Hock–Schittkowski problems
    Small,
    /// One warm step of the `mpc` example
    Mpc,
    /// Cold solves and warm steps of three systems whose dynamics are Rust functions, beside fatrop
    Control,
    /// Bundle adjustment, pose graphs and a small network, beside Ceres
    Fits,
    /// How many models of each folder of `--models` are solved, by a check of each answer
    Robustness,
    /// Warm against cold solves: the `mpc` loop, and the grids after all loads rise by 1%
    Warm,
    /// The worst step beside the median one, on a stiff collocation from a good guess and from poor ones
    Steps,
    /// The time for each iteration, and the memory, at ten times the size
    Growth,
    /// Compile times after an edit to the `opf` model
    Build,
}

fn main() -> anyhow::Result<ExitCode> {
    let arguments = Arguments::parse();
    if let Some(job) = &arguments.worker {
        worker::serve(job)?;
        return Ok(ExitCode::SUCCESS);
    }
    let is_sound = suites::run(&arguments)?;
    Ok(if is_sound { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
