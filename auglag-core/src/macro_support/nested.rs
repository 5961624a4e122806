//! How a generated `describe` declares what has arguments of its own: kinks, and calls of users' functions.

use std::ops::Range;

use super::Recorder;
use crate::functions::{Call, Site, is_inner};
use crate::model::Purpose;
use crate::model::kinks::{Kink, OpenKink};
use crate::term_tables::target;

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

    /// Begins a call. All with one `key` are the same. It `is_handed` if another call takes its whole result.
    pub fn begin_call(&mut self, site: &'static Site, key: Option<&[usize]>, is_handed: bool) -> Call {
        if self.structure.purpose == Purpose::Proof && !self.is_refused() {
            let place = self.structure.target_name(target(self.current));
            self.structure
                .refuse(format!("`convex;` cannot see inside the function `{}`, which {place} calls", site.name));
        }
        let (network, memo) = self.work.network_and_memo();
        network.calls.script.begin_call(memo, site, (self.current, self.sum_item), key, is_handed)
    }

    /// Adds a variable or an inner value to the argument that is being described.
    #[inline]
    pub fn input(&mut self, number: u32) {
        let network = self.work.network();
        network.calls.script.input(network.nodes.operand(number));
    }

    #[inline]
    pub fn end_argument(&mut self, call: Call) {
        self.work.network().calls.script.end_argument(call);
    }

    /// Notes that `call` takes the result of `source`, or a part of it, as it is.
    pub fn hand(&mut self, source: Call, call: Call) {
        self.work.network().calls.script.hand(source, call);
    }

    /// Ends a new call. It is made only where the value `gate` is not 0, unless that is absent.
    pub fn end_call(&mut self, call: Call, gate: u32) {
        let network = self.work.network();
        network.calls.script.end_call(call, network.nodes.operand(gate));
    }

    /// The inner value for a number in the result of `call`. A `key` tells which: all with one key are the same.
    pub fn read(&mut self, call: Call, key: Option<&[usize]>) -> u32 {
        let (network, memo) = self.work.network_and_memo();
        network.calls.script.read(memo, &mut network.nodes, call, key)
    }

    /// Adds `factor` times each element of a vector in the result of `call` to its one of the `rows`.
    pub fn read_elements(&mut self, call: Call, rows: Range<u32>, factor: f64) {
        self.terms += rows.len();
        let network = self.work.network();
        network.calls.script.begin_elements(rows.len());
        for row in rows {
            let value = network.calls.script.output(&mut network.nodes, call);
            network.nodes.linear(row, value, factor);
        }
    }
}

/// ln(exp(a) + exp(b)), for a `logsumexp` of data.
pub fn log_add_exp(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY || high == f64::INFINITY { high } else { high + (low - high).exp().ln_1p() }
}
