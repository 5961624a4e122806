//! The segments that follow the header. Each starts with a letter, and they come in any order.

use super::expression::ExpressionReader;
use super::header::{Header, NO_IMPORTED, NO_LOGICAL};
use super::limits::{read_bounds, read_row_limits};
use super::record::{Record, Records, Width, cut_off};
use crate::ReadError;
use crate::complementarity::{Pair, add_pair};
use crate::expression::NodeId;
use crate::problem::{Function, Limits, Problem};

/// The bit in a suffix's kind that says that its values are reals.
const REAL_SUFFIX: u32 = 4;

/// A function, while its two segments arrive.
#[derive(Clone, Default)]
struct Parts {
    expression: Option<NodeId>,
    linear: Option<Vec<(u32, f64)>>,
}

struct Segments<R> {
    header: Header,
    records: R,
    expressions: ExpressionReader,
    rows: Vec<Parts>,
    objectives: Vec<Parts>,
    maximize: bool,
    bounds: Option<Vec<Limits>>,
    limits: Option<Vec<Limits>>,
    start: Option<Vec<f64>>,
    start_duals: Option<Vec<f64>>,
    has_bound_duals: bool,
    pairs: Vec<Pair>,
}

pub(super) fn read(header: Header, records: impl Records) -> Result<Problem, ReadError> {
    let mut segments = Segments {
        records,
        expressions: ExpressionReader::new(&header),
        rows: vec![Parts::default(); header.rows.count],
        objectives: vec![Parts::default(); header.objectives.count],
        maximize: false,
        bounds: None,
        limits: None,
        start: None,
        start_duals: None,
        has_bound_duals: false,
        pairs: Vec::new(),
        header,
    };
    while let Some(record) = segments.records.next() {
        segments.read_segment(record)?;
    }
    segments.finish()
}

impl<R: Records> Segments<R> {
    fn read_segment(&mut self, mut record: R::Item) -> Result<(), ReadError> {
        let (variables, rows) = (self.header.variables.count, self.header.rows.count);
        let records = &mut self.records;
        match record.key() {
            'C' => {
                let row = record.index("constraint", rows)?;
                set_once(&mut self.rows[row].expression, self.expressions.read(records)?, &record)
            }
            'O' => {
                let objective = record.index("objective", self.objectives.len())?;
                let maximize = match record.whole("0 to minimise or 1 to maximise")? {
                    sense @ 0..=1_u8 => sense == 1,
                    _ => return Err(record.is_not("an objective's number, and 0 to minimise or 1 to maximise")),
                };
                self.maximize |= maximize && objective == 0;
                set_once(&mut self.objectives[objective].expression, self.expressions.read(records)?, &record)
            }
            'J' => {
                let row = record.index("constraint", rows)?;
                set_once(&mut self.rows[row].linear, read_pairs(&mut record, records, "variable", variables)?, &record)
            }
            'G' => {
                let objective = record.index("objective", self.objectives.len())?;
                let linear = read_pairs(&mut record, records, "variable", variables)?;
                set_once(&mut self.objectives[objective].linear, linear, &record)
            }
            'V' => self.expressions.read_defined(record, records),
            'b' => set_once(&mut self.bounds, read_bounds(records, variables)?, &record),
            'r' => set_once(&mut self.limits, read_row_limits(records, rows, variables, &mut self.pairs)?, &record),
            'x' => set_once(&mut self.start, read_values(&mut record, records, "variable", variables)?, &record),
            'd' => set_once(&mut self.start_duals, read_values(&mut record, records, "constraint", rows)?, &record),
            key @ ('k' | 'K') => check_column_counts(record, key == 'k', records, &self.header),
            'S' => self.read_suffix(record),
            'F' => Err(record.error(NO_IMPORTED)),
            'L' => Err(record.error(NO_LOGICAL)),
            '0'..='9' => Err(record.is_not("a new segment after as many lines as were declared for the last one")),
            _ => Err(record.is_not("the start of a segment")),
        }
    }

    fn read_suffix(&mut self, mut head: R::Item) -> Result<(), ReadError> {
        let is_real = head.whole::<u32>("the kind of a suffix")? & REAL_SUFFIX != 0;
        let length: usize = head.whole("the number of entries")?;
        let name = head.name("the name of a suffix")?;
        // Pyomo and AMPL pass special ordered sets as suffixes. Skipping those would drop constraints.
        if matches!(name.as_str(), "sosno" | "sos") && length > 0 {
            return Err(head.error(
                "the model has special ordered sets, which auglag does not solve; write them with binary variables",
            ));
        }
        let is_bound_dual = matches!(name.as_str(), "ipopt_zL_in" | "ipopt_zU_in");
        for _ in 0..length {
            let mut record = self.records.require("the rest of a suffix")?;
            record.whole::<usize>("an index")?;
            let value = record.number(if is_real { Width::Double } else { Width::Whole }, "a suffix's value")?;
            self.has_bound_duals |= is_bound_dual && value != 0.0;
        }
        Ok(())
    }

    /// Checks that everything that the header declares has come.
    fn finish(self) -> Result<Problem, ReadError> {
        let Self { header, records, .. } = self;
        let entries = |parts: &[Parts]| parts.iter().flat_map(|part| &part.linear).map(Vec::len).sum();
        let (jacobian_entries, gradient_entries) = (entries(&self.rows), entries(&self.objectives));
        let complete = |parts: Vec<Parts>, key: char| -> Result<Vec<Function>, ReadError> {
            let functions = parts.into_iter().enumerate().map(|(number, part)| {
                let missing =
                    || cut_off(records.place(), &format!("the segment {key}{number}, which the header declares"));
                Ok(Function {
                    expression: part.expression.ok_or_else(missing)?,
                    linear: part.linear.unwrap_or_default(),
                })
            });
            functions.collect()
        };
        let required = |limits: Option<Vec<Limits>>, count: usize, what: &str| {
            limits.or_else(|| (count == 0).then(Vec::new)).ok_or_else(|| cut_off(records.place(), what))
        };

        let rows = complete(self.rows, 'C')?;
        let objective = complete(self.objectives, 'O')?.into_iter().next();
        let limits = required(self.limits, header.rows.count, "the limits of the constraints (segment r)")?;
        let bounds = required(self.bounds, header.variables.count, "the bounds of the variables (segment b)")?;
        header.defined_variables.confirm(self.expressions.defined_count())?;
        header.jacobian_entries.confirm(jacobian_entries)?;
        header.gradient_entries.confirm(gradient_entries)?;
        let mut problem = Problem {
            handshake: header.handshake,
            expressions: self.expressions.graph,
            start: self.start.unwrap_or_else(|| vec![0.0; bounds.len()]),
            bounds,
            integers: header.integers.into_iter().flatten().collect(),
            objective,
            objective_count: header.objectives.count,
            maximize: self.maximize,
            rows,
            limits,
            // Zeros say nothing, and some writers give them where they know no duals.
            start_duals: self.start_duals.filter(|duals| duals.iter().any(|&dual| dual != 0.0)),
            has_bound_duals: self.has_bound_duals,
            sides: Vec::new(),
        };
        self.pairs.into_iter().for_each(|pair| add_pair(&mut problem, pair));
        Ok(problem)
    }
}

fn set_once<T>(slot: &mut Option<T>, value: T, record: &impl Record) -> Result<(), ReadError> {
    match slot.replace(value) {
        Some(_) => Err(record.error("this segment appears for the second time")),
        None => Ok(()),
    }
}

/// Reads as many records as `head` says, each the number of one of `count` items, and a value.
fn read_pairs(
    head: &mut impl Record,
    records: &mut impl Records,
    noun: &str,
    count: usize,
) -> Result<Vec<(u32, f64)>, ReadError> {
    let length: usize = head.whole("the number of entries")?;
    let read_pair = |_| {
        let mut record = records.require("the rest of a segment's entries")?;
        let pair = (record.index(noun, count)? as u32, record.real("a number")?);
        record.finish().map(|()| pair)
    };
    (0..length).map(read_pair).collect()
}

/// Reads a value for some of `count` items. The others are 0.
fn read_values(
    head: &mut impl Record,
    records: &mut impl Records,
    noun: &str,
    count: usize,
) -> Result<Vec<f64>, ReadError> {
    let mut values = vec![0.0; count];
    for (index, value) in read_pairs(head, records, noun, count)? {
        values[index as usize] = value;
    }
    Ok(values)
}

/// The K segment counts the Jacobian's entries column by column, and the k segment sums those counts. The J segments
/// say the same, so either is only checked.
fn check_column_counts(
    mut head: impl Record,
    are_sums: bool,
    records: &mut impl Records,
    header: &Header,
) -> Result<(), ReadError> {
    let (variables, entries) = (header.variables.count, header.jacobian_entries.count);
    let length: isize = head.whole("the number of column counts")?;
    if length.max(0).unsigned_abs() != variables.saturating_sub(1) {
        return Err(head.error(format!("{length} column counts do not fit the header's {variables} variables")));
    }
    let mut previous = 0;
    for _ in 0..length {
        let mut record = records.require("the rest of the column counts")?;
        let count: usize = record.whole("a column count")?;
        let total = if are_sums { count } else { count.saturating_add(previous) };
        if !(previous..=entries).contains(&total) {
            return Err(
                record.error(format!("the column counts must rise to at most the header's {entries} Jacobian entries"))
            );
        }
        previous = total;
        record.finish()?;
    }
    Ok(())
}
