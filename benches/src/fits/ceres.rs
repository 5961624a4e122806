//! Ceres, by way of the program `ceres_peer.cc`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use super::{Fit, Scene};

/// Where the usual packages put Eigen. The compiler's own variable `CPLUS_INCLUDE_PATH` can name other places.
const EIGEN: [&str; 2] = ["-I/usr/include/eigen3", "-I/usr/local/include/eigen3"];

pub struct Ceres {
    program: PathBuf,
}

impl Ceres {
    /// Compiles the program into `folder`.
    pub fn build(folder: &Path) -> Result<Self> {
        let program = folder.join("ceres_peer");
        let mut command = Command::new("c++");
        command.args(["-O3", "-DNDEBUG", "-std=c++17"]).args(EIGEN).arg("-o").arg(&program);
        command.args([concat!(env!("CARGO_MANIFEST_DIR"), "/ceres_peer.cc"), "-lceres", "-lglog"]);
        let output = command.output().context("cannot run `c++`")?;
        let complaints = String::from_utf8_lossy(&output.stderr);
        let first_error = complaints.lines().find(|line| line.contains("error")).unwrap_or_default();
        ensure!(output.status.success(), "`c++` cannot build its program: {first_error}");
        Ok(Self { program })
    }

    pub fn fit(&self, scene: Scene, file: &Path) -> Result<Fit> {
        let kind = match scene {
            Scene::Bundle => "bundle",
            Scene::Outliers => "huber",
            Scene::Poses | Scene::NoisyPoses => "poses",
            Scene::Network => "network",
        };
        let mut command = Command::new(&self.program);
        command.arg(kind).arg(file).arg(scene.most_iterations().to_string());
        let output = command.env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1").output()?;
        ensure!(output.status.success(), "its process ended with {}", output.status);
        let text = String::from_utf8_lossy(&output.stdout);
        let numbers = text.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>();
        let Ok(&[solved, cost, iterations, seconds, kibibytes]) = numbers.as_deref() else {
            bail!("it printed {text:?}")
        };
        let peak_bytes = (kibibytes > 0.0).then_some(1024.0 * kibibytes);
        Ok(Fit { has_converged: solved == 1.0, cost, iterations: iterations as usize, seconds, peak_bytes })
    }
}
