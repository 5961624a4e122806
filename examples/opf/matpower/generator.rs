//! A generator's cost, and the limits that tie its reactive power to its active power.

use super::super::grid::{Coupling, Piece};
use super::table::Row;

const PIECEWISE_LINEAR_COST: u64 = 1;
const POLYNOMIAL_COST: u64 = 2;
/// Rounded data may bend a straight stretch of a cost the wrong way, by this share of the cost.
const ROUNDING: f64 = 1e-6;

/// A cost for each hour, of a power per unit.
#[derive(Default)]
pub struct Cost {
    /// c0, c1 and c2.
    pub polynomial: [f64; 3],
    pub pieces: Vec<Piece>,
}

impl Cost {
    pub fn read(row: Row<'_>, base: f64) -> Result<Self, String> {
        match row.whole(1, "the cost model")? {
            POLYNOMIAL_COST => {
                let [c0, c1, c2] = polynomial(row)?;
                Ok(Self { polynomial: [c0, c1 * base, c2 * base * base], ..Self::default() })
            }
            PIECEWISE_LINEAR_COST => Ok(Self { pieces: pieces(row, base)?, ..Self::default() }),
            model => {
                Err(row.error(format!("there is no cost model {model}; 1 is piecewise linear, and 2 a polynomial")))
            }
        }
    }

    pub fn is_zero(&self) -> bool {
        self.polynomial == [0.0; 3] && self.pieces.iter().all(|piece| piece.slope == 0.0 && piece.intercept == 0.0)
    }
}

/// The coefficients c0, c1 and c2, for a power in MW.
fn polynomial(row: Row<'_>) -> Result<[f64; 3], String> {
    let count = row.whole(4, "the number of coefficients")? as usize;
    if count > row.cells.len() - 4 {
        return Err(row.error(format!("the row has {} of its {count} cost coefficients", row.cells.len() - 4)));
    }
    let mut coefficients = [0.0; 3];
    for degree in 0..count {
        let coefficient = row.number(4 + count - degree, "a cost coefficient")?;
        match coefficients.get_mut(degree) {
            Some(slot) => *slot = coefficient,
            None if coefficient == 0.0 => {}
            None => return Err(row.error(format!("a cost of degree {degree} cannot be modelled; the highest is 2"))),
        }
    }
    Ok(coefficients)
}

/// The lines through neighbouring points. As in MATPOWER, the first and the last go on beyond the points.
fn pieces(row: Row<'_>, base: f64) -> Result<Vec<Piece>, String> {
    let count = row.whole(4, "the number of points")? as usize;
    let given = (row.cells.len() - 4) / 2;
    if count > given {
        return Err(row.error(format!("the row has {given} of its {count} points of cost")));
    }
    if count < 2 {
        return Err(row.error("a piecewise-linear cost needs two points at least"));
    }
    let point = |k: usize| Ok((row.number(5 + 2 * k, "a point's power")?, row.number(6 + 2 * k, "a point's cost")?));
    let points = (0..count).map(point).collect::<Result<Vec<_>, String>>()?;
    let slack = ROUNDING * points.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
    let mut pieces: Vec<Piece> = Vec::new();
    for (&(p0, f0), &(p1, f1)) in points.iter().zip(&points[1..]) {
        if p1 <= p0 {
            return Err(row.error(format!("the powers of a piecewise-linear cost must rise, but {p1} follows {p0}")));
        }
        if pieces.last().is_some_and(|last| last.slope * p1 / base + last.intercept > f1 + slack) {
            let cause =
                format!("a piecewise-linear cost that is not convex cannot be modelled; its slope falls at {p0} MW");
            return Err(row.error(cause));
        }
        let slope = (f1 - f0) / (p1 - p0);
        pieces.push(Piece { slope: slope * base, intercept: f0 - slope * p0 });
    }
    Ok(pieces)
}

/// The sloped sides of a capability curve: two lines, each through a point at Pc1 and one at Pc2.
pub fn capability(row: Row<'_>, generator: usize, base: f64) -> Result<Vec<Coupling>, String> {
    if row.cells.len() <= 10 {
        return Ok(Vec::new());
    }
    let (p1, p2) = (row.number(11, "Pc1")?, row.number(12, "Pc2")?);
    if p1 == p2 {
        return Ok(Vec::new());
    }
    let (low1, high1) = (row.number(13, "Qc1min")?, row.number(14, "Qc1max")?);
    let (low2, high2) = (row.number(15, "Qc2min")?, row.number(16, "Qc2max")?);
    let side = |q1: f64, q2: f64| {
        let slope = (q2 - q1) / (p2 - p1);
        let offset = (q1 - slope * p1) / base;
        Coupling { generator, slope, min: offset, max: offset }
    };
    Ok(vec![
        Coupling { max: f64::INFINITY, ..side(low1, low2) },
        Coupling { min: f64::NEG_INFINITY, ..side(high1, high2) },
    ])
}

/// A generator with Pmin < Pmax = 0 is a dispatchable load. If just one of its reactive limits is not 0, that is its
/// reactive power at Pmin, and its power factor is fixed.
pub fn power_factor(row: Row<'_>, generator: usize) -> Result<Option<Coupling>, String> {
    let (pmin, pmax) = (row.limit(10, "Pmin")?, row.limit(9, "Pmax")?);
    let (qmin, qmax) = (row.limit(5, "Qmin")?, row.limit(4, "Qmax")?);
    if pmin >= 0.0 || pmax != 0.0 || (qmin == 0.0) == (qmax == 0.0) {
        return Ok(None);
    }
    if !(pmin + qmin + qmax).is_finite() {
        return Err(row.error("a dispatchable load needs finite limits, which set its power factor"));
    }
    Ok(Some(Coupling { generator, slope: (qmin + qmax) / pmin, min: 0.0, max: 0.0 }))
}
