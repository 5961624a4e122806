//! Runs the command in a folder of its own.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

pub struct Folder(TempDir);

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with_model(text: &str) -> Self {
        Self(TempDir::new().unwrap()).and("model.nl", text)
    }

    pub fn and(self, name: &str, text: &str) -> Self {
        fs::write(self.0.path().join(name), text).unwrap();
        self
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.run_with("", arguments)
    }

    pub fn run_with(&self, options: &str, arguments: &str) -> Run {
        self.run_words(options, &arguments.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run_words(&self, options: &str, arguments: &[&str]) -> Run {
        self.run_in(&[("auglag_options", options)], arguments)
    }

    pub fn run_in(&self, variables: &[(&str, &str)], arguments: &[&str]) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_auglag"));
        command.current_dir(&self.0).env_remove("auglag_options").env_remove("ipopt_options");
        command.envs(variables.iter().copied()).args(arguments);
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { code: output.status.code().unwrap(), out, err }
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.path().join(name).exists()
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The index and the value of each entry of a suffix in `model.sol`.
    pub fn suffix(&self, name: &str) -> Vec<f64> {
        let text = self.text("model.sol");
        let (before, entries) = text.split_once(&format!(" {} 0 0\n{name}\n", name.len() + 1)).unwrap();
        let count = before.rsplit_once("\nsuffix 4 ").unwrap().1.parse().unwrap();
        entries.lines().take(count).flat_map(str::split_whitespace).map(|word| word.parse().unwrap()).collect()
    }

    /// The duals and the variables in `model.sol`, and its result code.
    pub fn answer(&self) -> (Vec<f64>, u32) {
        let text = self.text("model.sol");
        let (_, rest) = text.split_once("\n\nOptions\n3\n1\n1\n0\n").unwrap();
        let (numbers, code) = rest.split_once("objno 0 ").unwrap();
        let numbers: Vec<f64> = numbers.lines().map(|line| line.parse().unwrap()).collect();
        assert_eq!(numbers[1] + numbers[3], (numbers.len() - 4) as f64);
        (numbers[4..].to_vec(), code.lines().next().unwrap().parse().unwrap())
    }
}

impl Run {
    pub fn iterations(&self) -> usize {
        let (iterations, seconds) = self.out.lines().last().unwrap().split_once(" seconds=").unwrap();
        assert!(seconds.parse::<f64>().unwrap() > 0.0);
        iterations.strip_prefix("iterations=").unwrap().parse().unwrap()
    }

    pub fn objective(&self) -> f64 {
        self.out.rsplit_once("objective ").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }
}
