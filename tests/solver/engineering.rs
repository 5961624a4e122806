//! Models in physical units, as engineers write them. Each has its answer in closed form.

use std::f64::consts::PI;

use auglag::Status;

use crate::{assert_close, ends, model, reaches};

#[test]
fn a_line_through_sales_against_the_year() {
    // The errors + − − + are orthogonal to every line.
    let model = model! {
        var base; var growth;
        minimize sum((base + growth * (1996 + k) - (8.1e6 + 47e3 * k + [3e4, -3e4, -3e4, 3e4][k % 4]))^2 for k in 0..12);
    };
    let solution = auglag::solve(&model).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(solution.vars.growth, 47e3, 1e-9);
    assert_close(solution.objective, 12.0 * 9e8, 1e-9);
    assert!(solution.iterations <= 6, "{} iterations", solution.iterations);
}

#[test]
fn gas_pressures_squared_in_pascals() {
    let model = model! {
        var middle >= 1, start = 6e6; var end >= 1, start = 6e6; var first, start = 1; var second, start = 1;
        minimize end;
        equality upstream: 6e6^2 - middle^2 == 9e8 * first^2;
        equality downstream: middle^2 - end^2 == 9e8 * second^2;
        linear town: first - second == 41.3;
        linear city: second == 60.7;
    };
    reaches((36e12 - 9e8 * (102f64.powi(2) + 60.7f64.powi(2))).sqrt(), model);
}

#[test]
fn a_likelihood_of_millions_from_a_standard_start() {
    let model = model! {
        var mean; var spread >= 0, start = 1;
        minimize sum(ln(spread) + (price - mean)^2 / (2 * spread^2) for price in [4e6, 4e6, 6e6, 6e6]);
    };
    reaches(4.0 * 1e6f64.ln() + 2.0, model);
}

#[test]
fn a_budget_of_billions() {
    let model = model! {
        var cash >= 0, start = 1; var share >= 0, <= 1, start = 0.1;
        maximize cash / 4e9 + 1.25 * ln(1 + share);
        linear budget: cash / 4e9 + share <= 3;
    };
    reaches(2.75 + 1.25 * 1.25f64.ln(), model);
}

#[test]
fn a_quadratic_in_pascals() {
    reaches(1.0, model! { var pressure >= 0, start = 1e5; minimize 1 + (pressure / 1e9 - 3)^2; });
}

#[test]
fn picofarads_and_microhenries() {
    let model = model! {
        var capacitance >= 1e-14, <= 1e-9, start = 1e-12; var inductance >= 1e-9, <= 1e-3, start = 1e-6;
        minimize capacitance / 1e-12 + inductance / 1e-6;
        equality tuned: inductance * capacitance == 2.5e-17;
    };
    reaches(10.0, model);
}

#[test]
fn the_ph_of_a_buffer() {
    // The sodium is what gives a pH of 10.
    let model = model! {
        var proton >= 0, start = 1e-7; var hydroxide >= 0, start = 1e-7;
        var base >= 0, start = 0.1; var acid >= 0, start = 0.1;
        minimize -log10(proton);
        equality water: proton * hydroxide == 1e-14;
        equality dissociation: proton * base == 6e-8 * acid;
        linear total: base + acid == 0.2;
        linear charge: proton + (1e-4 + 0.2 / (1 + 1e-10 / 6e-8) - 1e-10) == hydroxide + base;
    };
    reaches(10.0, model);
}

#[test]
fn a_heavy_penalty_on_a_slack_that_is_not_needed() {
    let model = model! {
        var x, start = -1; var y, start = 2; var slack >= 0, start = 1;
        minimize 3 + (x - 2)^2 + 50 * (y - x^2)^2 + 1e12 * slack;
        linear soft: x + y <= 9 + slack;
    };
    reaches(3.0, model);
}

#[test]
fn radiation_from_absolute_zero() {
    let model = model! { var kelvin >= 0; minimize kelvin; equality balance: 5.67e-8 * (kelvin^4 - 2.7^4) == 1361; };
    reaches((1361.0 / 5.67e-8 + 2.7f64.powi(4)).powf(0.25), model);
}

#[test]
fn a_tank_in_cubic_millimetres() {
    let model = model! {
        var radius >= 0, start = 1; var height >= 0, start = 1;
        minimize radius^2 + radius * height;
        inequality volume: 2e9 / (radius^2 * height) <= 1;
    };
    reaches(3e6, model);
}

#[test]
fn a_diode_from_far_up_its_exponential() {
    let model = model! {
        var volts, start = 2; var amperes;
        minimize volts;
        equality diode: amperes == 3e-15 * (exp(volts / 0.026) - 1);
        linear resistor: volts + 470 * amperes == 0.7 + 470 * 3e-15 * (exp(0.7 / 0.026) - 1);
    };
    reaches(0.7, model);
}

#[test]
fn a_start_in_the_middle_of_huge_bounds() {
    let model = model! {
        var x >= 0, <= 1e9, start = 5e8; var y >= 0, <= 1e9, start = 5e8;
        minimize 9 * x + y;
        inequality area: x * y >= 1;
    };
    reaches(6.0, model);
}

#[test]
fn bounds_that_stand_for_infinity() {
    let model = model! {
        var x >= -1e16, <= 1e16; var y >= -1e16, <= 1e16;
        maximize 3 * x + y;
        linear sum: x + y <= 7;
        linear difference: x - y <= 1;
    };
    reaches(15.0, model);
}

#[test]
fn bounds_that_differ_by_rounding() {
    let model = model! {
        var x >= 2, <= 2 + 3e-14; var y;
        minimize x + y^2;
        inequality ring: 9 <= x^2 + y^2 <= 9 + 1e-13;
    };
    reaches(7.0, model);
}

#[test]
fn growth_fitted_from_a_rate_of_one() {
    let model = model! {
        var scale, start = 1; var rate, start = 1;
        minimize 2 + sum((scale * exp(rate * 8 * k) - 5 * exp(0.03 * 8 * k))^2 for k in 0..12);
    };
    reaches(2.0, model);
}

#[test]
fn rows_that_clash() {
    let model =
        model! { var x; var y; minimize x^2 + y^2; linear one: 2 * x - y == 1; linear other: 4 * x - 2 * y == 5; };
    ends(Status::Infeasible, model);
}

#[test]
fn a_half_turn_from_the_identity_quaternion() {
    let model = model! {
        var q[k in 0..4] >= -1, <= 1, start = [1, 0, 0, 0][k];
        minimize 2 + (q[1]^2 - 1)^2;
        equality unit: sum(q[k]^2 for k in 0..4) == 1;
        equality flipped: q[1]^2 + q[3]^2 == 1;
        equality level: q[1] * q[2] + q[0] * q[3] == 0;
    };
    reaches(2.0, model);
}

#[test]
fn the_least_time_from_a_time_of_zero() {
    let model = model! {
        var time >= 0; var speed; var push >= -2, <= 2; var brake >= -2, <= 2;
        minimize time;
        equality first_half: speed == push * time / 2;
        equality second_half: speed + brake * time / 2 == 0;
        equality distance: speed * time / 2 == 45000;
    };
    reaches(300.0, model);
}

#[test]
fn a_pipe_that_carries_nothing() {
    let model = model! {
        var left; var right; var link; var head; var other_head;
        minimize head;
        equality to_left: 80 - head == 900 * left * abs(left)^0.852;
        equality to_right: 80 - other_head == 900 * right * abs(right)^0.852;
        equality across: head - other_head == 200 * link * abs(link)^0.852;
        linear left_demand: left - link == 0.05;
        linear right_demand: right + link == 0.05;
    };
    reaches(80.0 - 900.0 * 0.05f64.powf(1.852), model);
}

#[test]
fn an_equilibrium_with_a_species_of_1e_minus_30() {
    let model = model! {
        var n[k in 0..3] >= 0, start = 0.3;
        minimize sum(n[k] * ([0, -1, 70][k] + ln(n[k])) for k in 0..3);
        linear moles: n[0] + n[1] + n[2] == 1;
    };
    reaches(-(1.0 + 1f64.exp()).ln(), model);
}

#[test]
fn an_objective_with_a_huge_offset() {
    let model = model! { var x >= 0, start = 1; var y >= 0, start = 1; minimize 1e14 + x + 9 * y; inequality area: x * y >= 4; };
    let solution = auglag::solve(&model).unwrap();
    assert_close(solution.vars.x, 6.0, 1e-4);
}

#[test]
fn an_orbit_in_metres_and_seconds() {
    let model = model! {
        var radius >= 6.4e6, start = 7e6;
        minimize radius;
        inequality period: 2 * PI * sqrt(radius^3 / 3.986e14) >= 86164;
    };
    reaches((3.986e14 * (86164.0 / (2.0 * PI)).powi(2)).cbrt(), model);
}
