//! The reader, the evaluator and the command, through their public faces.

mod agreement;
mod bad_files;
mod binary;
mod command;
mod complementarity;
mod derivatives;
mod folder;
mod ipopt_scripts;
mod kinks;
mod large_terms;
mod reading;
mod writer;

use proptest::test_runner::{Config, RngSeed};

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let close = |(a, e): (&f64, &f64)| (a - e).abs() <= tolerance * e.abs().max(1.0);
    assert!(actual.len() == expected.len() && actual.iter().zip(expected).all(close), "{actual:?} is not {expected:?}");
}

/// `FUZZ_CASES` in the environment asks for a longer run.
fn seeded(cases: u32) -> Config {
    let cases = std::env::var("FUZZ_CASES").map_or(cases, |cases| cases.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(2012), failure_persistence: None, ..Config::default() }
}
