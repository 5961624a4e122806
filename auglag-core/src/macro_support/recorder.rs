//! What a generated `describe` tells its rows, terms, kinks and calls to.

use std::ops::Range;

use auglag_expr::Residuals;

use super::keys::Value;
use super::vectors::Data;
use super::{ABSENT, OBJECTIVE, Shape, Visit, Workspace};
use crate::functions::{Call, Role, Site, is_inner, mismatch};
use crate::model::Purpose;
use crate::model::kinks::{Kink, OpenKink};
use crate::term_tables::{Item, PRODUCT, extend_short, target};
use crate::{RowKind, Structure};

/// Variables and rows are numbered in 32 bits, with room left for the solver's own.
const LARGEST_FAMILY: usize = i32::MAX as usize;

/// A hidden variable that is being looked up or defined.
#[derive(Clone, Copy, Debug)]
pub struct Hidden {
    /// The row that still needs its terms, if the variable is new.
    pub row: Option<u32>,
    variable: u32,
    memo: Option<usize>,
    entries_before: usize,
}

/// Fills in the [`Structure`] and the [`Workspace`] together.
#[derive(Debug)]
pub struct Recorder<'a> {
    pub(super) work: &'a mut Workspace,
    pub(super) structure: &'a mut Structure,
    pub(super) visit: Visit<'a>,
    /// That of the model or part that is being visited.
    pub(super) first_kernel: usize,
    /// The user's row that is being recorded, or the objective.
    pub(super) current: u32,
    /// How many terms the kernels and the network have so far.
    pub(super) terms: usize,
    /// Where the sums round the next term are.
    pub sum_item: Item,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(work: &'a mut Workspace, structure: &'a mut Structure, kernels: usize, visit: Visit<'a>) -> Self {
        work.terms.clear(kernels);
        work.network.iter_mut().for_each(|network| network.rewind(kernels));
        work.factors.clear();
        work.memo.clear();
        Self { work, structure, visit, first_kernel: 0, current: OBJECTIVE, terms: 0, sum_item: Item::default() }
    }

    /// Whether the model is refused. Its loops then end, since a range such as `0..n - 1` may have wrapped round.
    #[inline]
    pub fn is_refused(&self) -> bool {
        self.structure.fault.is_some()
    }

    /// The statement `convex;`. That of a part says nothing of the whole.
    pub fn convex(&mut self) {
        if self.visit.instance == 0 {
            self.structure.convex();
            self.structure.needs_proof = true;
        }
    }

    /// The row and the factor for the terms of the objective, if this visit is for them.
    pub fn objective(&mut self, maximize: bool) -> Option<(u32, f64)> {
        if !self.visit.has_objective() {
            return None;
        }
        if let Some(wanted) = self.visit.wanted {
            return Some((wanted.row, wanted.factor));
        }
        if maximize {
            self.structure.maximize();
        }
        self.current = OBJECTIVE;
        Some((OBJECTIVE, 1.0))
    }

    /// Names the rows that come next, and says whether their ranges are sound.
    pub fn name_rows<const N: usize>(&mut self, name: &str, extents: [Range<i128>; N]) -> bool {
        self.ranges(name, &extents).inspect(|ranges| self.begin_rows(name, Some(ranges))).is_some()
    }

    pub fn name_row_list(&mut self, name: &str) {
        self.begin_rows(name, None);
    }

    fn begin_rows(&mut self, name: &str, ranges: Option<&[Range<usize>]>) {
        let lists = &mut *self.visit.layout.write();
        let start = lists.text.len();
        lists.text.extend_from_within(lists.instances[self.visit.instance].prefix.clone());
        lists.text.push_str(name);
        self.structure.row_names.begin(&lists.text[start..], ranges);
        lists.text.truncate(start);
    }

    /// The name of a statement, with those of the parts round it.
    pub(super) fn full_name(&self, name: &str) -> String {
        self.visit.layout.read().prefix(self.visit.instance).to_owned() + name
    }

    #[inline]
    pub fn row(&mut self, kind: RowKind, lower: f64, upper: f64) -> u32 {
        self.current = self.structure.row(kind, lower, upper) as u32;
        self.current
    }

    /// Notes the item that the clause at `depth` has reached, with the values that it binds.
    #[inline]
    pub fn item(&mut self, depth: usize, position: usize, values: &[Value<'_>]) {
        self.work.labels.set(depth, position, values);
    }

    /// Gives the last row the key that its clauses' items make.
    pub fn label(&mut self) {
        self.work.labels.name_last(&mut self.structure.row_names);
    }

    #[inline]
    pub fn constant(&mut self, row: u32, value: f64) {
        if is_inner(row) {
            return self.work.network().nodes.constant(row, value);
        }
        if value.is_nan() {
            self.refuse_nan("a constant");
        }
        self.structure.constant(target(row), value);
    }

    #[inline]
    pub fn linear(&mut self, row: u32, variable: u32, coefficient: f64) {
        if variable == ABSENT {
            return;
        }
        if is_inner(row) || is_inner(variable) {
            self.terms += 1;
            self.note_squares(row, Residuals::Bare, &[variable]);
            return self.work.network().nodes.linear(row, variable, coefficient);
        }
        if coefficient.is_nan() {
            self.refuse_nan(&format!("the coefficient of {}", self.structure.variable_name(variable as usize)));
        }
        self.structure.linear(target(row), variable as usize, coefficient);
    }

    /// Adds one term to a kernel's table.
    pub fn term(&mut self, kernel: usize, shape: &'static Shape, row: u32, variables: &[u32], data: &[f64]) {
        self.record(Some(self.first_kernel + kernel), shape, row, variables, data);
    }

    fn record(&mut self, kernel: Option<usize>, shape: &'static Shape, row: u32, variables: &[u32], data: &[f64]) {
        self.terms += 1;
        let reads_calls = variables.iter().any(|&variable| is_inner(variable));
        self.note_squares(
            row,
            shape.residuals.max(if reads_calls { Residuals::Curved } else { Residuals::Affine }),
            variables,
        );
        if is_inner(row) || reads_calls {
            let network = self.work.network();
            let (table, nodes) = (network.terms.table(kernel), &mut network.nodes);
            table.variables.extend(variables.iter().map(|&variable| nodes.operand(variable)));
            table.items.push(self.sum_item);
            table.end_term(shape, nodes.target(row), data, nodes);
        } else {
            let table = self.work.terms.table(kernel);
            extend_short(&mut table.variables, variables);
            table.items.push(self.sum_item);
            table.end_term(shape, row, data, self.structure);
        }
    }

    #[inline]
    fn note_squares(&mut self, row: u32, residuals: Residuals, variables: &[u32]) {
        if self.current == OBJECTIVE && !is_inner(row) {
            self.structure.note_squares(target(row), residuals, variables);
        }
    }

    /// See [`Memo::turn`](super::Memo::turn).
    #[inline]
    pub fn turn(&mut self) -> usize {
        self.work.memo.turn()
    }

    /// Begins a hidden variable. A `key` is the sum's place in the model and the indices that it uses: all sums with
    /// one key share a variable.
    pub fn begin_hidden(&mut self, key: Option<&[usize]>) -> Hidden {
        let (memo, entries_before) = (key.map(|key| self.work.memo.slot(key)), self.entries());
        if let Some(variable) = memo.and_then(|slot| self.work.memo.variables[slot]) {
            return Hidden { row: None, variable, memo, entries_before };
        }
        let definition = self.structure.definition();
        Hidden { row: Some(definition.row as u32), variable: definition.variable as u32, memo, entries_before }
    }

    /// The same for an inner value, which the solver does not see.
    pub fn begin_inner(&mut self, key: Option<&[usize]>) -> Hidden {
        if self.structure.purpose == Purpose::Proof {
            return self.begin_hidden(key);
        }
        let (memo, entries_before) = (key.map(|key| self.work.memo.slot(key)), self.entries());
        let known = memo.and_then(|slot| self.work.memo.variables[slot]);
        let variable = known.unwrap_or_else(|| self.work.network().nodes.inner(Role::Sum));
        Hidden { row: known.is_none().then_some(variable), variable, memo, entries_before }
    }

    /// The variable's number. An empty sum is absent instead, so that `sqrt` of it needs no derivative at 0.
    pub fn end_hidden(&mut self, hidden: Hidden) -> u32 {
        let Some(row) = hidden.row else { return hidden.variable };
        let is_empty = !is_inner(row)
            && self.entries() == hidden.entries_before
            && self.structure.row_constants[row as usize] == 0.0;
        let variable = if is_empty { ABSENT } else { hidden.variable };
        if let Some(slot) = hidden.memo {
            self.work.memo.variables[slot] = Some(variable);
        }
        variable
    }

    fn entries(&self) -> usize {
        self.structure.coefficients.len() + self.terms
    }

    /// Begins a long product. The result is for [`end_product`](Self::end_product).
    pub fn begin_product(&self) -> usize {
        self.work.factors.len()
    }

    pub fn factor(&mut self, variable: u32) {
        self.work.factors.push(variable);
    }

    /// Adds the product of the factors to `row`. It is a balanced tree, since each level costs an evaluation.
    pub fn end_product(&mut self, row: u32, begin: usize) {
        self.multiply(row, begin..self.work.factors.len());
        self.work.factors.truncate(begin);
    }

    fn multiply(&mut self, row: u32, factors: Range<usize>) {
        match factors.len() {
            0 => self.constant(row, 1.0),
            1 => self.linear(row, self.work.factors[factors.start], 1.0),
            count => {
                let middle = factors.start + count / 2;
                let halves = [factors.start..middle, middle..factors.end].map(|half| self.product_variable(half));
                self.record(None, &PRODUCT, row, &halves, &[]);
            }
        }
    }

    fn product_variable(&mut self, factors: Range<usize>) -> u32 {
        if factors.len() == 1 {
            return self.work.factors[factors.start];
        }
        let definition = self.structure.definition();
        self.multiply(definition.row as u32, factors);
        definition.variable as u32
    }

    pub(super) fn ranges<const N: usize>(
        &mut self,
        name: &str,
        extents: &[Range<i128>; N],
    ) -> Option<[Range<usize>; N]> {
        if let Some(extent) = extents.iter().find(|extent| extent.start < 0) {
            let name = self.full_name(name);
            self.structure.refuse(format!("{name} has the range {extent:?}, but an index cannot be negative"));
            return None;
        }
        let clamp = |end: i128| usize::try_from(end).unwrap_or(usize::MAX);
        let ranges = extents.clone().map(|extent| clamp(extent.start)..clamp(extent.end.max(extent.start)));
        if ranges.iter().map(Range::len).fold(1, usize::saturating_mul) > LARGEST_FAMILY {
            let name = self.full_name(name);
            self.structure.refuse(format!("{name} has the ranges {ranges:?}: more than {LARGEST_FAMILY} members"));
            return None;
        }
        Some(ranges)
    }

    /// The model's own check finds a NaN too, but by then it is summed with the other items.
    #[cold]
    fn refuse_nan(&mut self, what: &str) {
        let item = self.sum_item.to_string();
        if !item.is_empty() {
            let place = self.structure.target_name(target(self.current));
            self.structure.refuse(format!("{what} in {place} is NaN{item}"));
        }
    }

    /// Refuses the model unless a vector of the family of rows `name` is as long as its first.
    pub fn check_member(&mut self, name: &str, length: usize, first: usize) {
        if length != first {
            let name = self.full_name(name);
            self.structure.refuse(format!(
                "the vectors of {name} have the lengths {first} and {length}, but its results have one shape: \
                 write a row for each element instead"
            ));
        }
    }

    /// Refuses the model unless one side of the row `name` has the length `needed`, or none.
    pub fn check_side(&mut self, name: &str, text: &str, length: Option<usize>, needed: usize) {
        if let Some(length) = length.filter(|&length| length != needed) {
            self.structure.refuse(mismatch(&self.full_name(name), text, length, needed));
        }
    }

    /// The numbers of the last `count` rows.
    pub fn last_rows(&self, count: usize) -> Range<u32> {
        let end = self.structure.row_lower.len();
        (end - count) as u32..end as u32
    }

    /// Goes on to the next of `rows`, and returns it.
    #[inline]
    pub fn enter(&mut self, rows: &mut Range<u32>) -> u32 {
        self.current = rows.next().expect("the clauses of a vector must give the same items each time");
        self.current
    }

    /// Gives the next of `rows` its lower limit.
    pub fn set_lower(&mut self, rows: &mut Range<u32>, limit: f64) {
        let row = self.enter(rows);
        self.structure.row_lower[row as usize] = limit;
    }

    /// The same for its upper limit.
    pub fn set_upper(&mut self, rows: &mut Range<u32>, limit: f64) {
        let row = self.enter(rows);
        self.structure.row_upper[row as usize] = limit;
    }

    /// Adds `factor` times each element of `data` to its one of the `rows`.
    pub fn add_data<E: ?Sized>(&mut self, rows: Range<u32>, factor: f64, data: &Data<'_, E>) {
        rows.enumerate().for_each(|(position, row)| self.constant(row, factor * data.element(position)));
    }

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
