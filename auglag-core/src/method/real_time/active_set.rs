//! The primal-dual active-set method (Hintermüller, Ito and Kunisch, SIAM J. Optim. 13(3), 2002).
//!
//! Each guess holds some bounds and rows, and solves for the rest. The next holds all that this broke, and frees all that
//! it pulled on. That settles in a few guesses or not at all.

use super::programme::{NotConvex, Programme};
use crate::linalg::{axpy, larger, max_norm};
use crate::method::step::Held;

/// On the diagonal, it pins a held variable, or the multiplier of a free row. So the matrix needs no copy with blank lines.
pub(super) const RIGID: f64 = 1e24;
/// A limit or a sign must be broken by more than this to change the guess, or rounding could make it cycle.
const MARGIN: f64 = 1e-10;
/// A solution is refined while its relative error is above the first, and is no answer above the second.
const REFINED: f64 = 1e-7;
const SOLVED: f64 = 1e-6;
const MOST_REFINEMENTS: usize = 2;

/// Starts from the programme's held set, and says whether that settled on the answer.
pub(super) fn solve(programme: &mut Programme<'_>, most_guesses: usize) -> Result<bool, NotConvex> {
    for _ in 0..most_guesses {
        solve_for_held(programme)?;
        if correct_held(programme) {
            continue;
        }
        let mut error = find_residual(programme);
        if error <= REFINED {
            return Ok(true);
        }
        for _ in 0..MOST_REFINEMENTS {
            programme.substitute();
            axpy(1.0, programme.rhs, programme.solution);
            programme.respond();
            error = find_residual(programme);
            if error <= REFINED {
                break;
            }
        }
        if !correct_held(programme) && (error <= SOLVED || !programme.leave_band()) {
            return Ok(error <= SOLVED);
        }
    }
    Ok(false)
}

fn solve_for_held(programme: &mut Programme<'_>) -> Result<(), NotConvex> {
    let n = programme.n();
    let Programme { held, lower, upper, rhs, first_response, kkt, .. } = programme;
    for (index, (diagonal, rhs)) in kkt.diagonal.iter_mut().zip(&mut **rhs).enumerate() {
        (*diagonal, *rhs) = match (index < n, held[index].limit([lower[index], upper[index]])) {
            (true, Some(limit)) => (RIGID, RIGID * limit),
            (true, None) => (0.0, first_response[index]),
            (false, Some(limit)) => (0.0, limit),
            (false, None) => (-RIGID, 0.0),
        };
    }
    programme.factor()?;
    programme.substitute();
    std::mem::swap(&mut programme.solution, &mut programme.rhs);
    programme.respond();
    Ok(())
}

/// Leaves the residual of the held set's equations in `rhs`, and returns its relative size.
fn find_residual(programme: &mut Programme<'_>) -> f64 {
    let n = programme.n();
    let Programme { held, lower, upper, solution, response, first_response, rhs, .. } = programme;
    for (index, residual) in rhs.iter_mut().enumerate() {
        *residual = match (index < n, held[index].limit([lower[index], upper[index]])) {
            (true, None) => response[index],
            (false, Some(limit)) => limit + response[index],
            (true, Some(_)) => 0.0,
            (false, None) => {
                solution[index] = 0.0;
                0.0
            }
        };
    }
    let of_variables = max_norm(&rhs[..n]) / larger(1.0, max_norm(first_response));
    of_variables + max_norm(&rhs[n..]) / larger(1.0, max_norm(&solution[..n]))
}

/// Holds what the solution carries past a limit, and frees what it pulls away from one. Says whether there was any.
fn correct_held(programme: &mut Programme<'_>) -> bool {
    let n = programme.n();
    let Programme { held, lower, upper, solution, response, .. } = programme;
    let mut has_changed = false;
    for (index, held) in held.iter_mut().enumerate() {
        let (change, multiplier) =
            if index < n { (solution[index], response[index]) } else { (-response[index], solution[index]) };
        *held = match *held {
            Held::Free if change < lower[index] - MARGIN => Held::Lower,
            Held::Free if change > upper[index] + MARGIN => Held::Upper,
            Held::Lower if lower[index] < upper[index] && multiplier > MARGIN => Held::Free,
            Held::Upper if multiplier < -MARGIN => Held::Free,
            _ => continue,
        };
        has_changed = true;
    }
    has_changed
}
