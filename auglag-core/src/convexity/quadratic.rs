//! The products of affine expressions in one sum. None need be convex alone, so their matrix is factored.

use auglag_expr::convexity::{Curvature, Interval};

use super::fact::Fact;
use crate::linalg::{Factor, NONE, TINY, Threads, diagonalise};
use crate::pattern::Pattern;

/// With a unit diagonal, an eigenvalue may be this far below 0. A singular matrix of data has such rounding.
const ROUNDING: f64 = 1e-9;
/// Long sums are not multiplied out beyond this many entries.
const MOST_ENTRIES: usize = 50_000_000;

pub(super) const INDEFINITE: &str = "has a quadratic form whose matrix is not semidefinite";

/// Variables with their coefficients.
pub(super) type Affine = Vec<(u32, f64)>;

/// The plan of one factorisation. It lasts from one update to the next.
#[derive(Debug)]
struct Plan {
    entries: Vec<[u32; 2]>,
    slots: Vec<u32>,
    length: usize,
    factor: Option<Factor>,
}

#[derive(Debug)]
pub(super) struct Quadratic {
    pub linear: Affine,
    /// The summands that are neither affine nor products.
    pub rest: Fact,
    /// Each is a weight times two variables.
    products: Vec<([u32; 2], f64)>,
    /// The line of each variable in the matrix, and the variables that have one. Line 0 is that of the constant.
    lines: Vec<u32>,
    used: Vec<u32>,
    entries: Vec<[u32; 2]>,
    /// The sum of the sizes of what each diagonal entry is made of.
    sizes: Vec<f64>,
    values: Vec<f64>,
    shifts: Vec<f64>,
    factors: [Affine; 2],
    plans: Vec<Plan>,
    next_plan: usize,
}

impl Default for Quadratic {
    fn default() -> Self {
        Self {
            linear: Vec::new(),
            rest: Fact::constant(0.0),
            products: Vec::new(),
            lines: Vec::new(),
            used: Vec::new(),
            entries: Vec::new(),
            sizes: Vec::new(),
            values: Vec::new(),
            shifts: Vec::new(),
            factors: Default::default(),
            plans: Vec::new(),
            next_plan: 0,
        }
    }
}

impl Quadratic {
    /// In place of a variable, the constant 1.
    pub const ONE: u32 = u32::MAX;

    /// Begins the check of a model with this many variables.
    pub fn rewind(&mut self, variables: usize) {
        self.lines.resize(variables, NONE);
        self.next_plan = 0;
    }

    pub fn clear(&mut self) {
        self.linear.clear();
        self.products.clear();
        self.rest = Fact::constant(0.0);
    }

    pub fn add_product(&mut self, weight: f64, [left, right]: &[Affine; 2]) {
        for &(a, first) in left {
            self.products.extend(right.iter().map(|&(b, second)| ([a, b], weight * first * second)));
        }
    }

    /// The fact of the sum, whose values lie in `plain`. `expand` appends a variable as the visible ones
    /// that define it, and says whether it was hidden.
    pub fn settle(&mut self, plain: Interval, expand: &dyn Fn(u32, f64, &mut Affine) -> bool) -> Fact {
        self.products.extend(self.linear.iter().map(|&(variable, weight)| ([variable, Self::ONE], weight)));
        let mut own = self.fact();
        if own.curvature.is_err() && self.multiply_out(expand) {
            own = self.fact();
        }
        let sum = own.plus(self.rest);
        let values = Interval { low: sum.values.low.max(plain.low), high: plain.high };
        Fact::new(sum.curvature, values).with_root(sum.root)
    }

    fn fact(&mut self) -> Fact {
        self.number_lines();
        // With the constant as one more variable, a semidefinite form is a sum of squares.
        if self.is_semidefinite(1.0, true) {
            return Fact::new(Ok(Curvature::Convex), Interval::POSITIVE).with_root(2.0);
        }
        let mut signs = [(1.0, Curvature::Convex), (-1.0, Curvature::Concave)].into_iter();
        Fact::new(
            signs.find(|&(sign, _)| self.is_semidefinite(sign, false)).map(|own| own.1).ok_or(INDEFINITE),
            Interval::ALL,
        )
    }

    /// Puts the long sums in place of their hidden variables. Says whether there were any.
    fn multiply_out(&mut self, expand: &dyn Fn(u32, f64, &mut Affine) -> bool) -> bool {
        let (count, mut factors, mut has_hidden) = (self.products.len(), std::mem::take(&mut self.factors), false);
        for at in 0..count {
            let (pair, weight) = self.products[at];
            for (variable, factor) in pair.into_iter().zip(&mut factors) {
                factor.clear();
                has_hidden |= expand(variable, 1.0, factor);
            }
            if self.products.len() + factors[0].len() * factors[1].len() > count + MOST_ENTRIES {
                return false;
            }
            self.add_product(weight, &factors);
        }
        self.products.drain(..count);
        self.factors = factors;
        has_hidden
    }

    fn number_lines(&mut self) {
        let Self { products, lines, used, entries, sizes, .. } = self;
        used.drain(..).for_each(|variable| _ = lines.get_mut(variable as usize).map(|line| *line = NONE));
        let mut line = |variable: u32| match lines.get_mut(variable as usize) {
            None => 0,
            Some(line) => {
                if *line == NONE {
                    used.push(variable);
                    *line = used.len() as u32;
                }
                *line
            }
        };
        entries.clear();
        entries.extend(products.iter().map(|(pair, _)| pair.map(&mut line)).map(|[a, b]| [a.min(b), a.max(b)]));
        sizes.clear();
        sizes.resize(used.len() + 1, 0.0);
        for (&[a, b], (_, weight)) in entries.iter().zip(products.iter()) {
            sizes[a as usize] += if a == b { weight.abs() } else { 0.0 };
        }
    }

    /// Whether `sign` times the matrix is positive semidefinite, with or without the line of the constant.
    fn is_semidefinite(&mut self, sign: f64, has_constant: bool) -> bool {
        let Self { products, entries, sizes, values, shifts, plans, next_plan, .. } = self;
        let scaled = entries.iter().zip(products.iter()).map(|(&[a, b], &(_, weight))| {
            // A line with no diagonal must be empty, which a tiny size enforces.
            let size = |line: u32| sizes[line as usize].sqrt().max(1e-100);
            let share = if a == b { sign } else { sign / 2.0 };
            if a == 0 && !has_constant { 0.0 } else { share * weight / size(a) / size(b) }
        });
        // No entry of a semidefinite matrix is larger than its diagonal. This also keeps NaN out of the factors.
        let is_bounded = |values: &[f64]| values.iter().all(|value| value.abs() <= 1.0 + ROUNDING);
        let size = sizes.len();
        if size <= TINY {
            let mut matrix = [[0.0; TINY]; TINY];
            for (&[a, b], value) in entries.iter().zip(scaled) {
                matrix[a as usize][b as usize] += value;
                matrix[b as usize][a as usize] = matrix[a as usize][b as usize];
            }
            return is_bounded(matrix.as_flattened()) && {
                diagonalise(&mut matrix, size);
                (0..size).all(|k| matrix[k][k] >= -ROUNDING)
            };
        }
        let lower = || entries.iter().copied().chain((0..size as u32).map(|line| [line, line]));
        let is_planned = |at: usize| plans.get(at).is_some_and(|plan| plan.entries == *entries);
        if !is_planned(next_plan.wrapping_sub(1)) {
            if !is_planned(*next_plan) {
                let (pattern, slots) = Pattern::from_entries(size, lower());
                let factor = Factor::new(&pattern, &[], 0, &Threads::ONE).ok();
                plans.truncate(*next_plan);
                plans.push(Plan { entries: entries.clone(), slots, length: pattern.len(), factor });
            }
            *next_plan += 1;
        }
        let Plan { slots, length, factor, .. } = &mut plans[*next_plan - 1];
        values.clear();
        values.resize(*length, 0.0);
        slots.iter().zip(scaled).for_each(|(&slot, value)| values[slot as usize] += value);
        shifts.resize(size, ROUNDING);
        is_bounded(values) && factor.as_mut().is_some_and(|factor| factor.factor(values, shifts, ROUNDING) == Ok(0))
    }
}
