use super::filter::{Filter, Merit, Reference};
use super::newton::Aim;
use super::{Barrier, Held};
use crate::method::fixture::{FREE, Quadratic, assert_near};
use crate::model::RowKind;

const POSITIVE: [f64; 2] = [0.0, f64::INFINITY];

#[test]
fn one_step_meets_a_kept_row() {
    Quadratic { sum: Some((RowKind::Linear, [2.0; 2])), ..Quadratic::default() }.at(
        [5.0, 0.0],
        0.0,
        |it, steps, task| {
            assert!(steps.barrier_step(Barrier::Monotone, 0.0, it, task));
            assert_near(it.point.x(), &[1.0, 1.0]);
            assert_near(&it.point.y, &[-1.0]);
        },
    );
}

#[test]
fn one_step_minimises_the_augmented_lagrangian_of_a_general_row() {
    Quadratic { sum: Some((RowKind::General, [2.0; 2])), ..Quadratic::default() }.at(
        [5.0, 0.0],
        0.0,
        |it, steps, task| {
            assert!(steps.barrier_step(Barrier::Monotone, 0.0, it, task));
            // x + ρ (2x − 2) = 0.
            assert_near(it.point.x(), &[20.0 / 21.0; 2]);
            assert_near(&it.mismatch, &[0.0]);
        },
    );
}

#[test]
fn a_step_that_met_the_rows_is_not_tried_at_twice_its_length() {
    let model = Quadratic { sum: Some((RowKind::Linear, [2.0; 2])), ..Quadratic::default() };
    model.at([5.0, 0.0], 0.0, |it, steps, task| {
        steps.barrier_step(Barrier::Monotone, 0.0, it, task);
        assert!(steps.interior.search.runner_up.objective.is_nan(), "no second trial was evaluated");
    });
}

#[test]
fn recentring_brings_a_weakly_active_bound_nearer_to_its_aim() {
    // At x = z, Newton's step only halves both.
    let (model, root) = (Quadratic { bounds: [POSITIVE, FREE], ..Quadratic::default() }, 0.1f64.sqrt());
    model.at([root, 0.0], 0.0, |it, steps, task| {
        let (newton, kkt) = (&mut steps.interior.newton, &mut steps.kkt);
        it.subproblem.tau = 1e-20;
        newton.write_diagonal(kkt, it, task.problem);
        kkt.factor_shifted(&it.derivatives.values, 0.0);
        newton.estimate(Aim::Boundary, kkt, it, task.problem);
        newton.remember_predictor(&it.point, &task.problem.sides);
        newton.estimate(Aim::Centre, kkt, it, task.problem);
        assert_near(&newton.step.w, &[-root / 2.0, 0.0]);
        assert!(newton.recentre(kkt, it, task.problem));
        assert_near(&newton.step.w, &[-root * 5.0 / 8.0, 0.0]);
    });
}

#[test]
fn steps_stay_inside_a_bound_and_reach_the_central_path() {
    let model = Quadratic { slopes: [3.0, 0.0], bounds: [[0.0, 1e9], FREE], ..Quadratic::default() };
    model.at([1.0, 1.0], 0.0, |it, steps, task| {
        for _ in 0..8 {
            steps.barrier_step(Barrier::Monotone, 0.0, it, task);
            assert!(it.point.w[0] > 0.0);
        }
        // x + 3 = τ / x.
        assert_near(it.point.x(), &[(9.4f64.sqrt() - 3.0) / 2.0, 0.0]);
    });
}

#[test]
fn a_step_goes_downhill_where_the_objective_curves_down() {
    Quadratic { curvatures: [1.0, -1.0], ..Quadratic::default() }.at([1.0, 1.0], 0.0, |it, steps, task| {
        assert!(steps.barrier_step(Barrier::Monotone, 0.0, it, task));
        assert!(steps.kkt.shift > 0.0 && it.point.w[1] > 1.0 && it.point.objective < 0.0);
    });
}

#[test]
fn an_active_step_corrects_its_guess_and_lands_on_the_bound() {
    let model = Quadratic { slopes: [3.0, -2.0], bounds: [POSITIVE; 2], ..Quadratic::default() };
    model.at([1.0, 1.0], 0.0, |it, steps, task| {
        steps.active.held.copy_from_slice(&[Held::Free, Held::Lower]);
        assert!(steps.active_step(it, task));
        assert_eq!(steps.active.held, [Held::Lower, Held::Free]);
        assert_near(it.point.x(), &[0.0, 2.0]);
    });
}

#[test]
fn a_saddle_is_left_and_a_minimum_is_not() {
    for (curvature, is_left) in [(-1.0, true), (1.0, false)] {
        Quadratic { curvatures: [1.0, curvature], ..Quadratic::default() }.at([0.0; 2], 0.0, |it, steps, task| {
            assert_eq!(steps.leave_saddle(it, task), is_left);
            assert_eq!(it.point.objective < 0.0, is_left);
        });
    }
}

#[test]
fn the_filter_bars_the_way_back_until_the_subproblem_changes() {
    let at = |theta, phi| Reference { merit: Merit { theta, phi }, slope: 0.0 };
    let (first, second) = (at(1.0, 5.0), at(0.5, 7.0));
    let mut filter = Filter::default();
    assert!(filter.accepts(&first, 1.0, second.merit));
    assert!(!filter.accepts(&first, 1.0, Merit { theta: 1.1, phi: 5.1 }));
    filter.record(&first, 1.0);
    assert!(!filter.accepts(&second, 1.0, first.merit));
    filter.follow(1);
    assert!(filter.accepts(&second, 1.0, first.merit));
}
