//! The binary format gives the same model as the text, and the same refusals.

use auglag_ampl::NlModel;
use auglag_core::{Options, Solver, solve};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::writer::{HS71, HS71_OBJECTIVE, Nl};
use crate::{assert_close, seeded};

/// Turns a text file into a binary one, a line at a time.
struct Encoder {
    bytes: Vec<u8>,
    is_big_endian: bool,
    /// The first letter of the file, in lower case.
    kind: u8,
    /// The format of the lines that have no key, by [`Encoder::fields`]. It is empty for limits.
    entries: &'static str,
}

impl Encoder {
    fn push<const N: usize>(&mut self, mut little_endian: [u8; N]) {
        if self.is_big_endian {
            little_endian.reverse();
        }
        self.bytes.extend(little_endian);
    }

    /// A letter of `format` is a whole number, a short one, a long one, a real or a name. The last one repeats.
    fn fields(&mut self, format: &str, words: &str) {
        for (position, word) in words.split_whitespace().enumerate() {
            match format.as_bytes()[position.min(format.len() - 1)] {
                b'w' if self.kind == b'h' => self.push(word.parse::<i64>().unwrap().to_le_bytes()),
                b'w' | b'l' => self.push(word.parse::<i32>().unwrap().to_le_bytes()),
                b's' => self.push(word.parse::<i16>().unwrap().to_le_bytes()),
                b'r' => self.push(word.parse::<f64>().unwrap().to_le_bytes()),
                _ => {
                    self.push((word.len() as i32).to_le_bytes());
                    self.bytes.extend(word.bytes());
                }
            }
        }
    }

    fn line(&mut self, line: &str) {
        let (key, rest) = line.split_at(1);
        if key.parse::<u8>().is_ok() && !self.entries.is_empty() {
            return self.fields(self.entries, line);
        }
        self.bytes.extend(key.bytes());
        let format = match key {
            "n" | "0" | "1" | "2" | "3" | "4" => "r",
            "s" => "s",
            "l" => "l",
            "o" if self.kind != b'b' => "s",
            "S" => "wwn",
            _ => "w",
        };
        self.fields(format, rest);
        self.entries = match key {
            "S" if rest.starts_with('0') => "w",
            "S" | "V" | "J" | "G" | "x" | "d" => "wr",
            "k" | "K" | "o" => "w",
            _ => "",
        };
    }
}

fn binary(text: &str, is_big_endian: bool) -> Vec<u8> {
    binary_of_kind("b", text, is_big_endian)
}

fn binary_of_kind(kind: &str, text: &str, is_big_endian: bool) -> Vec<u8> {
    let mut lines = text.lines().map(|line| line.split('#').next().unwrap().trim());
    let header = lines.by_ref().take(10).collect::<Vec<_>>().join("\n").replacen('g', kind, 1) + "\n";
    let header = header.replacen("\n0 0 0 1\n", if is_big_endian { "\n0 0 2 1\n" } else { "\n0 0 1 1\n" }, 1);
    let mut encoder = Encoder {
        bytes: header.into_bytes(),
        is_big_endian,
        kind: kind.as_bytes()[0].to_ascii_lowercase(),
        entries: "",
    };
    lines.for_each(|line| encoder.line(line));
    encoder.bytes
}

fn sample() -> Vec<u8> {
    let text = HS71.replacen("n2", "s2", 1).replacen("n2", "l2", 1).replacen("1 30", "5 3 2", 1);
    binary(&text.replacen("S4", "S0 1 status\n1 3\nS4", 1), false)
}

fn error(bytes: &[u8]) -> String {
    NlModel::parse(bytes).unwrap_err().to_string()
}

#[test]
fn all_formats_and_byte_orders_give_the_answer_of_the_text() {
    let text = HS71.replacen("n2", "s2", 1).replacen("n2", "l2", 1).replacen("S4", "S0 1 status\n1 3\nS4", 1);
    let expected = solve(&NlModel::parse(&text).unwrap()).unwrap();
    assert_close(&[expected.objective], &[HS71_OBJECTIVE], 1e-7);
    let kinds = ["b", "B", "z", "Z", "h", "H"].into_iter();
    let binaries = kinds.flat_map(|kind| [false, true].map(|is_big_endian| binary_of_kind(kind, &text, is_big_endian)));
    for bytes in binaries.chain([text.replacen('g', "G", 1).into_bytes()]) {
        let solution = solve(&NlModel::parse(bytes).unwrap()).unwrap();
        assert_eq!((&solution.vars, &solution.duals), (&expected.vars, &expected.duals));
    }
}

#[test]
fn a_capital_k_segment_has_the_length_of_each_column() {
    let (before, rest) = HS71.split_once("k3\n").unwrap();
    let with = |lengths: &str| format!("{before}K3\n{lengths}{}", &rest[rest.find('J').unwrap()..]);
    for bytes in [with("3\n2\n2\n").into_bytes(), binary(&with("3\n2\n2\n"), false)] {
        assert_close(&[solve(&NlModel::parse(bytes).unwrap()).unwrap().objective], &[HS71_OBJECTIVE], 1e-7);
    }
    assert!(error(with("4\n4\n4\n").as_bytes()).contains("at most the header's 10 Jacobian entries"));
}

#[test]
fn negative_short_numbers_keep_their_sign() {
    let bytes = binary(&Nl::free(&[0.0]).minimize("o77 o0 v0 s-300").text(), false);
    assert_close(&solve(&NlModel::parse(bytes).unwrap()).unwrap().vars, &[300.0], 1e-9);
}

#[test]
fn a_file_cut_off_at_any_byte_is_refused() {
    let bytes = sample();
    assert!(NlModel::parse(&bytes).is_ok());
    let body = bytes.iter().position(|&byte| byte == b'S').unwrap();
    for end in 1..bytes.len() {
        let message = error(&bytes[..end]);
        assert!(end < body || message.ends_with("it may have been cut off"), "{end}: {message}");
    }
}

#[test]
fn absurd_numbers_are_named_and_allocate_nothing() {
    let cases = [
        (" 4 3 1", " 4 2000000000 1", "line 2: the header declares 2000000000 constraints, but the file has only"),
        ("x4", "x2000000000", "there is no variable"),
        ("x4", "x-1", "expected the number of entries, but found -1"),
        ("o54\n4", "o54\n2000000000", "expected an operator, a variable or a number, but found `C`"),
        ("n2", "nNaN", "expected a number, but found NaN"),
        ("1 30", "5 1 0", "there is no complementary variable 0"),
        (" 0 0 0 1\t", " 0 0 4 1\t", "line 6: the numbers are of kind 4"),
    ];
    for (piece, replacement, expected) in cases {
        let bytes = binary(&HS71.replacen(piece, replacement, 1), false);
        let memory = allocation_counter::measure(|| assert!(error(&bytes).contains(expected), "{}", error(&bytes)));
        assert!(memory.bytes_max < 20_000, "{replacement} takes {} bytes", memory.bytes_max);
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn damage_never_causes_a_panic(
        damages in prop::collection::vec((any::<Index>(), 0..8_u8, prop_oneof![any::<u8>(), select(b"\0\x01\x02\x05\x7F\xFFovnCb5")]), 1..4),
    ) {
        let mut bytes = sample();
        for (at, kind, byte) in damages {
            let at = at.index(bytes.len());
            match kind {
                0 => drop(bytes.remove(at)),
                1 => bytes.insert(at, byte),
                _ => bytes[at] = byte,
            }
        }
        match NlModel::parse(bytes) {
            Err(error) => prop_assert!(error.line().is_some() || error.to_string().starts_with("byte "), "{error}"),
            Ok(model) => {
                let mut answer = model.sol_file();
                if let Ok(mut solver) = Solver::new(model, Options::default().max_iterations(3)) {
                    let _ = solver.solve();
                    answer.set_solution(solver.solution());
                }
                prop_assert!(answer.to_string().contains("\nobjno 0 "));
            }
        }
    }
}
