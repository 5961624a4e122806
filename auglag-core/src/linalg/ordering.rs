//! The graph of a matrix, and orders of its vertices that make little fill.

use feral_ordering_core::CscPattern;
use feral_ordering_core::quotient_graph::{MinDegree, WorkspaceOptions, order};

use super::pattern::{Buckets, Pattern};

/// A vertex goes last if it has this many times the root of their number as neighbours.
const DENSE_DEGREE: f64 = 10.0;

/// Sorted neighbours, in the integer type that the ordering takes.
pub(super) struct Graph {
    starts: Vec<i32>,
    neighbours: Vec<i32>,
}

impl Graph {
    /// Its vertices and edges together.
    pub fn size(&self) -> usize {
        self.starts.len() + self.neighbours.len()
    }

    pub fn neighbours(&self, vertex: usize) -> &[i32] {
        &self.neighbours[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }
}

pub(super) fn adjacency(matrix: &Pattern, vertex_of: &[u32], vertices: usize) -> Graph {
    let mut neighbours = Buckets::new(vertices);
    matrix.for_each(|i, j, _| [i, j].into_iter().for_each(|end| neighbours.count(vertex_of[end])));
    neighbours.open();
    matrix.for_each(|i, j, _| {
        neighbours.put(vertex_of[i], vertex_of[j] as i32);
        neighbours.put(vertex_of[j], vertex_of[i] as i32);
    });
    let (mut neighbours, ends) = neighbours.finish();
    let mut starts = Vec::with_capacity(vertices + 1);
    let mut kept = 0;
    let mut seen_by = vec![-1; vertices];
    for (ends, vertex) in ends.windows(2).zip(0..) {
        let start = kept;
        seen_by[vertex as usize] = vertex;
        for at in ends[0] as usize..ends[1] as usize {
            let neighbour = neighbours[at];
            neighbours[kept] = neighbour;
            kept += usize::from(std::mem::replace(&mut seen_by[neighbour as usize], vertex) != vertex);
        }
        starts.push(start as i32);
    }
    starts.push(kept as i32);
    // The graph is its own transpose, which comes out sorted.
    let (mut sorted, mut next) = (vec![0; kept], starts.clone());
    for (ends, vertex) in starts.windows(2).zip(0..) {
        for &neighbour in &neighbours[ends[0] as usize..ends[1] as usize] {
            sorted[next[neighbour as usize] as usize] = vertex;
            next[neighbour as usize] += 1;
        }
    }
    Graph { starts, neighbours: sorted }
}

pub(super) fn minimum_degree(graph: &Graph) -> Vec<u32> {
    let vertices = graph.starts.len() - 1;
    let pattern = CscPattern::new(vertices, &graph.starts, &graph.neighbours);
    // This is all that feral-amd does, but for reading the clock.
    let options = WorkspaceOptions { dense_alpha: DENSE_DEGREE };
    match pattern.and_then(|pattern| order::<MinDegree>(&pattern, &options, true).ok()) {
        Some((order, _)) => order.into_iter().map(|vertex| vertex as u32).collect(),
        // Any order gives the right answer.
        None => (0..vertices as u32).collect(),
    }
}

#[cfg(not(feature = "large"))]
pub(super) fn nested_dissection(_: &Graph) -> Option<Vec<u32>> {
    None
}

#[cfg(feature = "large")]
pub(super) fn nested_dissection(graph: &Graph) -> Option<Vec<u32>> {
    // feral-metis times itself.
    if !crate::stopwatch::HAS_CLOCK {
        return None;
    }
    let pattern = feral_metis::CscPattern::new(graph.starts.len() - 1, &graph.starts, &graph.neighbours)?;
    // A vertex with very many neighbours would be in every separator, so it goes last.
    let options = feral_metis::MetisOptions { dense_quotient_enabled: true, ..Default::default() };
    let (order, ..) = feral_metis::metis_order_full(&pattern, &options).ok()?;
    Some(order.into_iter().map(|vertex| vertex as u32).collect())
}

pub(super) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut rank = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&index, position)| rank[index as usize] = position);
    rank
}
