//! The keys of rows whose clauses are not plain ranges.

use std::fmt::{self, Write};
use std::ops::Range;

use super::keys::Value;
use crate::model::{Names, Tally};

#[derive(Debug)]
enum Shown {
    /// It is written out only if its item passes the filters.
    Whole(i128),
    Text(Range<usize>),
}

#[derive(Debug)]
struct Label {
    /// That of its clause.
    depth: usize,
    shown: Shown,
    tally: u64,
    /// An enum or a tuple beside a string or a number. The shorter key leaves it out.
    is_optional: bool,
}

/// The labels of the clauses round the row that is being recorded, outermost first.
#[derive(Debug, Default)]
pub(crate) struct Labels {
    labels: Vec<Label>,
    text: String,
}

impl Labels {
    /// Labels an item by the whole numbers, strings, enums and tuples that its clause binds, or else by its position.
    #[inline]
    pub fn set(&mut self, depth: usize, position: usize, values: &[Value<'_>]) {
        while let Some(label) = self.labels.pop_if(|label| label.depth >= depth) {
            if let Shown::Text(at) = label.shown {
                self.text.truncate(at.start);
            }
        }
        let before = self.labels.len();
        let has_plain = values.iter().any(|value| matches!(value, Value::Whole(..) | Value::Text(_)));
        for &value in values {
            let shown = match value {
                Value::Whole(number, _) => Some(Shown::Whole(number)),
                Value::Text(key) => self.write(|text| write!(text, "{key:?}")),
                Value::Other(key) => self.write(|text| write!(Brief(text), "{key:?}")),
                Value::NoKey => None,
            };
            let is_optional = has_plain && matches!(value, Value::Other(_));
            self.labels.extend(shown.map(|shown| Label {
                depth,
                shown,
                tally: Tally::of(&[value.key()]).sum,
                is_optional,
            }));
        }
        if self.labels.len() == before {
            let (shown, tally) = (Shown::Whole(position as i128), Tally::of(&[&position]).sum);
            self.labels.push(Label { depth, shown, tally, is_optional: false });
        }
    }

    fn write(&mut self, write: impl FnOnce(&mut String) -> fmt::Result) -> Option<Shown> {
        let start = self.text.len();
        let written = write(&mut self.text).inspect_err(|_| self.text.truncate(start));
        written.ok().map(|()| Shown::Text(start..self.text.len()))
    }

    /// Gives the last row the key that these make.
    pub fn name_last(&self, rows: &mut Names) {
        let short =
            self.labels.iter().any(|label| label.is_optional).then_some(Joined { labels: self, is_short: true });
        let tally = self.labels.iter().fold(0, |sum, label| label.tally.wrapping_add(sum));
        rows.set_row_key(Joined { labels: self, is_short: false }, short, tally);
    }
}

struct Joined<'a> {
    labels: &'a Labels,
    is_short: bool,
}

impl fmt::Display for Joined<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Labels { labels, text } = self.labels;
        for (position, label) in labels.iter().filter(|label| !(self.is_short && label.is_optional)).enumerate() {
            if position > 0 {
                f.write_str(", ")?;
            }
            match &label.shown {
                Shown::Whole(number) => match i64::try_from(*number) {
                    Ok(narrow) => fmt::Display::fmt(&narrow, f)?,
                    Err(_) => fmt::Display::fmt(number, f)?,
                },
                Shown::Text(at) => f.write_str(&text[at.clone()])?,
            }
        }
        Ok(())
    }
}

/// Fails at the start of a list, a map or a struct, which would make too long a name.
struct Brief<'a>(&'a mut String);

impl Write for Brief<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        if ["[", "{", " { "].contains(&piece) { Err(fmt::Error) } else { self.0.write_str(piece) }
    }
}
