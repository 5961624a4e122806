//! What a script for Ipopt expects of the command: its options, its option file and its suffixes.

use crate::assert_close;
use crate::folder::Folder;
use crate::writer::{HS71, HS71_OBJECTIVE, Nl};

#[test]
fn a_bound_dual_is_the_gain_from_raising_the_bound() {
    let nl = || Nl::default().variable(0.0, "0 1 2").variable(0.0, "0 1 2").variable(0.0, "3").variable(0.0, "4 5");
    let bowl = "o54 4 o2 n3 v0 o2 n-4 v1 o77 v2 o2 n7 v3";
    for (nl, sign) in [(nl().minimize(bowl), 1.0), (nl().maximize(&format!("o16 {bowl}")), -1.0)] {
        let folder = Folder::with_model(&nl.text());
        folder.run("model -AMPL");
        assert_close(&folder.suffix("ipopt_zL_out"), &[0.0, 3.0 * sign, 1.0, 0.0, 3.0, 7.0 * sign], 1e-7);
        assert_close(&folder.suffix("ipopt_zU_out"), &[0.0, 0.0, 1.0, -4.0 * sign, 3.0, 0.0], 1e-7);
    }
}

#[test]
fn options_without_a_meaning_get_one_line() {
    let options = "linear_solver=ma27 nlp_scaling_method=user-scaling MU_INIT 1e-6 resto.tol=1 linear_solver=ma57";
    let run = Folder::with_model(HS71).run(&format!("model print_level=1 {options} wsmp_num_threads=2"));
    let names = "linear_solver, nlp_scaling_method, mu_init, resto.tol, wsmp_num_threads";
    assert_eq!(run.err, format!("note: these options of Ipopt have no effect in auglag: {names}\n"));
    assert_close(&[run.objective()], &[HS71_OBJECTIVE], 1e-7);
}

#[test]
fn a_misspelt_option_gets_a_suggestion() {
    let folder = Folder::with_model(HS71);
    let cases = [("max_itr", "max_iter"), ("linear_slover", "linear_solver"), ("tolerance", "tol"), ("tool", "tol")];
    for (given, meant) in cases {
        let run = folder.run(&format!("model {given}=1"));
        assert_eq!((run.code, run.err), (2, format!("error: unknown option `{given}`; did you mean `{meant}`?\n")));
    }
}

#[test]
fn ipopts_names_for_limits_are_honoured() {
    let folder = Folder::with_model(HS71);
    for (options, code) in [("maxit=2", 400), ("max_cpu_time=1d-9 max_wall_time=100", 401), ("max_cpu_time=100", 0)] {
        folder.run(&format!("model -AMPL {options}"));
        assert_eq!(folder.answer().1, code, "{options}");
    }
    assert_eq!(folder.run("model outlev=0.0").out.lines().count(), 1);
    assert_eq!(folder.run("model tol=1e-2 constr_viol_tol=1e-8").iterations(), folder.run("model").iterations());
}

#[test]
fn the_option_file_has_the_last_word() {
    let folder =
        Folder::with_model(HS71).and("my options", "\u{FEFF}# it's short\r\nmax_iter 3 # steps\r\n\r\nsb \"yes\"");
    assert_eq!(folder.run_with("option_file_name='my options'", "model max_iter=1").iterations(), 3);
    assert_eq!(folder.run_words("", &["model", "option_file_name=my options"]).iterations(), 3);

    let folder = folder.and("ipopt.opt", "max_iter 2\n");
    let run = folder.run("model");
    assert!(run.iterations() == 2 && run.err.contains("ipopt.opt"), "{}", run.err);
    assert_eq!(folder.run("model option_file_name=").code, 0);
    let run = folder.and("ipopt.opt", "tol 1e-6\nmax_iter\n").run("model");
    assert!(run.err.contains("error: ipopt.opt: line 2: the option `max_iter` needs a value"), "{}", run.err);
}

#[test]
fn what_ipopt_lets_pass_gets_a_warning() {
    let folder =
        Folder::with_model(HS71).and("split", "max_iter # steps\n\n2 adaptive_mu_safeguard_factor 1 tcc_psi 1");
    for (option, code, warning) in [
        ("option_file_name=absent", 0, "going on without the option file absent"),
        ("option_file_name=split", 400, "split: line 1: `max_iter` takes its value, `2`, from line 3"),
        ("tol=1", 0, "a tolerance must be below 1; going on with 0.1"),
    ] {
        let run = folder.run(&format!("model -AMPL {option}"));
        assert!(run.code == 0 && run.err.starts_with(&format!("warning: {warning}")), "{}", run.err);
        assert_eq!(folder.answer().1, code, "{option}");
    }
}

#[test]
fn an_approximate_answer_has_ipopts_code_for_a_caller_that_takes_the_command_for_ipopt() {
    // No float meets the row 1e13 (x² − 2y) = 0 at y = 1.
    let nl = Nl::free(&[1.0]).variable(1.0, "4 1").minimize("v0").row("o2 n1e13 o1 o5 v0 n2 o2 n2 v1", "4 0");
    let folder = Folder::with_model(&nl.text());
    let code = |variables: &[(&str, &str)], option: &str| {
        folder.run_in(variables, &["model", "-AMPL", option]);
        folder.answer().1
    };
    assert_eq!([code(&[], ""), code(&[("auglag_options", "")], "mu_init=1")], [100; 2]);
    assert_eq!([code(&[("ipopt_options", "")], ""), code(&[], "mu_init=1"), code(&[], "option_file_name=")], [1; 3]);
}

#[test]
fn no_line_for_a_tool_starts_as_one_of_ipopts_log() {
    let run = Folder::with_model(HS71).run("model -AMPL");
    assert!(run.out.lines().count() > run.iterations());
    assert!(!run.out.lines().any(|line| line.trim_start().starts_with(|c: char| c.is_ascii_digit())), "{}", run.out);
}

#[test]
fn wantsol_and_output_file_choose_what_is_written() {
    let folder = Folder::with_model(HS71);
    let out = folder.run("model print_level=1 wantsol=14 output_file=log.txt").out;
    let starts: Vec<&str> = out.lines().map(|line| line.split([' ', '=']).next().unwrap()).collect();
    assert_eq!(starts, ["x[0]", "x[1]", "x[2]", "x[3]", "row[0]", "row[1]", "row[2]", "iterations"]);
    assert!(!folder.has("model.sol") && folder.text("log.txt").starts_with("objective 17.01"));
    assert_eq!((folder.run("model wantsol=1 max_iter=1").code, folder.answer().1), (1, 400));
    assert_eq!((folder.run("-s model").code, folder.answer().1), (0, 0));
}

#[test]
fn a_negative_scale_for_the_objective_maximises() {
    let folder = Folder::with_model(&Nl::default().variable(0.0, "0 1 2").minimize("v0").text());
    assert_close(&[folder.run("model obj_scaling_factor=-1").objective()], &[2.0], 1e-7);
    assert_close(&[folder.run("model obj_scaling_factor=10").objective()], &[1.0], 1e-7);
}

#[test]
fn bound_duals_or_the_option_make_the_start_warm() {
    // A cold start moves off the bound, and a warm one stays at the answer.
    let text = Nl::default().variable(1.0, "0 1 2").minimize("o44 v0").text();
    let start = |text: &str, options: &str| {
        let folder = Folder::with_model(text);
        folder.run(&format!("model -AMPL max_iter=0 {options}"));
        folder.answer().0[0]
    };
    let with_duals = format!("{text}S4 1 ipopt_zL_in\n0 2.7\n");
    assert_close(&[start(&with_duals, ""), start(&text, "warm_start_init_point=yes")], &[1.0; 2], 1e-9);
    assert!(start(&text, "") > 1.0001 && start(&with_duals, "warm_start_init_point=no") > 1.0001);
}
