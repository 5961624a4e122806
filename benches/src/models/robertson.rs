//! The rates of Robertson's stiff reactions, fitted to noisy samples by collocation.

use auglag::{DualNum, problem};

const TRUE_RATES: [f64; 3] = [0.04, 3e7, 1e4];
const ELEMENTS: usize = 60;
/// The noise in the samples of the first two species.
const NOISE: [f64; 2] = [0.01, 3e-7];

/// The Butcher matrix of Radau IIA with three stages.
const RADAU: [[f64; 3]; 3] = [
    [0.196_815_477_223_66, -0.065_535_425_850_20, 0.023_770_974_348_22],
    [0.394_424_314_739_09, 0.292_073_411_665_23, -0.041_548_752_126_00],
    [0.376_403_062_700_47, 0.512_485_826_188_42, 0.111_111_111_111_11],
];

/// How fast the first two species change.
fn change<D: DualNum<Primitive = f64> + Copy>([a, b, c]: [D; 3], log_rates: [D; 3]) -> [D; 2] {
    let [decay, pairing, recovery] = log_rates.map(|rate| rate.exp());
    let first = recovery * b * c - decay * a;
    [first, -first - pairing * b * b]
}

problem! {
    pub struct Robertson { lengths: Vec<f64>, seen: Vec<[f64; 2]>, guess: [f64; 3] }

    var log_rates[i in 0..3], start = guess[i].ln();
    var y[e in 0..ELEMENTS, s in 0..3, i in 0..3] >= 0, start = [seen[e][0], seen[e][1], 1.0 - seen[e][0]][i];

    let slope[e, s] = change(y[e, s, ..], log_rates[..]);
    let before[e, i] = if e == 0 { [1, 0][i] } else { y[e - 1, 2, i] };

    minimize sum(((y[e, 2, i] - seen[e][i]) / NOISE[i])^2 for e in 0..ELEMENTS, i in 0..2);

    equality stages[e in 0..ELEMENTS, s in 0..3, i in 0..2]:
        y[e, s, i] == before[e, i] + lengths[e] * sum(RADAU[s][t] * slope[e, t][i] for t in 0..3);
    linear mass[e in 0..ELEMENTS, s in 0..3]: sum(y[e, s, i] for i in 0..3) == 1;
}

impl Robertson {
    /// The samples lie evenly in the logarithm of time, from 1e-4 to 1e4.
    pub fn starting_at(guess: [f64; 3]) -> Self {
        let end = |e: usize| 10f64.powf(8.0 * e as f64 / (ELEMENTS - 1) as f64 - 4.0);
        let lengths = Vec::from_iter((0..ELEMENTS).map(|e| end(e) - e.checked_sub(1).map_or(0.0, end)));
        let (mut random, mut state) = (fastrand::Rng::with_seed(1), [1.0, 0.0]);
        let seen = lengths.iter().map(|length| {
            (0..200).for_each(|_| state = implicit_euler(state, length / 200.0));
            [0, 1].map(|i| state[i] + NOISE[i] * 12f64.sqrt() * (random.f64() - 0.5))
        });
        Self { seen: seen.collect(), lengths, guess }
    }
}

/// One step with the true rates. Each species in turn is solved for exactly, with the other held.
fn implicit_euler(before: [f64; 2], step: f64) -> [f64; 2] {
    let [decay, pairing, recovery] = TRUE_RATES.map(|rate| rate * step);
    (0..50).fold(before, |[a, b], _| {
        let linear = 1.0 + recovery * (1.0 - a - b);
        let supply = before[1] + decay * a;
        let b = 2.0 * supply / (linear + (linear * linear + 4.0 * pairing * supply).sqrt());
        [before[0] + before[1] - b - pairing * b * b, b]
    })
}
