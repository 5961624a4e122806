//! Families with keys, rows with a switch, and `match`.

use std::collections::HashMap;

use auglag::{Options, Solver, problem};

use crate::support::{assert_all_close, assert_close, check_derivatives_near_start, refusal};

#[derive(Clone, Copy, Debug, Hash, PartialEq)]
enum Good {
    Bread,
    Cake,
}

#[derive(Clone, Copy, Debug, Hash)]
enum Shift {
    Early,
    Late,
}

problem! {
    struct Plan { arcs: Vec<(usize, usize)>, towns: Vec<String>, need: HashMap<String, f64>, is_capped: bool }
    var flow[(i, j) in &arcs] >= 0;
    var send[town in &towns] >= 0;
    var make[good in [Good::Bread, Good::Cake]];
    var lower[i in 0..4, j in 0..=i];
    minimize sum((flow[i, j] - i - 10 * j)^2 for (i, j) in &arcs)
        + sum((send[town] - 7)^2 for town in &towns)
        + sum((make[good] - match good { Good::Bread => 1, Good::Cake => 2.5 })^2 for good in [Good::Bread, Good::Cake])
        + sum((lower[i, j] - 10 * i - j)^2 for i in 0..4, j in 0..=i);
    linear met[town in &towns]: send[town] >= need[town];
    linear cap if is_capped: send["Rome"] <= 5;
    linear oven[good in [Good::Bread, Good::Cake]]: make[good] <= 2;
    linear narrow[arc in &arcs]: flow[arc.0, arc.1] <= 20.5;
}

fn plan() -> Plan {
    let need = HashMap::from([("Rome".to_owned(), 3.0), ("Kiel (\"Nord\")".to_owned(), 9.0)]);
    Plan { arcs: vec![(0, 2), (1, 2)], towns: vec!["Rome".into(), "Kiel (\"Nord\")".into()], need, is_capped: true }
}

#[test]
fn results_are_read_by_key() {
    let solution = plan().solve().unwrap();
    let (vars, duals) = (&solution.vars, &solution.duals);
    let values =
        [vars.flow[(0, 2)], vars.flow[&(1u8, 2i64)], vars.send["Rome"], vars.make[Good::Bread], vars.lower[(3, 1)]];
    assert_all_close(&values, &[20.0, 20.5, 5.0, 1.0, 31.0], 1e-6);
    assert_all_close(vars.send.as_slice(), &[5.0, 9.0], 1e-6);
    assert_eq!(vars.send.get("Rome".to_owned()), Some(vars.send["Rome"]));
    assert_eq!(
        [vars.send.get("Oslo"), vars.lower.get((1, 3)), vars.make.get(Shift::Late), vars.make.get(0)],
        [None; 4]
    );

    let found = [duals.met.get("Kiel (\"Nord\")"), duals.oven.get(Good::Cake), duals.narrow.get((1, 2))];
    assert_all_close(&found.map(Option::unwrap), &[4.0, -1.0, -1.0], 1e-6);
    assert_eq!([duals.met.get("Kiel \"Nord\""), duals.met.get(0)], [None; 2]);
    let text = solution.to_string();
    for name in ["flow[0, 2]", "send[\"Rome\"]", "make[Cake]", "met[\"Rome\"]", "oven[Cake]", "narrow[1, 2]"] {
        assert!(text.contains(name), "{text}");
    }
}

#[test]
fn a_missing_or_repeated_key_is_shown() {
    let text = refusal(&Plan { towns: vec!["Kiel (\"Nord\")".into()], ..plan() });
    assert!(text.contains("send[\"Rome\"] in cap does not exist"), "{text}");
    let text = refusal(&Plan { arcs: vec![(0, 2), (1, 2), (0, 2)], ..plan() });
    assert!(text.contains("flow[0, 2] is declared twice"), "{text}");

    problem! {
        struct Slips { is_swapped: bool }
        var x[good in [Good::Bread], shift in [Shift::Early]];
        var y[i in 0..2usize, j in 0..=i];
        linear swapped if is_swapped: x[Shift::Early, Good::Bread] == 1;
        linear below[i in 0..2usize]: y[i, i - 1] == 1;
    }
    assert!(refusal(&Slips { is_swapped: true }).contains("x[Early, Bread] in swapped"));
    assert!(refusal(&Slips { is_swapped: false }).contains("y[0, -1] in below[0]"));
}

#[test]
fn a_row_that_is_off_has_no_dual_and_is_not_read() {
    problem! {
        struct Switched { most: Option<f64>, is_round: bool }
        var x;
        minimize (x - 3)^2;
        linear cap if let Some(most) = most: x <= most;
        equality round if is_round && most.is_none(): x^3 == 8;
    }
    let mut solver = Solver::new(Switched { most: Some(1.0), is_round: true }, Options::default()).unwrap();
    for (most, is_round, expected) in
        [(Some(1.0), true, [1.0, -4.0, 0.0]), (None, true, [2.0, 0.0, -1.0 / 6.0]), (None, false, [3.0, 0.0, 0.0])]
    {
        solver.update(|model| *model = Switched { most, is_round }).unwrap();
        let solution = solver.resolve().unwrap();
        assert_all_close(&[solution.vars.x, solution.duals.cap, solution.duals.round], &expected, 1e-6);
    }
}

#[test]
fn a_match_chooses_by_data() {
    enum Cost {
        Free,
        Linear(f64),
        Power { weight: f64, power: i32 },
    }
    problem! {
        struct Costs { costs: Vec<Cost> }
        var x[i in 0..costs.len()], start = match i { 0 => 1, 1 => 0.5, _ => i / 2 };
        let cost[i] = match &costs[i] {
            Cost::Free => 0,
            Cost::Linear(slope) if *slope < 0.0 => unreachable!(),
            Cost::Linear(slope) => { slope * x[i] }
            Cost::Power { weight, power } => weight * x[i]^power,
        };
        minimize sum(cost[i] + (x[i] - 2)^2 for i in 0..costs.len());
        inequality spare: exp(cost[1] + cost[2]) <= 1e3;
    }
    let power = || Cost::Power { weight: 3.0, power: 2 };
    let model = Costs { costs: vec![Cost::Free, Cost::Linear(2.0), power(), power()] };
    assert_eq!(crate::support::evaluator(&model).start(), [1.0, 0.5, 1.0, 1.0]);
    check_derivatives_near_start(&model);
    assert_all_close(model.solve().unwrap().vars.x.as_slice(), &[2.0, 1.0, 0.5, 0.5], 1e-6);
}

#[test]
fn a_let_takes_keys_and_rows_take_any_items() {
    struct Depot {
        town: String,
        most: f64,
    }
    problem! {
        struct Ship<'a> { towns: &'a [&'a str], depots: Vec<Depot>, days: i32 }
        var ship[town in towns, day in -1..days if day != 1], start = 1;
        let total[town] = sum(ship[town, day] for day in -1..days if day != 1);
        let letters[town] = town.len();
        let wish[town, times] = times * f64::abs(letters[town]);
        minimize sum((total[town] - wish[town, 3])^2 + sum(ship[town, day]^2 for day in [-1, 0, 2]) for town in towns);
        linear room[depot in &depots]: total[depot.town] <= depot.most;
    }
    let depots = vec![Depot { town: "Ulm".into(), most: 3.0 }];
    let solution = Ship { towns: &["Ulm", "Kiel"], depots, days: 3 }.solve().unwrap();
    assert_all_close(&[solution.vars.ship[("Ulm", -1)], solution.vars.ship[("Kiel", 2)]], &[1.0, 3.0], 1e-6);
    assert_close(solution.duals.room.get(0).unwrap(), -10.0, 1e-6);
}

#[test]
fn an_update_with_the_same_keys_allocates_nothing() {
    let mut solver = Solver::new(plan(), Options::default()).unwrap();
    solver.solve().unwrap();
    let counted = allocation_counter::measure(|| {
        solver.update(|plan| *plan.need.get_mut("Rome").unwrap() = 4.0).unwrap();
        let solution = solver.resolve().unwrap();
        assert!(solution.vars.send["Rome"] > 4.9 && solution.duals.met.get("Rome").is_some());
    });
    assert_eq!(counted.count_total, 0);

    solver.update(|plan| plan.arcs[0] = (2, 0)).unwrap();
    let flow = &solver.resolve().unwrap().vars.flow;
    assert_eq!(flow.get((0, 2)), None);
    assert_close(flow[(2, 0)], 2.0, 1e-6);
}

#[test]
fn a_slack_is_the_distance_to_the_nearest_limit() {
    problem! {
        struct Slacks { most: f64, is_on: bool }
        var x >= 2;
        var y;
        minimize (x - 4)^2 + (y - 1)^2;
        linear cap: x <= most;
        inequality band: 0.5 <= y^2 + 1 <= 2.25;
        inequality far: 10 >= x * y;
        equality fixed: y^3 == 1;
        linear off if is_on: y <= 0;
    }
    let mut solver = Solver::new(Slacks { most: 3.0, is_on: false }, Options::default()).unwrap();
    let slacks = &solver.solve().unwrap().slacks;
    assert_eq!([slacks.cap, slacks.fixed, slacks.off], [0.0, 0.0, f64::INFINITY]);
    assert_all_close(&[slacks.band, slacks.far], &[0.25, 7.0], 1e-6);

    solver.update(|model| model.most = 0.5).unwrap();
    solver.resolve().unwrap_err();
    let solution = solver.solution();
    assert!(solution.vars.x >= 2.0);
    assert_close(solution.slacks.cap, 0.5 - solution.vars.x, 1e-12);
}

#[test]
fn a_rows_key_has_every_part_and_a_shorter_one_finds_a_single_row() {
    problem! {
        struct Bakery { need: Vec<(Good, &'static str, f64)> }
        var send[(good, town, _) in &need];
        minimize sum(send[good, town]^2 for (good, town, _) in &need);
        linear met[(good, town, least) in &need]: send[good, town] >= least;
    }
    let need = vec![(Good::Bread, "Rome", 1.0), (Good::Cake, "Rome", 5.0), (Good::Cake, "Ulm", 3.0)];
    let solution = Bakery { need }.solve().unwrap();
    let met = &solution.duals.met;
    let found = [met.get((Good::Bread, "Rome")), met.get((Good::Cake, "Rome")), met.get("Ulm")];
    assert_all_close(&found.map(Option::unwrap), &[2.0, 10.0, 6.0], 1e-6);
    assert_eq!([met.get("Rome"), met.get((Good::Bread, "Ulm"))], [None; 2]);
    assert!(solution.to_string().contains("met[Cake, \"Rome\"]"), "{solution}");
}

#[test]
fn keys_that_print_alike_but_hash_differently_are_two() {
    /// It prints only its number.
    #[derive(Clone, Copy, Hash)]
    struct Bus(u8, u32);
    impl std::fmt::Debug for Bus {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            self.1.fmt(f)
        }
    }
    problem! {
        struct Areas { buses: Vec<Bus> }
        var x[bus in &buses];
        var y[pair in [[-1, 20], [3, 4]]];
        minimize sum(x[bus]^2 for bus in &buses) + (y[[-1, 20]] - 1)^2 + y[[3, 4]]^2;
        linear least[bus in &buses]: x[bus] >= bus.0;
    }
    let solution = Areas { buses: vec![Bus(1, 7), Bus(2, 7), Bus(0, 8)] }.solve().unwrap();
    let (vars, least) = (&solution.vars, &solution.duals.least);
    assert_all_close(&[vars.x[Bus(1, 7)], vars.x[Bus(2, 7)], vars.y[(-1i8, 20u64)]], &[1.0, 2.0, 1.0], 1e-6);
    assert_all_close(&[Bus(1, 7), Bus(2, 7)].map(|bus| least.get(bus).unwrap()), &[2.0, 4.0], 1e-6);
    assert_eq!([vars.x.get(Bus(3, 7)), vars.x.get(8)], [None; 2]);
}
