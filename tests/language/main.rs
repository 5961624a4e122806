//! The `problem!` language, through the public API: what models mean, and that their derivatives are exact.

mod arithmetic;
mod concrete_numbers;
mod convex;
mod deep_lets;
mod function_examples;
mod hard_functions;
mod keys;
mod kinks;
mod large_models;
mod long_sums;
mod math;
mod matrices;
mod own_functions;
mod parts;
mod reported;
mod scalable;
mod scoping;
mod special_points;
mod statements;
mod support;
mod unwritten_ranges;
mod vectors;

#[allow(dead_code)]
#[path = "../../examples/fit.rs"]
mod fit;
#[allow(dead_code)]
#[path = "../../examples/hs071.rs"]
mod hs071;
#[allow(dead_code)]
#[path = "../../examples/mpc/model.rs"]
mod mpc;
#[allow(dead_code)]
#[path = "../../examples/portfolio.rs"]
mod portfolio;
#[allow(dead_code)]
#[path = "../../examples/rocket.rs"]
mod rocket;
