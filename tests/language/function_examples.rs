//! The examples whose physics is a Rust function.

use crate::support::{assert_all_close, assert_close};

#[allow(dead_code)]
#[path = "../../examples/arm.rs"]
mod arm;
#[allow(dead_code)]
#[path = "../../examples/kinetics.rs"]
mod kinetics;
#[allow(dead_code)]
#[path = "../../examples/quadrotor.rs"]
mod quadrotor;

#[test]
fn the_quadrotor_has_the_objective_that_fatrop_finds() {
    let mut now = quadrotor::HOVER;
    now[..3].copy_from_slice(&[2.0, -1.5, 1.0]);
    assert_close(quadrotor::Flight { now, period: 0.05 }.solve().unwrap().objective, 871.692_713, 1e-8);
}

#[test]
fn the_arm_reaches_its_target() {
    let target = [0.5, 0.1, 0.2];
    let solution = arm::Reach { target, present: [0.0, 0.5, 1.0, 0.0, 1.0, 0.0] }.solve().unwrap();
    let hand = arm::hand::<f64>(solution.vars.angle.as_slice().try_into().unwrap());
    assert_all_close(hand.position.as_slice(), &target, 1e-7);
    assert!(hand.facing.z <= 1e-7 - 0.1f64.cos());
}

#[test]
fn the_kinetics_fit_finds_the_rates_behind_the_samples() {
    let (times, seen) = kinetics::SAMPLES.into_iter().unzip();
    assert_all_close(kinetics::Kinetics { times, seen }.solve().unwrap().vars.rate.as_slice(), &[0.8, 0.2, 0.3], 0.02);
}
