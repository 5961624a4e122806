//! Fits the logarithms of many sizes to clues about them and their ratios, by robust least squares.

use crate::linalg::dot;

/// A clue that is off by more bits than this loses weight.
const NEAR: f32 = 3.0;
/// The weight of the belief that each size is 1. It settles what no clue does.
const PRIOR: f64 = 0.003;
/// Conjugate gradients end at this mean square of the residual, in bits.
const SETTLED: f64 = 1e-3;

/// How fast a clue loses weight as it misses by more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    /// In proportion to the miss, as in Huber's loss.
    Even,
    /// It is more of a floor: a size far above it is no surprise, but one far below it is.
    Floor,
}

/// `power` · size[`first`] − size[`second`] = `value`, in bits.
#[derive(Clone, Copy, Debug)]
struct Clue {
    first: u32,
    second: u32,
    value: f32,
    weight: f32,
    /// The weight, less the doubt.
    trust: f32,
    power: u8,
    doubt: Doubt,
}

impl Clue {
    fn apply(&self, sizes: &[f64]) -> f64 {
        f64::from(self.power) * sizes[self.first as usize] - sizes[self.second as usize]
    }

    fn miss(&self, sizes: &[f64]) -> f64 {
        self.apply(sizes) - f64::from(self.value)
    }
}

/// Adds each clue's `amount`, times its trust and its slopes, to `sums`.
#[inline(always)]
fn spread(clues: &[Clue], sums: &mut [f64], mut amount: impl FnMut(&Clue) -> f64) {
    // The clues of a row follow each other, so its sum can stay in a register.
    let (mut second, mut sum) = (sums.len() - 1, sums[sums.len() - 1]);
    for clue in clues {
        if clue.second as usize != second {
            sums[second] = sum;
            (second, sum) = (clue.second as usize, sums[clue.second as usize]);
        }
        let amount = f64::from(clue.trust) * amount(clue);
        sums[clue.first as usize] += f64::from(clue.power) * amount;
        sum -= amount;
    }
    sums[second] = sum;
}

/// The last size is that of the number 1, and stays 0.
#[derive(Debug)]
pub(super) struct Fit {
    pub sizes: Vec<f64>,
    clues: Vec<Clue>,
    diagonal: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
}

impl Fit {
    pub fn new(sizes: usize, most_clues: usize) -> Self {
        let zeros = || vec![0.0; sizes];
        let clues = Vec::with_capacity(most_clues);
        Self { sizes: zeros(), clues, diagonal: zeros(), residual: zeros(), direction: zeros(), product: zeros() }
    }

    pub fn clear(&mut self) {
        self.clues.clear();
    }

    /// Adds the clue that `power` · size[`first`] − size[`second`] = `value`, if there is a value.
    #[inline]
    pub fn add(&mut self, power: u8, [first, second]: [usize; 2], value: Option<f64>, weight: f32, doubt: Doubt) {
        if let Some(value) = value {
            let (first, second) = (first as u32, second as u32);
            self.clues.push(Clue { first, second, value: value as f32, weight, trust: weight, power, doubt });
        }
    }

    /// The root mean square of the misses.
    pub fn misfit(&self) -> f64 {
        self.misfit_of(&self.sizes)
    }

    /// The same for the best fit in which the first `fixed` sizes are all 1. Each clue has at most one other size.
    pub fn misfit_without(&mut self, fixed: usize) -> f64 {
        let (sizes, weights) = (&mut self.product, &mut self.diagonal);
        let one = sizes.len() - 1;
        sizes.fill(0.0);
        weights.fill(f64::MIN_POSITIVE);
        for clue in &self.clues {
            let (index, sign) = if clue.second as usize == one { (clue.first, 1.0) } else { (clue.second, -1.0) };
            sizes[index as usize] += sign * f64::from(clue.trust * clue.value);
            weights[index as usize] += f64::from(clue.trust);
        }
        sizes.iter_mut().zip(&*weights).for_each(|(size, weight)| *size /= weight);
        sizes[..fixed].fill(0.0);
        self.misfit_of(&self.product)
    }

    fn misfit_of(&self, sizes: &[f64]) -> f64 {
        let add = |(squares, weights): (f64, f64), clue: &Clue| {
            (squares + f64::from(clue.trust) * clue.miss(sizes).powi(2), weights + f64::from(clue.trust))
        };
        let (squares, weights) = self.clues.iter().fold((0.0, f64::MIN_POSITIVE), add);
        (squares / weights).sqrt()
    }

    /// Lowers the weight of each clue that is far from the fit.
    pub fn doubt_outliers(&mut self) {
        for clue in &mut self.clues {
            let miss = clue.miss(&self.sizes) as f32 / f32::from(clue.power);
            let ratio = (miss.abs() / NEAR).max(1.0);
            clue.trust = match clue.doubt {
                Doubt::Even => clue.weight / ratio,
                Doubt::Floor if miss > 0.0 => clue.weight / (ratio * ratio * ratio.sqrt()),
                Doubt::Floor => clue.weight / ratio.sqrt(),
            };
        }
    }

    /// Doubts each floor that is far below 1. Several that agree, such as zeros with rounding, could outvote the rest.
    pub fn doubt_low_floors(&mut self) {
        for clue in self.clues.iter_mut().filter(|clue| clue.doubt == Doubt::Floor) {
            clue.trust = clue.weight / (-clue.value / NEAR).max(1.0).powi(2);
        }
    }

    /// Improves `sizes` by at most `steps` of conjugate gradients on the normal equations.
    pub fn improve(&mut self, steps: usize) {
        let Self { sizes, clues, diagonal, residual, direction, product } = self;
        diagonal.fill(PRIOR);
        residual.iter_mut().zip(&*sizes).for_each(|(residual, size)| *residual = -PRIOR * size);
        let (sizes, diagonal, direction) = (&mut sizes[..], &mut diagonal[..], &mut direction[..]);
        spread(clues, residual, |clue| {
            diagonal[clue.first as usize] += f64::from(clue.trust) * f64::from(clue.power * clue.power);
            diagonal[clue.second as usize] += f64::from(clue.trust);
            -clue.miss(sizes)
        });
        diagonal[sizes.len() - 1] = f64::INFINITY;
        direction.fill(0.0);
        let mut last = f64::INFINITY;
        for _ in 0..steps {
            let square: f64 = residual.iter().zip(&*diagonal).map(|(r, d)| r * r / d).sum();
            if square <= SETTLED * sizes.len() as f64 {
                break;
            }
            for ((p, r), d) in direction.iter_mut().zip(&*residual).zip(&*diagonal) {
                *p = r / d + square / last * *p;
            }
            last = square;
            product.iter_mut().zip(&*direction).for_each(|(product, p)| *product = PRIOR * p);
            spread(clues, product, |clue| clue.apply(direction));
            let length = square / dot(direction, product);
            sizes.iter_mut().zip(&*direction).for_each(|(size, p)| *size += length * p);
            residual.iter_mut().zip(&*product).for_each(|(r, product)| *r -= length * product);
        }
    }
}
