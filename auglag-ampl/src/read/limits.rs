//! The segments b and r: the bounds of the variables, and the limits of the rows.

use super::record::{Record, Records};
use crate::ReadError;
use crate::complementarity::Pair;
use crate::problem::Limits;

/// Modellers write a huge number for "no bound". Like Ipopt, take this size and above in that sense.
const NO_BOUND: f64 = 1e19;

/// The kind of limit that makes a row complementary to a variable.
const COMPLEMENTARY: u8 = 5;

pub(super) fn read_bounds(records: &mut impl Records, variables: usize) -> Result<Vec<Limits>, ReadError> {
    let what = format!("a line of limits for each of the header's {variables} variables");
    let read_one = |_| {
        let mut record = records.require(&what)?;
        let kind = record.digit(&what)?;
        limits(kind, record)
    };
    (0..variables).map(read_one).collect()
}

/// A complementary row goes into `pairs`, and has no limits of its own.
pub(super) fn read_row_limits(
    records: &mut impl Records,
    rows: usize,
    variables: usize,
    pairs: &mut Vec<Pair>,
) -> Result<Vec<Limits>, ReadError> {
    let what = format!("a line of limits for each of the header's {rows} constraints");
    let read_one = |row| {
        let mut record = records.require(&what)?;
        match record.digit(&what)? {
            COMPLEMENTARY => pairs.push(pair(row, variables, record)?),
            kind => return limits(kind, record),
        }
        Ok(Limits::NONE)
    };
    (0..rows).map(read_one).collect()
}

fn limits(kind: u8, mut record: impl Record) -> Result<Limits, ReadError> {
    let (lower, upper) = match kind {
        0 => (record.real("a lower limit")?, record.real("an upper limit")?),
        1 => (f64::NEG_INFINITY, record.real("an upper limit")?),
        2 => (record.real("a lower limit")?, f64::INFINITY),
        3 => (f64::NEG_INFINITY, f64::INFINITY),
        4 => record.real("a value").map(|value| (value, value))?,
        _ => return Err(record.is_not("a kind of limit from 0 to 4, or for a constraint 5")),
    };
    record.finish()?;
    Ok(Limits {
        lower: if lower <= -NO_BOUND && lower < upper { f64::NEG_INFINITY } else { lower },
        upper: if upper >= NO_BOUND && lower < upper { f64::INFINITY } else { upper },
    })
}

fn pair(row: usize, variables: usize, mut record: impl Record) -> Result<Pair, ReadError> {
    const SIDES: &str = "the bounds that a complementarity constraint uses, from 0 to 3";
    let sides @ 0..=3_u8 = record.whole(SIDES)? else { return Err(record.is_not(SIDES)) };
    let number: usize = record.whole("the number of the complementary variable")?;
    if !(1..=variables).contains(&number) {
        let cause = format!("there is no complementary variable {number}: the header declares {variables}");
        return Err(record.error(cause + ", here numbered from 1"));
    }
    record.finish()?;
    Ok(Pair { row, variable: number - 1, uses_lower: sides & 1 != 0, uses_upper: sides & 2 != 0 })
}
