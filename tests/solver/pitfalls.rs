//! Models on which solvers give wrong answers. Each has its answer in closed form.

use auglag::Status;

use crate::{ends, model, reaches};

#[test]
fn a_huge_gradient_at_the_start() {
    reaches(1.0, model! { var x, start = 100; var y; minimize exp(3 * x) - 3 * x + (y - x - 1)^2; });
    reaches(1.0, model! { var x, start = 30; var y; minimize exp(x) - x + (y - 2 * x)^2; });
    reaches(2.0, model! { var x >= 0, start = 1e3; minimize (x + 1)^8 + 1; });
}

#[test]
fn a_huge_or_tiny_row() {
    reaches(8.0, model! { var x >= 0.1; var y >= 0.1; minimize x + y; equality area: 1e13 * x * y == 16e13; });
    reaches(2.0, model! { var x; var y; minimize x^2 + y^2; linear line: 1e-11 * (x + y) >= 2e-11; });
    reaches(-2.0, model! { var x, start = 1; var y; minimize x + y; inequality disc: 1e-10 * (x^2 + y^2) <= 2e-10; });
}

#[test]
fn a_tiny_objective() {
    reaches(3e-12, model! { var x; var y; minimize 1e-12 * ((x - 7)^2 + 2 * (y + 1)^4 + 3); });
    reaches(5e-9, model! { var x >= 0; var y >= 0; maximize 1e-9 * (3 * x + 4 * y); inequality disc: x^2 + y^2 <= 1; });
}

#[test]
fn an_objective_that_only_looks_tiny_from_the_start() {
    reaches(-1.0, model! { var x, start = 7; minimize -exp(-x^2); });
}

#[test]
fn a_function_that_is_undefined_at_a_bound() {
    reaches(
        -3f64.ln(),
        model! {
            var p[i in 0..3] >= 0, start = [1, 0, 0][i];
            minimize sum(p[i] * ln(p[i]) for i in 0..3);
            linear total: p[0] + p[1] + p[2] == 1;
        },
    );
    reaches(13.0, model! { var x >= 0; var y >= 0; maximize 5 * sqrt(x) + 12 * sqrt(y); linear total: x + y <= 1; });
    reaches(1.0, model! { var x >= 0, start = 3; minimize x^1.5 + 2 * x + 1; });
}

#[test]
fn a_function_that_is_undefined_at_a_trial_point() {
    reaches(1.0, model! { var x, start = 50; minimize x - ln(x); });
    reaches(-1.0, model! { var x, start = 100; minimize x - 2 * sqrt(x); });
}

#[test]
fn a_derivative_that_is_undefined_at_the_start() {
    reaches(12.75, model! { var x; var y; minimize sqrt(x^2 + y^2) + (x - 5)^2 + (y - 12)^2; });
    reaches(2.0, model! { var x; minimize x^2 + 1 / x^2; });
}

#[test]
fn an_unbounded_subproblem_of_a_bounded_model() {
    reaches(-2187.0, model! { var x, start = 1; var y, start = 1; minimize y^2 - x^7; inequality cap: x + y^2 <= 3; });
    reaches(-(2f64.exp()), model! { var x; minimize -exp(x); inequality cap: x^3 + x <= 10; });
}

#[test]
fn a_start_at_a_saddle_or_a_maximum() {
    reaches(-4.0, model! { var x; var y; minimize x^4 - 4 * x^2 + y^2; });
    reaches(-1.0, model! { var x; minimize cos(x); });
    reaches(-1.0, model! { var x; minimize x^8 - 2 * x^4; });
    reaches(-200.0, model! { var x[i in 0..200]; minimize sum(x[i]^4 - 2 * x[i]^2 for i in 0..200); });
}

#[test]
fn a_symmetric_start() {
    reaches(
        -5.0,
        model! { var x >= -1, <= 5, start = 1; var y >= -1, <= 5, start = 1; minimize x * y; linear sum: x + y == 4; },
    );
    reaches(-1.0, model! { var x, start = 2; var y, start = 2; minimize x * y; equality circle: x^2 + y^2 == 2; });
}

#[test]
fn a_start_at_a_saddle_of_the_violation() {
    reaches(1.0, model! { var x; var y; minimize x^2 + 2 * y^2; equality circle: x^2 + y^2 == 1; });
    reaches(8.0, model! { var x; var y; minimize x^2 + y^2; inequality area: x * y >= 4; });
    reaches(12.0, model! { var x; var y; var z; minimize x^2 + y^2 + z^2; equality volume: x * y * z == 8; });
}

#[test]
fn complementary_variables() {
    let model = model! { var x >= 0, start = 1; var y >= 0, start = 1; minimize (x - 3)^2 + (y + 2)^2; equality one: x * y == 0; };
    reaches(4.0, model);
}

#[test]
fn a_model_that_is_unbounded() {
    // From a saddle, along a curve on which rounding ends the descent.
    ends(Status::Unbounded, model! { var x; var y; minimize -x; equality curve: x == y^2; });
    ends(
        Status::Unbounded,
        model! { var x, start = 1; var y, start = 2; maximize 5 * x + y; inequality area: x * y >= 1; },
    );
    ends(Status::Unbounded, model! { var x; var y, start = 3; minimize 2 * x - y; inequality above: y >= x^2; });
    ends(Status::Unbounded, model! { var x >= 0; var y >= 0; maximize x + y; linear band: x - y <= 1; });
    ends(Status::Unbounded, model! { var x; maximize exp(x); });
    ends(Status::Unbounded, model! { var x >= 1; maximize ln(x); });
    ends(Status::Unbounded, model! { var x; var y; minimize x^2 - y^2; });
    ends(Status::Unbounded, model! { var x, start = 1; var y, start = 1; minimize x; equality curve: y == x^3; });
}

#[test]
fn a_model_that_is_infeasible() {
    ends(
        Status::Infeasible,
        model! { var x; var y; minimize x; inequality disc: x^2 + y^2 <= 1; linear far: x + y >= 1.42; },
    );
    ends(Status::Infeasible, model! { var x, start = 1; equality never: x^2 + 1e-3 == 0; });
    ends(Status::Infeasible, model! { var x; var y; minimize -x; linear a: x + y == 1; linear b: x + y == 2; });
}

#[test]
fn a_model_that_is_undefined() {
    ends(Status::EvaluationError, model! { var x >= 0, <= 1; minimize sqrt(x - 2); });
    ends(Status::EvaluationError, model! { var x; minimize x^2; inequality row: ln(-1 - x^2) <= 0; });
}
