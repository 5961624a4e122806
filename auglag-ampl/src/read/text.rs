//! From bytes to numbered lines, and from lines to numbers.

use std::borrow::Cow;
use std::str::{FromStr, SplitAsciiWhitespace};

use super::record::{Record, Records, Width, quoted};
use crate::ReadError;
use crate::error::Place;

/// Decodes UTF-8, or UTF-16 with a byte-order mark. Other bytes can only be in names and comments, and are replaced.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    // `str::lines` does not know the lone carriage return as a line end.
    if text.contains('\n') { text } else { text.replace('\r', "\n").into() }
}

/// The lines that hold more than a comment.
pub(super) struct Lines<'a> {
    lines: std::str::Lines<'a>,
    number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { lines: text.lines(), number: 0 }
    }
}

impl Records for Lines<'_> {
    fn place(&self) -> Place {
        Place::Line(self.number)
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        self.lines.find_map(|line| {
            self.number += 1;
            let text = line[..line.bytes().position(|byte| byte == b'#').unwrap_or(line.len())].trim_ascii();
            (!text.is_empty()).then(|| Line { text, words: text.split_ascii_whitespace(), number: self.number })
        })
    }
}

pub(super) struct Line<'a> {
    text: &'a str,
    words: SplitAsciiWhitespace<'a>,
    number: usize,
}

impl Line<'_> {
    pub fn has_more(&self) -> bool {
        self.words.clone().next().is_some()
    }

    pub fn parse<T: FromStr>(&mut self, what: &str) -> Result<T, ReadError> {
        let word = self.words.next().ok_or_else(|| self.error(format!("{} lacks {what}", quoted(self.text))))?;
        word.parse().map_err(|_| self.error(format!("expected {what}, but found {}", quoted(word))))
    }
}

impl Record for Line<'_> {
    fn place(&self) -> Place {
        Place::Line(self.number)
    }

    fn is_not(&self, what: &str) -> ReadError {
        self.error(format!("expected {what}, but found {}", quoted(self.text)))
    }

    fn key(&mut self) -> char {
        let mut characters = self.text.chars();
        let key = characters.next().unwrap_or_default();
        self.words = characters.as_str().split_ascii_whitespace();
        key
    }

    fn digit(&mut self, what: &str) -> Result<u8, ReadError> {
        self.parse(what)
    }

    fn whole<T: FromStr>(&mut self, what: &str) -> Result<T, ReadError> {
        self.parse(what)
    }

    fn number(&mut self, _: Width, what: &str) -> Result<f64, ReadError> {
        self.parse(what)
    }

    fn name(&mut self, what: &str) -> Result<String, ReadError> {
        self.parse(what)
    }

    fn skip_whole(&mut self, _: &str) -> Result<(), ReadError> {
        Ok(())
    }

    fn finish(&mut self) -> Result<(), ReadError> {
        match self.words.next() {
            Some(word) => Err(self.error(format!("expected the end of the line, but found {}", quoted(word)))),
            None => Ok(()),
        }
    }
}
