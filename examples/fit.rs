//! Fits a curve to measurements. The curve is an ordinary Rust function, and the solver gets its exact derivatives.

use auglag::{DualNum, Noise, Options, Solver, problem};

/// Made-up measurements of a drug in the blood: hours after the dose, and mg/l.
pub const SAMPLES: [(f64, f64); 9] = [
    (0.25, 3.05),
    (0.5, 5.10),
    (1.0, 7.10),
    (2.0, 7.32),
    (3.0, 6.45),
    (5.0, 4.36),
    (8.0, 2.47),
    (12.0, 1.06),
    (24.0, 0.11),
];

/// Bateman's function. It is generic, so it serves both the model and plain `f64`s.
fn concentration<D: DualNum<Primitive = f64> + Copy>(scale: D, absorption: D, elimination: D, hours: f64) -> D {
    scale * ((-elimination * hours).exp() - (-absorption * hours).exp())
}

problem! {
    /// Least squares.
    pub struct Fit<'a> { pub(crate) samples: &'a [(f64, f64)] }

    var scale >= 0, start = 5;
    /// The rate of uptake, per hour.
    var absorption >= 0, start = 1;
    /// The rate of removal, per hour.
    var elimination >= 0, start = 0.5;

    pub let fitted[i in 0..samples.len()] = concentration(scale, absorption, elimination, samples[i].0);
    /// In hours.
    pub let half_life = ln(2) / elimination;

    minimize sum((fitted[i] - samples[i].1)^2 for i in 0..samples.len());
}

fn main() -> Result<(), auglag::Error> {
    let mut solver = Solver::new(Fit { samples: &SAMPLES }, Options::default())?;
    let best = solver.solve()?.vars.clone();
    // The scatter of the samples about the curve tells how noisy they are.
    let errors = solver.std_errors(Noise::Estimated)?;
    println!("scale        {:7.4} ± {:.4} mg/l", best.scale, errors.scale);
    println!("absorption   {:7.4} ± {:.4} per hour", best.absorption, errors.absorption);
    println!("elimination  {:7.4} ± {:.4} per hour", best.elimination, errors.elimination);
    println!("half-life    {:7.4} ± {:.4} hours", best.half_life, errors.half_life);

    let rates = solver.covariance(Noise::Estimated, |v| vec![&v.absorption, &v.elimination])?;
    println!("the two rates have a correlation of {:.2}", rates[0][1] / (errors.absorption * errors.elimination));

    println!("hours  measured  fitted");
    for (i, (hours, measured)) in SAMPLES.into_iter().enumerate() {
        println!("{hours:5.2}  {measured:8.2}  {:6.2} ± {:.2}", best.fitted[i], errors.fitted[i]);
    }
    Ok(())
}
