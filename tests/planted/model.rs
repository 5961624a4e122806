//! One model with room for every kind of planted problem.

use auglag::problem;

/// The (variable, coefficient) pairs of an affine function, and its constant.
pub type Affine = (Vec<(usize, f64)>, f64);
/// A lower limit, a function, and an upper limit.
pub type Row = (f64, Affine, f64);

problem! {
    #[derive(Clone, Debug, Default)]
    pub struct Planted {
        pub lower: Vec<f64>,
        pub upper: Vec<f64>,
        pub start: Vec<f64>,
        pub cost: Affine,
        pub squares: Vec<(f64, Affine)>,
        pub absolutes: Vec<(f64, Affine)>,
        pub maxima: Vec<(f64, Affine, Affine)>,
        pub norms: Vec<(f64, Vec<Affine>)>,
        // Each is a weight, and the height, exponent and reading of one sample.
        pub samples: Vec<(f64, Affine, Affine, f64)>,
        pub kept: Vec<Row>,
        pub general: Vec<Row>,
        pub cones: Vec<(Vec<Affine>, Affine)>,
    }
    var x[j in 0..start.len()] >= lower[j], <= upper[j], start = start[j];
    minimize sum(a * x[j] for &(j, a) in &cost.0) + cost.1
        + sum(w * (sum(a * x[j] for &(j, a) in &e.0) + e.1)^2 for (w, e) in &squares)
        + sum(w * abs(sum(a * x[j] for &(j, a) in &e.0) + e.1) for (w, e) in &absolutes)
        + sum(w * max(sum(a * x[j] for &(j, a) in &e.0) + e.1, sum(a * x[j] for &(j, a) in &g.0) + g.1) for (w, e, g) in &maxima)
        + sum(w * norm(sum(a * x[j] for &(j, a) in &e.0) + e.1 for e in parts) for (w, parts) in &norms)
        + sum(
            w * ((sum(a * x[j] for &(j, a) in &e.0) + e.1) * exp(sum(a * x[j] for &(j, a) in &g.0) + g.1) - seen)^2
            for (w, e, g, seen) in &samples
        );
    linear kept_rows[(low, e, high) in &kept]: low <= sum(a * x[j] for &(j, a) in &e.0) + e.1 <= high;
    inequality general_rows[(low, e, high) in &general]: low <= sum(a * x[j] for &(j, a) in &e.0) + e.1 <= high;
    inequality cone_rows[(parts, top) in &cones]:
        norm(sum(a * x[j] for &(j, a) in &e.0) + e.1 for e in parts) <= sum(a * x[j] for &(j, a) in &top.0) + top.1;
}

pub fn value((terms, constant): &Affine, x: &[f64]) -> f64 {
    terms.iter().map(|&(j, a)| a * x[j]).sum::<f64>() + constant
}

pub fn length(parts: &[Affine], x: &[f64]) -> f64 {
    parts.iter().map(|part| value(part, x).powi(2)).sum::<f64>().sqrt()
}

/// These share no code with the solver.
impl Planted {
    pub fn objective_at(&self, x: &[f64]) -> f64 {
        let at = |e| value(e, x);
        at(&self.cost)
            + self.squares.iter().map(|(w, e)| w * at(e).powi(2)).sum::<f64>()
            + self.absolutes.iter().map(|(w, e)| w * at(e).abs()).sum::<f64>()
            + self.maxima.iter().map(|(w, e, g)| w * at(e).max(at(g))).sum::<f64>()
            + self.norms.iter().map(|(w, parts)| w * length(parts, x)).sum::<f64>()
            + self.samples.iter().map(|(w, e, g, seen)| w * (at(e) * at(g).exp() - seen).powi(2)).sum::<f64>()
    }

    /// The worst breach of a row or a bound.
    pub fn violation_at(&self, x: &[f64]) -> f64 {
        let bounds = (0..x.len()).map(|j| (self.lower[j] - x[j]).max(x[j] - self.upper[j]));
        let rows =
            self.kept.iter().chain(&self.general).map(|(low, e, high)| (low - value(e, x)).max(value(e, x) - high));
        let cones = self.cones.iter().map(|(parts, top)| length(parts, x) - value(top, x));
        bounds.chain(rows).chain(cones).fold(0.0, f64::max)
    }

    pub fn functions_mut(&mut self) -> impl Iterator<Item = &mut Affine> {
        let weighted = self.squares.iter_mut().chain(&mut self.absolutes).map(|term| &mut term.1);
        let pairs = self.maxima.iter_mut().flat_map(|term| [&mut term.1, &mut term.2]);
        let samples = self.samples.iter_mut().flat_map(|term| [&mut term.1, &mut term.2]);
        let norms = self.norms.iter_mut().flat_map(|term| &mut term.1);
        let rows = self.kept.iter_mut().chain(&mut self.general).map(|row| &mut row.1);
        let cones = self.cones.iter_mut().flat_map(|(parts, top)| parts.iter_mut().chain([top]));
        [&mut self.cost].into_iter().chain(weighted).chain(pairs).chain(samples).chain(norms).chain(rows).chain(cones)
    }

    /// A Rust expression for this model, given a constant `INF`.
    pub fn to_rust(&self) -> String {
        format!("{self:?}").replace('[', "vec![").replace("inf", "INF")
    }
}
