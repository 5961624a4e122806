//! The extend-add of a front's contribution block to its parent's `matrix`, in which its lines have these `places`.

use super::lanes::{WIDTH, vectorised};
use super::{Threads, triangle};

/// The columns of a front in one piece of work for a thread.
const PIECE: usize = 128;

/// For a short border, whose diagonal elements lie `step` apart.
#[inline(always)]
pub(super) fn add_singly(block: &[f64], step: usize, places: &[u32], matrix: &mut [f64], stride: usize) {
    for (first, &column) in places.iter().enumerate() {
        let target = &mut matrix[column as usize * stride..][..stride];
        places[first..].iter().zip(&block[first * step..]).for_each(|(&row, value)| target[row as usize] += value);
    }
}

/// A long border falls on runs of neighbouring rows, which add as vectors. Its columns have no gaps.
#[inline(never)]
pub(super) fn add_in_runs(
    block: &[f64],
    places: &[u32],
    ends: &mut Vec<u32>,
    matrix: &mut [f64],
    stride: usize,
    threads: &Threads,
) {
    ends.clear();
    ends.extend(
        (1..=places.len()).filter(|&end| places.get(end) != Some(&(places[end - 1] + 1))).map(|end| end as u32),
    );
    let (ends, total) = (&ends[..], triangle(places.len()));
    let has_long_runs = 2 * WIDTH * ends.len() <= places.len();
    threads.for_moving(total).for_each(matrix.chunks_mut(PIECE * stride).enumerate(), |(piece, matrix)| {
        let [begin, end] = [piece, piece + 1].map(|piece| places.partition_point(|&at| (at as usize) < piece * PIECE));
        let mut block = &block[total - triangle(places.len() - begin)..];
        let mut later_ends = &ends[ends.partition_point(|&end| (end as usize) < begin)..];
        vectorised(
            #[inline(always)]
            || {
                for first in begin..end {
                    let (target, source) = (
                        &mut matrix[places[first] as usize % PIECE * stride..][..stride],
                        &block[..places.len() - first],
                    );
                    block = &block[source.len()..];
                    if !has_long_runs {
                        places[first..].iter().zip(source).for_each(|(&row, value)| target[row as usize] += value);
                        continue;
                    }
                    later_ends = &later_ends[usize::from(later_ends[0] as usize == first)..];
                    let mut start = first;
                    for &end in later_ends {
                        let run = &source[start - first..end as usize - first];
                        target[places[start] as usize..].iter_mut().zip(run).for_each(|(sum, value)| *sum += value);
                        start = end as usize;
                    }
                }
            },
        );
    });
}
