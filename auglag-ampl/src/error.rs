//! Why a file cannot be read.

use std::fmt;
use std::path::{Path, PathBuf};

/// A file that cannot be opened, is damaged, or holds a kind of model that the solver does not take.
///
/// Its text names the cause, and the file and the line or byte where they are known.
#[derive(Debug)]
pub struct ReadError {
    path: Option<PathBuf>,
    place: Option<Place>,
    cause: String,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    /// Counted from 1.
    Line(usize),
    /// Counted from 0, in a binary file.
    Byte(usize),
}

impl ReadError {
    /// The line at fault, counted from 1, if the fault lies in one line.
    pub fn line(&self) -> Option<usize> {
        if let Some(Place::Line(line)) = self.place { Some(line) } else { None }
    }

    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { path: None, place: None, cause: cause.into() }
    }

    pub(crate) fn at(place: Place, cause: impl Into<String>) -> Self {
        Self { place: Some(place), ..Self::new(cause) }
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        match self.place {
            Some(Place::Line(line)) => write!(f, "line {line}: ")?,
            Some(Place::Byte(byte)) => write!(f, "byte {byte}: ")?,
            None => {}
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for ReadError {}
