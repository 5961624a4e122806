//! What a search tells its user: the log, and why it ended without an answer.

use std::io::Write;

use super::Tree;
use crate::base::{Error, Finding, FindingKind, Number, Search, Status};
use crate::model::Functions;

/// A closed pipe must not end a solve, so errors are dropped.
pub(crate) fn announce(prefix: &str, line: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stdout().lock(), "{prefix}{line}");
}

impl Tree {
    /// Prints a line for nodes 1 to 9, then 10, 20, …, 90, then 100, 200, and so on, and for any that `is_notable`.
    pub fn log(&mut self, prefix: &str, is_notable: bool) {
        let search @ Search { nodes, waiting, bound, .. } = self.report();
        if self.logged == nodes || !(is_notable || nodes.is_multiple_of(10_usize.pow(nodes.ilog10()))) {
            return;
        }
        if std::mem::replace(&mut self.logged, nodes) == 0 {
            announce(prefix, format_args!("   nodes  waiting             best            bound        gap"));
        }
        let best = search.best.map_or("none".to_owned(), |best| format!("{best:.8e}"));
        announce(prefix, format_args!("{nodes:8} {waiting:8} {best:>16} {bound:16.8e} {:10.2e}", search.gap()));
    }

    /// The error of a search that a limit or the callback ends.
    pub fn interruption(&self, status: Status) -> Error {
        let search = self.report();
        let (nodes, bound) = (count(search.nodes, "node"), Number(search.bound));
        let found = match search.best {
            Some(best) => format!(
                "the solution holds the best whole answer so far, with objective {}; the bound is {bound}, so the gap is {}",
                Number(best),
                Number(search.gap())
            ),
            None => format!("there is no whole answer yet, so the gap is infinite; the bound is {bound}"),
        };
        Error::new(status, format!("after {nodes} of branch and bound, {found}"), Vec::new())
    }

    /// How a search ends that has no node left.
    pub fn verdict(&self, functions: &Functions) -> Result<Status, Error> {
        let (structure, nodes) = (&functions.structure, count(self.nodes, "node"));
        let error = |status, reason: String| Err(Error::new(status, reason, Vec::new()));
        if let Some((position, bounds)) = self.empty_range() {
            let name = structure.variable_name(functions.visible_variables[position] as usize);
            let reason = format!("no whole number lies between the bounds of {name}");
            let kinds = [FindingKind::LowerBound, FindingKind::UpperBound].into_iter().zip(bounds);
            let findings = kinds.map(|(kind, value)| Finding { name: name.clone(), kind, value });
            return Err(Error::new(Status::Infeasible, reason, findings.collect()).proved(true));
        }
        match (&self.answer, &self.root_failure) {
            // A convex model keeps the direction of its relaxation's fall from every feasible point.
            (Some(_), Some(fall)) if self.is_unbounded && structure.is_known_convex() => Err(fall.clone()),
            _ if self.is_unbounded => error(
                Status::Stalled,
                "with the integers taken as reals, the objective improves without limit; give them bounds".to_owned(),
            ),
            (Some((status, _)), _) => Ok(*status),
            (None, _) if self.lost() == 0 => {
                let reason = format!("no whole values of the integers meet the rows, as a search of {nodes} shows");
                Err(Error::new(Status::Infeasible, reason, Vec::new()).proved(structure.is_linear()))
            }
            (None, Some(failure)) if matches!(failure.status(), Status::Stalled | Status::EvaluationError) => {
                Err(failure
                    .clone()
                    .caused_by("no whole answer was found, and the relaxation failed", std::iter::empty()))
            }
            (None, _) => error(
                Status::Stalled,
                format!(
                    "no whole answer was found in {nodes}, but the solver failed on {}, so there may be one",
                    self.lost()
                ),
            ),
        }
    }
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
