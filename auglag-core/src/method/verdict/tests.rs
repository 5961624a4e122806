use super::{Ending, Judge, confirm};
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
