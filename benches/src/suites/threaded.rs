//! The suites that run auglag on one thread and on two, beside a peer on one.

use anyhow::Result;

use super::{Bench, show};
use crate::case::{Case, Engine, Family};
use crate::measure::{Times, relative_gap};
use crate::opf_crate::OpfCrate;
use crate::report::{Cell, Table};

const THREADS: [usize; 2] = [1, 2];

impl Bench<'_> {
    pub(super) fn dense(&mut self) {
        let (piqp, ipopt) =
            (self.arguments.python.clone().map(Engine::Piqp), self.arguments.ipopt.clone().map(Engine::Ipopt));
        // The peers would get the dense Hessian of `Softmax` from `Evaluator`, which would take most of their time.
        let models = [
            (Family::LeastSquares, 900, piqp.clone()),
            (Family::Portfolio, 2000, piqp),
            (Family::Softmax, 20_000, None),
            (Family::Cube, 28, ipopt),
        ];
        let mut table = Table::default();
        for (family, size, peer) in models {
            let Some(case) = self.chosen([Case::Sized(family, size)]).pop() else { continue };
            let [Some(one), Some(two)] = THREADS.map(|threads| self.measure(&case, &Engine::Auglag(threads))) else {
                continue;
            };
            table.row("model", case.name()).cell("iterations", Cell::count(one.iterations()));
            table.cell("memory", Cell::memory(one.peak_bytes));
            add_threads(&mut table, [one.time(), two.time()]);
            let Some((other, peer)) = peer.and_then(|peer| Some((self.measure(&case, &peer)?, peer))) else { continue };
            let agrees = self.agrees(&case, &peer.to_string(), one.objective_gap(&other));
            table.cell("peer", peer.to_string()).cell("its time", Cell::time(other.time()));
            table.cell("peer / one thread", Cell::ratio(agrees.then(|| other.time().median / one.time().median)));
        }
        show("Dense blocks, and a 3-D grid", &[table]);
    }

    pub(super) fn whole_process(&mut self) -> Result<()> {
        let mut table = Table::default();
        let cases = self.chosen(self.grids.iter().cloned().map(Case::Grid));
        let opf = OpfCrate::create()?;
        if !cases.is_empty() {
            eprintln!("building opf");
            opf.cargo(&["build", "--release"])?;
        }
        for case in cases {
            let Case::Grid(path) = &case else { continue };
            let runs = THREADS.map(|threads| self.arguments.effort.repeat(|| opf.solve(path, threads)));
            let [Some(one), Some(two)] = runs.map(|runs| self.noting_failure(&case, "the opf process", runs)) else {
                continue;
            };
            let times = [&one, &two].map(|runs| Times::of(runs.iter().map(|run| run.1)));
            add_threads(table.row("model", case.name()), times);
            let ipopt = self.arguments.ipopt.clone().and_then(|library| self.measure(&case, &Engine::Ipopt(library)));
            let Some(ipopt) = ipopt else { continue };
            let bare = ipopt.time_less_evaluations();
            let agrees = self.agrees(&case, "the opf process", relative_gap(one[0].0, ipopt.runs[0][0].objective));
            table.cell("Ipopt less its evaluations", Cell::time(bare));
            for (heading, own) in ["Ipopt / one thread", "Ipopt / two threads"].into_iter().zip(times) {
                table.cell(heading, Cell::ratio(agrees.then(|| bare.median / own.median)));
            }
        }
        show("The whole `opf` process", &[table]);
        Ok(())
    }
}

fn add_threads(table: &mut Table, [one, two]: [Times; 2]) {
    table.cell("one thread", Cell::time(one)).cell("two threads", Cell::time(two));
    table.cell("one / two", Cell::Ratio(one.median / two.median));
}
