//! PIQP's dense solver, by way of its Python package.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::measure::{Measurement, Solve, TOLERANCE};

const FEWEST_RUNS: u16 = 3;

/// `model` is a function of the script. It has `n` variables, and its data are a matrix by rows and a vector.
pub fn measure(python: &Path, model: &str, n: usize, data: [&[f64]; 2], runs: u16) -> Result<Measurement> {
    let mut command = Command::new(python);
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/piqp_peer.py"));
    command.args([model.to_owned(), n.to_string(), TOLERANCE.to_string(), runs.max(FEWEST_RUNS).to_string()]);
    let mut child = (command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn())
        .with_context(|| format!("cannot run {}", python.display()))?;
    let bytes: Vec<u8> = data.into_iter().flatten().flat_map(|number| number.to_ne_bytes()).collect();
    let written = child.stdin.take().context("the script has no input")?.write_all(&bytes);
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "its script ended with {}", output.status);
    written?;
    let runs = serde_json::from_slice::<Vec<Solve>>(&output.stdout)?.into_iter().map(|solve| vec![solve]).collect();
    Ok(Measurement { runs, peak_bytes: None, variables: n, shares: None })
}
