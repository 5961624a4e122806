//! The kinds of model from practice that can take a solver many steps. Each has a known answer, and a limit on its steps.

use auglag::{Model, Solution};

use crate::{assert_close, model, pose_graph};

#[track_caller]
fn within<M: Model>(steps: usize, model: M) -> Solution<M::Vars, M::Duals> {
    let solution = auglag::solve(&model).unwrap();
    assert!(solution.iterations <= steps, "{} iterations", solution.iterations);
    solution
}

#[test]
fn a_square_system_keeps_its_good_start() {
    // Tanks in series, each of which leaves a tenth. The last holds 1e-12, close to its bound.
    let model = model! {
        var c[k in 0..13] >= 0, start = 1.05 * 0.1^k;
        var rate[k in 1..13] >= 0, start = 8.5 * 0.1^k;
        linear feed: c[0] == 1;
        linear balance[k in 1..13]: c[k - 1] - c[k] == rate[k];
        equality kinetics[k in 1..13]: rate[k] * (1 + c[k]) == 9 * c[k] * (1 + 0.1^k);
    };
    assert_close(within(5, model).vars.c[6] * 1e6, 1.0, 1e-6);
}

#[test]
fn a_network_with_no_start() {
    // Each town's nearest depot can serve it, at a cost of 1.
    let model = model! {
        var flow[depot in 0..30, town in 0..30] >= 0;
        minimize sum((1 + (depot - 1.0 * town)^2) * flow[depot, town] for depot in 0..30, town in 0..30);
        linear supply[depot in 0..30]: sum(flow[depot, town] for town in 0..30) <= 2e4 * (depot + 1);
        linear demand[town in 0..30]: sum(flow[depot, town] for depot in 0..30) == 1e4 * (town + 1);
    };
    assert_close(within(20, model).objective, 465e4, 1e-7);
}

#[test]
fn a_hanging_chain_keeps_to_its_length() {
    // The catenary cosh(t) between −1 and 1.
    let model = model! {
        var height[k in 0..401], start = 1.5 * (k / 200.0 - 1)^2;
        var slope[k in 0..400], start = 3 * ((k + 0.5) / 200 - 1);
        let length[k] = sqrt(1 + slope[k]^2) / 200;
        minimize sum((height[k] + height[k + 1]) / 2 * length[k] for k in 0..400);
        linear rise[k in 0..400]: height[k + 1] - height[k] == slope[k] / 200;
        linear left: height[0] == cosh(1);
        linear right: height[400] == cosh(1);
        equality total: sum(length[k] for k in 0..400) == 2 * sinh(1);
    };
    assert_close(within(25, model).vars.height[200], 1.0, 1e-4);
}

#[test]
fn a_general_row_of_fixed_variables_holds_to_its_rounding() {
    let model = model! {
        var angle >= 0.3, <= 0.3; var x, start = 2; var y, start = 1;
        minimize x + y;
        equality identity: (sin(angle) + 0.1)^2 - 0.2 * sin(angle) + cos(angle)^2 - 1.01 == 0;
        inequality disc: x^2 + y^2 <= 2;
    };
    assert_close(within(15, model).objective, -2.0, 1e-7);
}

#[test]
fn cones_written_as_squares() {
    // The best depot for towns on a circle is its centre.
    let model = model! {
        var east; var north; var distance[k in 0..40] >= 0;
        minimize sum(distance[k] for k in 0..40);
        inequality cone[k in 0..40]:
            (east - 3 - 2 * cos(k * std::f64::consts::PI / 20))^2 + (north - 2 * sin(k * std::f64::consts::PI / 20))^2
                <= distance[k]^2;
    };
    assert_close(within(40, model).objective, 80.0, 1e-7);
}

#[test]
fn a_pose_graph_shrugs_off_false_closures() {
    for seed in 1..=2 {
        let (truth, map) = pose_graph::drive(2000, 8, seed);
        let before = pose_graph::error(&truth, map.guess.iter().map(|pose| (pose[0], pose[1])));
        let vars = within(50, map).vars;
        let after = pose_graph::error(&truth, vars.east.iter().copied().zip(vars.north.iter().copied()));
        assert!(after < 1.0 && after < before / 2.0, "the map was off by {before} m, and is off by {after} m");
    }
}

#[test]
fn a_polynomial_of_high_degree_above_a_curve() {
    // At t = 1 the coefficients must sum to 1, which costs least in equal parts. That polynomial is convex, and so
    // lies above its tangent there, which has the slope 9.5.
    let model = model! {
        var c[j in 0..20];
        minimize sum(c[j]^2 for j in 0..20);
        linear above[k in 1..=500]: sum(c[j] * (k / 500.0)^j for j in 0..20) >= 1 + 9.5 * (k / 500.0 - 1);
    };
    assert_close(within(30, model).objective, 0.05, 1e-6);
}

#[test]
fn a_flowsheet_with_traces_and_vast_bounds() {
    // Six evaporators thicken a stream. The cost is least where each takes off the same.
    let model = model! {
        var flow[k in 0..7] >= 0, <= 1e10, start = 900;
        var trace[k in 0..7, part in 0..4] >= 0, <= 1, start = 1e-6;
        minimize sum((flow[k] - flow[k + 1])^2 for k in 0..6);
        linear feed: flow[0] == 1000;
        linear product: flow[6] == 400;
        linear dirt[part in 0..4]: trace[0, part] == 0.1;
        equality balance[k in 0..6, part in 0..4]: flow[k] * trace[k, part] == flow[k + 1] * trace[k + 1, part];
    };
    assert_close(within(30, model).objective, 6e4, 1e-7);
}

#[test]
fn a_race_with_no_start() {
    // Full throttle for half of the time and full brakes for the rest cover 1600 in a time of 80.
    let model = model! {
        var time >= 0; var place[k in 0..21]; var speed[k in 0..21] >= 0; var push[k in 0..20] >= -1, <= 1;
        minimize time;
        equality moves[k in 0..20]: place[k + 1] - place[k] == time / 40 * (speed[k] + speed[k + 1]);
        equality gains[k in 0..20]: speed[k + 1] - speed[k] == time / 20 * push[k];
        linear first: place[0] == 0;
        linear last: place[20] == 1600;
        linear rests[k in [0, 20]]: speed[k] == 0;
    };
    assert_close(within(60, model).objective, 80.0, 1e-7);
}
