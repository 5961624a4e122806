//! The suites that compare auglag with itself.

use std::ops::ControlFlow;
use std::time::Instant;

use anyhow::Result;
use auglag::{Options, Solver};

use super::{Bench, show};
use crate::case::{Case, Engine, Family, Start};
use crate::measure::{Measurement, Times};
use crate::models::robertson::Robertson;
use crate::opf_crate::OpfCrate;
use crate::report::{Cell, Table, duration};

/// Each is solved at this size, and at `GROWTH_FACTOR` times it.
const GROWING: [(Family, usize); 3] =
    [(Family::Entropy, 20_000), (Family::LuksanVlcek, 100_000), (Family::Rocket, 4000)];
const GROWTH_FACTOR: usize = 10;
/// Guesses of Robertson's rates. The first is within a factor of three.
const GUESSES: [[f64; 3]; 4] = [[0.1, 1e7, 3e4], [1.0, 1.0, 1.0], [1.0, 1e9, 1.0], [10.0, 1e4, 1e6]];
const TIMED_STEPS: usize = 100;

impl Bench<'_> {
    pub(super) fn warm_starts(&mut self) {
        let mut table = Table::default();
        let cases = |start| {
            self.chosen(
                [Case::Mpc(start)].into_iter().chain(self.grids.iter().map(|grid| Case::Reloaded(grid.clone(), start))),
            )
        };
        for (cold_case, case) in cases(Start::Cold).into_iter().zip(cases(Start::Warm)) {
            let (cold, warm) = (self.measure(&cold_case, &Engine::OWN), self.measure(&case, &Engine::OWN));
            let Some((cold, warm)) = cold.zip(warm) else { continue };
            let gap = cold.objective_gap(&warm);
            let ratio = self.agrees(&case, "the warm start", gap).then(|| warm.iterations() / cold.iterations());
            table.row("model", case.name());
            table
                .cell("cold iterations", Cell::count(cold.iterations()))
                .cell("warm iterations", Cell::count(warm.iterations()));
            table.cell("warm / cold", Cell::ratio(ratio));
            table.cell("cold time", Cell::time(cold.time())).cell("warm time", Cell::time(warm.time()));
            table
                .cell("worst warm time", duration(warm.time().worst))
                .cell("objectives differ by", format!("{gap:.0e}"));
        }
        show("Warm starts: the steps of `mpc`, and the grids after all loads rise by 1%", &[table]);
    }

    pub(super) fn steps(&self) -> Result<()> {
        let (mut table, mut usual) = (Table::default(), None);
        for guess in GUESSES {
            let runs = self.arguments.effort.repeat(|| step_times(Robertson::starting_at(guess)))?;
            // Each run takes the same steps, so a step's median over the runs is free of the machine's pauses.
            let times = Times::of((0..runs[0].len()).map(|step| Times::of(runs.iter().map(|run| run[step])).median));
            let usual = *usual.get_or_insert(times.median);
            table.row("guess", format!("{guess:?}")).cell("steps", runs[0].len().to_string());
            table.cell("median step", duration(times.median)).cell("worst step", duration(times.worst));
            table.cell("worst / median from the good guess", Cell::Ratio(times.worst / usual));
        }
        show("The steps of a stiff collocation", &[table]);
        Ok(())
    }

    pub(super) fn growth(&mut self) {
        let mut table = Table::default();
        for case in self.chosen(GROWING.map(|(family, size)| Case::Sized(family, size))) {
            let Case::Sized(family, size) = case else { continue };
            let sizes = [size, GROWTH_FACTOR * size];
            let [Some(small), Some(large)] = sizes.map(|size| self.measure(&Case::Sized(family, size), &Engine::OWN))
            else {
                continue;
            };
            let each_iteration = |it: &Measurement| it.time().median / it.iterations();
            table
                .row("model", format!("{family:?}"))
                .cell("variables", format!("{} → {}", small.variables, large.variables));
            table.cell("iterations", format!("{} → {}", small.iterations(), large.iterations()));
            table.cell("time for each", [&small, &large].map(|it| duration(each_iteration(it))).join(" → "));
            table.cell("its growth", Cell::Ratio(each_iteration(&large) / each_iteration(&small)));
            table
                .cell("memory before", Cell::memory(small.peak_bytes))
                .cell("memory after", Cell::memory(large.peak_bytes));
            table.cell(
                "memory growth",
                Cell::ratio(large.peak_bytes.zip(small.peak_bytes).map(|(large, small)| large / small)),
            );
        }
        show("Growth with size", &[table]);
    }

    pub(super) fn builds(&self) -> Result<()> {
        let (mut table, mut opf) = (Table::default(), OpfCrate::create()?);
        for arguments in [&["check"][..], &["build", "--release"]] {
            let command = format!("cargo {}", arguments.join(" "));
            eprintln!("{command}");
            opf.cargo(arguments)?;
            let runs = self.arguments.effort.repeat(|| opf.edit().and_then(|()| opf.cargo(arguments)))?;
            table.row("command", format!("`{command}`")).cell("time", Cell::time(Times::of(runs)));
        }
        show("Compile times after an edit to the `opf` model", &[table]);
        Ok(())
    }
}

/// The seconds of each of the first steps, whether or not they reach an answer.
fn step_times(model: Robertson) -> Result<Vec<f64>> {
    let mut moments = Vec::with_capacity(TIMED_STEPS + 1);
    let _ = Solver::new(model, Options::default().max_iterations(TIMED_STEPS))?.solve_with(|_| {
        moments.push(Instant::now());
        ControlFlow::Continue(())
    });
    Ok(moments.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect())
}
