//! The records of the binary format: keys of one byte, whole numbers, and reals of eight bytes, with no separators.

use std::cell::Cell;
use std::str::FromStr;

use super::record::{Record, Records, Width, cut_off};
use crate::ReadError;
use crate::error::Place;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

/// The bytes in an operator's code, and in any other whole number.
#[derive(Clone, Copy)]
pub(super) struct Widths {
    opcode: usize,
    whole: usize,
}

impl Widths {
    /// Those of the binary format whose files start with this letter, if there is one.
    pub fn of(key: char) -> Option<Self> {
        match key.to_ascii_lowercase() {
            'b' => Some(Self { opcode: 4, whole: 4 }),
            'z' => Some(Self { opcode: 2, whole: 4 }),
            'h' => Some(Self { opcode: 2, whole: 8 }),
            _ => None,
        }
    }
}

/// A record has no end of its own, so it is a copy of the reader that moves the same cursor.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a> {
    file: &'a [u8],
    order: ByteOrder,
    widths: Widths,
    cursor: &'a Cell<usize>,
    /// Where the record starts.
    start: usize,
}

impl<'a> Bytes<'a> {
    pub fn new(file: &'a [u8], order: ByteOrder, widths: Widths, cursor: &'a Cell<usize>) -> Self {
        Self { file, order, widths, cursor, start: cursor.get() }
    }

    fn take(&mut self, length: usize, what: &str) -> Result<&'a [u8], ReadError> {
        let rest = &self.file[self.cursor.get()..];
        let taken = rest.get(..length).ok_or_else(|| cut_off(Place::Byte(self.file.len()), what))?;
        self.cursor.set(self.cursor.get() + length);
        Ok(taken)
    }

    fn little_endian<const N: usize>(&mut self, what: &str) -> Result<[u8; N], ReadError> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N, what)?);
        if self.order == ByteOrder::Big {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn integer<T: TryFrom<i64>>(&mut self, width: usize, what: &str) -> Result<T, ReadError> {
        let value = match width {
            2 => i16::from_le_bytes(self.little_endian(what)?).into(),
            4 => i32::from_le_bytes(self.little_endian(what)?).into(),
            _ => i64::from_le_bytes(self.little_endian(what)?),
        };
        T::try_from(value).map_err(|_| self.error(format!("expected {what}, but found {value}")))
    }
}

impl Iterator for Bytes<'_> {
    type Item = Self;

    fn next(&mut self) -> Option<Self> {
        let start = self.cursor.get();
        (start < self.file.len()).then_some(Self { start, ..*self })
    }
}

impl Records for Bytes<'_> {
    fn place(&self) -> Place {
        Place::Byte(self.cursor.get())
    }
}

impl Record for Bytes<'_> {
    fn place(&self) -> Place {
        Place::Byte(self.start)
    }

    fn is_not(&self, what: &str) -> ReadError {
        let record = &self.file[self.start..self.cursor.get()];
        self.error(format!("expected {what}, but found `{}`", record.escape_ascii()))
    }

    fn key(&mut self) -> char {
        self.take(1, "a key").map_or('\0', |key| char::from(key[0]))
    }

    fn digit(&mut self, what: &str) -> Result<u8, ReadError> {
        self.key().to_digit(10).map(|digit| digit as u8).ok_or_else(|| self.is_not(what))
    }

    fn whole<T: FromStr + TryFrom<i64>>(&mut self, what: &str) -> Result<T, ReadError> {
        self.integer(self.widths.whole, what)
    }

    fn opcode(&mut self, what: &str) -> Result<u32, ReadError> {
        self.integer(self.widths.opcode, what)
    }

    fn number(&mut self, width: Width, what: &str) -> Result<f64, ReadError> {
        Ok(match width {
            Width::Short => i16::from_le_bytes(self.little_endian(what)?).into(),
            Width::Long => i32::from_le_bytes(self.little_endian(what)?).into(),
            Width::Whole => self.whole::<i64>(what)? as f64,
            Width::Double => f64::from_le_bytes(self.little_endian(what)?),
        })
    }

    fn name(&mut self, what: &str) -> Result<String, ReadError> {
        let length = self.integer(4, what)?;
        Ok(String::from_utf8_lossy(self.take(length, what)?).into_owned())
    }

    fn skip_whole(&mut self, what: &str) -> Result<(), ReadError> {
        self.whole::<i32>(what).map(drop)
    }

    fn finish(&mut self) -> Result<(), ReadError> {
        Ok(())
    }
}
