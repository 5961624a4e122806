//! The feature `serde`.

use auglag::problem;
use serde_json::json;

#[derive(Clone, Copy, Debug, Hash)]
enum Good {
    Cake,
}

const KIEL: &str = "Kiel (\"Nord\")";

#[test]
fn a_solution_with_keys_goes_to_json() {
    problem! {
        struct Plan { arcs: Vec<(usize, usize)>, towns: Vec<String>, is_capped: bool }
        var flow[(i, j) in &arcs];
        var send[town in &towns];
        var make[good in [Good::Cake]] <= 2;
        minimize sum((flow[i, j] - 10 * j)^2 for (i, j) in &arcs) + sum((send[town] - 7)^2 for town in &towns)
            - make[Good::Cake];
        linear met[town in &towns if town != "Rome"]: send[town] >= 9;
        linear cap if is_capped: send["Rome"] <= 5;
    }
    let plan = Plan { arcs: vec![(0, 2)], towns: vec!["Rome".into(), KIEL.into()], is_capped: true };
    let found = serde_json::to_value(plan.solve().unwrap()).unwrap();
    assert_eq!(found["status"], "Solved");
    let (vars, duals) = (&found["vars"], &found["duals"]);
    let numbers = [&vars["flow"]["0, 2"], &vars["send"][KIEL], &vars["make"]["Cake"], &duals["cap"]];
    for (number, expected) in numbers.into_iter().zip([20.0, 9.0, 2.0, -4.0]) {
        assert!((number.as_f64().unwrap() - expected).abs() < 1e-6, "{found}");
    }
    assert_eq!(found["slacks"]["met"][KIEL], 0.0);
}

#[test]
fn ranges_make_lists_and_no_key_is_lost() {
    const STEPS: std::ops::Range<usize> = 1..3;
    problem! {
        struct Shapes;
        var r#type[i in STEPS] >= i, <= i;
        var grid[i in 0..2, j in 0..3] >= 10 * i + j, <= 10 * i + j;
        linear twice[name in ["a\n\u{7f}", "a\n\u{7f}"]]: r#type[1] + grid[0, 0] <= 3;
    }
    let found = serde_json::to_value(Shapes.solve().unwrap()).unwrap();
    assert_eq!(found["vars"], json!({"type": [1.0, 2.0], "grid": [[0.0, 1.0, 2.0], [10.0, 11.0, 12.0]]}));
    assert_eq!(found["slacks"]["twice"], json!({"a\n\u{7f}": 2.0, "a\n\u{7f} #1": 2.0}));
}

#[test]
fn parts_and_reported_values_nest() {
    problem! {
        struct Tank { size: f64 }
        var level >= size, <= size;
        pub let twice = 2 * level;
    }
    problem! {
        struct Plant;
        part row[i in 1..3]: Tank = Tank { size: i as f64 };
        part named[town in ["Rome"]]: Tank = Tank { size: town.len() as f64 };
    }
    let found = serde_json::to_value(Plant.solve().unwrap().vars).unwrap();
    let tank = |level: f64| json!({"level": level, "twice": 2.0 * level});
    assert_eq!(found, json!({"row": [tank(1.0), tank(2.0)], "named": {"Rome": tank(4.0)}}));
}
