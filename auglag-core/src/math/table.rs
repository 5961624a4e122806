//! Tables of one variable: straight pieces, and cubic splines.

use std::sync::Arc;

use auglag_expr::{Binary, Pieces};
use num_dual::DualNum;

use crate::base::Error;

/// The ends of a periodic table may differ by this share of its largest value, as sin 0 and sin 2π do.
const ROUNDING: f64 = 1e-9;

/// A function through given points. A clone shares them.
///
/// Beyond its ends a table goes straight on, or repeats if it is periodic.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pieces: Arc<Pieces>,
    operator: Binary,
}

impl Table {
    /// Straight pieces. A solution may lie on a knot.
    ///
    /// # Errors
    ///
    /// [`InvalidModel`](crate::Status::InvalidModel), unless there are as many `xs` as `ys`, at least two, all are
    /// finite, and the `xs` rise.
    pub fn linear(xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        let chords = chords(xs, ys)?;
        let own = ys.iter().zip(chords.iter().chain(chords.last()));
        let cubics = [(&ys[0], &chords[0])].into_iter().chain(own).map(|(&y, chord)| [y, chord.slope, 0.0, 0.0]);
        Self::new(Pieces::new(xs.to_vec(), cubics.collect(), false), Binary::Lines)
    }

    /// A cubic spline with not-a-knot ends. It has two continuous derivatives between its ends.
    ///
    /// # Errors
    ///
    /// As for [`linear`](Self::linear).
    pub fn cubic(xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        let chords = chords(xs, ys)?;
        Self::spline(xs, ys, &chords, &not_a_knot_slopes(&chords), false)
    }

    /// A cubic spline that repeats, with two continuous derivatives. The last knot ends the period.
    ///
    /// # Errors
    ///
    /// As for [`linear`](Self::linear), and if the last of `ys` is not the first again.
    pub fn periodic(xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        let chords = chords(xs, ys)?;
        let (first, last) = (ys[0], ys[chords.len()]);
        if (first - last).abs() > ROUNDING * ys.iter().fold(0.0, |largest, y| y.abs().max(largest)) {
            return Err(Error::invalid(format!(
                "a periodic table must end with its first value, {first}, but it ends with {last}: add the knot at which \
                 the period ends"
            )));
        }
        Self::spline(xs, ys, &chords, &periodic_slopes(&chords), true)
    }

    /// The table's value.
    pub fn at<D: DualNum<Primitive = f64>>(&self, x: D) -> D {
        super::apply(x, |x| x.look_up(self.operator, &self.pieces), |x| self.pieces.evaluate(x))
    }

    /// The cubics with these `slopes` at the knots.
    fn spline(xs: &[f64], ys: &[f64], chords: &[Chord], slopes: &[f64], is_periodic: bool) -> Result<Self, Error> {
        let line = |knot: usize| [ys[knot], slopes[knot], 0.0, 0.0];
        let cubics = chords.iter().enumerate().map(|(knot, &Chord { width, slope })| {
            let excess = (slopes[knot] + slopes[knot + 1] - 2.0 * slope) / width;
            [ys[knot], slopes[knot], (slope - slopes[knot]) / width - excess, excess / width]
        });
        let cubics = [line(0)].into_iter().chain(cubics).chain([line(chords.len())]);
        Self::new(Pieces::new(xs.to_vec(), cubics.collect(), is_periodic), Binary::Spline)
    }

    fn new(pieces: Pieces, operator: Binary) -> Result<Self, Error> {
        if !pieces.cubics.as_flattened().iter().all(|coefficient| coefficient.is_finite()) {
            return Err(Error::invalid("a table is so steep that its slopes overflow".to_owned()));
        }
        Ok(Self { pieces: Arc::new(pieces), operator })
    }
}

/// The line from one point to the next.
#[derive(Clone, Copy)]
struct Chord {
    width: f64,
    slope: f64,
}

fn chords(xs: &[f64], ys: &[f64]) -> Result<Vec<Chord>, Error> {
    let not_finite = |numbers: &[f64]| numbers.iter().position(|number| !number.is_finite());
    let fault = if xs.len() != ys.len() {
        format!("a table has {} knots, but {} values", xs.len(), ys.len())
    } else if xs.len() < 2 {
        format!("a table needs at least 2 knots, but has {}", xs.len())
    } else if let Some(at) = not_finite(xs).or(not_finite(ys)) {
        format!("a table's points must be finite, but point {at} is ({}, {})", xs[at], ys[at])
    } else if let Some(at) = (1..xs.len()).find(|&at| xs[at] <= xs[at - 1]) {
        format!("a table's knots must rise, but knot {at} is {} after {}", xs[at], xs[at - 1])
    } else {
        let chord = |(x, y): (&[f64], &[f64])| Chord { width: x[1] - x[0], slope: (y[1] - y[0]) / (x[1] - x[0]) };
        return Ok(xs.windows(2).zip(ys.windows(2)).map(chord).collect());
    };
    Err(Error::invalid(fault))
}

/// The equation that makes the curvature continuous between two chords: the factors of the slopes at their three knots,
/// and its right side.
fn continuity(left: Chord, right: Chord) -> [f64; 4] {
    let sum = right.width * left.slope + left.width * right.slope;
    [right.width, 2.0 * (left.width + right.width), left.width, 3.0 * sum]
}

fn not_a_knot_slopes(chords: &[Chord]) -> Vec<f64> {
    // The third derivative is continuous between the last two chords: the factors of the outer and the inner slope.
    let end = |outer: Chord, inner: Chord| {
        let span = outer.width + inner.width;
        let sum = (outer.width + 2.0 * span) * inner.width * outer.slope + outer.width.powi(2) * inner.slope;
        // Three points leave a parabola.
        if chords.len() == 2 { [1.0, 1.0, 2.0 * outer.slope] } else { [inner.width, span, sum / span] }
    };
    let &[.., before_last, last] = chords else { return vec![chords[0].slope; 2] };
    let ([a, b, c], [d, e, f]) = (end(chords[0], chords[1]), end(last, before_last));
    let inner = chords.windows(2).map(|pair| continuity(pair[0], pair[1]));
    solve_tridiagonal([[0.0, a, b, c]].into_iter().chain(inner).chain([[e, d, 0.0, f]]).collect())
}

/// The inner slopes are affine in the one at both ends, whose own equation then fixes it.
fn periodic_slopes(chords: &[Chord]) -> Vec<f64> {
    let with_ends = |slope: f64| {
        let (end, inner) = ([0.0, 1.0, 0.0, slope], chords.windows(2).map(|pair| continuity(pair[0], pair[1])));
        solve_tridiagonal([end].into_iter().chain(inner).chain([end]).collect())
    };
    let [before, own, after, right_side] = continuity(chords[chords.len() - 1], chords[0]);
    let miss = |slopes: Vec<f64>| before * slopes[chords.len() - 1] + own * slopes[0] + after * slopes[1] - right_side;
    let unit = chords.iter().fold(f64::MIN_POSITIVE.sqrt(), |steepest, chord| chord.slope.abs().max(steepest));
    let [at_zero, at_unit] = [0.0, unit].map(|slope| miss(with_ends(slope)));
    with_ends(unit * (at_zero / (at_zero - at_unit)))
}

/// The Thomas algorithm. Each row has its three factors and its right side.
fn solve_tridiagonal(mut rows: Vec<[f64; 4]>) -> Vec<f64> {
    for row in 1..rows.len() {
        let [_, pivot, after, right_side] = rows[row - 1];
        let factor = rows[row][0] / pivot;
        rows[row][1] -= factor * after;
        rows[row][3] -= factor * right_side;
    }
    let mut solution = vec![0.0; rows.len() + 1];
    for (row, &[_, pivot, after, right_side]) in rows.iter().enumerate().rev() {
        solution[row] = (right_side - after * solution[row + 1]) / pivot;
    }
    solution.truncate(rows.len());
    solution
}
