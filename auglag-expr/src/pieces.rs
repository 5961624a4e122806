//! A function that is a cubic between each two knots.

use std::sync::Arc;

/// The tables that an expression looks up.
pub type Tables = [Arc<Pieces>];

#[derive(Debug, PartialEq)]
pub struct Pieces {
    /// At least two, and rising.
    pub knots: Vec<f64>,
    /// For the line below the first knot, each piece, and the line above the last knot: the coefficients of the powers
    /// of the distance from its own first knot.
    pub cubics: Vec<[f64; 4]>,
    pub is_periodic: bool,
    /// The number of pieces over their total length.
    density: f64,
}

impl Pieces {
    pub fn new(knots: Vec<f64>, cubics: Vec<[f64; 4]>, is_periodic: bool) -> Self {
        let last = knots.len() - 1;
        Self { density: last as f64 / (knots[last] - knots[0]), knots, cubics, is_periodic }
    }

    /// The value and three derivatives. On a knot they are those from the right.
    #[inline]
    pub fn evaluate(&self, mut x: f64) -> [f64; 4] {
        let (first, last) = (self.knots[0], self.knots[self.knots.len() - 1]);
        if self.is_periodic && !(first..last).contains(&x) {
            x = first + (x - first).rem_euclid(last - first);
        }
        // Evenly spaced knots need no search.
        let guess = ((x - first) * self.density) as u32 as usize;
        let passed = match self.knots.get(guess..guess.saturating_add(2)) {
            Some(&[left, right]) if left <= x && x < right => guess + 1,
            _ => self.knots.partition_point(|&knot| knot <= x),
        };
        let (t, [a, b, c, d]) = (x - self.knots[passed.saturating_sub(1)], self.cubics[passed]);
        [a + t * (b + t * (c + t * d)), b + t * (2.0 * c + t * 3.0 * d), 2.0 * c + t * 6.0 * d, 6.0 * d]
    }

    /// Each knot at which the slope jumps, with that jump, if the pieces are straight.
    pub fn corners(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let jumps = self.cubics.windows(2).map(|pair| pair[1][1] - pair[0][1]);
        self.knots.iter().copied().zip(jumps).filter(|&(_, jump)| jump != 0.0)
    }
}
