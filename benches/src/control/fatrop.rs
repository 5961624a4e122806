//! fatrop, in a process that stays for a whole task, so that the two solvers can take turns.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::systems::Task;
use crate::measure::{Solve, TOLERANCE};

pub struct Fatrop {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Fatrop {
    pub fn start(python: &Path, task: &Task) -> Result<Self> {
        let mut command = Command::new(python);
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/fatrop.py"));
        command.args([serde_json::to_string(task)?, TOLERANCE.to_string()]).env("OPENBLAS_NUM_THREADS", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().with_context(|| format!("cannot run {}", python.display()))?;
        let answers = BufReader::new(process.stdout.take().context("its output is not piped")?);
        Ok(Self { process, answers })
    }

    pub fn solve(&mut self, count: usize) -> Result<Vec<Solve>> {
        writeln!(self.process.stdin.as_mut().context("its input is not piped")?, "{count}")?;
        let mut line = String::new();
        while !line.starts_with("[{") {
            line.clear();
            ensure!(self.answers.read_line(&mut line)? > 0, "its script ended with {}", self.process.wait()?);
        }
        Ok(serde_json::from_str(&line)?)
    }
}

impl Drop for Fatrop {
    fn drop(&mut self) {
        // This closes its input, which ends the script.
        let _ = self.process.wait();
    }
}
