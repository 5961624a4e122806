//! Finds the groups of lines that [`condense`](super::condense) takes out of a matrix.

use std::ops::Range;
use std::slice::ChunksExact;

use rustc_hash::FxHashMap;

use super::NONE;
use super::pattern::{Pattern, bucket};
use crate::sorting::sort_by_key;

/// Each strip of a group costs a solve, and a pass over the others.
const MOST_STRIPS: usize = 128;
/// With fewer entries than this in C, fronts are as fast.
const LEAST_ENTRIES: usize = 10_000;
const LEAST_WIDTH: usize = 8;

/// Neighbouring entries of the matrix that join one line of a group to lines outside the groups.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Strip {
    /// The group's line. In a [`Layout`] it is a position in `inner`.
    pub line: u32,
    /// The first entry.
    pub slot: u32,
}

/// Groups whose strips meet the same lines.
#[derive(Debug, Default)]
pub(super) struct Family {
    /// The lines that they meet, strip after strip, and where each strip is in those.
    pub columns: Vec<u32>,
    pub strips: Vec<Range<usize>>,
    members: Vec<Strip>,
    groups: Vec<u32>,
}

impl Family {
    /// The strips of each member.
    pub fn members(&self) -> ChunksExact<'_, Strip> {
        self.members.chunks_exact(self.strips.len())
    }

    /// The entries that it adds among the other lines: a lower triangle, column by column.
    pub fn triangle(&self) -> impl Iterator<Item = [u32; 2]> + Clone + '_ {
        let column =
            move |(j, &first): (usize, &u32)| self.columns[j..].iter().map(move |&i| [i.max(first), i.min(first)]);
        self.columns.iter().enumerate().flat_map(column)
    }

    /// Whether its triangle is no larger than what its members would make in fronts.
    fn is_tall(&self) -> bool {
        let width = self.columns.len();
        width >= LEAST_WIDTH && 2 * self.members.len() >= width && self.groups.len() * width >= LEAST_ENTRIES
    }
}

pub(super) struct Layout {
    pub families: Vec<Family>,
    /// The lines in the families' groups, and all others.
    pub inner: Vec<u32>,
    pub outer: Vec<u32>,
}

/// A group is a connected set of `definitions`: pairs of lines whose block is never singular.
pub(super) fn find(matrix: &Pattern, definitions: &[[u32; 2]]) -> Option<Layout> {
    if definitions.is_empty() || matrix.len() < LEAST_ENTRIES {
        return None;
    }
    let group_of = groups(matrix, definitions);
    let (strips, shapes) = strips(matrix, &group_of);
    let (mut strips, starts) =
        bucket(definitions.len(), strips.iter().map(|&(shape, strip)| (group_of[strip.line as usize], (shape, strip))));

    let (mut families, mut by_shapes) = (Vec::<Family>::new(), FxHashMap::<Vec<u32>, usize>::default());
    let mut key = Vec::new();
    for (group, ends) in (0..).zip(starts.windows(2)) {
        let own = &mut strips[ends[0] as usize..ends[1] as usize];
        sort_by_key(own, |strip| strip.0);
        // A shape that only this group has makes no family.
        if own.is_empty() || own.len() > MOST_STRIPS || own.iter().any(|strip| shapes[strip.0 as usize].1 == 1) {
            continue;
        }
        key.clear();
        key.extend(own.iter().map(|strip| strip.0));
        let number = by_shapes.get(&key).copied().unwrap_or_else(|| {
            let mut family = Family::default();
            for &shape in &key {
                let start = family.columns.len();
                family.columns.extend_from_slice(&shapes[shape as usize].0);
                family.strips.push(start..family.columns.len());
            }
            families.push(family);
            by_shapes.insert(key.clone(), families.len() - 1);
            families.len() - 1
        });
        families[number].members.extend(own.iter().map(|strip| strip.1));
        families[number].groups.push(group);
    }
    families.retain(Family::is_tall);
    (!families.is_empty()).then(|| lay_out(families, &group_of, definitions.len()))
}

fn lay_out(mut families: Vec<Family>, group_of: &[u32], groups: usize) -> Layout {
    let mut is_taken = vec![false; groups];
    families.iter().flat_map(|family| &family.groups).for_each(|&group| is_taken[group as usize] = true);
    let is_inner = |line: &u32| is_taken.get(group_of[*line as usize] as usize) == Some(&true);
    let (inner, outer): (Vec<u32>, Vec<u32>) = (0..group_of.len() as u32).partition(is_inner);
    let mut place = vec![NONE; group_of.len()];
    inner.iter().zip(0..).for_each(|(&line, position)| place[line as usize] = position);
    families
        .iter_mut()
        .flat_map(|family| &mut family.members)
        .for_each(|strip| strip.line = place[strip.line as usize]);
    Layout { families, inner, outer }
}

/// For each line, the first definition of its group, or `NONE`.
fn groups(matrix: &Pattern, definitions: &[[u32; 2]]) -> Vec<u32> {
    let mut group_of = vec![NONE; matrix.lines()];
    for (pair, number) in definitions.iter().zip(0..) {
        pair.iter().for_each(|&line| group_of[line as usize] = number);
    }
    let mut leaders: Vec<u32> = (0..definitions.len() as u32).collect();
    let root = |leaders: &mut [u32], mut at: u32| {
        while leaders[at as usize] != at {
            leaders[at as usize] = leaders[leaders[at as usize] as usize];
            at = leaders[at as usize];
        }
        at
    };
    for &line in definitions.iter().flatten() {
        for other in matrix.line(line as usize).iter().map(|&j| group_of[j as usize]).filter(|&other| other != NONE) {
            let (a, b) = (root(&mut leaders, group_of[line as usize]), root(&mut leaders, other));
            leaders[a.max(b) as usize] = a.min(b);
        }
    }
    group_of.iter_mut().filter(|group| **group != NONE).for_each(|group| *group = root(&mut leaders, *group));
    group_of
}

/// The lines that a strip meets, and how many strips meet just those.
type Shape = (Box<[u32]>, u32);

/// All strips, each with the number of its shape.
fn strips(matrix: &Pattern, group_of: &[u32]) -> (Vec<(u32, Strip)>, Vec<Shape>) {
    let is_outer = |line: u32| group_of[line as usize] == NONE;
    let all_lines: Vec<u32> = (0..matrix.lines() as u32).collect();
    let (mut strips, mut shapes, mut numbers) = (Vec::new(), Vec::<Shape>::new(), FxHashMap::<&[u32], u32>::default());
    let mut add = |columns, line: u32, slot: usize| {
        let number = *numbers.entry(columns).or_insert_with(|| {
            shapes.push((Box::from(columns), 0));
            shapes.len() as u32 - 1
        });
        shapes[number as usize].1 += 1;
        strips.push((number, Strip { line, slot: slot as u32 }));
    };
    for (number, &line) in all_lines.iter().enumerate() {
        let mut slot = matrix.slots(number).start;
        for run in matrix.line(number).chunk_by(|&a, &b| is_outer(a) == is_outer(b)) {
            match (is_outer(line), is_outer(run[0])) {
                (false, true) => add(run, line, slot),
                (true, false) => {
                    run.iter().zip(slot..).for_each(|(&inner, slot)| add(&all_lines[number..=number], inner, slot))
                }
                _ => {}
            }
            slot += run.len();
        }
    }
    (strips, shapes)
}
