//! Cuts a pass over the terms into windows, each with results of its own, for the threads.

use super::{OBJECTIVE, Tables, TermTables, Window};
use crate::linalg::Threads;

/// The terms in one piece of work for a thread.
const WINDOW: usize = 2000;

/// What one window of terms writes to: its rows or entries, which begin at `first`, and the objective's value or gradient.
pub(super) struct Results<'a> {
    pub own: &'a mut [f64],
    pub first: usize,
    pub objective: &'a mut [f64],
}

type Job<'a> = &'a (dyn Fn(Tables<'_>, Results<'_>) + Sync);

/// Does `job` on all terms, or with threads on one window after another. Each result gets the same terms in the same
/// order either way.
pub(super) fn in_windows(terms: &TermTables, x: &[f64], order: u8, mut results: Results<'_>, job: Job<'_>) {
    let tables = Tables { kernels: &terms.kernels, x, window: None };
    let Some(threads) = terms.can_be_cut(WINDOW).then(Threads::current).filter(Threads::are_many) else {
        return job(tables, results);
    };
    let mut cuts: Vec<u32> = terms.cuts(order, WINDOW).filter(|&key| key != OBJECTIVE).collect();
    cuts.sort_unstable();
    cuts.dedup();
    // The objective's window may be the longest, so it goes first.
    let mut end = u64::MAX;
    let mut windows = Vec::from_iter(cuts.into_iter().rev().chain([0]).map(|cut| {
        let own = results.own.split_off_mut(cut as usize..).unwrap_or_default();
        let keys = u64::from(cut)..std::mem::replace(&mut end, cut.into());
        (
            Window { order, keys },
            Results { own, first: cut as usize, objective: std::mem::take(&mut results.objective) },
        )
    }));
    threads.for_each(windows.drain(..), |(window, results)| job(Tables { window: Some(&window), ..tables }, results));
}

pub(super) fn whole<'a>(own: &'a mut [f64], objective: &'a mut [f64]) -> Results<'a> {
    Results { own, first: 0, objective }
}
