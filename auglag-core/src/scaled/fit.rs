//! Fits the logarithms of many sizes to clues about them and their ratios, by robust least squares.

use std::ops::Range;

use crate::linalg::wide_dot;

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

/// size[`index`] = `value` in bits, unless it is part of a [`Group`].
#[derive(Clone, Copy, Debug)]
struct Clue {
    index: u32,
    value: f32,
    weight: f32,
    /// The weight, less the doubt.
    trust: f32,
}

impl Clue {
    fn new(index: usize, value: f64, weight: f32) -> Self {
        Self { index: index as u32, value: value as f32, weight, trust: weight }
    }

    #[inline(always)]
    fn parts(&self) -> (usize, f64, f64) {
        (self.index as usize, self.value.into(), self.trust.into())
    }

    fn doubt(&mut self, miss: f32, doubt: Doubt) {
        let ratio = (miss.abs() / NEAR).max(1.0);
        self.trust = match doubt {
            Doubt::Even => self.weight / ratio,
            Doubt::Floor if miss > 0.0 => self.weight / (ratio * ratio * ratio.sqrt()),
            Doubt::Floor => self.weight / ratio.sqrt(),
        };
    }
}

/// Neighbouring clues that say: `power` · size[`index`] − size[`base`] = `value`.
#[derive(Clone, Debug)]
struct Group {
    clues: Range<u32>,
    base: u32,
    power: f32,
}

impl Group {
    #[inline(always)]
    fn parts(&self) -> (Range<usize>, usize, f64) {
        (self.clues.start as usize..self.clues.end as usize, self.base as usize, self.power.into())
    }
}

#[derive(Debug)]
pub(super) struct Fit {
    pub sizes: Vec<f64>,
    levels: Vec<(Clue, Doubt)>,
    ratios: Vec<Clue>,
    groups: Vec<Group>,
    /// `SCRATCH` vectors as long as `sizes`.
    scratch: Vec<f64>,
}

const SCRATCH: usize = 4;

fn split(scratch: &mut Vec<f64>, length: usize) -> [&mut [f64]; SCRATCH] {
    scratch.resize(SCRATCH * length, 0.0);
    let mut vectors = scratch.chunks_exact_mut(length);
    [(); SCRATCH].map(|()| vectors.next().unwrap_or_default())
}

impl Fit {
    /// With room for so many levels, ratios and groups.
    pub fn new(sizes: usize, [levels, ratios, groups]: [usize; 3]) -> Self {
        Self {
            sizes: vec![0.0; sizes],
            levels: Vec::with_capacity(levels),
            ratios: Vec::with_capacity(ratios),
            groups: Vec::with_capacity(groups),
            scratch: Vec::with_capacity(SCRATCH * sizes),
        }
    }

    pub fn clear(&mut self) {
        self.levels.clear();
        self.ratios.clear();
        self.groups.clear();
    }

    /// Adds the clue that size[`index`] = `value`, if there is a value.
    #[inline]
    pub fn add_level(&mut self, index: usize, value: Option<f64>, weight: f32, doubt: Doubt) {
        if let Some(value) = value {
            self.levels.push((Clue::new(index, value, weight), doubt));
        }
    }

    /// Adds a clue to the group that [`end_group`](Self::end_group) will close, if there is a value.
    #[inline]
    pub fn add_ratio(&mut self, index: usize, value: Option<f64>, weight: f32) {
        if let Some(value) = value {
            self.ratios.push(Clue::new(index, value, weight));
        }
    }

    /// The ratios since the last group say that `power` · size[`index`] − size[`base`] = `value`.
    #[inline]
    pub fn end_group(&mut self, power: f32, base: usize) {
        let clues = self.groups.last().map_or(0, |last| last.clues.end)..self.ratios.len() as u32;
        self.groups.push(Group { clues, base: base as u32, power });
    }

    /// The root mean square of the misses.
    pub fn misfit(&self) -> f64 {
        self.misfit_of(&self.sizes)
    }

    /// The same for the best fit in which the first `fixed` sizes are all 1. They are in each ratio, and no base.
    pub fn misfit_without(&mut self, fixed: usize) -> f64 {
        let [sizes, weights, ..] = split(&mut self.scratch, self.sizes.len());
        sizes.fill(0.0);
        weights.fill(f64::MIN_POSITIVE);
        for (clues, base, _) in self.groups.iter().map(Group::parts) {
            let (mut sum, mut weight) = (sizes[base], weights[base]);
            for (_, value, trust) in self.ratios[clues].iter().map(Clue::parts) {
                (sum, weight) = (sum - trust * value, weight + trust);
            }
            (sizes[base], weights[base]) = (sum, weight);
        }
        for (index, value, trust) in self.levels.iter().map(|level| level.0.parts()) {
            sizes[index] += trust * value;
            weights[index] += trust;
        }
        sizes.iter_mut().zip(&*weights).for_each(|(size, weight)| *size /= weight);
        sizes[..fixed].fill(0.0);
        self.misfit_of(&self.scratch)
    }

    fn misfit_of(&self, sizes: &[f64]) -> f64 {
        let (mut squares, mut weights) = (0.0, f64::MIN_POSITIVE);
        let mut count = |miss: f64, trust: f64| (squares, weights) = (squares + trust * miss * miss, weights + trust);
        for (clues, base, power) in self.groups.iter().map(Group::parts) {
            for (index, value, trust) in self.ratios[clues].iter().map(Clue::parts) {
                count(power * sizes[index] - sizes[base] - value, trust);
            }
        }
        for (index, value, trust) in self.levels.iter().map(|level| level.0.parts()) {
            count(sizes[index] - value, trust);
        }
        (squares / weights).sqrt()
    }

    /// Lowers the weight of each clue that is far from the fit.
    pub fn doubt_outliers(&mut self) {
        for (clues, base, power) in self.groups.iter().map(Group::parts) {
            for clue in &mut self.ratios[clues] {
                let (index, value, _) = clue.parts();
                clue.doubt(((power * self.sizes[index] - self.sizes[base] - value) / power) as f32, Doubt::Even);
            }
        }
        for (clue, doubt) in &mut self.levels {
            let (index, value, _) = clue.parts();
            clue.doubt((self.sizes[index] - value) as f32, *doubt);
        }
    }

    /// Doubts each floor that is far below 1. Several that agree, such as zeros with rounding, could outvote the rest.
    pub fn doubt_low_floors(&mut self) {
        for (clue, _) in self.levels.iter_mut().filter(|level| level.1 == Doubt::Floor) {
            clue.trust = clue.weight / (-clue.value / NEAR).max(1.0).powi(2);
        }
    }

    /// Improves `sizes` by at most `steps` of conjugate gradients on the normal equations.
    pub fn improve(&mut self, steps: usize) {
        let Self { sizes, levels, ratios, groups, scratch } = self;
        let [diagonal, residual, direction, product] = split(scratch, sizes.len());
        diagonal.fill(PRIOR);
        residual.iter_mut().zip(&*sizes).for_each(|(residual, size)| *residual = -PRIOR * size);
        for (clues, base, power) in groups.iter().map(Group::parts) {
            let (level, mut sum, mut weight) = (sizes[base], 0.0, 0.0);
            for (index, value, trust) in ratios[clues].iter().map(Clue::parts) {
                let pull = trust * (power * sizes[index] - level - value);
                residual[index] -= power * pull;
                diagonal[index] += power * power * trust;
                (sum, weight) = (sum + pull, weight + trust);
            }
            residual[base] += sum;
            diagonal[base] += weight;
        }
        for (index, value, trust) in levels.iter().map(|level| level.0.parts()) {
            residual[index] += trust * (value - sizes[index]);
            diagonal[index] += trust;
        }

        direction.fill(0.0);
        let mut last = f64::INFINITY;
        for _ in 0..steps {
            product.iter_mut().zip(&*residual).zip(&*diagonal).for_each(|((scaled, r), d)| *scaled = r / d);
            let square = wide_dot(product, residual);
            if square <= SETTLED * (sizes.len() + 1) as f64 {
                break;
            }
            let kept = square / std::mem::replace(&mut last, square);
            for ((p, product), d) in direction.iter_mut().zip(&mut *product).zip(&*diagonal) {
                *p = *product + kept * *p;
                *product = d * *p;
            }
            subtract_couplings(groups, ratios, direction, product);
            let length = square / wide_dot(direction, product);
            sizes.iter_mut().zip(&*direction).for_each(|(size, p)| *size += length * p);
            residual.iter_mut().zip(&*product).for_each(|(r, product)| *r -= length * product);
        }
    }
}

/// Completes `product` with the normal equations' entries off the diagonal, times `vector`.
fn subtract_couplings(groups: &[Group], ratios: &[Clue], vector: &[f64], product: &mut [f64]) {
    let product = &mut product[..vector.len()];
    for (clues, base, power) in groups.iter().map(Group::parts) {
        let (level, mut sum) = (power * vector[base], 0.0);
        for (index, _, trust) in ratios[clues].iter().map(Clue::parts) {
            sum += trust * vector[index];
            product[index] -= trust * level;
        }
        product[base] -= power * sum;
    }
}
