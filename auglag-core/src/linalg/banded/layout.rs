//! Finds the stages from the pattern of J, without allocating: an order of the rows with a narrow band, and the tiles.

use std::ops::Range;

use super::WIDTH;
use crate::linalg::{NONE, triangle};
use crate::pattern::Pattern;

/// The band is narrow if its elimination takes at most this many times the products that form it.
const MOST_WORK: usize = 3;

/// Four rows in turn make a block, and four variables a group.
#[derive(Debug)]
pub(super) struct Layout {
    /// The rows in their order.
    pub rows: Vec<u32>,
    /// The variables in theirs, each in the low half, under the place of its last row.
    pub variables: Vec<u64>,
    /// For each group, the blocks in which J has a tile.
    pub groups: Pattern,
    /// The place of each entry of J among the numbers of those tiles.
    pub slots: Vec<u32>,
    /// Where each block's panel begins in the band. That is its tiles from the diagonal down.
    pub panels: Vec<u32>,
    /// The place of each row, and for each variable its rows and their entries.
    places: Vec<u32>,
    columns: Pattern,
    entries: Vec<u32>,
    n: usize,
}

impl Layout {
    pub fn new(n: usize, m: usize, entries: usize) -> Self {
        let pattern =
            |lines: usize| Pattern { starts: Vec::with_capacity(lines + 2), indices: Vec::with_capacity(entries) };
        Self {
            rows: Vec::with_capacity(m),
            variables: Vec::with_capacity(n),
            groups: pattern(n.div_ceil(WIDTH)),
            slots: Vec::with_capacity(entries),
            panels: Vec::with_capacity(m.div_ceil(WIDTH) + 1),
            places: Vec::with_capacity(m),
            columns: pattern(n),
            entries: Vec::with_capacity(entries),
            n,
        }
    }

    pub fn blocks(&self) -> usize {
        self.panels.len() - 1
    }

    pub fn tiles(&self) -> usize {
        self.groups.len() + self.panels[self.blocks()] as usize
    }

    #[inline(always)]
    pub fn panel(&self, block: usize) -> Range<usize> {
        self.panels[block] as usize..self.panels[block + 1] as usize
    }

    /// Says whether the band is narrow, and needs no more tiles than there is `room` for.
    pub fn find(&mut self, matrix: &Pattern, room: usize) -> bool {
        self.transpose(matrix);
        let m = matrix.lines() - self.n;
        self.keep_order(m);
        let own = self.find_band();
        self.search(matrix, 0);
        self.search(matrix, self.rows[m - 1]);
        if own <= self.find_band() {
            self.keep_order(m);
        }
        let work = self.find_band();
        self.find_groups();
        let forming: usize = (0..self.groups.lines()).map(|group| triangle(self.groups.line(group).len())).sum();
        let is_thin = (0..self.blocks()).all(|block| 2 * self.panel(block).len() <= self.blocks() + 2);
        is_thin && work <= (MOST_WORK * forming) as u64 && self.tiles() <= room
    }

    fn transpose(&mut self, matrix: &Pattern) {
        let (first, Pattern { starts, indices }) = (matrix.starts[self.n] as usize, &mut self.columns);
        starts.resize(self.n + 2, 0);
        matrix.indices[first..].iter().for_each(|&variable| starts[variable as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        indices.resize(starts.pop().unwrap_or(0) as usize, 0);
        self.entries.resize(indices.len(), 0);
        for line in self.n..matrix.lines() {
            for slot in matrix.slots(line) {
                let next = &mut starts[matrix.indices[slot] as usize + 1];
                (indices[*next as usize], self.entries[*next as usize]) =
                    ((line - self.n) as u32, (slot - first) as u32);
                *next += 1;
            }
        }
    }

    fn keep_order(&mut self, m: usize) {
        self.rows.clear();
        self.rows.extend(0..m as u32);
        self.places.clone_from(&self.rows);
    }

    /// Orders the rows breadth first from `root` (Cuthill and McKee, 1969).
    fn search(&mut self, matrix: &Pattern, root: u32) {
        let Self { rows, places, columns, variables, n, .. } = self;
        rows.clear();
        places.fill(NONE);
        // Until the groups are found, that list marks the variables that have been seen.
        variables.clear();
        variables.resize(*n, 0);
        let mut next = 0;
        for root in [root].into_iter().chain(0..places.len() as u32) {
            let mut visit = |row: u32, rows: &mut Vec<u32>| {
                if places[row as usize] == NONE {
                    places[row as usize] = rows.len() as u32;
                    rows.push(row);
                }
            };
            visit(root, rows);
            while let Some(&row) = rows.get(next) {
                for &variable in matrix.line(*n + row as usize) {
                    if std::mem::replace(&mut variables[variable as usize], 1) == 0 {
                        columns.line(variable as usize).iter().for_each(|&other| visit(other, rows));
                    }
                }
                next += 1;
            }
        }
    }

    /// Finds the panels for the current order, and returns the products of tiles that their elimination takes.
    fn find_band(&mut self) -> u64 {
        self.panels.clear();
        self.panels.extend(0..=self.rows.len().div_ceil(WIDTH) as u32);
        for variable in 0..self.n {
            let blocks = || self.columns.line(variable).iter().map(|&row| self.places[row as usize] / WIDTH as u32);
            if let (Some(first), Some(last)) = (blocks().min(), blocks().max()) {
                self.panels[first as usize] = self.panels[first as usize].max(last);
            }
        }
        let (mut last, mut start, mut work) = (0, 0u32, 0);
        for (panel, block) in self.panels.iter_mut().zip(0..) {
            last = std::mem::replace(panel, start).max(last);
            start = start.saturating_add(last - block + 1);
            work += u64::from(last - block) * u64::from(last - block + 1) / 2;
        }
        work
    }

    fn find_groups(&mut self) {
        let Self { variables, groups, slots, places, columns, entries, n, .. } = self;
        let places_of = |variable: u64| columns.line(variable as u32 as usize).iter().map(|&row| places[row as usize]);
        variables.clear();
        variables.extend((0..*n as u64).map(|j| u64::from(places_of(j).max().unwrap_or(0)) << 32 | j));
        variables.sort_unstable();
        slots.resize(entries.len(), 0);
        groups.starts.push(0);
        for group in variables.chunks(WIDTH) {
            let first = groups.indices.len();
            for block in group.iter().flat_map(|&variable| places_of(variable)).map(|place| place / WIDTH as u32) {
                if let Err(at) = groups.indices[first..].binary_search(&block) {
                    groups.indices.insert(first + at, block);
                }
            }
            groups.starts.push(groups.indices.len() as u32);
            for (column, &variable) in group.iter().enumerate() {
                for (place, &entry) in places_of(variable).zip(&entries[columns.slots(variable as u32 as usize)]) {
                    let tile = first + groups.indices[first..].partition_point(|&block| block < place / WIDTH as u32);
                    slots[entry as usize] = ((tile * WIDTH + column) * WIDTH) as u32 + place % WIDTH as u32;
                }
            }
        }
    }
}
