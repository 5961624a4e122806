//! How a generated `describe` declares its kinks.

use super::Recorder;
use super::network::is_inner;
use super::recorder::target;
use crate::model::kinks::{Kink, OpenKink};

impl Recorder<'_> {
    /// Whether to declare a kink that is a summand of `row`, with this weight.
    pub fn wants_kink(&mut self, kink: Kink, row: u32, weight: f64) -> bool {
        (!is_inner(row) && self.structure.wants_kink(kink, target(row), weight)) || self.wants_all_kinks()
    }

    /// Whether to declare the kinks inside nonlinear terms.
    pub fn wants_all_kinks(&mut self) -> bool {
        self.structure.wants_all_kinks()
    }

    /// Keeps an answer for [`Replay::next_answer`](super::Replay::next_answer), and returns it.
    pub fn note_answer(&mut self, answer: bool) -> bool {
        self.work.network().calls.script.notes.push(answer.into());
        answer
    }

    /// Adds `weight` times a kink to `row`.
    pub fn begin_kink(&mut self, kink: Kink, row: u32, weight: f64) -> OpenKink {
        self.terms += 1;
        if !is_inner(row) {
            return self.structure.begin_kink(kink, target(row), weight);
        }
        let value = self.structure.definition();
        self.linear(row, value.variable as u32, 1.0);
        self.structure.begin_kink(kink, target(value.row as u32), weight)
    }

    /// The row that takes the terms of the kink's next argument.
    pub fn kink_argument(&mut self, open: &OpenKink) -> u32 {
        self.structure.kink_argument(open) as u32
    }

    pub fn end_kink(&mut self, open: OpenKink) {
        self.structure.end_kink(open);
    }
}

/// ln(exp(a) + exp(b)), for a `logsumexp` of data.
pub fn log_add_exp(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY || high == f64::INFINITY { high } else { high + (low - high).exp().ln_1p() }
}
