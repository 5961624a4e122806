//! The `auglag` command, as people and modelling tools run it.

use crate::assert_close;
use crate::folder::Folder;
use crate::writer::{HS71, HS71_OBJECTIVE, Nl};

fn infeasible() -> Nl {
    Nl::free(&[0.5, 0.5]).minimize("v0").row("o0 o77 v0 o77 v1", "1 1").row("o0 v0 v1", "2 3")
}

#[test]
fn a_person_gets_the_log_and_the_result_by_name() {
    let folder = Folder::with_model(HS71)
        .and("model.col", "a\r\nb[1]\r\nc\r\nd")
        .and("model.row", "volume\nsphere\nidle\ncost\n");
    let run = folder.run("model.nl");
    assert_eq!((run.code, run.err.as_str(), folder.has("model.sol")), (0, "", false));
    assert_close(&[run.objective()], &[HS71_OBJECTIVE], 1e-7);
    let shows = |name, digits| run.out.lines().any(|line| line.trim_start().starts_with(name) && line.contains(digits));
    assert!(shows("b[1]", "4.74299") && shows("sphere", "-0.16146"), "{}", run.out);

    let without_log = folder.run("model print_level=1").out.lines().count();
    assert!(run.out.lines().count() >= without_log + run.iterations());
    assert_eq!(folder.run("model print_level=0").out.lines().count(), 1);
}

#[test]
fn a_failure_is_explained_by_name_and_in_the_exit_code() {
    let run = Folder::with_model(&infeasible().text()).and("model.row", "disc\nfloor\n").run("model.nl");
    assert_eq!(run.code, 1);
    assert!(run.out.contains("infeasible") && run.out.contains("disc"), "{}", run.out);
}

#[test]
fn names_of_another_model_are_left_with_a_warning() {
    let run = Folder::with_model(HS71).and("model.col", "a\nb\n").run("model.nl");
    assert!(run.code == 0 && run.out.contains("x[3]"));
    assert!(run.err.contains("model.col: it has 2 names where the model needs 4"), "{}", run.err);
}

#[test]
fn a_tool_gets_the_duals_and_the_variables() {
    for arguments in ["model -AMPL", "model.nl -AMPL", "-AMPL model tol=1e-9", "model -AMPL schedule=classic"] {
        let folder = Folder::with_model(HS71);
        let run = folder.run(arguments);
        assert!(run.code == 0 && run.iterations() > 0);
        let (numbers, code) = folder.answer();
        assert_eq!(code, 0);
        assert_close(&numbers, &[0.552_293_66, -0.161_468_57, 0.0, 1.0, 4.742_999_6, 3.821_15, 1.379_408_3], 1e-6);
    }
}

#[test]
fn a_dual_is_the_gain_from_raising_the_limit_when_maximising_too() {
    // The largest x with x² ≤ 4 is √4, whose slope is 1/4.
    let folder = Folder::with_model(&Nl::free(&[1.0]).maximize("v0").row("o77 v0", "1 4").text());
    folder.run("model -AMPL");
    assert_close(&folder.answer().0, &[0.25, 2.0], 1e-6);
}

#[test]
fn a_stub_keeps_its_dots() {
    let folder = Folder::with_model("").and("run.2.nl", HS71);
    assert!(folder.run("run.2 -AMPL").code == 0 && folder.has("run.2.sol"));
}

#[test]
fn each_failure_still_gets_a_sol_file_with_its_code() {
    let cases = [
        (infeasible().text(), "", 200),
        (Nl::default().variable(0.0, "0 2 1").minimize("v0").text(), "", 200),
        (Nl::free(&[0.0]).row("o77 v0", "0 2 1").text(), "", 200),
        (Nl::free(&[1.0, 2.0]).minimize("o1 v0 v1").row("o1 v1 o77 v0", "2 0").text(), "", 300),
        (HS71.to_owned(), "max_iter=2", 400),
        (HS71.to_owned(), "max_wall_time=1e-9", 401),
        (Nl::default().variable(1.0, "0 0 5").minimize("o43 o1 v0 n7").text(), "", 501),
    ];
    for (text, option, expected) in cases {
        let folder = Folder::with_model(&text);
        let run = folder.run(&format!("model -AMPL {option}"));
        assert_eq!((run.code, folder.answer().1), (0, expected), "{}", run.out);
        assert!(run.iterations() <= 3000);
    }
}

#[test]
fn the_solver_starts_from_the_start_duals() {
    let folder = Folder::with_model(&format!("{HS71}d1\n1 -0.75\n"));
    folder.run("model -AMPL max_iter=0");
    assert_close(&folder.answer().0[1..2], &[-0.75], 1e-9);
    assert_close(&[folder.run("model").objective()], &[HS71_OBJECTIVE], 1e-7);
}

#[test]
fn the_command_line_overrides_the_environment() {
    let folder = Folder::with_model(HS71);
    for options in ["max_iter=2", "tol 1e-6  max_iter 2", "max_iter = \"2\"", "max_iter=2.0 max_wall_time=1e300"] {
        assert_eq!(folder.run_with(options, "model -AMPL").iterations(), 2, "{options}");
    }
    assert_eq!(folder.run_with("max_iter=2", "model -AMPL max_iter=3").iterations(), 3);
    assert!(folder.run("model tol=1e-2").iterations() < folder.run("model").iterations());
}

#[test]
fn bad_input_is_an_error_and_gets_no_sol_file() {
    let folder = Folder::with_model(HS71).and("cut.nl", &HS71[..HS71.find("C1").unwrap()]);
    let cases = [
        ("model colour=red", "unknown option `colour`; `auglag -=` lists the options"),
        ("model tol=-1", "the option `tol` must be a number between 0 and 1, not `-1`"),
        ("model tol=nan", "the option `tol` must be"),
        ("model max_iter=1.5", "the option `max_iter` must be a whole number"),
        ("model max_wall_time=0", "the option `max_wall_time` must be a positive number"),
        ("model schedule", "the option `schedule` needs a value: `default` or `classic`"),
        ("model --fast", "unknown flag `--fast`"),
        ("", "no model is given"),
        ("absent", "absent.nl: "),
        ("cut", "cut.nl: line 23: the file ends without the segment C1"),
    ];
    for (arguments, expected) in cases {
        let run = folder.run(&format!("{arguments} -AMPL"));
        assert!(run.code == 2 && run.err.starts_with(&format!("error: {expected}")), "{arguments}: {}", run.err);
    }
    assert!(
        folder.run_with("speed=9", "model -AMPL").err.starts_with("error: in auglag_options: unknown option `speed`")
    );
    assert!(!folder.has("model.sol") && !folder.has("cut.sol"));
}

#[test]
fn it_describes_itself() {
    let folder = Folder::with_model("");
    let version = concat!("auglag ", env!("CARGO_PKG_VERSION"), "\n");
    for (flag, expected) in
        [("-v", version), ("--version", version), ("-=", "max_wall_time"), ("--help", "Usage: auglag")]
    {
        let run = folder.run(flag);
        assert!(run.code == 0 && run.out.contains(expected), "{flag}: {}", run.out);
    }
}

#[test]
fn integers_are_searched_with_a_log_and_a_limit_gives_the_gap() {
    // The last two variables are whole. The optimum is at (0.5, 1, 2), and rounding (1.6, 1.6) would break the row.
    let squares = "o54 3 o5 o0 v0 n-0.5 n2 o5 o0 v1 n-1.55 n2 o5 o0 v2 n-1.65 n2";
    let text = Nl::free(&[0.0; 3]).minimize(squares).row("o0 v1 v2", "1 3.5").text();
    let folder = Folder::with_model(&text.replace("\n0 0 0 0 0\n0 0\n", "\n0 0 2 0 0\n0 0\n"));
    let run = folder.run("model -AMPL");
    let (numbers, code) = folder.answer();
    assert_eq!((&numbers[2..], code), (&[1.0, 2.0][..], 0));
    assert!(run.out.contains("nodes  waiting") && run.out.contains("nodes of branch and bound"), "{}", run.out);

    let run = folder.run("model -AMPL max_iter=2");
    assert!(folder.answer().1 == 400 && run.out.contains("the gap is"), "{}", run.out);
}
