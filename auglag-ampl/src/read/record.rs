//! What the text and the binary format have in common: a run of records, each a few keys and numbers.

use std::str::FromStr;

use crate::ReadError;
use crate::error::Place;

/// The longest piece of a file that an error message repeats, in characters.
const LONGEST_QUOTE: usize = 40;

/// A piece of the file, made fit for an error message.
pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(LONGEST_QUOTE).flat_map(char::escape_debug).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST_QUOTE).is_some() { "…" } else { "" })
}

/// The error for a file that ends at `place`, before `what`.
pub(super) fn cut_off(place: Place, what: &str) -> ReadError {
    ReadError::at(place, format!("the file ends without {what}; it may have been cut off"))
}

pub(super) trait Records: Iterator<Item: Record> {
    /// How far the reading has come.
    fn place(&self) -> Place;

    /// The next record, which must exist to hold `what`.
    fn require(&mut self, what: &str) -> Result<Self::Item, ReadError> {
        self.next().ok_or_else(|| cut_off(self.place(), what))
    }
}

/// One record, read from left to right. In each method, `what` is the thing expected, for the error message.
pub(super) trait Record {
    fn place(&self) -> Place;

    /// The error for a record that as a whole is not `what`.
    fn is_not(&self, what: &str) -> ReadError;

    /// Takes the letter that starts the record.
    fn key(&mut self) -> char;

    /// Takes the digit that starts a record of limits.
    fn digit(&mut self, what: &str) -> Result<u8, ReadError>;

    fn whole<T: FromStr + TryFrom<i64>>(&mut self, what: &str) -> Result<T, ReadError>;

    fn opcode(&mut self, what: &str) -> Result<u32, ReadError> {
        self.whole(what)
    }

    /// Any number, NaN included. `width` says how the binary format stores it.
    fn number(&mut self, width: Width, what: &str) -> Result<f64, ReadError>;

    fn name(&mut self, what: &str) -> Result<String, ReadError>;

    /// Passes a last whole number, which nothing needs and a text file may leave out.
    fn skip_whole(&mut self, what: &str) -> Result<(), ReadError>;

    /// Checks that nothing is left, which would otherwise be lost.
    fn finish(&mut self) -> Result<(), ReadError>;

    fn error(&self, cause: impl Into<String>) -> ReadError {
        ReadError::at(self.place(), cause)
    }

    /// A number, which may be infinite.
    fn real(&mut self, what: &str) -> Result<f64, ReadError> {
        let value = self.number(Width::Double, what)?;
        self.refuse_nan(value, what)
    }

    fn refuse_nan(&self, value: f64, what: &str) -> Result<f64, ReadError> {
        if value.is_nan() { Err(self.error(format!("expected {what}, but found NaN"))) } else { Ok(value) }
    }

    /// The number of one of the `count` items that the header declares, each called `noun`.
    fn index(&mut self, noun: &str, count: usize) -> Result<usize, ReadError> {
        let index: usize = self.whole("an index")?;
        if index >= count {
            return Err(self.error(format!("there is no {noun} {index}: the header declares {count}, numbered from 0")));
        }
        Ok(index)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Width {
    Short,
    Long,
    /// That of the format's whole numbers.
    Whole,
    Double,
}
