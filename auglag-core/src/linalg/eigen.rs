//! The eigenvalues of a tiny symmetric matrix, by Jacobi's rotations, with no allocation.

/// The most lines of such a matrix.
pub(crate) const TINY: usize = 12;
/// The rotations end when what is off the diagonal is below this share of the whole, or after `MOST_SWEEPS`.
const DIAGONAL: f64 = 1e-12;
const MOST_SWEEPS: usize = 12;

pub(crate) type Tiny = [[f64; TINY]; TINY];

/// Makes the leading `size` lines of `matrix` diagonal, and returns the eigenvectors as lines.
pub(crate) fn diagonalise(matrix: &mut Tiny, size: usize) -> Tiny {
    let mut vectors = [[0.0; TINY]; TINY];
    (0..size).for_each(|k| vectors[k][k] = 1.0);
    let negligible = DIAGONAL * (0..size).map(|k| super::max_norm(&matrix[k][..size])).fold(0.0, f64::max);
    for _ in 0..MOST_SWEEPS {
        let mut is_diagonal = true;
        for (p, q) in (1..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q].abs() <= negligible {
                continue;
            }
            is_diagonal = false;
            let cotangent = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
            let tangent = 1.0f64.copysign(cotangent) / (cotangent.abs() + (cotangent * cotangent + 1.0).sqrt());
            let cos = 1.0 / (tangent * tangent + 1.0).sqrt();
            let rotate = |a: f64, b: f64| (cos * (a - tangent * b), cos * (tangent * a + b));
            for k in 0..size {
                (matrix[p][k], matrix[q][k]) = rotate(matrix[p][k], matrix[q][k]);
                (vectors[p][k], vectors[q][k]) = rotate(vectors[p][k], vectors[q][k]);
            }
            matrix[..size].iter_mut().for_each(|line| (line[p], line[q]) = rotate(line[p], line[q]));
        }
        if is_diagonal {
            break;
        }
    }
    vectors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_modes_of_a_chain() {
        let (size, mut chain) = (5usize, [[0.0; TINY]; TINY]);
        for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
            chain[i][j] = [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        }
        let mut diagonal = chain;
        let vectors = diagonalise(&mut diagonal, size);
        for mode in 1..=size {
            let value = 2.0 - 2.0 * (mode as f64 * std::f64::consts::PI / 6.0).cos();
            let k = (0..size).find(|&k| (diagonal[k][k] - value).abs() < 1e-11).expect("each eigenvalue is found");
            assert!(
                (0..size).all(|i| (crate::linalg::dot(&chain[i], &vectors[k]) - value * vectors[k][i]).abs() < 1e-11)
            );
        }
    }
}
