//! The scenes as auglag's models. Each objective is the cost that Ceres reports.

use std::array::from_fn;

use auglag::problem;

use super::geometry::{Number, edge_error, project};
use super::scenes::{INPUTS, WEIGHTS};

fn records<const N: usize>(numbers: &[f64]) -> &[[f64; N]] {
    numbers.as_chunks().0
}

fn pixel_error<D: Number>(camera: [D; 9], point: [D; 3], seen: [f64; 2]) -> [D; 2] {
    let pixel = project(camera, point);
    from_fn(|i| pixel[i] - seen[i])
}

problem! {
    /// Nothing is anchored, so seven directions are free.
    pub struct Bundle {
        sightings: Vec<(usize, usize, [f64; 2])>,
        cameras: Vec<[f64; 9]>,
        points: Vec<[f64; 3]>,
        is_robust: bool,
    }

    var camera[c in 0..cameras.len(), i in 0..9], start = cameras[c][i];
    var point[p in 0..points.len(), i in 0..3], start = points[p][i];

    let error[s] = pixel_error(camera[sightings[s].0, ..], point[sightings[s].1, ..], sightings[s].2);
    let square[s] = error[s][0]^2 + error[s][1]^2;
    let huber[s] = if square[s] <= 1 { square[s] } else { 2 * sqrt(square[s]) - 1 };

    minimize sum(if is_robust { huber[s] } else { square[s] } for s in 0..sightings.len()) / 2;
}

impl Bundle {
    pub fn new(numbers: &[f64], is_robust: bool) -> Self {
        let (sightings, guesses) = numbers[3..].split_at(4 * numbers[2] as usize);
        let (cameras, points) = guesses.split_at(9 * numbers[0] as usize);
        let sightings = records(sightings).iter().map(|&[c, p, u, v]| (c as usize, p as usize, [u, v])).collect();
        Self { sightings, cameras: records(cameras).to_vec(), points: records(points).to_vec(), is_robust }
    }
}

problem! {
    pub struct PoseGraph { weights: [f64; 2], guess: Vec<[f64; 7]>, edges: Vec<(usize, usize, [f64; 7])> }

    var pose[k in 0..guess.len(), i in 0..7], start = guess[k][i];

    let error[e] = edge_error(pose[edges[e].0, ..], pose[edges[e].1, ..], edges[e].2, weights);

    minimize sum(error[e][i]^2 for e in 0..edges.len(), i in 0..6) / 2;

    linear anchor: pose[0, ..] == guess[0];
    equality unit[k in 1..guess.len()]: sum(pose[k, i]^2 for i in 3..7) == 1;
}

impl PoseGraph {
    pub fn new(numbers: &[f64]) -> Self {
        let (guess, edges) = numbers[4..].split_at(7 * numbers[0] as usize);
        let edges = records::<9>(edges).iter().map(|&[from, to, seen @ ..]| (from as usize, to as usize, seen));
        Self { weights: [numbers[2], numbers[3]], guess: records(guess).to_vec(), edges: edges.collect() }
    }
}

fn output_error<D: Number>(weights: [D; WEIGHTS], sample: [f64; INPUTS + 1]) -> D {
    let output =
        |unit: &[D]| unit[INPUTS + 1] * (0..INPUTS).fold(unit[INPUTS], |sum, i| sum + unit[i] * sample[i]).tanh();
    weights.chunks_exact(INPUTS + 2).fold(weights[WEIGHTS - 1] - sample[INPUTS], |sum, unit| sum + output(unit))
}

problem! {
    pub struct Network { guess: Vec<f64>, samples: Vec<[f64; INPUTS + 1]> }

    var weight[i in 0..guess.len()], start = guess[i];

    minimize sum(output_error(weight[..], samples[s])^2 for s in 0..samples.len()) / 2;
}

impl Network {
    pub fn new(numbers: &[f64]) -> Self {
        let (guess, samples) = numbers[1..].split_at(WEIGHTS);
        Self { guess: guess.to_vec(), samples: records(samples).to_vec() }
    }
}
