//! A car that chases a point round a figure of eight, whose bends are too tight for its steering and brakes.

use std::f64::consts::TAU;

use auglag::{Model, Solution, problem};

/// The controller looks this many periods ahead.
pub const STAGES: usize = 40;
/// The periods in one lap.
pub const LAP: usize = 200;
/// In seconds. The other units are metres and radians.
const PERIOD: f64 = 0.1;
const WHEELBASE: f64 = 2.7;
pub const MOST_STEERING: f64 = 0.3;
pub const MOST_ACCELERATION: f64 = 2.0;

/// The simulation divides each period into this many parts, so the car does not quite do what the plan says.
const SUBSTEPS: usize = 10;
/// The speed at which gusts push the car sideways. The controller does not know of them.
const GUST: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub struct Car {
    pub east: f64,
    pub north: f64,
    pub heading: f64,
    pub speed: f64,
}

/// Where the car should be after this many periods.
pub fn target(period: usize) -> [f64; 2] {
    let phase = TAU * period as f64 / LAP as f64;
    [30.0 * phase.sin(), 12.0 * (2.0 * phase).sin()]
}

problem! {
    /// The plan for the next `STAGES` periods, by the kinematic bicycle model. Stage k ends k + 1 periods from now.
    #[derive(Clone)]
    pub struct Tracking { pub car: Car, period: usize, targets: [[f64; 2]; STAGES] }

    var east[k in 0..STAGES], start = car.east;
    var north[k in 0..STAGES], start = car.north;
    var heading[k in 0..STAGES], start = car.heading;
    var speed[k in 0..STAGES], start = car.speed;
    var steering[k in 0..STAGES] >= -MOST_STEERING, <= MOST_STEERING;
    var acceleration[k in 0..STAGES] >= -MOST_ACCELERATION, <= MOST_ACCELERATION;

    let east_before[k] = if k == 0 { car.east } else { east[k - 1] };
    let north_before[k] = if k == 0 { car.north } else { north[k - 1] };
    let heading_before[k] = if k == 0 { car.heading } else { heading[k - 1] };
    let speed_before[k] = if k == 0 { car.speed } else { speed[k - 1] };

    let miss[k] = (east[k] - targets[k][0])^2 + (north[k] - targets[k][1])^2;

    minimize sum(miss[k] + 10 * steering[k]^2 + 0.1 * acceleration[k]^2 for k in 0..STAGES);

    equality go_east[k in 0..STAGES]: east[k] == east_before[k] + PERIOD * speed[k] * cos(heading[k]);
    equality go_north[k in 0..STAGES]: north[k] == north_before[k] + PERIOD * speed[k] * sin(heading[k]);
    equality turn[k in 0..STAGES]: heading[k] == heading_before[k] + PERIOD * speed[k] * tan(steering[k]) / WHEELBASE;
    linear speed_up[k in 0..STAGES]: speed[k] == speed_before[k] + PERIOD * acceleration[k];
}

pub type Plan = Solution<<Tracking as Model>::Vars, <Tracking as Model>::Duals>;

impl Tracking {
    /// The car starts beside the course, and too slowly.
    pub fn at_start() -> Self {
        Self::seen_from(Car { east: 0.0, north: -1.5, heading: 0.6, speed: 10.0 }, 0)
    }

    fn seen_from(car: Car, period: usize) -> Self {
        Self { car, period, targets: std::array::from_fn(|k| target(period + k + 1)) }
    }

    /// Simulates the car for one period with these inputs.
    pub fn drive(&mut self, steering: f64, acceleration: f64) {
        let (mut car, time) = (self.car, PERIOD / SUBSTEPS as f64);
        let gust = GUST * (self.period as f64 * PERIOD).sin();
        for _ in 0..SUBSTEPS {
            car.speed += time * acceleration;
            car.heading += time * car.speed * steering.tan() / WHEELBASE;
            car.east += time * car.speed * car.heading.cos();
            car.north += time * (car.speed * car.heading.sin() + gust);
        }
        *self = Self::seen_from(car, self.period + 1);
    }
}

/// Turns the last plan into a start for the next one, whose horizon lies one period later.
pub fn shift_plan(plan: &mut Plan) {
    let Plan { vars, duals, .. } = plan;
    for state in [&mut vars.east, &mut vars.north, &mut vars.heading, &mut vars.speed] {
        shift_and_extend(state.as_mut_slice());
    }
    let inputs = [&mut vars.steering, &mut vars.acceleration];
    let rows = [&mut duals.go_east, &mut duals.go_north, &mut duals.turn, &mut duals.speed_up];
    inputs.into_iter().chain(rows).for_each(|stages| shift(stages.as_mut_slice()));
}

/// Moves each stage's value to the stage before. The last one stays.
pub fn shift(stages: &mut [f64]) {
    stages.copy_within(1.., 0);
}

/// The same, but the last one goes on at its last rate.
pub fn shift_and_extend(stages: &mut [f64]) {
    shift(stages);
    stages[STAGES - 1] += stages[STAGES - 2] - stages[STAGES - 3];
}
