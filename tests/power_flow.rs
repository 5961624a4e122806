//! The `opf` example: its reader of MATPOWER files, and its model.

#[path = "../examples/opf/grid.rs"]
mod grid;
#[path = "../examples/opf/matpower/mod.rs"]
mod matpower;
#[path = "../examples/opf/model.rs"]
mod model;
#[allow(dead_code)]
#[path = "language/support.rs"]
mod support;

use std::path::Path;

use auglag::{Options, Solver, Status};
use num_complex::Complex64;

use grid::{Bus, Generator, Grid};
use model::PowerFlow;
use support::{assert_all_close, check_derivatives_near_start};

/// Bus 9 is isolated. One generator and one branch are out of service, and one of each is at bus 9.
const CASE: &str = "function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
 7 1 100 25 5 -10 1 1 0 110 1 1.1 0.9;
 9 4 30 0 0 0 1 1 0 110 1 1.1 0.9;
 200 3 0 0 0 0 1 1 0 110 1 1.05 0.95;
];
mpc.gen = [
 200 0 0 75 -25 1 100 1 150 10;
 7 0 0 10 -10 1 100 0 50 0;
 9 0 0 10 -10 1 100 1 50 0;
 7 0 0 Inf -Inf 1 100 1 50 0;
];
mpc.gencost = [
 2 0 0 3 0.02 10 7;
 1 0 0 2 0 0 50 900;
 2 0 0 3 0 1 0;
 2 0 0 2 40 3 0;
];
mpc.branch = [
 200 7 0.03 0.04 0.5 75 0 0 0 0 1 -45 90;
 200 7 0.01 0.1 0 0 0 0 0 0 0 0 0;
 7 9 0.01 0.1 0 0 0 0 0 0 1 0 0;
 7 200 0 0.25 0 0 0 0 2 30 1 0 0;
];
";

fn parse(text: &str) -> Grid {
    matpower::parse(text.as_bytes()).unwrap()
}

#[track_caller]
fn edited(piece: &str, replacement: &str) -> String {
    assert!(CASE.contains(piece), "{piece:?} is not in the case");
    CASE.replacen(piece, replacement, 1)
}

#[test]
fn buses_and_generators_are_per_unit_and_only_those_in_service() {
    let grid = parse(CASE);
    assert_eq!((grid.base, grid.reference, grid.buses.len()), (50.0, 1, 2));
    let (generators, arcs) = (vec![1], vec![1, 2]);
    assert_eq!(
        grid.buses[0],
        Bus { number: 7, pd: 2.0, qd: 0.5, gs: 0.1, bs: -0.2, vmin: 0.9, vmax: 1.1, generators, arcs }
    );
    let free = f64::INFINITY;
    let quadratic = Generator { pmin: 0.2, pmax: 3.0, qmin: -0.5, qmax: 1.5, c2: 50.0, c1: 500.0, c0: 7.0 };
    let linear = Generator { pmin: 0.0, pmax: 1.0, qmin: -free, qmax: free, c2: 0.0, c1: 2000.0, c0: 3.0 };
    assert_eq!(grid.generators, [quadratic, linear]);
}

#[test]
fn a_line_and_a_phase_shifter_have_their_admittances_and_limits() {
    let (free, root3, pi) = (f64::INFINITY, 3f64.sqrt(), std::f64::consts::PI);
    // The line has y = 12 − 16j. The transformer has y = −4j, and t = √3 + j.
    let expected = [
        ((1, 0), [12.0, -15.75, -12.0, 16.0, 1.5, -pi / 4.0, pi / 2.0]),
        ((0, 1), [12.0, -15.75, -12.0, 16.0, 1.5, -free, free]),
        ((0, 1), [0.0, -1.0, -1.0, root3, free, -free, free]),
        ((1, 0), [0.0, -4.0, 1.0, root3, free, -free, free]),
    ];
    let arcs = parse(CASE).arcs;
    assert_eq!(arcs.len(), expected.len());
    for (a, (ends, numbers)) in arcs.iter().zip(expected) {
        assert_eq!((a.bus, a.far), ends);
        assert_all_close(&[a.g_self, a.b_self, a.g, a.b, a.rate, a.angle_min, a.angle_max], &numbers, 1e-14);
    }
}

#[test]
fn the_way_that_a_case_is_written_changes_nothing() {
    let other_tables = "mpc.areas = [1 7];\nmpc.bus_name = {\n'50% [north';\n'it''s }';\n};\nmpc.reserves.gen = [1 1];\n\
        mpc.dcline = [7 200 0 10];\nmpc.A = [];\nx = y'; % mpc.bus = [];\n%{\nmpc.baseMVA = 1;\n%}\nmpc.gen =";
    let variants = [
        CASE.replace('\n', "\r\n"),
        CASE.replace('\n', "\r"),
        CASE.replace(' ', "\t"),
        CASE.replace(" 0 ", ", 0,"),
        CASE.replace(";\n", "\n"),
        CASE.replace(";\n ", "; ").replace("[\n", "[").replace(";\n]", "]"),
        CASE.replace(";\n", "; % 1 2 3 ]; it's\n\n"),
        CASE.replace("mpc.", "s."),
        CASE.replace("mpc.", ""),
        CASE.trim_end().to_owned(),
        format!("\u{FEFF}{CASE}"),
        CASE.replace("0.9;", "0.9 n/a 4;").replace("0.95;", "0.95 NaN 5;"),
        edited("mpc.gen =", other_tables),
        edited("100 25 5", "1e2 +25. ... the rest\n 5.0"),
        edited("2 0 0 3 0.02", "2 0 0 5 0 0 0.02"),
        edited("2 30 1 0 0", "2 30 1 -360 360"),
        edited(" 2 0 0 2 40 3 0;\n", &format!(" 2 0 0 2 40 3;\n{}", "2 0 0 1 0;\n".repeat(4))),
    ];
    let expected = parse(CASE);
    for text in variants {
        assert_eq!(parse(&text), expected, "{text}");
    }
    let utf16: Vec<u8> = format!("\u{FEFF}{CASE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [utf16, [b"% caf\xE9\n", CASE.as_bytes()].concat()] {
        assert_eq!(matpower::parse(&bytes).unwrap(), expected);
    }
}

#[test]
fn what_cannot_be_modelled_is_named_with_its_line() {
    let reactive_costs = format!("40 3 0;\n{}", "2 0 0 2 1 0;\n".repeat(4));
    let cases = [
        ("2 0 0 3 0.02 10 7", "1 0 0 3 0 0 50 900 99 999", "line 16: a piecewise-linear cost that is not convex"),
        ("2 0 0 3 0.02 10 7", "1 0 0 2 50 0 50 900", "line 16: the powers of a piecewise-linear cost must rise"),
        ("2 0 0 3 0.02 10 7", "1 0 0 3 0 0 50 900", "line 16: the row has 2 of its 3 points"),
        ("2 0 0 3 0.02 10 7", "1 0 0 1 0 0", "line 16: a piecewise-linear cost needs two points"),
        ("75 -25 1 100 1 150 10", "0 -Inf 1 100 1 0 -10", "line 10: a dispatchable load needs finite limits"),
        ("'2'", "'3'", "line 2: there is no version `3`"),
        ("2 0 0 3 0.02", "2 0 0 4 1e-5 0.02", "line 16: a cost of degree 3 cannot be modelled"),
        ("2 0 0 3 0.02", "2 0 0 4 0.02", "line 16: the row has 3 of its 4 cost coefficients"),
        ("40 3 0;\n", &reactive_costs, "line 20: costs of reactive power"),
        (" 2 0 0 3 0 1 0;\n", "", "line 15: there are 3 rows of costs for 4 generators"),
        ("mpc.gencost", "mpc.costs", "there is no `mpc.gencost`"),
        ("mpc.gen =", "mpc.dcline = [7 200 1 10];\nmpc.gen =", "line 9: DC lines cannot be modelled"),
        ("mpc.gen =", "mpc.A = [1 0 0];\nmpc.gen =", "line 9: user-defined constraints"),
        (
            "mpc.gen =",
            "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gen =",
            "line 9: `mpc.bus` is computed by MATLAB code",
        ),
        ("= 50;", "= 50 / 3;", "line 3: `mpc.baseMVA` is computed by MATLAB code"),
        ("= 50;", "= 0;", "line 3: baseMVA must be positive"),
        ("100 25", "1OO 25", "line 5: Pd must be a number, not `1OO`"),
        ("100 25", "NaN 25", "line 5: Pd must be a number"),
        ("100 25", "100 sqrt(2)", "line 5: the table `mpc.bus` may hold only plain numbers"),
        ("30 0 0 0", "30 0 0", "line 6: this row has 12 columns, but the one on line 5 has 13"),
        (" 9 4", " 7 4", "line 6: bus 7 appears for the second time"),
        (" 9 4", " 9.5 4", "line 6: the bus number must be a whole number"),
        ("200 3", "200 2", "line 4: no bus is the reference bus"),
        ("150 10", "5 10", "line 10: Pmin (10) is above Pmax (5)"),
        ("200 7 0.03", "200 8 0.03", "line 22: bus 8 is not in the bus table"),
        ("0.03 0.04", "0 0", "line 22: a branch with no impedance"),
        ("0.5 75", "0.5 -75", "line 22: rateA must not be negative"),
        ("0.95;\n];", "0.95;", "line 4: the table `mpc.bus` has no closing `]`"),
    ];
    for (piece, replacement, expected) in cases {
        let error = matpower::parse(edited(piece, replacement).as_bytes()).unwrap_err();
        assert!(error.starts_with(expected), "{replacement:?} gives: {error}");
    }
    assert!(matpower::read(Path::new("absent.m")).unwrap_err().starts_with("absent.m: "));
}

#[test]
fn no_statement_that_could_change_the_case_is_passed_over() {
    let cases = [
        ("mpc = scale_load(1.5, mpc);", "`mpc` is computed by MATLAB code"),
        ("x = 1, mpc = other;", "`mpc` is computed"),
        ("mpc = [];", "`mpc` is computed"),
        ("[mpc, ok] = runpf(mpc);", "`mpc` is computed"),
        ("[mpc.bus, mpc.gen] = scale_load(2, mpc.bus, mpc.gen);", "`mpc.bus` is computed"),
        ("mpc(1).baseMVA = 1;", "`mpc` is computed"),
        ("mpc.('baseMVA') = 1;", "`mpc` is computed"),
        ("mpc.baseMVA*= 2;", "`mpc.baseMVA` is computed"),
        ("x = [1 2]'; mpc.gen(1, 9) = 0; % it's off", "`mpc.gen` is computed"),
        ("if 0\nmpc.baseMVA = 1;\nend", "`if` starts a block of MATLAB code"),
        ("if(summer), mpc.baseMVA = 1; end", "`if` starts a block"),
        ("for k = 1:3\nend", "`for` starts a block"),
        ("eval('mpc.baseMVA = 1');", "`eval` is MATLAB code"),
        ("apply_outages", "`apply_outages` is MATLAB code"),
        ("load winter.mat", "`load` is MATLAB code"),
        ("clear", "`clear` is MATLAB code"),
        ("mpc.A = sparse(1, 1, 1);", "user-defined constraints and costs cannot be modelled; remove `A`"),
        ("mpc.reserves.req = 25;", "reserves cannot be modelled"),
        ("mpc.if.map = [1 -2];", "limits on interface flows cannot be modelled; remove `if.map`"),
        ("mpc.softlims.RATE_A.hl_mod = 'remove';", "soft limits cannot"),
        ("mpc.busdc = [1 1 0];", "DC grids cannot"),
        ("mpc.storage = [7 0 0];", "storage units cannot"),
    ];
    for (statement, expected) in cases {
        let error = matpower::parse(format!("{CASE}{statement}\n").as_bytes()).unwrap_err();
        assert!(error.starts_with(&format!("line 27: {expected}")), "{statement:?} gives: {error}");
    }
}

#[test]
fn statements_that_leave_the_case_alone_are_passed_over() {
    let endings = [
        "define_constants; [PQ, PV] = idx_bus; disp('mpc = 1')",
        "old.baseMVA = 1; old.bus = []; baseMVA = 2;",
        "return\nmpc.baseMVA = 1;",
        "end\nfunction mpc = other\nmpc.baseMVA = 1;",
    ];
    for ending in endings {
        assert_eq!(parse(&format!("{CASE}{ending}")), parse(CASE), "{ending}");
    }
    assert_eq!(parse(&edited("mpc.version", "clear; mpc = struct(); mpc.version")), parse(CASE));
}

#[test]
fn the_first_version_has_results_in_place_of_angle_limits() {
    assert!(parse(&edited("'2'", "'1'")).arcs.iter().all(|arc| arc.angle_max == f64::INFINITY));
}

#[test]
fn random_damage_never_causes_a_panic() {
    let pieces =
        ["[", "]", "(", ")", "{", "'", "\"", "%{", "...", "=", ",", ";", "\n", " ", "é", "-", "1", "0", "1e308", "Inf"];
    let cases = std::env::var("FUZZ_CASES").map_or(2000, |cases| cases.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(2012);
    let original = two_buses(&[SLOPED, LOAD], &["1 0 0 3 0 0 50 500 200 5000", "2 0 0 2 50 0"]);
    for _ in 0..cases {
        let mut bytes = Vec::from(if random.bool() { CASE } else { &original });
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..bytes.len());
            let end = bytes.len().min(start + random.usize(..4));
            bytes.splice(start..end, pieces[random.usize(..pieces.len())].bytes());
        }
        match matpower::parse(&bytes) {
            Ok(grid) => drop(auglag::Solver::new(PowerFlow::new(&grid), auglag::Options::default())),
            Err(error) => assert!(error.starts_with("line ") || error.starts_with("there is no `mpc."), "{error}"),
        }
    }
}

#[test]
fn a_case_that_is_cut_off_anywhere_is_an_error() {
    for end in 0..=CASE.rfind(']').unwrap() {
        assert!(matpower::parse(&CASE.as_bytes()[..end]).is_err(), "{}", &CASE[..end]);
    }
}

#[test]
fn derivatives_match_finite_differences() {
    check_derivatives_near_start(&PowerFlow::new(&parse(CASE)));
}

#[test]
fn with_no_losses_and_no_congestion_all_marginal_costs_are_equal() {
    // 0.2 p + 10 = 0.1 (90 − p) + 13 gives p = 40 MW, at 18 $/MWh.
    let grid = parse(
        "baseMVA = 100; bus = [1 3 0 0 0 0 1 1 0 1 1 1.1 0.9; 2 1 90 0 0 0 1 1 0 1 1 1.1 0.9];
         gen = [1 0 0 99 -99 1 100 1 200 0; 2 0 0 99 -99 1 100 1 200 0]; gencost = [2 0 0 3 0.1 10 0; 2 0 0 3 0.05 13 5];
         branch = [1 2 0 0.1 0 0 0 0 0 0 1];",
    );
    let solution = PowerFlow::new(&grid).solve().unwrap();
    assert_all_close(&[solution.objective], &[560.0 + 780.0], 1e-8);
    assert_all_close(solution.vars.pg.as_slice(), &[0.4, 0.5], 1e-6);
    assert_all_close(solution.duals.active_balance.as_slice(), &[1800.0; 2], 1e-6);
}

/// Generators at the first of two buses, with all 16 columns. The load, of 90 MW and 30 MVAr, is there too.
fn two_buses(generators: &[&str], costs: &[&str]) -> String {
    format!(
        "baseMVA = 100; bus = [1 3 90 30 0 0 1 1 5 1 1 1.1 0.9; 2 1 0 0 0 0 1 1 2 1 1 1.1 0.9];
         gen = [{}]; gencost = [{}]; branch = [1 2 0 0.1 0 0 0 0 0 0 1];",
        generators.join(";"),
        costs.join(";")
    )
}

const FREE: &str = "1 0 0 99 -99 1 100 1 200 0 0 0 0 0 0 0";
const ACTIVE_ONLY: &str = "1 0 0 0 0 1 100 1 200 0 0 0 0 0 0 0";
/// q ≤ 60 − p / 2.
const SLOPED: &str = "1 0 0 99 -99 1 100 1 200 0 0 100 -60 60 -10 10";
/// Up to 40 MW, with q = p / 2.
const LOAD: &str = "1 0 0 0 -20 1 100 1 0 -40 0 0 0 0 0 0";

#[track_caller]
fn assert_dispatch(case: &str, cost: f64, active: &[f64]) -> Vec<f64> {
    let grid = parse(case);
    let solution = PowerFlow::new(&grid).solve().unwrap();
    assert_all_close(&[solution.objective], &[cost], 1e-6);
    assert_all_close(solution.vars.pg.as_slice(), active, 1e-6);
    solution.vars.qg.as_slice().to_vec()
}

#[test]
fn a_capability_curve_holds_back_the_cheap_generator() {
    // It alone can give the 30 MVAr, which leaves it 60 MW.
    let case = two_buses(&[SLOPED, ACTIVE_ONLY], &["2 0 0 2 10 0", "2 0 0 2 40 0"]);
    assert_dispatch(&case, 600.0 + 1200.0, &[0.6, 0.3]);
}

#[test]
fn a_dispatchable_load_keeps_its_power_factor() {
    // The generator's 40 MVAr leave the load 10, and so 20 MW.
    let case = two_buses(&[&FREE.replacen("99", "40", 1), LOAD], &["2 0 0 2 10 0", "2 0 0 2 50 0"]);
    assert_all_close(&assert_dispatch(&case, 1100.0 - 1000.0, &[1.1, -0.2]), &[0.4, -0.1], 1e-6);
}

#[test]
fn a_piecewise_linear_cost_stops_its_generator_at_the_kink() {
    // The slopes are 10 and 30, and the other generator asks 20.
    let case = two_buses(&[FREE, ACTIVE_ONLY], &["1 0 0 3 0 0 50 500 200 5000", "2 0 0 2 20 0"]);
    assert_dispatch(&case, 500.0 + 800.0, &[0.5, 0.4]);
}

#[test]
fn a_second_reference_bus_keeps_its_angle() {
    let case = two_buses(&[FREE, &FREE.replacen('1', "2", 1), &LOAD.replacen('1', "2", 1)], &["2 0 0 2 10 0"; 3]);
    let grid = parse(&case.replace("2 1 0 0 0 0 1 1 2", "2 3 60 0 0 0 1 1 2"));
    assert_all_close(PowerFlow::new(&grid).solve().unwrap().vars.va.as_slice(), &[0.0, -3f64.to_radians()], 1e-8);
}

#[test]
fn the_example_grid_obeys_kirchhoffs_law_and_has_a_congested_line() {
    let grid = matpower::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/opf/valley.m")).unwrap();
    let solution = PowerFlow::new(&grid).solve().unwrap();
    let vars = &solution.vars;
    let voltage = |i: usize| Complex64::from_polar(vars.vm[i], vars.va[i]);
    for (i, bus) in grid.buses.iter().enumerate() {
        let arcs = bus.arcs.iter().map(|&k| &grid.arcs[k]);
        let currents =
            arcs.map(|a| Complex64::new(a.g_self, a.b_self) * voltage(i) + Complex64::new(a.g, a.b) * voltage(a.far));
        let current = currents.sum::<Complex64>() + Complex64::new(bus.gs, bus.bs) * voltage(i);
        let generated: Complex64 = bus.generators.iter().map(|&g| Complex64::new(vars.pg[g], vars.qg[g])).sum();
        let left = generated - voltage(i) * current.conj();
        assert_all_close(&[left.re, left.im], &[bus.pd, bus.qd], 1e-6);
    }
    assert_all_close(&[vars.p[0].hypot(vars.q[0])], &[grid.arcs[0].rate], 1e-6);
    let prices = solution.duals.active_balance.as_slice();
    assert!(prices[4] > 2.0 * prices[0], "the town pays much more than the dam: {prices:?}");
}

#[test]
fn a_grid_with_three_times_its_load_is_soon_called_infeasible() {
    let mut grid = matpower::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/opf/valley.m")).unwrap();
    for bus in &mut grid.buses {
        (bus.pd, bus.qd) = (3.0 * bus.pd, 3.0 * bus.qd);
    }
    let mut solver = Solver::new(PowerFlow::new(&grid), Options::default().max_iterations(300)).unwrap();
    assert_eq!(solver.solve().map(|solution| solution.objective).unwrap_err().status(), Status::Infeasible);
}
