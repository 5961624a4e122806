//! A power grid. Powers are per unit, angles are in radians, and an infinite limit is no limit.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grid {
    /// One unit of power, in MVA.
    pub base: f64,
    pub buses: Vec<Bus>,
    pub generators: Vec<Generator>,
    /// Two for each branch: first the one at its from-bus, then the one at its to-bus.
    pub arcs: Vec<Arc>,
    /// The bus whose voltage angle is 0.
    pub reference: usize,
    /// Any further reference buses, each with its angle.
    pub fixed_angles: Vec<(usize, f64)>,
    pub couplings: Vec<Coupling>,
    pub curves: Vec<CostCurve>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bus {
    /// Its number in the case file.
    pub number: u64,
    /// The active and the reactive load.
    pub pd: f64,
    pub qd: f64,
    /// The conductance and the susceptance of its shunt.
    pub gs: f64,
    pub bs: f64,
    pub vmin: f64,
    pub vmax: f64,
    pub generators: Vec<usize>,
    /// The arcs that leave it.
    pub arcs: Vec<usize>,
}

/// An active output p costs c2 p² + c1 p + c0 for each hour.
#[derive(Clone, Debug, PartialEq)]
pub struct Generator {
    pub pmin: f64,
    pub pmax: f64,
    pub qmin: f64,
    pub qmax: f64,
    pub c2: f64,
    pub c1: f64,
    pub c0: f64,
}

/// Limits on q − `slope` p for a generator: a side of its capability curve, or a dispatchable load's power factor.
#[derive(Clone, Debug, PartialEq)]
pub struct Coupling {
    pub generator: usize,
    pub slope: f64,
    pub min: f64,
    pub max: f64,
}

/// A generator's convex, piecewise-linear cost for each hour: the largest of its pieces.
#[derive(Clone, Debug, PartialEq)]
pub struct CostCurve {
    pub generator: usize,
    pub pieces: Vec<Piece>,
}

/// The line `slope` p + `intercept`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub slope: f64,
    pub intercept: f64,
}

/// One end of a line or transformer. The current into it is (`g_self` + j `b_self`) V_bus + (`g` + j `b`) V_far.
#[derive(Clone, Debug, PartialEq)]
pub struct Arc {
    pub bus: usize,
    pub far: usize,
    pub g_self: f64,
    pub b_self: f64,
    pub g: f64,
    pub b: f64,
    /// The limit on apparent power.
    pub rate: f64,
    /// The limits on the angle at `bus` less that at `far`. Only the first arc of a branch has them.
    pub angle_min: f64,
    pub angle_max: f64,
}
