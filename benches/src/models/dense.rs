//! Models with dense blocks or a three-dimensional grid, on seeded random data.

use auglag::problem;

problem! {
    /// The columns are `n`, and the rows of `matrix` follow each other.
    pub struct LeastSquares { pub n: usize, pub matrix: Vec<f64>, pub seen: Vec<f64> }

    var x[j in 0..n] >= 0, <= 1, start = 0.5;

    minimize sum((sum(matrix[i * n + j] * x[j] for j in 0..n) - seen[i])^2 for i in 0..seen.len()) / 2;
}

impl LeastSquares {
    /// It has 5 rows for every 3 columns. About half of the variables end on a bound.
    pub fn random(n: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let truth: Vec<f64> = (0..n).map(|_| 2.0 * random.f64() - 0.5).collect();
        let matrix: Vec<f64> = (0..n * (5 * n / 3)).map(|_| 2.0 * random.f64() - 1.0).collect();
        let seen = matrix.chunks(n).map(|row| dot(row, &truth) + random.f64() - 0.5).collect();
        Self { n, matrix, seen }
    }
}

problem! {
    pub struct Portfolio { pub covariance: Vec<Vec<f64>>, pub gain: Vec<f64> }

    var w[i in 0..gain.len()] >= 0;

    minimize sum(w[..] * (covariance @ w[..])) - sum(gain * w[..]);

    linear budget: sum(w[..]) == 1;
}

impl Portfolio {
    /// Its `n` assets share 50 factors, but the model sees only their dense covariance.
    pub fn random(n: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let loads: Vec<Vec<f64>> = (0..n).map(|_| (0..50).map(|_| random.f64() - 0.5).collect()).collect();
        let entry = |i: usize, j: usize| dot(&loads[i], &loads[j]) + if i == j { 0.5 } else { 0.0 };
        let covariance = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
        Self { covariance, gain: (0..n).map(|_| 0.1 * random.f64()).collect() }
    }
}

const FEATURES: usize = 50;
const CLASSES: usize = 5;

problem! {
    pub struct Softmax { features: usize, classes: usize, samples: Vec<Vec<f64>>, labels: Vec<usize> }

    var weight[c in 0..classes, j in 0..features];

    let score[i, c] = sum(samples[i][j] * weight[c, j] for j in 0..features);

    minimize sum(ln(sum(exp(score[i, c]) for c in 0..classes)) - score[i, labels[i]] for i in 0..samples.len())
        + sum(weight[c, j]^2 for c in 0..classes, j in 0..features) / 2;
}

impl Softmax {
    /// Each of the `count` samples has the class with the best noisy score.
    pub fn random(count: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(2);
        let mut vector = |length| Vec::from_iter((0..length).map(|_| 2.0 * random.f64() - 1.0));
        let truth: Vec<Vec<f64>> = (0..CLASSES).map(|_| vector(FEATURES)).collect();
        let samples: Vec<Vec<f64>> = (0..count).map(|_| vector(FEATURES)).collect();
        let label = |sample: &Vec<f64>| {
            let scores = truth.iter().zip(vector(CLASSES)).map(|(weights, noise)| dot(weights, sample) + 2.0 * noise);
            scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
        };
        Self { features: FEATURES, classes: CLASSES, labels: samples.iter().map(label).collect(), samples }
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

problem! {
    /// `Heat`, on n³ points.
    pub struct Cube { pub n: usize }

    var y[i in 1..=n, j in 1..=n, k in 1..=n] <= 0.185;
    var u[i in 1..=n, j in 1..=n, k in 1..=n] >= 1.5, <= 4.5, start = 3;

    let h = 1 / (n + 1);
    let at[i, j, k] = if [i, j, k].iter().all(|index| (1..=n).contains(index)) { y[i, j, k] } else { 0 };
    let wanted[i, j, k] = 1 + 2 * (i * h * (i * h - 1) + j * h * (j * h - 1) + k * h * (k * h - 1));

    minimize h^3 / 2 * sum((y[i, j, k] - wanted[i, j, k])^2 + 1e-3 * u[i, j, k]^2 for i in 1..=n, j in 1..=n, k in 1..=n);

    equality state[i in 1..=n, j in 1..=n, k in 1..=n]:
        6 * y[i, j, k] - at[i - 1, j, k] - at[i + 1, j, k] - at[i, j - 1, k] - at[i, j + 1, k] - at[i, j, k - 1] - at[i, j, k + 1]
            == h^2 * (y[i, j, k] - y[i, j, k]^3 + u[i, j, k]);
}
