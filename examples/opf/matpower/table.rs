//! A table of a case file, and the numbers in it.

/// One row of a table. A cell becomes a number only when it is asked for.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub line: usize,
    pub cells: &'a [&'a str],
}

impl Row<'_> {
    pub fn error(&self, cause: impl std::fmt::Display) -> String {
        format!("line {}: {cause}", self.line)
    }

    /// The number in a column, counted from 1 as in MATPOWER's manual. It may be infinite.
    pub fn limit(&self, column: usize, name: &str) -> Result<f64, String> {
        let cell = self
            .cells
            .get(column - 1)
            .ok_or_else(|| self.error(format!("the row ends before {name}, column {column}")))?;
        let number = cell.parse().ok().filter(|number: &f64| !number.is_nan());
        number.ok_or_else(|| self.error(format!("{name} must be a number, not `{}`", cell.escape_debug())))
    }

    pub fn number(&self, column: usize, name: &str) -> Result<f64, String> {
        let number = self.limit(column, name)?;
        if number.is_finite() { Ok(number) } else { Err(self.error(format!("{name} must be finite"))) }
    }

    /// A lower and an upper limit, each by its column and name.
    pub fn limits(&self, low: (usize, &str), high: (usize, &str)) -> Result<(f64, f64), String> {
        let (lower, upper) = (self.limit(low.0, low.1)?, self.limit(high.0, high.1)?);
        if lower > upper {
            return Err(self.error(format!("{} ({lower}) is above {} ({upper})", low.1, high.1)));
        }
        Ok((lower, upper))
    }

    pub fn whole(&self, column: usize, name: &str) -> Result<u64, String> {
        let number = self.number(column, name)?;
        let whole = number as u64;
        if whole as f64 == number {
            Ok(whole)
        } else {
            Err(self.error(format!("{name} must be a whole number, 0 or more, not {number}")))
        }
    }
}

/// The value of a field. A single number is a table with one cell.
pub struct Table<'a> {
    pub line: usize,
    cells: Vec<&'a str>,
    /// The line of each row, and the position of its first cell.
    rows: Vec<(usize, usize)>,
}

impl<'a> Table<'a> {
    pub fn at(line: usize) -> Self {
        Self { line, cells: Vec::new(), rows: Vec::new() }
    }

    pub fn start_row(&mut self, line: usize) {
        self.rows.push((line, self.cells.len()));
    }

    pub fn push(&mut self, cell: &'a str) {
        self.cells.push(cell);
    }

    /// The number of columns in the first row.
    pub fn width(&self) -> usize {
        self.rows().next().map_or(0, |row| row.cells.len())
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows.iter().enumerate().map(|(row, &(line, first))| {
            let end = self.rows.get(row + 1).map_or(self.cells.len(), |next| next.1);
            Row { line, cells: &self.cells[first..end] }
        })
    }
}
