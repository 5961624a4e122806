//! Complementarity constraints, on problems with known answers.

use crate::assert_close;
use crate::folder::Folder;
use crate::writer::Nl;

/// Solves, and gives the duals and then the variables.
fn solved(nl: &Nl) -> (Folder, Vec<f64>) {
    let folder = Folder::with_model(&nl.text());
    let run = folder.run("model -AMPL");
    let (numbers, code) = folder.answer();
    assert_eq!(code, 0, "{}", run.out);
    (folder, numbers)
}

#[test]
fn a_variable_takes_its_bound_or_makes_the_row_zero() {
    // x − a is complementary to x, so x is the point within its bounds that is nearest to a.
    let cases = [
        ("0 1 3", 3, -5.0, 1.0),
        ("0 1 3", 3, 2.5, 2.5),
        ("0 1 3", 3, 7.0, 3.0),
        ("2 1", 1, 0.0, 1.0),
        ("2 1", 1, 4.0, 4.0),
    ];
    for (bounds, sides, a, x) in
        cases.into_iter().chain([("1 3", 2, 7.0, 3.0), ("1 3", 2, -1.0, -1.0), ("3", 0, 6.0, 6.0)])
    {
        let nl = Nl::default().variable(2.0, bounds).row(&format!("o1 v0 n{a}"), &format!("5 {sides} 1"));
        assert_close(&solved(&nl).1[1..], &[x], 1e-7);
    }
}

#[test]
fn a_bound_that_the_constraint_does_not_use_stays_ordinary() {
    let folder = Folder::with_model(&Nl::default().variable(2.0, "0 1 3").row("o1 v0 n7", "5 1 1").text());
    let run = folder.and("model.row", "market\n").run("model");
    assert!(run.code == 1 && run.out.contains("infeasible") && run.out.contains("market"), "{}", run.out);
}

#[test]
fn duals_are_those_of_the_side_that_holds() {
    // On 0 ≤ x ⊥ y ≥ 0, the point nearest to (1, 3) is (0, 3). Raising x's bound gains 2.
    let nl = Nl::default().variable(0.0, "2 0").variable(2.0, "3");
    let (folder, numbers) = solved(&nl.minimize("o0 o77 o1 v0 n1 o77 o1 v1 n3").row("v1", "5 1 1"));
    assert_close(&numbers, &[0.0, 0.0, 3.0], 1e-6);
    assert_close(&folder.suffix("ipopt_zL_out"), &[0.0, -2.0], 1e-6);

    // The point nearest to (3, 1) is (3, 0). Raising the row's limit gains 2.
    let nl = Nl::default().variable(2.0, "2 0").variable(0.0, "3");
    assert_close(&solved(&nl.minimize("o0 o77 o1 v0 n3 o77 o1 v1 n1").row("v1", "5 1 1")).1, &[-2.0, 3.0, 0.0], 1e-6);
}

#[test]
fn both_sides_may_be_zero_at_the_answer() {
    // The first has multipliers. The second is Scholtes' problem, which has none.
    let nl = Nl::default().variable(1.0, "2 0").variable(1.0, "3");
    assert_close(&solved(&nl.minimize("o0 o77 v0 o77 v1").row("v1", "5 1 1")).1[1..], &[0.0; 2], 1e-6);
    let nl = Nl::default().variable(0.0, "2 0").variable(1.0, "3").variable(0.0, "3").minimize("o1 o0 v0 v1 v2");
    let nl = nl.row("v1", "5 1 1").row("o1 v2 o2 n4 v0", "1 0").row("o1 v2 o2 n4 v1", "1 0");
    assert_close(&solved(&nl).1[3..], &[0.0; 3], 1e-6);
}
