//! Fits the rate constants of the reactions A ⇌ B → C to measurements. The simulation is an ordinary Rust function.

use std::array::from_fn;

use auglag::{DualNum, problem};

/// Made-up measurements: minutes, and the shares of A and of B. They scatter round the rates 0.8, 0.2 and 0.3.
pub const SAMPLES: [(f64, [f64; 2]); 8] = [
    (0.5, [0.689, 0.287]),
    (1.0, [0.487, 0.438]),
    (1.5, [0.366, 0.472]),
    (2.0, [0.286, 0.489]),
    (3.0, [0.184, 0.438]),
    (5.0, [0.106, 0.281]),
    (8.0, [0.047, 0.146]),
    (12.0, [0.021, 0.055]),
];

/// Runge–Kutta steps from one time to the next.
const STEPS: u32 = 20;

/// The shares of A and B at each of the `times`, from pure A at time 0.
fn simulate<D: DualNum<Primitive = f64> + Copy>(rates: &[D], times: &[f64]) -> Vec<[D; 2]> {
    let change = |[a, b]: [D; 2]| [rates[1] * b - rates[0] * a, rates[0] * a - (rates[1] + rates[2]) * b];
    let (mut now, mut shares, mut path) = (0.0, [D::one(), D::zero()], Vec::new());
    for &time in times {
        let period = (time - now) / f64::from(STEPS);
        for _ in 0..STEPS {
            let change_after = |slope: [D; 2], time: f64| change(from_fn(|i| shares[i] + slope[i] * time));
            let k1 = change(shares);
            let k2 = change_after(k1, period / 2.0);
            let k3 = change_after(k2, period / 2.0);
            let k4 = change_after(k3, period);
            shares = from_fn(|i| shares[i] + (k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]) * (period / 6.0));
        }
        now = time;
        path.push(shares);
    }
    path
}

problem! {
    /// Least squares.
    pub struct Kinetics { pub(crate) times: Vec<f64>, pub(crate) seen: Vec<[f64; 2]> }

    /// Per minute: A → B, B → A, and B → C.
    var rate[j in 0..3] >= 0, start = 1;

    let path = simulate(&rate[..], &times);

    minimize sum((path[t][s] - seen[t][s])^2 for t in 0..seen.len(), s in 0..2);
}

fn main() -> Result<(), auglag::Error> {
    let (times, seen) = SAMPLES.into_iter().unzip();
    let model = Kinetics { times, seen };
    let solution = model.solve()?;
    println!("{solution}");
    println!("minutes        measured          fitted");
    for ((time, seen), fitted) in SAMPLES.iter().zip(simulate(solution.vars.rate.as_slice(), &model.times)) {
        println!("{time:7.1}  {seen:.3?}  {fitted:.3?}");
    }
    Ok(())
}
