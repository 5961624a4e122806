//! Writes a model as another modeller might have, with the same answer.

use fastrand::Rng;

use crate::INF;
use crate::model::{Affine, Planted};

/// The disguised model, whose variable j is `origins[j] + units[j] · x[j]`. It may have more variables after those.
pub struct Disguised {
    pub model: Planted,
    pub names: Vec<&'static str>,
    origins: Vec<f64>,
    units: Vec<f64>,
}

type Disguise = fn(&mut Disguised, &mut Rng);

const DISGUISES: [(&str, Disguise); 7] = [
    ("repeated rows", Disguised::repeat_rows),
    ("a fixed variable", Disguised::add_fixed_variable),
    ("other order", Disguised::turn_maxima),
    ("a constant", |this, rng| this.model.cost.1 += 10f64.powi(rng.i32(0..=6))),
    ("far origins", Disguised::move_origins),
    ("other units", Disguised::change_units),
    ("huge bounds", Disguised::write_huge_bounds),
];

/// A factor between 1e-3 and 1e3.
fn factor(rng: &mut Rng) -> f64 {
    10f64.powf(6.0 * rng.f64() - 3.0)
}

fn scale((terms, constant): &mut Affine, factor: f64) {
    terms.iter_mut().for_each(|term| term.1 *= factor);
    *constant *= factor;
}

impl Disguised {
    /// Takes each disguise with a chance of one in four. Huge bounds would give an unbounded model an answer.
    pub fn new(model: &Planted, is_unbounded: bool, rng: &mut Rng) -> Self {
        let n = model.start.len();
        let mut this = Self { model: model.clone(), names: Vec::new(), origins: vec![0.0; n], units: vec![1.0; n] };
        for (name, disguise) in &DISGUISES[..DISGUISES.len() - usize::from(is_unbounded)] {
            if rng.usize(..4) == 0 {
                disguise(&mut this, rng);
                this.names.push(name);
            }
        }
        this
    }

    /// The variables of the model as it was planted.
    pub fn restore(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.origins).zip(&self.units).map(|((x, origin), unit)| (x - origin) / unit).collect()
    }

    fn repeat_rows(&mut self, rng: &mut Rng) {
        for rows in [&mut self.model.kept, &mut self.model.general] {
            for (low, mut function, high) in rows.clone().into_iter().filter(|_| rng.bool()) {
                scale(&mut function, 3.0);
                rows.push((3.0 * low, function, 3.0 * high));
            }
        }
    }

    /// It is fixed by its bounds or by a row, and takes a part of many constants.
    fn add_fixed_variable(&mut self, rng: &mut Rng) {
        let (model, value) = (&mut self.model, f64::from(rng.i32(-3..=3)));
        let j = model.start.len();
        for (terms, constant) in model.functions_mut().filter(|_| rng.bool()) {
            terms.push((j, 2.0));
            *constant -= 2.0 * value;
        }
        let room = if rng.bool() { 0.0 } else { INF };
        model.lower.push(value - room);
        model.upper.push(value + room);
        model.start.push(0.0);
        if room > 0.0 {
            model.kept.push((value, (vec![(j, 1.0)], 0.0), value));
        }
    }

    fn turn_maxima(&mut self, _: &mut Rng) {
        self.model.maxima.iter_mut().for_each(|(_, first, second)| std::mem::swap(first, second));
    }

    fn move_origins(&mut self, rng: &mut Rng) {
        self.origins.iter_mut().for_each(|origin| *origin = 1e5f64.powf(rng.f64()).round());
        let Self { model, origins, .. } = self;
        for (terms, constant) in model.functions_mut() {
            *constant -= terms.iter().map(|&(j, a)| a * origins.get(j).unwrap_or(&0.0)).sum::<f64>();
        }
        for values in [&mut model.lower, &mut model.upper, &mut model.start] {
            values.iter_mut().zip(&*origins).for_each(|(value, origin)| *value += origin);
        }
    }

    fn change_units(&mut self, rng: &mut Rng) {
        self.units.iter_mut().for_each(|unit| *unit = factor(rng));
        let Self { model, origins, units, .. } = self;
        for (terms, _) in model.functions_mut() {
            terms.iter_mut().for_each(|(j, a)| *a /= units.get(*j).unwrap_or(&1.0));
        }
        for values in [&mut model.lower, &mut model.upper, &mut model.start, origins] {
            values.iter_mut().zip(&*units).for_each(|(value, unit)| *value *= unit);
        }
        for (low, function, high) in model.kept.iter_mut().chain(&mut model.general) {
            let factor = factor(rng);
            scale(function, factor);
            (*low, *high) = (*low * factor, *high * factor);
        }
        for (parts, top) in &mut model.cones {
            let factor = factor(rng);
            parts.iter_mut().chain([top]).for_each(|function| scale(function, factor));
        }
        let factor = factor(rng);
        scale(&mut model.cost, factor);
        model.squares.iter_mut().chain(&mut model.absolutes).for_each(|term| term.0 *= factor);
        model.maxima.iter_mut().for_each(|term| term.0 *= factor);
        model.norms.iter_mut().for_each(|term| term.0 *= factor);
        model.samples.iter_mut().for_each(|term| term.0 *= factor);
    }

    fn write_huge_bounds(&mut self, rng: &mut Rng) {
        let (model, huge) = (&mut self.model, [1e12, 1e15, 1e20, 1e30][rng.usize(..4)]);
        let has_rows = rng.bool();
        let rows = model.kept.iter_mut().chain(&mut model.general).filter(|_| has_rows);
        let limits = rows.flat_map(|row| [&mut row.0, &mut row.2]).chain(&mut model.lower).chain(&mut model.upper);
        limits.for_each(|limit| *limit = limit.clamp(-huge, huge));
    }
}
