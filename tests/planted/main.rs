//! Verdicts on random models whose answers are planted, and then disguised.
//!
//! A long run, which prints each model that fails, ready to paste into a test:
//!
//! ```sh
//! PLANTED_SEED=1000000 PLANTED_COUNT=300000 cargo test --release --test planted -- --nocapture
//! ```

mod disguise;
mod generate;
mod model;

use auglag::{Options, Solver, Status};
use disguise::Disguised;
use fastrand::Rng;
use generate::{Truth, generate};
use model::Planted;

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Right,
    NoVerdict,
    Wrong,
}

/// Whether a step of 1e-4 along the axes and their diagonals finds a clear slope downhill.
fn has_better_neighbour(model: &Planted, x: &[f64]) -> bool {
    (0..3usize.pow(x.len() as u32)).any(|code| {
        let digit = |j: usize| (code / 3usize.pow(j as u32) % 3) as f64 - 1.0;
        let moved: Vec<f64> = x.iter().enumerate().map(|(j, x)| x + 1e-4 * digit(j)).collect();
        model.violation_at(&moved) == 0.0 && model.objective_at(&moved) < model.objective_at(x) - 1e-5
    })
}

/// Judges an answer in the units in which the model was planted.
fn is_answer(model: &Planted, truth: Truth, x: &[f64]) -> bool {
    model.violation_at(x) <= 1e-4
        && match truth {
            Truth::Optimum(best) => (model.objective_at(x) - best).abs() <= 1e-4 * best.abs().max(1.0),
            Truth::LocalMinimum => !has_better_neighbour(model, x),
            Truth::Infeasible | Truth::Unbounded => false,
        }
}

/// Solves the model of this seed, and prints it unless the verdict is right. Also returns the iterations.
fn run(seed: u64, options: Options) -> (Outcome, usize) {
    let rng = &mut Rng::with_seed(seed);
    let (kind, model, truth) = generate(rng);
    let disguised = Disguised::new(&model, truth == Truth::Unbounded, rng);
    let mut solver = Solver::new(&disguised.model, options).unwrap();
    let result = solver.solve().map(|solution| (solution.status, disguised.restore(solution.vars.x.as_slice())));
    let is_right = match &result {
        Ok((_, x)) => Some(is_answer(&model, truth, x)),
        Err(error) if error.status() == Status::Infeasible => Some(truth == Truth::Infeasible),
        Err(error) if error.status() == Status::Unbounded => Some(truth == Truth::Unbounded),
        Err(_) => None,
    };
    let outcome =
        is_right.map_or(Outcome::NoVerdict, |is_right| if is_right { Outcome::Right } else { Outcome::Wrong });
    if outcome != Outcome::Right {
        let found = match result {
            Ok((status, x)) => {
                format!("{status} at {}, violation {:.1e}", model.objective_at(&x), model.violation_at(&x))
            }
            Err(error) => error.to_string().replace('\n', ";"),
        };
        println!("// {outcome:?} at seed {seed}: {kind:?}, {truth:?}, with {:?}, is {found}", disguised.names);
        println!("let model = {};", disguised.model.to_rust());
    }
    (outcome, solver.solution().iterations)
}

#[test]
fn no_verdict_is_wrong_and_few_are_missing() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let (first, count) = (setting("PLANTED_SEED", 0), setting("PLANTED_COUNT", 2000));
    let options = Options::default().verbose(count == 1);
    let runs: Vec<(Outcome, usize)> = (first..first + count).map(|seed| run(seed, options)).collect();
    let [missing, wrong] =
        [Outcome::NoVerdict, Outcome::Wrong].map(|outcome| runs.iter().filter(|run| run.0 == outcome).count());
    let iterations: usize = runs.iter().map(|run| run.1).sum();
    println!("{count} models in {iterations} iterations: {wrong} wrong, {missing} with no verdict");
    assert_eq!(wrong, 0);
    assert!(missing as u64 * 1000 <= 2 * count.max(2000), "too many models have no verdict");
}

/// Concave kinks that lie on convex ones, on each other or on a bound, or that a large constant or curvature hides.
#[test]
fn models_with_hidden_concave_kinks_are_solved() {
    for seed in [3_211_077, 3_211_680, 5_041_687, 5_195_299, 7_029_918, 7_233_647, 7_247_348, 20_445_141, 20_669_572] {
        assert_eq!(run(seed, Options::default()).0, Outcome::Right, "seed {seed}");
    }
}

#[test]
fn a_stall_on_the_apex_of_a_cone_is_no_conflict() {
    for seed in [3_251_956, 5_044_379] {
        assert_ne!(run(seed, Options::default()).0, Outcome::Wrong, "seed {seed}");
    }
}

/// Flat directions, plateaus, kinks that hide each other, close fits, and large constants.
#[test]
fn models_that_strain_the_check_get_no_wrong_verdict() {
    for seed in
        [2_009_853, 2_062_360, 2_069_333, 2_090_531, 2_120_821, 3_031_730, 3_047_377, 3_259_568, 6_022_645, 7_000_225]
    {
        assert_ne!(run(seed, Options::default()).0, Outcome::Wrong, "seed {seed}");
    }
}

/// Each of these takes under 40 steps, and over 100 without its rule.
#[test]
fn the_rules_of_the_steps_keep_a_solve_short() {
    let rules = [
        ("the start gets room from the bounds", [40_010_188, 40_010_423]),
        ("ρ grows as the residual falls", [40_005_937, 40_010_177]),
        ("ρ grows while it leaves the rows unmet", [40_008_616, 40_004_127]),
        ("τ is held after a few setbacks", [40_013_344, 40_021_259]),
        ("a held τ becomes adaptive again", [40_023_766, 40_000_104]),
        ("a slack follows its row away from the limit", [40_005_850, 40_000_001]),
        ("Gondzio's corrector", [40_020_519, 40_020_906]),
        ("an absurdly long step is computed again with a δ", [40_010_866, 40_025_678]),
        ("so is a shorter one, once the matrix has been singular", [40_011_297, 40_004_823]),
        ("a poor solve makes the pivots safer", [40_002_298, 40_015_913]),
        ("dependent rows get a wider shift", [40_013_859, 40_006_342]),
    ];
    for (rule, seeds) in rules {
        for seed in seeds {
            let (outcome, steps) = run(seed, Options::default());
            assert!(outcome == Outcome::Right && steps < 100, "{rule}: {outcome:?} in {steps} steps, at seed {seed}");
        }
    }
}

#[test]
fn a_fall_that_has_left_the_rows_behind_is_brought_back_to_a_ray() {
    assert_eq!(run(40_006_918, Options::default()).0, Outcome::Right);
}
