use super::accuracy::Gauge;
use super::{Appeal, Ending, Judge, confirm};
use crate::base::Status;
use crate::method::fixture::Quadratic;
use crate::model::RowKind;

fn on_a_line() -> Quadratic {
    Quadratic { sum: Some((RowKind::General, [2.0; 2])), ..Quadratic::default() }
}

fn verdict(model: &Quadratic, x: [f64; 2], y: f64) -> Result<(), Status> {
    let mut verdict = Ok(());
    model.at(x, y, |it, _, task| verdict = Ending::new(task.problem, 1e-8).test(it, task.problem));
    verdict
}

#[test]
fn only_the_answer_with_its_multiplier_is_solved() {
    assert_eq!(verdict(&on_a_line(), [1.0, 1.0], -1.0), Err(Status::Solved));
    assert_eq!(verdict(&on_a_line(), [1.0, 1.0], -1.001), Ok(()));
    assert_eq!(verdict(&on_a_line(), [1.001, 0.999], -1.0), Ok(()));
    assert_eq!(verdict(&on_a_line(), [0.999, 0.999], -0.999), Ok(()));
}

#[test]
fn a_multiplier_that_hides_f_in_the_rounding_of_its_row_proves_nothing() {
    // The row and the bounds leave one point, so any large multiplier fits it. Rounding makes a face of that point.
    let bounds = [[1.0, f64::INFINITY]; 2];
    let cornered = Quadratic { bounds, sum: Some((RowKind::Linear, [2.0; 2])), ..Quadratic::default() };
    for (y, expected) in [(1e3, Err(Status::Solved)), (1e16, Ok(()))] {
        cornered.at([1.0, 1.0], y, |it, _, task| {
            it.point.z.fill(1.0 + y);
            it.measure(task.problem);
            assert_eq!(Ending::new(task.problem, 1e-8).test(it, task.problem), expected, "{y}");
        });
    }
}

#[test]
fn a_point_that_is_passed_at_speed_is_not_kept_but_one_that_lingers_is() {
    on_a_line().at([1.0, 1.0], -2.0, |it, _, task| {
        let mut ending = Ending::new(task.problem, 1e-8);
        for (y, is_kept) in [(-2.0, false), (-1.0 - 1e-6, false), (-1.0 - 1e-6, true)] {
            it.point.y.fill(y);
            it.point.objective -= 0.1;
            it.measure(task.problem);
            assert_eq!(ending.test(it, task.problem), Ok(()));
            assert_eq!(ending.fallback(Status::Stalled, it).is_some(), is_kept);
        }
    });
}

#[test]
fn pulls_whose_rounding_exceeds_every_slope_drown_a_variable() {
    for (y, is_drowned) in [(1e3, false), (1e17, true)] {
        on_a_line().at([1.0, 1.0], y, |it, _, task| {
            // As if another row pulled just as hard the other way.
            it.lagrangian.fill(0.0);
            assert_eq!(Gauge::new(task.problem).measure(it, task.problem).is_drowned, is_drowned, "{y}");
        });
    }
}

#[test]
fn an_appeal_against_a_conflict_fails_unless_it_comes_clearly_nearer() {
    let fails = |conflict: f64, later: f64| {
        let mut appeal = None;
        on_a_line().at([2.0, conflict], 0.0, |it, _, task| appeal = Appeal::against(it, task.problem));
        on_a_line().at([2.0, later], 0.0, |it, _, task| {
            (0..200).for_each(|_| appeal.iter_mut().for_each(|appeal| appeal.watch(it, task.problem)));
        });
        appeal.is_some_and(Appeal::has_failed)
    };
    assert!(fails(1.0, 0.5));
    assert!(!fails(1.0, 0.05));
    assert!(!fails(1e-4, 1e-4), "a near miss sets no limit");
}

#[test]
fn only_the_rows_of_a_conflict_can_put_it_out_of_scale() {
    // The objective is far too steep for its scale.
    Quadratic { slopes: [1e9, 0.0], ..on_a_line() }.at([5.0, 0.0], 1.0, |it, _, task| {
        assert!(super::is_out_of_scale(Status::Stalled, it, task.problem));
        assert!(!super::is_out_of_scale(Status::Infeasible, it, task.problem));
        it.derivatives.scale_row(0, 1e9);
        assert!(super::is_out_of_scale(Status::Infeasible, it, task.problem));
    });
}

#[test]
fn a_variable_that_runs_away_downhill_is_unbounded() {
    let slide = Quadratic { curvatures: [0.0, 1.0], slopes: [-1.0, 0.0], ..Quadratic::default() };
    assert_eq!(verdict(&slide, [1e30, 0.0], 0.0), Err(Status::Unbounded));
    assert_eq!(verdict(&Quadratic::default(), [1e30, 0.0], 0.0), Ok(()));
}

#[test]
fn a_verdict_needs_a_point_that_bears_it_out() {
    on_a_line().at([2.0, 0.0], 0.0, |it, _, task| {
        assert_eq!(confirm(Status::Infeasible, false, it, task.problem), Status::Stalled);
        assert_eq!(confirm(Status::Stalled, true, it, task.problem), Status::EvaluationError);
    });
    on_a_line().at([5.0, 0.0], 0.0, |it, _, task| {
        assert_eq!(confirm(Status::Infeasible, false, it, task.problem), Status::Infeasible);
        assert_eq!(confirm(Status::Unbounded, false, it, task.problem), Status::Stalled);
    });
}
