//! A bad file gets an error that names the cause and the line, and never a panic.

use auglag_ampl::NlModel;
use auglag_core::{Options, Solver};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::seeded;
use crate::writer::HS71;

fn error(contents: impl AsRef<[u8]>) -> String {
    NlModel::parse(contents).unwrap_err().to_string()
}

/// Each case is a piece of the valid file, its replacement, and the start of the error.
#[track_caller]
fn assert_errors(cases: &[(&str, &str, &str)]) {
    for (piece, replacement, expected) in cases {
        assert!(HS71.contains(piece), "{piece:?} is not in the file");
        let message = error(HS71.replacen(piece, replacement, 1));
        assert!(message.starts_with(expected), "{replacement:?} gives: {message}");
    }
}

#[test]
fn other_kinds_of_model_are_refused_by_name() {
    assert_errors(&[
        (" 4 3 1 0 1", " 4 3 1 0 1 2", "line 2: the model has logical constraints"),
        (" 0 0 0 1\t", " 0 1 0 1\t", "line 6: the model calls imported (external) functions"),
        (
            " 0 0 0 0 0",
            " 1 0 0 0 2",
            "line 7: the header declares 2 integers among the 0 variables that are nonlinear in objectives alone",
        ),
        ("scaling_factor", "sosno", "line 11: the model has special ordered sets"),
        ("C2", "L0", "line 39: the model has logical constraints"),
        ("C2", "F0 1 -1 gamma", "line 39: the model calls imported"),
        ("o54", "f0 4", "line 25: the model calls imported"),
        ("o54", "o64", "line 25: the model uses a piecewise-linear term (operator o64)"),
    ]);
}

#[test]
fn counts_that_disagree_with_the_header_are_errors() {
    assert_errors(&[
        (" 4 3 1", " 5 3 1", "line 14: the number 4 already belongs to another variable"),
        (" 4 3 1", " 4 2 1", "line 39: there is no constraint 2: the header declares 2"),
        (
            " 4 3 1",
            " 4 4 1",
            "line 58: expected a line of limits for each of the header's 4 constraints, but found `b`",
        ),
        (" 4 3 1", " 4 3 2", "line 84: the file ends without the segment O1"),
        (" 2 1\t", " 7 1\t", "line 3: the header declares 7 nonlinear constraints among 3 constraints"),
        (" 10 4", " 9 4", "line 8: the header declares 9 Jacobian entries, but the file has 10"),
        (" 10 4", " 10 5", "line 8: the header declares 5 objective gradient entries, but the file has 4"),
        (" 1 0 0 0 1", " 1 0 0 0 2", "line 10: the header declares 3 defined variables, but the file has 2"),
        ("k3", "k2", "line 63: 2 column counts do not fit the header's 4 variables"),
        ("\n6\n", "\n60\n", "line 65: the column counts must rise"),
        ("J2 2", "J2 1", "line 79: expected a new segment"),
    ]);
}

#[test]
fn damaged_lines_are_errors() {
    assert_errors(&[
        ("C2", "C1", "line 39: this segment appears for the second time"),
        ("o54", "o99", "line 25: there is no operator o99"),
        ("o54\n4", "o11\n0", "line 26: `min` and `max` need an operand"),
        ("v3", "v6", "line 17: there is no variable 6"),
        ("v3", "v4", "line 17: the defined variable 4 is used before its V segment"),
        ("n2", "n2,5", "line 29: expected a number, but found `2,5`"),
        ("n2", "nNaN", "line 29: expected a number, but found NaN"),
        ("n2", "\u{1b}[0m", "line 29: expected an operator, a variable or a number, but found `\\u{1b}[0m`"),
        ("O0 0", "O0 2", "line 45: expected an objective's number, and 0 to minimise or 1 to maximise"),
        ("2 25", "2 25 30", "line 55: expected the end of the line, but found `30`"),
        ("1 30", "5 1 5", "line 57: there is no complementary variable 5"),
        ("1 30", "5 4 1", "line 57: expected the bounds that a complementarity constraint uses"),
        ("0 1 5", "5 1 1", "line 59: expected a kind of limit from 0 to 4"),
        ("0 1 5", "0 1", "line 59: `0 1` lacks an upper limit"),
    ]);
}

#[test]
fn files_of_other_kinds_are_recognised() {
    assert_eq!(error(""), "the file is empty");
    assert!(error([0x1F, 0x8B, 8, 0]).contains("compressed"));
    for model in ["var x >= 0;", "binary x;", "given"] {
        assert!(error(model).starts_with("line 1: expected the first line of an .nl file"));
    }
}

#[test]
fn a_file_cut_off_at_any_line_says_so() {
    for (end, _) in HS71.trim_end().match_indices('\n') {
        let error = NlModel::parse(&HS71[..=end]).unwrap_err();
        assert!(error.line().is_some() && error.to_string().ends_with("it may have been cut off"), "{error}");
    }
}

#[test]
fn huge_counts_allocate_nothing() {
    let huge = [
        (" 4 3 1", " 4 4000000000 1"),
        (" 4 3 1", " 18446744073709551615 3 1"),
        (" 4 3 1", " 4 3 4000000000"),
        (" 1 0 0 0 1", " 18446744073709551615 1 0 0 0"),
        (" 10 4", " 4000000000 4"),
        ("o54\n4", "o54\n4000000000"),
        ("V5 2", "V5 4000000000"),
        ("x4", "x4000000000"),
        ("J0 4", "J0 4000000000"),
    ];
    for (piece, replacement) in huge {
        let text = HS71.replacen(piece, replacement, 1);
        let memory = allocation_counter::measure(|| assert!(NlModel::parse(&text).is_err(), "{replacement}"));
        assert!(memory.bytes_max < 20_000, "{replacement} takes {} bytes", memory.bytes_max);
    }
}

#[derive(Clone, Debug)]
enum Damage {
    Delete,
    Copy(Index),
    Swap(Index),
    Byte(Index, u8),
    /// Replaces the last number of the line.
    Number(&'static str),
}

impl Damage {
    fn any() -> impl Strategy<Value = Self> {
        let numbers =
            &["0", "1", "2", "3", "5", "12", "35", "43", "-1", "1e308", "-inf", "4294967296", "1e-320", ""][..];
        prop_oneof![
            1 => Just(Self::Delete),
            1 => any::<Index>().prop_map(Self::Copy),
            1 => any::<Index>().prop_map(Self::Swap),
            1 => any::<(Index, u8)>().prop_map(|(at, byte)| Self::Byte(at, byte)),
            4 => select(numbers).prop_map(Self::Number),
        ]
    }

    fn apply(&self, lines: &mut Vec<Vec<u8>>, at: usize) {
        let (count, line) = (lines.len(), &mut lines[at]);
        match self {
            Self::Delete => drop(lines.remove(at)),
            Self::Copy(other) => lines.insert(at, lines[other.index(count)].clone()),
            Self::Swap(other) => lines.swap(at, other.index(count)),
            Self::Byte(position, byte) => line.insert(position.index(line.len() + 1), *byte),
            Self::Number(number) => {
                line.truncate(line.iter().rposition(|byte| !byte.is_ascii_digit()).map_or(0, |last| last + 1));
                line.extend(number.bytes());
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn damage_never_causes_a_panic(damages in prop::collection::vec((any::<Index>(), Damage::any()), 1..4)) {
        let mut lines: Vec<Vec<u8>> = HS71.lines().map(|line| line.split('\t').take(1).flat_map(str::bytes).collect()).collect();
        for (at, damage) in damages {
            let at = at.index(lines.len());
            damage.apply(&mut lines, at);
        }
        match NlModel::parse(lines.join(&b'\n')) {
            Err(error) => prop_assert!(error.line().is_some() || lines[0].starts_with(b"b"), "{error}"),
            Ok(model) => {
                let variables = model.sol_file().vars.len();
                if let Ok(mut solver) = Solver::new(model, Options::default().max_iterations(3)) {
                    let _ = solver.solve();
                    prop_assert!(solver.solution().vars.len() >= variables);
                }
            }
        }
    }
}
