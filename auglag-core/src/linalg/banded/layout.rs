//! Finds the stages from the pattern of J, without allocating: an order of the rows with a narrow band, and the tiles.

use std::ops::Range;

use super::WIDTH;
use crate::linalg::pattern::Pattern;
use crate::linalg::{NONE, triangle};

/// The band is narrow if its elimination takes at most this many times the products that form it.
const MOST_WORK: u64 = 3;

/// Four rows in turn make a block, and four variables a group.
#[derive(Debug)]
pub(super) struct Layout {
    /// The rows in their order.
    pub rows: Vec<u32>,
    /// The variables in theirs, which is that of their last rows.
    pub order: Vec<u32>,
    /// For each group, the blocks in which J has a tile.
    pub groups: Pattern,
    /// The place of each entry of J among the numbers of those tiles.
    pub slots: Vec<u32>,
    /// Where each block's panel begins in the band. That is its tiles from the diagonal down.
    pub panels: Vec<u32>,
    /// For each variable, the blocks of its first and its last row. Later the first is its place in the order.
    ends: Vec<[u32; 2]>,
    /// Only a search for another order needs these: the rows of each variable, and which lines it has seen.
    columns: Pattern,
    is_seen: Vec<bool>,
    n: usize,
}

impl Layout {
    pub fn new(n: usize, m: usize, entries: usize) -> Self {
        let pattern =
            |lines: usize| Pattern { starts: Vec::with_capacity(lines + 2), indices: Vec::with_capacity(entries) };
        Self {
            rows: Vec::with_capacity(m),
            order: Vec::with_capacity(n),
            groups: pattern(n.div_ceil(WIDTH)),
            slots: Vec::with_capacity(entries),
            panels: Vec::with_capacity(m.div_ceil(WIDTH) + 1),
            ends: Vec::with_capacity(n),
            columns: pattern(n),
            is_seen: Vec::with_capacity(n + m),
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
        self.rows.extend(0..(matrix.lines() - self.n) as u32);
        self.try_order(matrix, room) || {
            // The model declares its rows kind by kind. The first search ends at one end of the horizon.
            self.transpose(matrix);
            self.search(matrix, 0);
            self.search(matrix, self.rows[self.rows.len() - 1]);
            self.try_order(matrix, room)
        }
    }

    fn try_order(&mut self, matrix: &Pattern, room: usize) -> bool {
        self.find_panels(matrix);
        if (0..self.blocks()).any(|block| 2 * self.panel(block).len() > self.blocks() + 2) {
            return false;
        }
        self.find_groups(matrix);
        let work: u64 = (0..self.blocks()).map(|block| triangle(self.panel(block).len() - 1) as u64).sum();
        let forming: u64 = (0..self.groups.lines()).map(|group| triangle(self.groups.line(group).len()) as u64).sum();
        work <= MOST_WORK * forming && self.tiles() <= room
    }

    fn find_panels(&mut self, matrix: &Pattern) {
        let Self { rows, ends, panels, n, .. } = self;
        ends.clear();
        ends.resize(*n, [NONE, 0]);
        for (place, &row) in rows.iter().enumerate() {
            for &variable in matrix.line(*n + row as usize) {
                let (ends, block) = (&mut ends[variable as usize], (place / WIDTH) as u32);
                *ends = [ends[0].min(block), block];
            }
        }
        panels.clear();
        panels.extend(0..=rows.len().div_ceil(WIDTH) as u32);
        for &[first, last] in ends.iter().filter(|ends| ends[0] != NONE) {
            panels[first as usize] = panels[first as usize].max(last);
        }
        let (mut last, mut start) = (0, 0);
        for (panel, block) in panels.iter_mut().zip(0..) {
            last = std::mem::replace(panel, start).max(last);
            start += last - block + 1;
        }
    }

    fn find_groups(&mut self, matrix: &Pattern) {
        let Self { rows, order, groups: Pattern { starts, indices }, slots, ends, n, .. } = self;
        order.clear();
        order.extend(0..*n as u32);
        order.sort_unstable_by_key(|&variable| (ends[variable as usize][1], variable));
        order.iter().zip(0..).for_each(|(&variable, place)| ends[variable as usize][0] = place);
        let first_slot = matrix.starts[*n] as usize;
        slots.resize(matrix.len() - first_slot, 0);
        starts.clear();
        starts.resize(n.div_ceil(WIDTH) + 2, 0);
        // The first pass counts each group's tiles, and the second places them. The second of `ends` marks a group's last block.
        for shift in [2, 1] {
            ends.iter_mut().for_each(|ends| ends[1] = NONE);
            for (place, &row) in rows.iter().enumerate() {
                let (line, block) = (*n + row as usize, (place / WIDTH) as u32);
                for (&variable, slot) in matrix.line(line).iter().zip(matrix.slots(line)) {
                    let column = ends[variable as usize][0] as usize;
                    let end = &mut starts[column / WIDTH + shift];
                    *end += u32::from(std::mem::replace(&mut ends[column / WIDTH][1], block) != block);
                    if shift == 1 {
                        let tile = *end as usize - 1;
                        indices[tile] = block;
                        slots[slot - first_slot] = ((tile * WIDTH + column % WIDTH) * WIDTH + place % WIDTH) as u32;
                    }
                }
            }
            if shift == 2 {
                open(starts, indices);
            }
        }
    }

    fn transpose(&mut self, matrix: &Pattern) {
        let Pattern { starts, indices } = &mut self.columns;
        starts.resize(self.n + 2, 0);
        matrix.indices[matrix.starts[self.n] as usize..]
            .iter()
            .for_each(|&variable| starts[variable as usize + 2] += 1);
        open(starts, indices);
        for line in self.n..matrix.lines() {
            for &variable in matrix.line(line) {
                let next = &mut starts[variable as usize + 1];
                indices[*next as usize] = (line - self.n) as u32;
                *next += 1;
            }
        }
    }

    /// Orders the rows breadth first from `root` (Cuthill and McKee, 1969).
    fn search(&mut self, matrix: &Pattern, root: u32) {
        let Self { rows, columns, is_seen, n, .. } = self;
        rows.clear();
        is_seen.clear();
        is_seen.resize(matrix.lines(), false);
        let mut is_new = |line: usize| !std::mem::replace(&mut is_seen[line], true);
        let mut next = 0;
        for root in [root].into_iter().chain(0..(matrix.lines() - *n) as u32) {
            rows.extend(is_new(*n + root as usize).then_some(root));
            while let Some(&row) = rows.get(next) {
                for &variable in matrix.line(*n + row as usize) {
                    if is_new(variable as usize) {
                        rows.extend(
                            columns.line(variable as usize).iter().filter(|&&other| is_new(*n + other as usize)),
                        );
                    }
                }
                next += 1;
            }
        }
    }
}

/// Turns the count of each line, two places on, into its start, one place on. Filling the lines moves each to its end.
fn open(starts: &mut Vec<u32>, indices: &mut Vec<u32>) {
    (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    indices.resize(starts.pop().unwrap_or(0) as usize, 0);
}
