//! The factorisation, on matrices whose inertia and solutions are known.

use super::Threads;
use super::{Breakdown, Factor};
use crate::linalg::{max_norm, scatter};
use crate::pattern::Pattern;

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
        let mut factor = Factor::new(pattern, pairs, first_definition, &Threads::new(threads));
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

#[test]
fn reports_a_singular_matrix() {
    let (pattern, _) = Pattern::from_entries(2, [[1, 0]].into_iter());
    assert_eq!(Factor::new(&pattern, &[], 0, &Threads::ONE).factor(&[1.0], &[1.0, 1.0], 0.1), Err(Breakdown::Singular));
}

#[test]
fn refuses_to_go_dense_over_many_zero_pivots() {
    let (pattern, _) = Pattern::from_entries(5001, (0..5000).map(|j| [5000, j]));
    let outcome = Factor::new(&pattern, &[], 0, &Threads::ONE).factor(&[1.0; 5000], &[0.0; 5001], 1e-6);
    assert_eq!(outcome, Err(Breakdown::Crowded));
}
