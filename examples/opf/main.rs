//! Solves the optimal power flow of a grid in a MATPOWER case file.
//!
//! ```text
//! cargo run --release --example opf              # a small grid that comes with the example
//! cargo run --release --example opf -- case.m    # your own; add --log to see the iterations
//! ```
//!
//! It uses all the machine's cores, unless `--threads N` says otherwise.

mod grid;
mod matpower;
mod model;

use std::error::Error;
use std::fmt::Write as _;
use std::io::Write as _;
use std::process::ExitCode;
use std::time::Instant;

use auglag::{Options, Solver};

use grid::Grid;
use model::PowerFlow;

const USAGE: &str = "usage: opf [--log] [--threads N] [CASE.m]";

fn main() -> ExitCode {
    if let Err(error) = run() {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run() -> Result<(), Box<dyn Error>> {
    let (mut options, mut paths) = (Options::default().threads(0), Vec::new());
    let mut arguments = std::env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.to_str() {
            Some("--log") => options = options.verbose(true),
            Some("--threads") => {
                let count = arguments.next().and_then(|count| count.to_str()?.parse().ok());
                options = options.threads(count.ok_or("--threads needs a whole number; 0 means one for each core")?);
            }
            _ => paths.push(argument),
        }
    }
    let grid = match paths.as_slice() {
        [] => matpower::parse(include_bytes!("valley.m"))?,
        [flag] if flag == "--help" || flag == "-h" => return Ok(writeln!(std::io::stdout(), "{USAGE}")?),
        [path] => matpower::read(path.as_ref())?,
        _ => return Err(USAGE.into()),
    };
    let report = solve(&grid, options)?;
    Ok(std::io::stdout().write_all(report.as_bytes())?)
}

fn solve(grid: &Grid, options: Options) -> Result<String, Box<dyn Error>> {
    let clock = Instant::now();
    let mut solver = Solver::new(PowerFlow::new(grid), options)?;
    let solution = solver.solve()?;
    let seconds = clock.elapsed().as_secs_f64();

    let (buses, generators, arcs) = (grid.buses.len(), grid.generators.len(), grid.arcs.len());
    let limits = solution.duals.swing.len() + solution.duals.thermal.len() + grid.couplings.len();
    let rows = 1 + grid.fixed_angles.len() + limits + 2 * (arcs + buses);
    let mut report = String::new();
    writeln!(report, "objective   {} $/h", with_digits(solution.objective, 11))?;
    writeln!(report, "status      {:?}", solution.status)?;
    writeln!(report, "grid        {buses} buses, {generators} generators, {} branches", arcs / 2)?;
    writeln!(report, "model       {} variables, {rows} constraints", 2 * (buses + generators + arcs))?;
    writeln!(report, "iterations  {}", solution.iterations)?;
    writeln!(report, "solve time  {seconds:.6} s")?;

    let prices =
        solution.duals.active_balance.iter().zip(&grid.buses).map(|(dual, bus)| (dual / grid.base, bus.number));
    let by_price = |a: &(f64, u64), b: &(f64, u64)| a.0.total_cmp(&b.0);
    if let (Some(low), Some(high)) = (prices.clone().min_by(by_price), prices.max_by(by_price)) {
        writeln!(report, "bus prices  {:.4} $/MWh at bus {} to {:.4} $/MWh at bus {}", low.0, low.1, high.0, high.1)?;
    }
    Ok(report)
}

fn with_digits(value: f64, digits: usize) -> String {
    let before_point = if value == 0.0 { 1.0 } else { value.abs().log10().floor() + 1.0 };
    format!("{value:.*}", (digits as f64 - before_point) as usize)
}
