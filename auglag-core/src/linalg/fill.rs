//! The shape of a factor, found in about the time that it takes to read the matrix, however large the factor is.

use super::NONE;
use super::ordering::{Graph, inverse};

/// For each position in `order`: its parent in the elimination forest, and the lines below it in the factor.
///
/// The vertex at position k stands for `weights[k]` lines. Row k of the factor is the union of the paths from its
/// entries up to k. As in Gilbert, Ng and Peyton (SIMAX 15, 1994), it adds its weight at each entry and takes it off
/// where two paths meet, so that the sum over a subtree counts each row once.
pub(super) fn parents_and_borders(graph: &Graph, order: &[u32], weights: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let rank = inverse(order);
    let neighbours = |k: u32| graph.neighbours(order[k as usize] as usize).iter().map(|&vertex| rank[vertex as usize]);
    let (mut parents, mut ancestors) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for k in 0..order.len() as u32 {
        for mut at in neighbours(k) {
            while at < k {
                let above = std::mem::replace(&mut ancestors[at as usize], k);
                if above == NONE {
                    parents[at as usize] = k;
                }
                at = above;
            }
        }
    }

    // The sums pass below zero on the way, and wrap round.
    let (mut borders, mut last_entries) = (vec![0u32; order.len()], vec![NONE; order.len()]);
    ancestors.fill(NONE);
    for column in postorder(&parents) {
        let mut border = borders[column as usize];
        for row in neighbours(column).filter(|&row| row > column) {
            let last = std::mem::replace(&mut last_entries[row as usize], column);
            let meeting = if last == NONE { row } else { top(&mut ancestors, last) };
            if meeting != column {
                border = border.wrapping_add(weights[row as usize]);
                borders[meeting as usize] = borders[meeting as usize].wrapping_sub(weights[row as usize]);
            }
        }
        borders[column as usize] = border;
        ancestors[column as usize] = parents[column as usize];
        if let Some(above) = borders.get_mut(parents[column as usize] as usize) {
            *above = above.wrapping_add(border);
        }
    }
    (parents, borders)
}

/// The highest ancestor that is linked so far. It halves the path there.
fn top(ancestors: &mut [u32], mut at: u32) -> u32 {
    while ancestors[at as usize] != NONE {
        let above = ancestors[at as usize];
        if ancestors[above as usize] != NONE {
            ancestors[at as usize] = ancestors[above as usize];
        }
        at = ancestors[at as usize];
    }
    at
}

/// The nodes of a forest, with each subtree in one run. A parent's number must be above its children's.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let mut sizes = vec![1; parents.len()];
    for (node, &parent) in parents.iter().enumerate().filter(|link| *link.1 != NONE) {
        sizes[parent as usize] += sizes[node];
    }
    // From the top down, each subtree takes the last places that its parent has left.
    let (mut sequence, mut ends, mut free) = (vec![0; parents.len()], vec![0; parents.len()], parents.len() as u32);
    for node in (0..parents.len()).rev() {
        let room = ends.get_mut(parents[node] as usize).unwrap_or(&mut free);
        let place = *room - 1;
        *room -= sizes[node];
        (sequence[place as usize], ends[node]) = (node as u32, place);
    }
    sequence
}
