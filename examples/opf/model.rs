//! Optimal power flow: the cheapest generation that meets the loads, under the laws and limits of an AC network.

use auglag::problem;

use super::grid::{Arc, Bus, CostCurve, Coupling, Generator, Grid};

problem! {
    /// The polar form, with the power into each end of each branch as a variable.
    #[derive(Clone)]
    pub struct PowerFlow<'a> {
        buses: &'a [Bus],
        generators: &'a [Generator],
        arcs: &'a [Arc],
        reference: usize,
        fixed_angles: &'a [(usize, f64)],
        couplings: &'a [Coupling],
        curves: &'a [CostCurve],
    }

    var va[i in 0..buses.len()];
    var vm[i in 0..buses.len()] >= buses[i].vmin, <= buses[i].vmax, start = 1;
    var pg[g in 0..generators.len()] >= generators[g].pmin, <= generators[g].pmax;
    var qg[g in 0..generators.len()] >= generators[g].qmin, <= generators[g].qmax;
    var p[k in 0..arcs.len()] >= -arcs[k].rate, <= arcs[k].rate;
    var q[k in 0..arcs.len()] >= -arcs[k].rate, <= arcs[k].rate;

    let angle[k] = va[arcs[k].bus] - va[arcs[k].far];

    minimize sum(c.c2 * pg[g]^2 + c.c1 * pg[g] + c.c0 for (g, c) in generators.iter().enumerate())
        + sum(max(piece.slope * pg[c.generator] + piece.intercept for piece in &c.pieces) for c in curves);

    linear datum: va[reference] == 0;
    linear other_datum[&(i, fixed) in fixed_angles]: va[i] == fixed;
    linear capability[c in couplings]: c.min <= qg[c.generator] - c.slope * pg[c.generator] <= c.max;
    linear swing[(k, a) in arcs.iter().enumerate() if a.angle_min.is_finite() || a.angle_max.is_finite()]:
        a.angle_min <= angle[k] <= a.angle_max;
    equality active_flow[(k, a) in arcs.iter().enumerate()]:
        p[k] == a.g_self * vm[a.bus]^2 + vm[a.bus] * vm[a.far] * (a.g * cos(angle[k]) + a.b * sin(angle[k]));
    equality reactive_flow[(k, a) in arcs.iter().enumerate()]:
        q[k] == -a.b_self * vm[a.bus]^2 + vm[a.bus] * vm[a.far] * (a.g * sin(angle[k]) - a.b * cos(angle[k]));
    inequality thermal[(k, a) in arcs.iter().enumerate() if a.rate.is_finite()]: p[k]^2 + q[k]^2 <= a.rate^2;
    /// Its duals are the prices of power at the buses.
    equality active_balance[(i, b) in buses.iter().enumerate()]:
        sum(pg[g] for &g in &b.generators) - b.gs * vm[i]^2 - sum(p[k] for &k in &b.arcs) == b.pd;
    equality reactive_balance[(i, b) in buses.iter().enumerate()]:
        sum(qg[g] for &g in &b.generators) + b.bs * vm[i]^2 - sum(q[k] for &k in &b.arcs) == b.qd;
}

impl<'a> PowerFlow<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        let Grid { buses, generators, arcs, reference, fixed_angles, couplings, curves, .. } = grid;
        Self { buses, generators, arcs, reference: *reference, fixed_angles, couplings, curves }
    }
}
