//! Each suite: its cases, and its tables.

mod alone;
mod threaded;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::case::{Case, Engine, Family, Start};
use crate::measure::{Measurement, TOLERANCE};
use crate::models::HOCK_SCHITTKOWSKI;
use crate::report::chart::{self, Dot};
use crate::report::{Cell, NONE, Table};
use crate::worker::{self, Job, Order};
use crate::{Arguments, Suite, control, fits, peers, robustness};

const LARGE: [(Family, usize); 8] = [
    (Family::Beam, 1000),
    (Family::Beam, 5000),
    (Family::Electrons, 100),
    (Family::Entropy, 20_000),
    (Family::Heat, 100),
    (Family::LuksanVlcek, 10_000),
    (Family::Rocket, 400),
    (Family::Rocket, 4000),
];

/// Runs the chosen suites. Says whether all solves succeeded, with objectives that agree.
pub fn run(arguments: &Arguments) -> Result<bool> {
    ensure!(!cfg!(debug_assertions), "times mean nothing without optimisation; run with `cargo run --release`");
    let peers =
        arguments.ipopt.clone().map(Engine::Ipopt).into_iter().chain((!arguments.no_pounce).then_some(Engine::Pounce));
    let grids = arguments.grids.as_deref().map(case_files).transpose()?.unwrap_or_default();
    let mut bench =
        Bench { arguments, peers: peers.collect(), grids, measured: Vec::new(), dots: Vec::new(), faults: Vec::new() };
    bench.introduce()?;

    let suites = if arguments.suites.is_empty() { Suite::value_variants() } else { &arguments.suites };
    for suite in suites {
        match suite {
            Suite::Grids => bench.compare("Power grids", bench.grids.clone().into_iter().map(Case::Grid)),
            Suite::Process => bench.whole_process()?,
            Suite::Large => bench.compare("Other large models", LARGE.map(|(family, size)| Case::Sized(family, size))),
            Suite::Dense => bench.dense(),
            Suite::Small => bench.compare("Small problems", HOCK_SCHITTKOWSKI.map(Case::HockSchittkowski)),
            Suite::Mpc => bench.compare("One warm step of `mpc`", [Case::Mpc(Start::Warm)]),
            Suite::Control => {
                show("Control", &control::run(arguments.effort, arguments.python.as_deref(), &mut bench.faults));
            }
            Suite::Fits => show("Fits", &fits::run(arguments, &mut bench.faults)?),
            Suite::Robustness if arguments.models.is_empty() => {
                println!("\nThe suite `robustness` is skipped: give a folder of `.nl` files with `--models`.");
            }
            Suite::Robustness => show("Robustness", &robustness::run(arguments, &mut bench.faults)?),
            Suite::Warm => bench.warm_starts(),
            Suite::Steps => bench.steps()?,
            Suite::Growth => bench.growth(),
            Suite::Build => bench.builds()?,
        }
    }
    if !bench.faults.is_empty() {
        println!("\n## Failures\n\nThese are left out of the ratios and their means.\n");
        bench.faults.iter().for_each(|fault| println!("- {fault}"));
    }
    if let Some(path) = &arguments.chart {
        chart::draw(&bench.dots, path).with_context(|| format!("cannot draw {}", path.display()))?;
    }
    Ok(bench.faults.is_empty())
}

/// The smallest first.
fn case_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "m") {
            files.push((path.metadata()?.len(), path));
        }
    }
    ensure!(!files.is_empty(), "{} holds no case files (*.m)", folder.display());
    files.sort();
    Ok(files.into_iter().map(|file| file.1).collect())
}

fn show(title: &str, tables: &[Table]) {
    println!("\n## {title}");
    let texts: Vec<String> = tables.iter().map(Table::to_string).filter(|text| !text.is_empty()).collect();
    if texts.is_empty() {
        println!("\nNo models.");
    }
    texts.iter().for_each(|text| print!("\n{text}"));
}

struct Bench<'a> {
    arguments: &'a Arguments,
    peers: Vec<Engine>,
    grids: Vec<PathBuf>,
    /// Suites share their measurements.
    measured: Vec<(Order, Option<Measurement>)>,
    dots: Vec<Dot>,
    faults: Vec<String>,
}

impl Bench<'_> {
    fn introduce(&self) -> Result<()> {
        let peers = self.peers.iter().map(peers::describe).collect::<Result<Vec<_>>>()?;
        let details = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let processor = details.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        let processor = processor.map_or(std::env::consts::ARCH, |line| line.1);
        println!("Machine: {processor}, {} cores. Tolerance: {TOLERANCE:e}.", std::thread::available_parallelism()?);
        println!("Peers: {}.", if peers.is_empty() { "none".to_owned() } else { peers.join(" and ") });
        if self.arguments.ipopt.is_none() {
            println!("Ipopt is skipped: give its library with `--ipopt`.");
        }
        if self.grids.is_empty() {
            println!("The grids are skipped: give their folder with `--grids`.");
        }
        Ok(())
    }

    fn chosen(&self, cases: impl IntoIterator<Item = Case>) -> Vec<Case> {
        cases.into_iter().filter(|case| self.arguments.keeps(&case.name())).collect()
    }

    /// A failure is noted, and the run goes on.
    fn noting_failure<T>(&mut self, case: &Case, who: &str, result: Result<T>) -> Option<T> {
        let cause = |error: anyhow::Error| format!("{error:#}").replace('\n', " ");
        result.map_err(|error| self.faults.push(format!("{}: {who} fails: {}", case.name(), cause(error)))).ok()
    }

    fn measure(&mut self, case: &Case, engine: &Engine) -> Option<Measurement> {
        let order = Order { case: case.clone(), engine: engine.clone(), effort: self.arguments.effort };
        if let Some((_, known)) = self.measured.iter().find(|(known, _)| *known == order) {
            return known.clone();
        }
        eprintln!("{} by {engine}", case.name());
        let measurement =
            self.noting_failure(case, &engine.to_string(), worker::delegate(&Job::Measure(order.clone())));
        self.measured.push((order, measurement.clone()));
        measurement
    }

    fn agrees(&mut self, case: &Case, who: &str, gap: f64) -> bool {
        let agrees = gap <= case.objective_tolerance();
        if !agrees {
            self.faults.push(format!("{}: the objective of {who} differs by {gap:.1e}", case.name()));
        }
        agrees
    }

    fn compare(&mut self, title: &str, cases: impl IntoIterator<Item = Case>) {
        let [mut times, mut work, mut shares] = <[Table; 3]>::default();
        for case in self.chosen(cases) {
            let own = self.measure(&case, &Engine::OWN);
            times.row("model", case.name());
            work.row("model", case.name());
            let (mut speed_ups, mut largest_gap) = (Vec::new(), None::<f64>);
            for engine in [Engine::OWN].into_iter().chain(self.peers.clone()) {
                let measurement = self.measure(&case, &engine);
                times.cell(engine.to_string(), measurement.as_ref().map_or("fails".into(), |it| Cell::time(it.time())));
                work.cell(
                    format!("{engine} iterations"),
                    measurement.as_ref().map_or(NONE.into(), |it| Cell::count(it.iterations())),
                );
                work.cell(format!("{engine} memory"), Cell::memory(measurement.as_ref().and_then(|it| it.peak_bytes)));
                if engine != Engine::OWN {
                    let speed_up = own.as_ref().zip(measurement).and_then(|(own, peer)| {
                        let gap = own.objective_gap(&peer);
                        largest_gap = Some(largest_gap.map_or(gap, |largest| largest.max(gap)));
                        self.agrees(&case, &engine.to_string(), gap).then(|| peer.time().median / own.time().median)
                    });
                    speed_ups.push((engine, speed_up));
                }
            }
            self.add_speed_ups(&mut times, &case, &speed_ups);
            if let Some(own) = &own {
                shares.row("model", case.name());
                add_details(&mut shares, own, largest_gap);
            }
        }
        show(title, &[times, work, shares]);
    }

    fn add_speed_ups(&mut self, table: &mut Table, case: &Case, speed_ups: &[(Engine, Option<f64>)]) {
        for (peer, speed_up) in speed_ups {
            table.cell(format!("{peer} / auglag"), Cell::ratio(*speed_up));
            self.dots.extend(speed_up.map(|speed_up| Dot { model: case.name(), peer: peer.to_string(), speed_up }));
        }
        if speed_ups.len() > 1 {
            table
                .cell("faster peer / auglag", Cell::ratio(speed_ups.iter().filter_map(|peer| peer.1).reduce(f64::min)));
        }
    }
}

/// The model's size and objective, and where auglag's time goes.
fn add_details(table: &mut Table, own: &Measurement, largest_gap: Option<f64>) {
    let mean_objective = own.runs[0].iter().map(|solve| solve.objective).sum::<f64>() / own.runs[0].len() as f64;
    table.cell("variables", own.variables.to_string()).cell("objective", format!("{mean_objective:.7e}"));
    table.cell("peers differ by", largest_gap.map_or(NONE.to_owned(), |gap| format!("{gap:.0e}")));
    for (part, share) in
        ["set-up", "evaluation", "factorisation", "solves"].into_iter().zip(own.shares.into_iter().flatten())
    {
        table.cell(part, format!("{:.0}%", 100.0 * share));
    }
}
