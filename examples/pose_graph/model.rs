//! A robot's map from its odometry and from the places that it thinks it has seen before.

use std::f64::consts::FRAC_PI_2;

use auglag::problem;

/// The errors of a measurement: in metres, and in radians.
const SHIFT_ERROR: f64 = 0.05;
const TURN_ERROR: f64 = 0.005;
/// The streets are this many steps apart, and the town is this many blocks wide.
const BLOCK: usize = 10;
const BLOCKS: f64 = 6.0;

/// East, north and heading.
pub type Pose = [f64; 3];

/// Where pose `to` seemed to be, seen from pose `from`: ahead, to the left, and turned.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub from: usize,
    pub to: usize,
    seen: Pose,
}

problem! {
    pub struct Map { pub guess: Vec<Pose>, pub sightings: Vec<Sighting> }

    var east[k in 0..guess.len()], start = guess[k][0];
    var north[k in 0..guess.len()], start = guess[k][1];
    var heading[k in 0..guess.len()], start = guess[k][2];

    let across[e] = east[sightings[e].to] - east[sightings[e].from];
    let up[e] = north[sightings[e].to] - north[sightings[e].from];
    let facing[e] = heading[sightings[e].from];
    let ahead[e] = cos(facing[e]) * across[e] + sin(facing[e]) * up[e] - sightings[e].seen[0];
    let left[e] = cos(facing[e]) * up[e] - sin(facing[e]) * across[e] - sightings[e].seen[1];
    let turn[e] = 2 * sin((heading[sightings[e].to] - facing[e] - sightings[e].seen[2]) / 2);
    let misfit[e] = (ahead[e]^2 + left[e]^2) / SHIFT_ERROR^2 + turn[e]^2 / TURN_ERROR^2;

    // Cauchy's loss grows so slowly that a false sighting cannot bend the map.
    minimize sum(ln_1p(misfit[e] / 9) for e in 0..sightings.len());

    linear home_east: east[0] == 0;
    linear home_north: north[0] == 0;
    linear home_heading: heading[0] == 0;
}

/// A drive through a town's streets, and what the robot made of it, with this many false sightings.
pub fn drive(poses: usize, mistakes: usize, seed: u64) -> (Vec<Pose>, Map) {
    let mut random = fastrand::Rng::with_seed(seed);
    let truth = route(poses, &mut random);
    let mut sight = |from: usize, to: usize, seen: Pose| {
        // The sum of twelve uniform numbers is close to normal.
        let mut noise = |error: f64| error * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0);
        let seen = [seen[0] + noise(SHIFT_ERROR), seen[1] + noise(SHIFT_ERROR), seen[2] + noise(TURN_ERROR)];
        Sighting { from, to, seen }
    };
    let mut sightings: Vec<Sighting> = (1..poses).map(|k| sight(k - 1, k, seen_from(truth[k - 1], truth[k]))).collect();
    let mut guess = vec![[0.0; 3]];
    sightings.iter().for_each(|odometry| guess.push(moved(guess[odometry.from], odometry.seen)));
    for to in (0..poses).step_by(2) {
        let is_here = |&from: &usize| (truth[from][0] - truth[to][0]).hypot(truth[from][1] - truth[to][1]) < 0.5;
        sightings.extend((0..to).rfind(is_here).map(|from| sight(from, to, seen_from(truth[from], truth[to]))));
    }
    sightings.extend(
        (1..=mistakes).map(|k| sight(k * poses / (3 * mistakes), poses - k * poses / (2 * mistakes), [0.0; 3])),
    );
    (truth, Map { guess, sightings })
}

fn route(poses: usize, random: &mut fastrand::Rng) -> Vec<Pose> {
    let is_in_town = |[east, north, _]: Pose| east.abs().max(north.abs()) < BLOCKS * BLOCK as f64 / 2.0 + 0.5;
    let mut route = vec![[0.0; 3]];
    while route.len() < poses {
        let turn = if route.len() % BLOCK == 0 { FRAC_PI_2 * f64::from(random.i8(-1..=1)) } else { 0.0 };
        let next = moved(route[route.len() - 1], [1.0, 0.0, turn]);
        if is_in_town(moved(next, [1.0, 0.0, 0.0])) {
            route.push(next);
        }
    }
    route
}

fn moved([east, north, heading]: Pose, [ahead, left, turn]: Pose) -> Pose {
    let (sin, cos) = heading.sin_cos();
    [east + cos * ahead - sin * left, north + sin * ahead + cos * left, heading + turn]
}

fn seen_from(from: Pose, to: Pose) -> Pose {
    let ((sin, cos), across, up) = (from[2].sin_cos(), to[0] - from[0], to[1] - from[1]);
    [cos * across + sin * up, cos * up - sin * across, to[2] - from[2]]
}

/// The root mean square of the distance from the truth.
pub fn error(truth: &[Pose], places: impl Iterator<Item = (f64, f64)>) -> f64 {
    let squares =
        truth.iter().zip(places).map(|(pose, (east, north))| (pose[0] - east).powi(2) + (pose[1] - north).powi(2));
    (squares.sum::<f64>() / truth.len() as f64).sqrt()
}
