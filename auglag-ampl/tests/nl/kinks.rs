//! Files whose solutions lie on a kink.

use crate::assert_close;
use crate::writer::{Nl, sum};

/// The objective, the variables and the duals.
fn solved(nl: &Nl) -> Vec<f64> {
    let solution = auglag_core::solve(&nl.model()).unwrap();
    [vec![solution.objective], solution.vars, solution.duals].concat()
}

#[test]
fn a_line_of_least_deviations_ignores_an_outlier() {
    let misses = [1, 3, 5, 17, 9, 11].iter().zip(0..).map(|(seen, t)| format!("o15 o1 o0 v0 o2 n{t} v1 n{seen}"));
    assert_close(&solved(&Nl::free(&[0.0; 2]).minimize(&sum(misses))), &[10.0, 1.0, 2.0], 1e-7);
}

#[test]
fn a_minimax_line_misses_both_ways_alike() {
    let misses = [0, 1, 4].iter().zip(0..).map(|(seen, t)| format!("o15 o1 o0 v0 o2 n{t} v1 n{seen}"));
    let worst = format!("o12 3 {}", misses.collect::<Vec<_>>().join(" "));
    assert_close(&solved(&Nl::free(&[0.0; 2]).minimize(&worst)), &[0.5, -0.5, 2.0], 1e-7);
}

#[test]
fn the_least_of_a_list_is_maximised() {
    let nl = Nl::free(&[0.0; 2]).maximize("o11 3 v0 o2 n2 v1 n9").row("o0 v0 v1", "1 3");
    assert_close(&solved(&nl), &[2.0, 2.0, 1.0, 2.0 / 3.0], 1e-7);
}

#[test]
fn a_root_of_squares_ends_at_its_apex_however_it_is_spelled() {
    for norm in ["o39 o0 o5 v2 n2 o5 v1 n2", "o5 o0 o2 v2 v2 o2 o2 n3 v1 v1 n0.5"] {
        let nl = Nl::free(&[3.0, 2.0]).define("o1 v0 n1").minimize(&format!("o0 {norm} o2 n0.5 o0 v0 v1"));
        assert_close(&solved(&nl), &[0.5, 1.0, 0.0], 1e-7);
    }
}

#[test]
fn a_saturation_in_an_equality_has_its_own_dual() {
    let objective = "o0 o5 o1 v1 n3 n2 o2 n0.1 o5 v0 n2";
    let nl = Nl::free(&[0.0; 2]).row("o1 v1 o11 2 v0 n2", "4 0").minimize(objective);
    assert_close(&solved(&nl), &[1.4, 2.0, 2.0, -2.0], 1e-7);
}

#[test]
fn a_recurrence_of_kinks_is_not_written_out_along_every_path() {
    // Each defined variable is s + max(s − 100, 0) for the one before, and the first is |x|.
    let step = |k: usize| format!("o0 v{k} o12 2 o1 v{k} n100 n0");
    let nl = (1..60).fold(Nl::free(&[2.0]).define("o15 v0"), |nl, k| nl.define(&step(k)));
    assert_close(&solved(&nl.minimize("o0 v60 o5 o1 v0 n0.25 n2")), &[0.0625, 0.0], 1e-7);
}
