//! What a generated `describe` tells its variables, rows and terms to.

use std::ops::Range;

use super::keys::Value;
use super::workspace::Hosted;
use super::{ABSENT, Kernels, OBJECTIVE, Shape, Workspace};
use crate::functions::{Role, is_inner};
use crate::model::{Joined, digest};
use crate::term_tables::{Item, PRODUCT, target};
use crate::{Key, RowKind, Structure};

/// Variables and rows are numbered in 32 bits, with room left for the solver's own.
const LARGEST_FAMILY: usize = i32::MAX as usize;

/// A declared variable, or a family of them.
#[derive(Debug)]
pub struct Variables<const N: usize> {
    pub(super) name: &'static str,
    first: usize,
    pub(super) ranges: [Range<usize>; N],
}

impl<const N: usize> Variables<N> {
    pub fn indices(&self, axis: usize) -> Range<usize> {
        self.ranges[axis].clone()
    }
}

/// A family of variables with keys.
#[derive(Debug)]
pub struct KeyedVariables<Places> {
    name: &'static str,
    /// Its number among the names.
    group: usize,
    /// One `Place` for each part of a key.
    pub places: Places,
}

impl<Places> KeyedVariables<Places> {
    pub fn items<T>(&self, _clause: usize, items: T) -> T {
        items
    }

    /// Declares a variable with a key. Its bounds follow, because the user's Rust for them may consume the key.
    pub fn add<const N: usize>(&self, recorder: &mut Recorder<'_>, key: [Value<'_>; N]) {
        let key = key.map(Value::key);
        recorder.variable(0.0, 0.0, 0.0);
        recorder.structure.variable_names.set_key(Joined(&key), digest(&key));
    }

    /// The number of the variable with this key. A missing one refuses the model.
    #[inline]
    pub fn find<const N: usize>(&self, recorder: &mut Recorder<'_>, key: [Value<'_>; N]) -> u32 {
        let key = key.map(Value::key);
        // All visible variables come before any hidden one, so a position among the names is a variable's number.
        match recorder.structure.variable_names.find(self.group, digest(&key)) {
            Some(position) => position as u32,
            None => recorder.missing_key(self.name, self.group, &key),
        }
    }
}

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
    /// The user's row that is being recorded, or the objective.
    pub(super) current: u32,
    /// How many terms the kernels and the network have so far.
    pub(super) terms: usize,
    /// Where the sums round the next term are.
    pub sum_item: Item,
}

impl<'a> Recorder<'a> {
    pub fn new(work: &'a mut Workspace, structure: &'a mut Structure, kernels: usize) -> Self {
        work.terms.clear(kernels);
        work.network.iter_mut().for_each(|network| network.rewind(kernels));
        work.factors.clear();
        work.memo.clear();
        Self { work, structure, current: OBJECTIVE, terms: 0, sum_item: Item::default() }
    }

    /// Ends a description that is not refused. It makes each call once.
    pub fn finish(self, model: &impl Kernels) {
        if let Some(network) = &mut self.work.network {
            network.finish(&Hosted(model), self.structure);
        }
    }

    /// Whether the model is refused. Its loops then end, since a range such as `0..n - 1` may have wrapped round.
    #[inline]
    pub fn is_refused(&self) -> bool {
        self.structure.fault.is_some()
    }

    /// Names the variables that come next.
    pub fn name_variables<const N: usize>(&mut self, name: &'static str, extents: [Range<i128>; N]) -> Variables<N> {
        let ranges = self.ranges(name, &extents).unwrap_or([const { 0..0 }; N]);
        self.structure.name_variables(name, &ranges);
        Variables { name, first: self.structure.lower.len(), ranges }
    }

    #[inline]
    pub fn variable(&mut self, lower: f64, upper: f64, start: f64) {
        self.structure.variable(lower, upper, start);
    }

    /// The number of the variable at `index`. One outside the family refuses the model.
    #[inline]
    pub fn find<const N: usize>(&mut self, variables: &Variables<N>, index: [i128; N]) -> u32 {
        let mut offset = 0;
        for (range, &i) in variables.ranges.iter().zip(&index) {
            match usize::try_from(i) {
                Ok(i) if range.contains(&i) => offset = offset * range.len() + (i - range.start),
                _ => return self.out_of_range(variables.name, &variables.ranges, &index),
            }
        }
        (variables.first + offset) as u32
    }

    /// Names the variables that come next, each of which takes a key.
    pub fn name_keyed<Places>(&mut self, name: &'static str, places: Places) -> KeyedVariables<Places> {
        let names = &mut self.structure.variable_names;
        names.begin(name, None);
        KeyedVariables { name, group: names.group_of(usize::MAX).unwrap_or_default(), places }
    }

    #[inline]
    pub fn bound_last(&mut self, lower: f64, upper: f64, start: f64) {
        let last = self.structure.lower.len() - 1;
        self.structure.lower[last] = lower;
        self.structure.upper[last] = upper;
        self.structure.start[last] = start;
    }

    /// Ends a family with keys. One that repeats refuses the model.
    pub fn end_keyed(&mut self) {
        if let Some(repeated) = self.structure.variable_names.index_keys() {
            let name = self.structure.variable_names.name(repeated);
            self.structure.refuse(format!("{name} is declared twice: its clauses repeat that key"));
        }
    }

    /// Begins the objective, and returns what stands for its row.
    pub fn objective(&mut self, maximize: bool) -> u32 {
        if maximize {
            self.structure.maximize();
        }
        self.current = OBJECTIVE;
        OBJECTIVE
    }

    /// Names the rows that come next, and says whether their ranges are sound.
    pub fn name_rows<const N: usize>(&mut self, name: &str, extents: [Range<i128>; N]) -> bool {
        self.ranges(name, &extents).inspect(|ranges| self.structure.name_rows(name, ranges)).is_some()
    }

    pub fn name_row_list(&mut self, name: &str) {
        self.structure.row_names.begin(name, None);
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
            return self.work.network().nodes.linear(row, variable, coefficient);
        }
        if coefficient.is_nan() {
            self.refuse_nan(&format!("the coefficient of {}", self.structure.variable_name(variable as usize)));
        }
        self.structure.linear(target(row), variable as usize, coefficient);
    }

    /// Adds one term to a kernel's table.
    pub fn term(&mut self, kernel: usize, shape: &Shape, row: u32, variables: &[u32], data: &[f64]) {
        self.record(Some(kernel), shape, row, variables, data);
    }

    fn record(&mut self, kernel: Option<usize>, shape: &Shape, row: u32, variables: &[u32], data: &[f64]) {
        self.terms += 1;
        if is_inner(row) || variables.iter().any(|&variable| is_inner(variable)) {
            let network = self.work.network();
            let (table, nodes) = (network.terms.table(kernel), &mut network.nodes);
            table.variables.extend(variables.iter().map(|&variable| nodes.operand(variable)));
            table.items.push(self.sum_item);
            table.end_term(shape, nodes.target(row), data, nodes);
        } else {
            let table = self.work.terms.table(kernel);
            table.variables.extend_from_slice(variables);
            table.items.push(self.sum_item);
            table.end_term(shape, row, data, self.structure);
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
            self.structure.refuse(format!("{name} has the range {extent:?}, but an index cannot be negative"));
            return None;
        }
        let clamp = |end: i128| usize::try_from(end).unwrap_or(usize::MAX);
        let ranges = extents.clone().map(|extent| clamp(extent.start)..clamp(extent.end.max(extent.start)));
        if ranges.iter().map(Range::len).fold(1, usize::saturating_mul) > LARGEST_FAMILY {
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

    #[cold]
    fn missing_key(&mut self, name: &str, group: usize, key: &[&dyn Key]) -> u32 {
        if !self.is_refused() {
            let names = &self.structure.variable_names;
            let known = match names.group(group).and_then(|mut group| group.positions.next()) {
                Some(first) => format!("{name} has no such key (its first is {})", names.name(first)),
                None => format!("{name} has no keys"),
            };
            let place = self.structure.target_name(target(self.current));
            self.structure.refuse(format!("{name}[{}] in {place} does not exist: {known}", Joined(key)));
        }
        ABSENT
    }

    #[cold]
    fn out_of_range(&mut self, name: &str, ranges: &[Range<usize>], index: &[i128]) -> u32 {
        if !self.is_refused() {
            let place = self.structure.target_name(target(self.current));
            self.structure
                .refuse(format!("{name}{index:?} in {place} is out of range: there is only {name}{ranges:?}"));
        }
        ABSENT
    }
}
