//! The ten lines that start a file.

use std::ops::Range;

use super::binary::{ByteOrder, Widths};
use super::record::{Record, Records};
use super::text::{Line, Lines};
use crate::ReadError;
use crate::error::Place;
use crate::problem::Handshake;

pub(super) const NO_LOGICAL: &str = "the model has logical constraints, which auglag does not solve";
pub(super) const NO_IMPORTED: &str =
    "the model calls imported (external) functions, which auglag cannot load; write them out as expressions";

/// When the second option has this value, a tolerance on bounds follows the options.
const TOLERANCE_FOLLOWS: i64 = 3;

/// The size of a file. Each item takes a line at least, or in the binary format a byte.
#[derive(Clone, Copy)]
pub(super) enum Room {
    Lines(usize),
    Bytes(usize),
}

/// A count that the header gives, and the line that gives it.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub count: usize,
    line: Place,
    noun: &'static str,
}

impl Claim {
    /// Compares the count with what the rest of the file held.
    pub fn confirm(self, found: usize) -> Result<(), ReadError> {
        let Self { count, line, noun } = self;
        if found == count {
            return Ok(());
        }
        let hint = if found < count { "; it may have been cut off" } else { "" };
        Err(ReadError::at(line, format!("the header declares {count} {noun}, but the file has {found}{hint}")))
    }

    /// Memory for a count that passes is in proportion to the file's size.
    fn check_room(self, room: Room) -> Result<(), ReadError> {
        let Self { count, line, noun } = self;
        let (size, unit) = match room {
            Room::Lines(lines) => (lines, "lines"),
            Room::Bytes(bytes) => (bytes, "bytes"),
        };
        if count <= size {
            return Ok(());
        }
        let cause = format!("the header declares {count} {noun}, but the file has only {size} {unit}");
        Err(ReadError::at(line, cause + "; it may have been cut off"))
    }
}

pub(super) struct Header {
    pub handshake: Handshake,
    pub variables: Claim,
    /// The variables that are integers.
    pub integers: [Range<usize>; 4],
    pub rows: Claim,
    pub objectives: Claim,
    pub jacobian_entries: Claim,
    pub gradient_entries: Claim,
    pub defined_variables: Claim,
    /// How the writer's machine stores numbers.
    arithmetic: Claim,
}

impl Header {
    /// Reads the header, and refuses the kinds of model that the solver does not take.
    pub fn read(lines: &mut Lines<'_>, room: Room) -> Result<Self, ReadError> {
        let handshake = handshake(lines.next().ok_or_else(|| ReadError::new("the file is empty"))?, room)?;

        let sizes = Counts::read(lines, 3, "the counts of variables, constraints and objectives")?;
        sizes.refuse_any(5.., NO_LOGICAL)?;
        let (variables, rows) = (sizes.claim(0, "variables"), sizes.claim(1, "constraints"));
        let objectives = sizes.claim(2, "objectives");
        sizes.check_part(3, "ranges", rows)?;
        sizes.check_part(4, "equations", rows)?;

        let nonlinear = Counts::read(lines, 2, "the counts of nonlinear constraints and objectives")?;
        nonlinear.check_part(0, "nonlinear constraints", rows)?;

        Counts::read(lines, 2, "the counts of network constraints")?;
        let nonlinear_variables = Counts::read(lines, 2, "the counts of nonlinear variables")?;
        for position in 0..3 {
            nonlinear_variables.check_part(position, "nonlinear variables", variables)?;
        }

        let functions = Counts::read(lines, 2, "the counts of network variables and functions")?;
        if functions.get(1) > 0 {
            return Err(ReadError::at(functions.line, NO_IMPORTED));
        }

        let discrete = Counts::read(lines, 2, "the counts of discrete variables")?;
        let integers = integers(&nonlinear_variables, &discrete, variables)?;

        let nonzeros = Counts::read(lines, 2, "the counts of nonzeros")?;
        Counts::read(lines, 2, "the lengths of names")?;
        let defined = Counts::read(lines, 3, "the counts of defined variables")?;
        let defined_variables = Claim { count: defined.total(), line: defined.line, noun: "defined variables" };

        for claim in [variables, rows, objectives, defined_variables] {
            claim.check_room(room)?;
        }
        Ok(Self {
            handshake,
            variables,
            integers,
            rows,
            objectives,
            jacobian_entries: nonzeros.claim(0, "Jacobian entries"),
            gradient_entries: nonzeros.claim(1, "objective gradient entries"),
            defined_variables,
            arithmetic: functions.claim(2, "arithmetic"),
        })
    }

    /// The order of the bytes in a binary file's numbers. A writer that names none means that of this machine.
    pub fn byte_order(&self) -> Result<ByteOrder, ReadError> {
        match self.arithmetic.count {
            0 if cfg!(target_endian = "big") => Ok(ByteOrder::Big),
            0 | 1 => Ok(ByteOrder::Little),
            2 => Ok(ByteOrder::Big),
            kind => {
                let cause = format!("the numbers are of kind {kind}, not IEEE's; write the file in the text format");
                Err(ReadError::at(self.arithmetic.line, cause))
            }
        }
    }
}

/// The variables come in four groups: nonlinear in both rows and objectives, in rows alone, in objectives alone, and
/// linear. The integers end each group.
fn integers(nonlinear: &Counts, discrete: &Counts, variables: Claim) -> Result<[Range<usize>; 4], ReadError> {
    let (in_rows, in_objectives) = (nonlinear.get(0), nonlinear.get(1));
    let ends = [nonlinear.get(2), in_rows, in_rows.max(in_objectives), variables.count];
    let counts = [discrete.get(2), discrete.get(3), discrete.get(4), discrete.get(0).saturating_add(discrete.get(1))];
    let groups = [
        "nonlinear in both constraints and objectives",
        "nonlinear in constraints alone",
        "nonlinear in objectives alone",
        "linear",
    ];
    for (group, name) in groups.iter().enumerate() {
        let size = ends[group].saturating_sub(if group == 0 { 0 } else { ends[group - 1] });
        if counts[group] > size {
            let cause =
                format!("the header declares {} integers among the {size} variables that are {name}", counts[group]);
            return Err(ReadError::at(discrete.line, cause));
        }
    }
    Ok([0, 1, 2, 3].map(|group| ends[group] - counts[group]..ends[group]))
}

fn handshake(mut line: Line<'_>, room: Room) -> Result<Handshake, ReadError> {
    let not_nl = line.is_not("the first line of an .nl file, such as `g3 1 1 0`");
    let key = line.key();
    let count = if line.has_more() { line.parse::<u8>("a count").ok() } else { Some(0) };
    let count = match (key, count, room) {
        ('g' | 'G', Some(count), _) | (_, Some(count), Room::Bytes(_)) => count,
        (_, Some(_), _) if Widths::of(key).is_some() => {
            return Err(line.error("this binary .nl file was saved as text, which damages it"));
        }
        _ => return Err(not_nl),
    };
    let options = (0..count).map(|_| line.parse("an option")).collect::<Result<Vec<i64>, _>>()?;
    let has_tolerance = options.get(1) == Some(&TOLERANCE_FOLLOWS);
    let bound_tolerance = has_tolerance.then(|| line.real("a tolerance on bounds")).transpose()?;
    Ok(Handshake { options, bound_tolerance })
}

/// One line of counts. Older writers leave out the later ones, and give −1 for one that they do not know.
struct Counts {
    counts: Vec<usize>,
    line: Place,
}

impl Counts {
    fn read(lines: &mut Lines<'_>, required: usize, what: &str) -> Result<Self, ReadError> {
        let mut line = lines.require(what)?;
        let mut counts = (0..required).map(|_| line.parse(what)).collect::<Result<Vec<usize>, _>>()?;
        while line.has_more() {
            counts.push(line.parse::<isize>(what)?.max(0).unsigned_abs());
        }
        Ok(Self { counts, line: line.place() })
    }

    fn get(&self, position: usize) -> usize {
        self.counts.get(position).copied().unwrap_or(0)
    }

    fn total(&self) -> usize {
        self.counts.iter().fold(0, |total, &count| total.saturating_add(count))
    }

    fn claim(&self, position: usize, noun: &'static str) -> Claim {
        Claim { count: self.get(position), line: self.line, noun }
    }

    fn refuse_any(&self, positions: std::ops::RangeFrom<usize>, cause: &str) -> Result<(), ReadError> {
        let any = self.counts.iter().skip(positions.start).any(|&count| count > 0);
        if any { Err(ReadError::at(self.line, cause)) } else { Ok(()) }
    }

    fn check_part(&self, position: usize, noun: &str, whole: Claim) -> Result<(), ReadError> {
        let part = self.get(position);
        if part <= whole.count {
            return Ok(());
        }
        Err(ReadError::at(self.line, format!("the header declares {part} {noun} among {} {}", whole.count, whole.noun)))
    }
}
