//! A variable that only carries a row's value into the objective.

use std::ops::ControlFlow;

use auglag::{SecondOrder, problem};

use crate::{assert_close, model, solved};

problem! {
    /// The cost is (x − 3)² + eˣ⁻² − 1 + fee, over the slope. With no floor, x = 2.3149…, where 2 (3 − x) = eˣ⁻².
    #[derive(Clone)]
    struct Priced { slope: f64, fee: f64, floor: f64 }
    var x;
    var cost >= floor;
    minimize cost;
    equality price: slope * cost - (x - 3)^2 - exp(x - 2) == fee - 1;
}

const BEST_X: f64 = 2.314_923_057_845_4;

fn priced(slope: f64) -> Priced {
    Priced { slope, fee: 5.0, floor: f64::NEG_INFINITY }
}

fn least_price() -> f64 {
    (BEST_X - 3.0).powi(2) + (BEST_X - 2.0).exp() + 4.0
}

#[test]
fn takes_the_steps_of_the_plain_objective() {
    let plain = model! {
        var x, start = -1.2; var y, start = 1;
        minimize 100 * (y - x^2)^2 + (1 - x)^2;
    };
    let carried = model! {
        var x, start = -1.2; var y, start = 1; var cost;
        minimize cost;
        equality price: cost == 100 * (y - x^2)^2 + (1 - x)^2;
    };
    let mut solver = solved(carried);
    let on_the_row = solver.solve_with(|progress| {
        assert_eq!(progress.violation, 0.0);
        ControlFlow::Continue(())
    });
    let solution = on_the_row.unwrap();
    assert_close(solution.vars.x, 1.0, 1e-6);
    assert_close(solution.vars.cost, 0.0, 1e-9);
    assert!(solution.iterations <= plain.solve().unwrap().iterations + 1);
}

#[test]
fn has_its_value_its_dual_and_their_slopes() {
    for slope in [1.0, 0.25, 1e4] {
        let mut solver = solved(priced(slope));
        let solution = solver.solution();
        assert_close(solution.vars.x, BEST_X, 1e-6);
        assert_close(solution.vars.cost * slope, least_price(), 1e-9);
        assert_close(solution.duals.price * slope, 1.0, 1e-9);
        assert_eq!(solver.certify().second_order, SecondOrder::Holds);
        let rates = solver.sensitivity(|model, t| model.fee += t).unwrap();
        assert_close(rates.vars.cost * slope, 1.0, 1e-6);
        assert_close(rates.vars.x, 0.0, 1e-6);
    }
}

#[test]
fn follows_new_data_and_a_new_bound() {
    let mut solver = solved(priced(1.0));
    let allocations = allocation_counter::measure(|| {
        solver.update(|model| (model.slope, model.fee) = (2.0, 7.0)).unwrap();
        assert_close(solver.resolve().unwrap().vars.cost, least_price() / 2.0 + 1.0, 1e-9);
    });
    assert_eq!(allocations.count_total, 0);
    solver.update(|model| model.floor = 9.0).unwrap();
    assert_close(solver.resolve().unwrap().vars.cost, 9.0, 1e-6);
    solver.update(|model| model.floor = f64::NEG_INFINITY).unwrap();
    assert_close(solver.resolve().unwrap().vars.cost, least_price() / 2.0 + 1.0, 1e-9);
}

#[test]
fn several_in_a_model_that_maximises() {
    let model = model! {
        var x; var gain; var loss; var spare;
        maximize gain - loss - spare^2;
        equality income: gain + (x - 1)^2 + spare == 4;
        equality outlay: 2 * loss - 2 * x^2 == 0;
    };
    assert_close(model.solve().unwrap().objective, 3.75, 1e-8);
}
