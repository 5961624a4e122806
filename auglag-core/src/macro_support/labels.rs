//! The keys of rows whose clauses are not plain ranges.

use std::fmt::{self, Write};
use std::ops::Range;

use super::keys::Value;

#[derive(Debug)]
enum Label {
    /// It is written out only if its item passes the filters.
    Whole(i128),
    Text(Range<usize>),
}

/// The labels of the clauses round the row that is being recorded, outermost first.
#[derive(Debug, Default)]
pub(super) struct Labels {
    /// Each with the depth of its clause.
    labels: Vec<(usize, Label)>,
    text: String,
}

impl Labels {
    /// Labels an item by the whole numbers and strings that its clause binds. With none, it takes the enums and tuples,
    /// and with none of those the item's position.
    #[inline]
    pub fn set(&mut self, depth: usize, position: usize, values: &[Value<'_>]) {
        while let Some((_, label)) = self.labels.pop_if(|label| label.0 >= depth) {
            if let Label::Text(at) = label {
                self.text.truncate(at.start);
            }
        }
        let before = self.labels.len();
        for value in values {
            match *value {
                Value::Whole(number, _) => self.labels.push((depth, Label::Whole(number))),
                Value::Text(key) => self.push_text(depth, |text| write!(text, "{key:?}")),
                _ => {}
            }
        }
        if self.labels.len() == before {
            for value in values {
                if let Value::Other(key) = value {
                    self.push_text(depth, |text| write!(Brief(text), "{key:?}"));
                }
            }
        }
        if self.labels.len() == before {
            self.labels.push((depth, Label::Whole(position as i128)));
        }
    }

    fn push_text(&mut self, depth: usize, write: impl FnOnce(&mut String) -> fmt::Result) {
        let start = self.text.len();
        match write(&mut self.text) {
            Ok(()) => self.labels.push((depth, Label::Text(start..self.text.len()))),
            Err(_) => self.text.truncate(start),
        }
    }
}

impl fmt::Display for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, (_, label)) in self.labels.iter().enumerate() {
            if position > 0 {
                f.write_str(", ")?;
            }
            match label {
                Label::Whole(number) => match i64::try_from(*number) {
                    Ok(narrow) => fmt::Display::fmt(&narrow, f)?,
                    Err(_) => fmt::Display::fmt(number, f)?,
                },
                Label::Text(at) => f.write_str(&self.text[at.clone()])?,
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
