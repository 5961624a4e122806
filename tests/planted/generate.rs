//! Builds a model round an answer: x and the duals come first, and then the objective that makes them optimal.
//!
//! The numbers are small and whole, since those make ties, dependent rows and unbounded sets of optima.

use fastrand::Rng;

use crate::INF;
use crate::model::{Affine, Planted, Row, value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Linear,
    Quadratic,
    Cones,
    ConvexKinks,
    /// Kinks of both signs, in a box. Any local minimum is right.
    MixedKinks,
    Fit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truth {
    Optimum(f64),
    LocalMinimum,
    Infeasible,
    Unbounded,
}

struct Planter<'a> {
    rng: &'a mut Rng,
    model: Planted,
    x: Vec<f64>,
    /// The linear cost that makes `x` optimal so far.
    cost: Vec<f64>,
    /// The direction that nothing may block, in an unbounded model. Else zero.
    ray: Vec<f64>,
}

pub fn generate(rng: &mut Rng) -> (Kind, Planted, Truth) {
    use Kind::{Cones, ConvexKinks, Fit, Linear, MixedKinks, Quadratic};
    let kind =
        [Linear, Linear, Linear, Quadratic, Quadratic, Quadratic, Cones, ConvexKinks, MixedKinks, Fit][rng.usize(..10)];
    let n = if rng.usize(..20) == 0 && kind != MixedKinks { rng.usize(13..=60) } else { rng.usize(1..=12) };
    let x = (0..n).map(|_| rng.i32(-3..=3).into()).collect();
    let mut planter = Planter { rng, model: Planted::default(), x, cost: vec![0.0; n], ray: vec![0.0; n] };
    let truth = match kind {
        Fit => planter.plant_fit(),
        MixedKinks => planter.plant_mixed_kinks(),
        _ => planter.plant_convex(kind),
    };
    (kind, planter.model, truth)
}

impl Planter<'_> {
    fn whole(&mut self, range: std::ops::RangeInclusive<i32>) -> f64 {
        self.rng.i32(range).into()
    }

    /// A random function with this value at `x`.
    fn through(&mut self, wanted: f64) -> Affine {
        let n = self.x.len();
        let density = self.rng.usize(1..=n.min(8));
        let mut terms: Vec<(usize, f64)> = Vec::new();
        for j in 0..n {
            let coefficient = self.whole(-3..=3);
            if self.rng.usize(..n) < density && coefficient != 0.0 {
                terms.push((j, coefficient));
            }
        }
        self.shifted(terms, wanted)
    }

    fn shifted(&self, terms: Vec<(usize, f64)>, wanted: f64) -> Affine {
        let function = (terms, 0.0);
        let constant = wanted - value(&function, &self.x);
        (function.0, constant)
    }

    /// The same, but level along the ray.
    fn level_through(&mut self, wanted: f64) -> Affine {
        let mut terms = self.through(0.0).0;
        let rise = self.rise(&terms);
        if let Some(j) = self.ray.iter().position(|&rate| rate != 0.0).filter(|_| rise != 0.0) {
            terms.push((j, -rise * self.ray[j]));
        }
        self.shifted(terms, wanted)
    }

    fn rise(&self, terms: &[(usize, f64)]) -> f64 {
        terms.iter().map(|&(j, a)| a * self.ray[j]).sum()
    }

    /// Lets the cost balance `weight` times the gradient of a function.
    fn balance(&mut self, weight: f64, function: &Affine) {
        function.0.iter().for_each(|&(j, a)| self.cost[j] -= weight * a);
    }

    /// Limits round a value that changes by `rise` along the ray, and a dual that pushes on the upper one if positive.
    fn limits(&mut self, at: f64, rise: f64) -> (f64, f64, f64) {
        let mut gap = || [0.0, 0.0, 1.0, 3.0, INF, INF][self.rng.usize(..6)];
        let (below, above) = (gap(), gap());
        let (below, above) = (if rise < 0.0 { INF } else { below }, if rise > 0.0 { INF } else { above });
        let dual = self.whole(if below == 0.0 { -3 } else { 0 }..=if above == 0.0 { 3 } else { 0 });
        (at - below, at + above, dual)
    }

    fn add_row(&mut self, row: Row) {
        if self.rng.bool() { &mut self.model.kept } else { &mut self.model.general }.push(row);
    }

    fn plant_convex(&mut self, kind: Kind) -> Truth {
        let (n, fate) = (self.x.len(), self.rng.usize(..6));
        let (is_infeasible, is_unbounded) = (fate == 0, fate == 1);
        // Some infeasible models have a ray too, along which rounding could come to hide the conflict.
        if is_unbounded || (is_infeasible && self.rng.bool()) {
            self.ray = (0..n).map(|_| self.whole(-1..=1)).collect();
            self.ray[self.rng.usize(..n)] = 1.0;
        }
        let has_start = self.rng.bool();
        for j in 0..n {
            let (lower, upper, dual) = self.limits(self.x[j], self.ray[j]);
            let start = if has_start { self.whole(-5..=5) } else { 0.0 };
            self.model.lower.push(lower);
            self.model.upper.push(upper);
            self.model.start.push(start);
            self.cost[j] -= dual;
        }
        for _ in 0..self.rng.usize(0..=n + 1) {
            let at = self.whole(-5..=5);
            let function = if self.rng.bool() { self.through(at) } else { self.level_through(at) };
            let (low, high, dual) = self.limits(at, self.rise(&function.0));
            self.balance(dual, &function);
            if low > -INF || high < INF {
                self.add_row((low, function, high));
            }
        }
        for _ in 0..self.rng.usize(1..=n) {
            match kind {
                Kind::Quadratic => self.plant_square(),
                Kind::ConvexKinks => self.plant_kink(),
                Kind::Cones if self.model.norms.len() + self.model.cones.len() < 4 => self.plant_cone(),
                _ => {}
            }
        }
        if let Some(j) = self.ray.iter().position(|&rate| rate != 0.0) {
            let rise: f64 = self.cost.iter().zip(&self.ray).map(|(cost, rate)| cost * rate).sum();
            self.cost[j] -= (rise + self.whole(1..=3)) * self.ray[j];
        }
        self.model.cost.0 = self.cost.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
        if is_infeasible {
            self.plant_conflict();
            Truth::Infeasible
        } else if is_unbounded {
            Truth::Unbounded
        } else {
            Truth::Optimum(self.model.objective_at(&self.x))
        }
    }

    fn plant_square(&mut self) {
        let at = self.whole(-2..=2);
        let function = self.level_through(at);
        self.balance(at, &function);
        self.model.squares.push((0.5, function));
    }

    fn plant_kink(&mut self) {
        let (weight, at) = (self.whole(1..=3), [0.0, 0.0, 1.0, -2.0][self.rng.usize(..4)]);
        let function = self.level_through(at);
        let slope = if at == 0.0 { self.whole(-2..=2) / 2.0 } else { at.signum() };
        if self.rng.bool() {
            self.balance(weight * slope, &function);
            self.model.absolutes.push((weight, function));
        } else {
            let rival = self.level_through(0.0);
            self.balance(weight * (1.0 + slope) / 2.0, &function);
            self.balance(weight * (1.0 - slope) / 2.0, &rival);
            self.model.maxima.push((weight, function, rival));
        }
    }

    /// A norm in the objective or in a row, at its apex or at (3, 4).
    fn plant_cone(&mut self) {
        let (weight, scale) = (self.whole(1..=3), self.whole(0..=1));
        let parts = [3.0, 4.0].map(|at| self.level_through(scale * at));
        let is_row = self.rng.bool();
        let slack = if is_row { self.whole(0..=1) } else { 0.0 };
        let dual = weight * (1.0 - slack);
        let share = if scale == 0.0 { self.whole(0..=1) / 2.0 } else { 1.0 };
        parts.iter().zip([0.6, 0.8]).for_each(|(part, slope)| self.balance(dual * share * slope, part));
        if is_row {
            let top = self.level_through(5.0 * scale + slack);
            self.balance(-dual, &top);
            self.model.cones.push((parts.into(), top));
        } else {
            self.model.norms.push((weight, parts.into()));
        }
    }

    /// Adds a row that a weighted sum of other rows and of bounds contradicts, by at least 1.
    fn plant_conflict(&mut self) {
        let Planted { lower, upper, kept, general, .. } = &self.model;
        let bounds = (0..lower.len()).map(|j| (lower[j], (vec![(j, 1.0)], 0.0), upper[j]));
        let (mut sum, mut most) = (vec![0.0; lower.len()], 0.0);
        let rows: Vec<Row> = kept.iter().chain(general).cloned().chain(bounds).collect();
        for (low, (terms, constant), high) in &rows {
            let weight = if self.rng.usize(..rows.len()) < 4 { self.whole(-2..=2) } else { 0.0 };
            let limit = if weight > 0.0 { high } else { low };
            if weight != 0.0 && limit.is_finite() {
                terms.iter().for_each(|&(j, a)| sum[j] += weight * a);
                most += weight * (limit - constant);
            }
        }
        let terms = sum.into_iter().enumerate().filter(|term| term.1 != 0.0).collect();
        let least = most + self.whole(1..=3);
        self.add_row((least, (terms, 0.0), INF));
    }

    /// Starts on the kinks, where a derivative tells of one side only.
    fn plant_mixed_kinks(&mut self) -> Truth {
        let n = self.x.len().min(4);
        self.x.truncate(n);
        (self.model.lower, self.model.upper, self.model.start) = (vec![-10.0; n], vec![10.0; n], self.x.clone());
        for _ in 0..self.rng.usize(0..=n) {
            let function = self.through(0.0);
            self.model.squares.push((1.0, function));
        }
        for _ in 0..self.rng.usize(1..=3) {
            let (weight, function) = ([-2.0, -1.0, 1.0, 3.0][self.rng.usize(..4)], self.through(0.0));
            if self.rng.bool() {
                self.model.absolutes.push((weight, function));
            } else {
                self.model.maxima.push((weight, function, Affine::default()));
            }
        }
        Truth::LocalMinimum
    }

    /// A polynomial, or an exponential from a start nearby. Each reading is taken twice, once too high and once too low.
    fn plant_fit(&mut self) -> Truth {
        let is_polynomial = self.rng.bool();
        let n = if is_polynomial { self.rng.usize(2..=4) } else { 2 };
        self.x = (0..n).map(|_| self.whole(1..=3)).collect();
        self.model.start = self
            .x
            .clone()
            .into_iter()
            .map(|x| if is_polynomial { 0.0 } else { x + self.whole(-1..=1) / 2.0 })
            .collect();
        (self.model.lower, self.model.upper) = (vec![if self.rng.bool() { 0.0 } else { -INF }; n], vec![INF; n]);
        let (error, first) = ([0.0, 0.01, 1.0][self.rng.usize(..3)], [0.0, 10.0][self.rng.usize(..2)]);
        for k in 0..self.rng.i32(5..=12) {
            for error in [error, -error] {
                let t = f64::from(k) / 4.0;
                if is_polynomial {
                    let powers = (0..n).map(|j| (j, (first + t).powi(j as i32))).collect();
                    let residual = self.shifted(powers, error);
                    self.model.squares.push((1.0, residual));
                } else {
                    let seen = self.x[0] * (-t * self.x[1]).exp() + error / 10.0;
                    self.model.samples.push((1.0, (vec![(0, 1.0)], 0.0), (vec![(1, -t)], 0.0), seen));
                }
            }
        }
        Truth::Optimum(self.model.objective_at(&self.x))
    }
}
