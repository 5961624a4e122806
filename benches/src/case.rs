//! What can be measured, and by which solver.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// Solvers stop at slightly different distances from the bounds, and each bound leaves a little in the objective.
const SAME_OBJECTIVE: f64 = 1e-4;
/// `Electrons` has many local minima, all this close to each other.
const NEIGHBOURING_MINIMUM: f64 = 1e-3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Engine {
    /// With its number of threads.
    Auglag(usize),
    /// With the path of its library.
    Ipopt(PathBuf),
    Pounce,
    /// With the path of a Python that has it.
    Piqp(PathBuf),
}

impl Engine {
    /// auglag on one thread, as all peers are.
    pub const OWN: Self = Self::Auglag(1);
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auglag(1) => f.write_str("auglag"),
            Self::Auglag(threads) => write!(f, "auglag on {threads} threads"),
            Self::Ipopt(_) => f.write_str("Ipopt"),
            Self::Pounce => f.write_str("POUNCE"),
            Self::Piqp(_) => f.write_str("PIQP"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Start {
    Cold,
    Warm,
}

/// The models that have a size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Family {
    Beam,
    Cube,
    Electrons,
    Entropy,
    Heat,
    LeastSquares,
    LuksanVlcek,
    Portfolio,
    Rocket,
    Softmax,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Case {
    Grid(PathBuf),
    /// A grid after its loads have changed. A warm start is from the solution before the change.
    Reloaded(PathBuf, Start),
    Sized(Family, usize),
    /// By its number in the collection.
    HockSchittkowski(u32),
    /// Each step of a lap of the `mpc` example.
    Mpc(Start),
}

impl Case {
    pub fn name(&self) -> String {
        let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        match self {
            Self::Grid(path) | Self::Reloaded(path, _) => stem(path).trim_start_matches("pglib_opf_").to_owned(),
            Self::Sized(family, size) => format!("{family:?}-{size}"),
            Self::HockSchittkowski(number) => format!("HS{number}"),
            Self::Mpc(_) => "mpc".to_owned(),
        }
    }

    /// The largest relative difference between two objectives that agree.
    pub fn objective_tolerance(&self) -> f64 {
        if let Self::Sized(Family::Electrons, _) = self { NEIGHBOURING_MINIMUM } else { SAME_OBJECTIVE }
    }
}
