//! The factorisation, on matrices whose inertia and solutions are known.

use super::Threads;
use super::one_front::DENSE_SIZE;
use super::pattern::Pattern;
use super::tree::Tree;
use super::{Breakdown, Factor};
use crate::linalg::{max_norm, scatter};

/// A lower triangle, and a diagonal.
type Matrix = (Pattern, Vec<f64>, Vec<f64>);

fn matrix(entries: Vec<([u32; 2], f64)>, diagonal: Vec<f64>) -> Matrix {
    let (pattern, slots) = Pattern::from_entries(diagonal.len(), entries.iter().map(|entry| entry.0));
    let mut values = vec![0.0; pattern.len()];
    slots.iter().zip(&entries).for_each(|(&slot, entry)| values[slot as usize] += entry.1);
    (pattern, values, diagonal)
}

/// A saddle-point matrix with `n` positive and `m` negative eigenvalues, and zeros on the rows' diagonal.
fn saddle(n: usize, m: usize, per_row: usize, seed: usize) -> Matrix {
    let pick = |k: usize| (scatter(seed + k).abs() * 1e6) as usize;
    let mut entries: Vec<([u32; 2], f64)> = (1..n).map(|i| ([i as u32, (pick(i) % i) as u32], 0.01)).collect();
    for row in 0..m {
        entries.push(([(n + row) as u32, row as u32], 3.0));
        for k in (0..per_row).map(|k| 1000 * row + k) {
            entries.push(([(n + row) as u32, (pick(k) % n) as u32], scatter(k) / per_row as f64));
        }
    }
    let diagonal = (0..n + m).map(|i| if i < n { 10f64.powi((pick(i) % 5) as i32) } else { 0.0 }).collect();
    matrix(entries, diagonal)
}

/// Factors and solves on one thread and on three, which must give the same bits.
#[track_caller]
fn assert_solves((pattern, values, diagonal): &Matrix, pairs: &[[u32; 2]], first_definition: usize, negatives: usize) {
    let expected: Vec<f64> = (0..pattern.lines()).map(scatter).collect();
    let [alone, shared] = [1, 3].map(|threads| {
        let mut factor = Factor::new(pattern, pairs, first_definition, &Threads::new(threads)).unwrap();
        // The first factorisation must leave nothing behind.
        let _ = factor.factor(&vec![f64::NAN; values.len()], diagonal, 0.1);
        // The last has the same numbers as the one before, so it may keep what that found.
        for _ in 0..2 {
            assert_eq!(factor.factor(values, diagonal, 1e-3), Ok(negatives));
        }
        let mut vector: Vec<f64> = expected.iter().zip(diagonal).map(|(x, d)| x * d).collect();
        for ([i, j], value) in pattern.entries().zip(values) {
            vector[i as usize] += value * expected[j as usize];
            vector[j as usize] += value * expected[i as usize];
        }
        factor.solve(&mut vector);
        vector
    });
    assert!(alone == shared);
    let errors: Vec<f64> = alone.iter().zip(&expected).map(|(found, wanted)| found - wanted).collect();
    assert!(max_norm(&errors) < 1e-8, "{} lines: error {}", pattern.lines(), max_norm(&errors));
}

#[test]
fn solves_saddle_point_systems_and_counts_their_inertia() {
    let sizes = [
        (0, 0, 0),
        (1, 0, 0),
        (3, 2, 2),
        (12, 7, 3),
        (60, 40, 2),
        (90, 70, 40),
        (400, 3, 300),
        (500, 300, 3),
        (1500, 900, 2),
    ];
    for (seed, (n, m, per_row)) in sizes.into_iter().enumerate() {
        let matrix = saddle(n, m, per_row, seed);
        let paired: Vec<[u32; 2]> = (0..m).map(|row| [row as u32, (n + row) as u32]).collect();
        assert_solves(&matrix, &paired, m, m);
        assert_solves(&matrix, &[], 0, m);
    }
}

#[test]
fn one_front_solves_each_tiny_size_with_pivots_in_pairs() {
    for size in 1..=DENSE_SIZE as u32 + 1 {
        // Only the line across from it can be a line's partner, so the front must swap. An odd size has a middle one.
        let entries = (1..size).flat_map(|i| (0..i).map(move |j| [i, j]));
        let value = |[i, j]: [u32; 2]| if i + j + 1 == size { 30.0 } else { scatter((i * size + j) as usize) };
        let diagonal = (0..size).map(|i| if 2 * i + 1 == size { 30.0 } else { 0.0 }).collect();
        assert_solves(&matrix(entries.map(|at| (at, value(at))).collect(), diagonal), &[], 0, size as usize / 2);
    }
}

#[test]
fn a_large_front_finds_partners_for_a_crowd_of_zero_pivots() {
    // The rows come first, and each variable's diagonal is too small to be a pivot.
    let half = 150;
    let entries = (0..half * half)
        .map(|k| ([half + k / half, k % half], scatter(k as usize) + 20.0 * f64::from(k / half == k % half)));
    let filled = (1..2 * half).flat_map(|i| (0..i).map(move |j| ([i, j], 0.0)));
    let diagonal = (0..2 * half).map(|i| if i < half { 0.0 } else { 1e-9 }).collect();
    assert_solves(&matrix(entries.chain(filled).collect(), diagonal), &[], 0, half as usize);
}

#[test]
fn solves_on_a_cube_by_nested_dissection() {
    let side = 15;
    let points = side * side * side;
    let neighbours = |i: u32| {
        [1, side, side * side]
            .into_iter()
            .filter(move |step| !(i / step).is_multiple_of(side))
            .map(move |step| i - step)
    };
    let laplacian = (0..points)
        .flat_map(|i| neighbours(i).map(move |j| (j, i)).flat_map(|(j, i)| [[points + i, j], [points + j, i]]));
    let entries = laplacian.map(|entry| (entry, -1.0)).chain((0..points).map(|i| ([points + i, i], 6.5)));
    let diagonal = (0..2 * points).map(|i| if i < points { scatter(i as usize).powi(2) } else { 0.0 }).collect();
    let pairs: Vec<[u32; 2]> = (0..points).map(|i| [i, points + i]).collect();
    assert_solves(&matrix(entries.collect(), diagonal), &pairs, pairs.len(), points as usize);
}

/// A square net of potentials, a flow along each edge that a row defines, and a row that limits each flow.
///
/// Returns the matrix, with `limit(edge)` on the diagonal of those last rows, and each flow's pair.
fn network(side: u32, limit: impl Fn(u32) -> f64) -> (Matrix, Vec<[u32; 2]>) {
    let behind = |at: u32| {
        [1, side].into_iter().filter(move |step| !(at / step).is_multiple_of(side)).map(move |step| [at, at - step])
    };
    let edges = Vec::from_iter((0..side * side).flat_map(behind));
    let (nodes, count) = (side * side, edges.len() as u32);
    let mut entries = Vec::new();
    for (&[from, to], edge) in edges.iter().zip(0..) {
        let [flow, definition, limit] = [0, 1, 2].map(|block| nodes + block * count + edge);
        let slope = 1.0 + scatter(edge as usize).abs();
        entries.extend([([definition, from], slope), ([definition, to], -slope), ([definition, flow], -1.0)]);
        entries.push(([limit, flow], 0.5));
    }
    let blocks = [vec![1.0; nodes as usize], vec![0.0; 2 * count as usize], (0..count).map(limit).collect()];
    (matrix(entries, blocks.concat()), (nodes..nodes + count).map(|flow| [flow, flow + count]).collect())
}

#[test]
fn leaf_subtrees_take_the_foot_of_a_network_and_refuse_its_unstable_pivots() {
    // The larger net is cut into branches.
    for side in [16, 70] {
        let stable = network(side, |_| -1.0);
        let (tree, _) = Tree::new(&stable.0.0, &stable.1).unwrap();
        assert!(tree.nodes.iter().filter(|node| node.is_in_leaf_subtree()).count() >= 2 * stable.1.len());
        // Few rows are held, so they close no cycle, and stay independent.
        let held = network(side, |edge| if edge % 11 == 0 { 0.0 } else { -1.0 });
        for (matrix, pairs) in [stable, held] {
            assert_solves(&matrix, &pairs, pairs.len(), 2 * pairs.len());
        }
    }
}

#[test]
fn a_row_trades_a_heavy_variable_for_a_light_one() {
    // Rows 12 to 21 have the hub, 0, and a variable each. Row 22 has only variable 1, so row 12 has to take the hub.
    let spokes = (1..11).flat_map(|j| [([11 + j, 0], 1.0), ([11 + j, j], 1.0)]);
    let (pattern, values, _) = matrix(spokes.chain([([22, 1], 1.0)]).collect(), vec![0.0; 23]);
    let pairs = super::pair_rows(&pattern, &values, |line| line >= 12);
    assert!(pairs.len() == 11 && pairs.contains(&[1, 12]) && pairs.contains(&[0, 22]), "{pairs:?}");
}

#[test]
fn condenses_groups_of_definitions_that_meet_the_same_lines() {
    // Each sample defines two variables, from parameters that overlap. One row holds the first of each.
    let (parameters, samples) = (30_u32, 600);
    let n = parameters + 2 * samples;
    let mut entries = Vec::new();
    for hidden in parameters..n {
        let (row, is_first) = (hidden + 2 * samples, hidden % 2 == 0);
        // The last samples have a pattern each, and stay with the rest.
        let end = parameters - hidden.saturating_sub(n - 9);
        let columns = if is_first { 0..19 } else { 12..end };
        entries.extend(columns.map(|j| ([row, j], scatter((row * parameters + j) as usize))));
        entries.push(([row, hidden], -1.0));
        entries.push(if is_first { ([n + 2 * samples, hidden], 0.1) } else { ([hidden, hidden - 1], 0.5) });
    }
    let matrix = matrix(entries, (0..=n + 2 * samples).map(|i| f64::from(i < n)).collect());
    let pairs: Vec<[u32; 2]> = (parameters..n).map(|hidden| [hidden, hidden + 2 * samples]).collect();
    assert!(super::families::find(&matrix.0, &pairs).is_some_and(|layout| layout.outer.len() == 31 + 4 * 4));
    assert_solves(&matrix, &pairs, 0, pairs.len() + 1);
}

/// A chain of variables, and of rows that join neighbours, with a Hessian of this size.
fn chain(curvature: f64) -> Matrix {
    let links = (1..300).flat_map(|i| [([i, i - 1], 0.3 * curvature), ([299 + i, i - 1], 1.0), ([299 + i, i], -0.5)]);
    matrix(links.collect(), (0..599).map(|i| if i < 300 { curvature } else { 0.0 }).collect())
}

#[test]
fn static_pivots_keep_a_budget_and_scaling_makes_them_needless() {
    let (pattern, values, diagonal) = chain(1e15);
    let pairs = Vec::from_iter((1..300).map(|i| [i, 299 + i]));
    let mut factor = super::balanced::Balanced::new(&pattern, &pairs, &Threads::ONE).unwrap();
    assert_eq!(factor.plan.factor(&values, &diagonal, 1e-3, 1.0), Ok(299));
    assert!(factor.plan.is_over_budget());
    assert_eq!(factor.factor(&values, &diagonal, 1e-3), Ok(299));
    assert!(!factor.plan.is_over_budget());

    let expected = Vec::from_iter((0..599).map(|i| scatter(i) * if i < 300 { 1.0 } else { 1e15 }));
    let mut vector = vec![0.0; 599];
    pattern.subtract_product(&values, &diagonal, &[0.0; 599], &expected, &mut vector);
    factor.solve(&mut vector);
    assert!(vector.iter().zip(&expected).all(|(found, wanted)| (found / wanted + 1.0).abs() < 1e-10));
}

#[test]
fn reports_a_singular_matrix() {
    let (pattern, _) = Pattern::from_entries(2, [[1, 0]].into_iter());
    assert_eq!(
        Factor::new(&pattern, &[], 0, &Threads::ONE).unwrap().factor(&[1.0], &[1.0, 1.0], 0.1),
        Err(Breakdown::Singular)
    );
}

#[test]
fn refuses_to_go_dense_over_many_zero_pivots() {
    let (pattern, _) = Pattern::from_entries(5001, (0..5000).map(|j| [5000, j]));
    let outcome = Factor::new(&pattern, &[], 0, &Threads::ONE).unwrap().factor(&[1.0; 5000], &[0.0; 5001], 1e-6);
    assert_eq!(outcome, Err(Breakdown::Crowded));
}
