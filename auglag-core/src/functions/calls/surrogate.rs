//! A quadratic that stands in for a noisy function, as far as it differs from that by no more than the noise.
//!
//! Without it, the last steps of a solve would chase the noise, and never meet the tolerance.

use auglag_expr::elementary::steep_product;

use super::triangle;

#[derive(Debug, Default)]
pub(super) struct Surrogate {
    /// By input: where it was fitted, and how far from there it holds.
    centre: Vec<[f64; 2]>,
    /// By output: the value, the slopes, and the lower triangle of the Hessian.
    values: Vec<f64>,
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
}

impl Surrogate {
    /// Its curvatures follow.
    pub fn begin(
        &mut self,
        point: &[f64],
        reach: impl Iterator<Item = f64>,
        values: impl Iterator<Item = f64>,
        slopes: &[f64],
    ) {
        self.centre.clear();
        self.centre.extend(point.iter().zip(reach).map(|(&value, reach)| [value, reach]));
        self.values.clear();
        self.values.extend(values);
        slopes.clone_into(&mut self.slopes);
        self.curvatures.clear();
        self.curvatures.resize(self.values.len() * triangle(point.len()), 0.0);
    }

    pub fn set_curvature(&mut self, output: usize, entry: usize, curvature: f64) {
        self.curvatures[output * triangle(self.centre.len()) + entry] = curvature;
    }

    pub fn is_finite(&self) -> bool {
        self.slopes.iter().chain(&self.curvatures).all(|number| number.is_finite())
    }

    pub fn holds_at(&self, point: &[f64]) -> bool {
        point.iter().zip(&self.centre).all(|(value, [centre, reach])| (value - centre).abs() <= *reach)
    }

    fn slope(&self, point: &[f64], output: usize, input: usize) -> f64 {
        let curvatures = &self.curvatures[output * triangle(point.len())..];
        let change = |other: usize| {
            curvatures[triangle(input.max(other)) + input.min(other)] * (point[other] - self.centre[other][0])
        };
        self.slopes[output * point.len() + input] + (0..point.len()).map(change).sum::<f64>()
    }

    /// The trapezoidal rule is exact for it.
    pub fn value(&self, point: &[f64], output: usize) -> f64 {
        let change = |input: usize| {
            let mean = f64::midpoint(self.slopes[output * point.len() + input], self.slope(point, output, input));
            mean * (point[input] - self.centre[input][0])
        };
        self.values[output] + (0..point.len()).map(change).sum::<f64>()
    }

    pub fn write_slopes(&self, point: &[f64], slopes: &mut [f64]) {
        for (entry, slope) in slopes.iter_mut().enumerate() {
            *slope = self.slope(point, entry / point.len(), entry % point.len());
        }
    }

    pub fn add_curvatures(&self, weights: impl Iterator<Item = f64>, sum: &mut [f64]) {
        for (own, weight) in self.curvatures.chunks(sum.len().max(1)).zip(weights) {
            sum.iter_mut().zip(own).for_each(|(sum, &own)| *sum += steep_product(own, weight));
        }
    }
}
