//! Seeded scenes, as lists of plain numbers that both solvers read.

use std::array::from_fn;
use std::f64::consts::TAU;

use fastrand::Rng;

use super::geometry::{Pose, compose, inverse, multiply, project, quaternion};

const CAMERAS: usize = 30;
const POINTS: usize = 3000;
/// A point is seen by this many cameras in a row, but for those that miss it.
const WINDOW: usize = 21;
const CHANCE_OF_SIGHTING: f64 = 0.2;
/// The standard deviations of a good sighting and of an outlier, in pixels.
const PIXEL_NOISE: [f64; 2] = [0.5, 30.0];

const RINGS: usize = 50;
const POSES_IN_RING: usize = 50;
const RADIUS: f64 = 50.0;
const SHIFT_NOISE: f64 = 0.1;

pub const INPUTS: usize = 5;
const UNITS: usize = 10;
/// Each unit has a weight for each input, a bias, and a weight in the output. The output's bias comes last.
pub const WEIGHTS: usize = UNITS * (INPUTS + 2) + 1;
const SAMPLES: usize = 100_000;

struct Noise(Rng);

impl Noise {
    fn seeded() -> Self {
        Self(Rng::with_seed(1))
    }

    /// By the Box–Muller transform.
    fn normal(&mut self, deviation: f64) -> f64 {
        deviation * (-2.0 * (1.0 - self.0.f64()).ln()).sqrt() * (TAU * self.0.f64()).cos()
    }

    fn around<const N: usize>(&mut self, centre: [f64; N], deviations: [f64; N]) -> [f64; N] {
        from_fn(|i| centre[i] + self.normal(deviations[i]))
    }
}

/// The counts of cameras, points and sightings; each sighting's camera, point and pixel; then the guesses.
pub fn bundle(share_of_outliers: f64) -> Vec<f64> {
    let mut noise = Noise::seeded();
    let cameras: [[f64; 9]; CAMERAS] = from_fn(|c| {
        let pan = 1.5 * ((c as f64 + 0.5) / CAMERAS as f64 - 0.5);
        let usual = [0.0, pan, 0.0, 0.0, 0.0, -20.0, 800.0, -0.05, 0.01];
        noise.around(usual, [0.1, 0.0, 0.0, 1.0, 1.0, 1.0, 20.0, 0.0, 0.0])
    });
    let points: Vec<[f64; 3]> = (0..POINTS).map(|_| noise.around([0.0; 3], [3.0, 3.0, 1.5])).collect();
    let mut sightings = Vec::new();
    for (p, &point) in points.iter().enumerate() {
        let first = noise.0.usize(..CAMERAS);
        for offset in 0..WINDOW {
            // Two views far apart fix the point's depth.
            if offset == 0 || offset == WINDOW / 2 || noise.0.f64() < CHANCE_OF_SIGHTING {
                let c = (first + offset) % CAMERAS;
                let deviation = PIXEL_NOISE[usize::from(noise.0.f64() < share_of_outliers)];
                let [u, v] = noise.around(project(cameras[c], point), [deviation; 2]);
                sightings.push([c as f64, p as f64, u, v]);
            }
        }
    }
    let mut numbers = vec![CAMERAS as f64, POINTS as f64, sightings.len() as f64];
    numbers.extend(sightings.as_flattened());
    for mut camera in cameras {
        camera[7..].fill(0.0);
        numbers.extend(noise.around(camera, [0.01, 0.01, 0.01, 0.1, 0.1, 0.1, 10.0, 0.0, 0.0]));
    }
    numbers.extend(points.into_iter().flat_map(|point| noise.around(point, [0.2; 3])));
    numbers
}

/// A spiral on a sphere, in which each pose sees the next and the one a ring above. The guess is dead reckoning.
///
/// The counts of poses and edges; the weights of shifts and angles; the guess; then each edge's ends and its measure.
pub fn poses(angle_noise: f64) -> Vec<f64> {
    let (mut noise, count) = (Noise::seeded(), RINGS * POSES_IN_RING);
    let on_sphere = |k: usize| {
        let (longitude, latitude) = (TAU * k as f64 / POSES_IN_RING as f64, 2.6 * (k as f64 / count as f64 - 0.5));
        let [x, y, z, w] = multiply(quaternion([0.0, 0.0, longitude]), quaternion([0.0, -latitude, 0.0]));
        compose([0.0, 0.0, 0.0, x, y, z, w], [RADIUS, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])
    };
    let mut measure = |from: usize, to: usize| {
        let [a, b, c] = noise.around([0.0; 3], [SHIFT_NOISE; 3]);
        let [x, y, z, w] = quaternion(noise.around([0.0; 3], [angle_noise; 3]));
        compose(compose(inverse(on_sphere(from)), on_sphere(to)), [a, b, c, x, y, z, w])
    };
    let ends = [1, POSES_IN_RING].into_iter().flat_map(|gap| (gap..count).map(move |to| (to - gap, to)));
    let edges: Vec<(usize, usize, Pose<f64>)> = ends.map(|(from, to)| (from, to, measure(from, to))).collect();

    let mut numbers = vec![count as f64, edges.len() as f64, 1.0 / SHIFT_NOISE, 1.0 / angle_noise];
    let mut guess = on_sphere(0);
    numbers.extend(guess);
    for edge in &edges[..count - 1] {
        guess = compose(guess, edge.2);
        numbers.extend(guess);
    }
    numbers.extend(edges.into_iter().flat_map(|(from, to, seen)| [from as f64, to as f64].into_iter().chain(seen)));
    numbers
}

/// The count of samples; the first weights; then each sample's inputs and output.
pub fn network() -> Vec<f64> {
    let mut noise = Noise::seeded();
    let mut numbers = vec![SAMPLES as f64];
    numbers.extend(noise.around([0.0; WEIGHTS], [0.5; WEIGHTS]));
    for _ in 0..SAMPLES {
        let inputs @ [a, b, c, d, e] = noise.around([0.0; INPUTS], [1.0; INPUTS]);
        numbers.extend(inputs);
        numbers.push((a + 0.5 * b).sin() + 0.3 * c * d + (-e * e).exp() + noise.normal(0.05));
    }
    numbers
}
