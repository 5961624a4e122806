//! Unit commitment: which generators run in each hour, and how hard, to meet the demand at the least cost.

use auglag::{Options, Solver, problem};

/// A generator. Powers are in MW and costs in € an hour, and the figures are made up.
pub struct Unit {
    name: &'static str,
    /// What it gives while it runs.
    least: f64,
    most: f64,
    /// It costs `idle + price * power + wear * power^2` while it runs, and `start_up` each time that it starts.
    idle: f64,
    price: f64,
    wear: f64,
    start_up: f64,
}

const UNITS: [Unit; 4] = [
    Unit { name: "coal", least: 150.0, most: 450.0, idle: 900.0, price: 17.0, wear: 0.004, start_up: 4000.0 },
    Unit { name: "gas", least: 60.0, most: 250.0, idle: 600.0, price: 21.0, wear: 0.008, start_up: 900.0 },
    Unit { name: "biomass", least: 25.0, most: 120.0, idle: 450.0, price: 24.0, wear: 0.012, start_up: 500.0 },
    Unit { name: "diesel", least: 10.0, most: 60.0, idle: 150.0, price: 38.0, wear: 0.030, start_up: 50.0 },
];

const DEMAND: [f64; 6] = [310.0, 440.0, 620.0, 730.0, 560.0, 360.0];

problem! {
    /// All units are off before the first hour.
    pub struct Commitment<'a> {
        units: &'a [Unit],
        demand: &'a [f64],
    }

    convex;

    var on[u in 0..units.len(), h in 0..demand.len()], binary;
    var starts[u in 0..units.len(), h in 0..demand.len()] >= 0;
    var power[u in 0..units.len(), h in 0..demand.len()] >= 0;

    let running[u, h] = units[u].idle * on[u, h] + units[u].price * power[u, h] + units[u].wear * power[u, h]^2;
    minimize sum(running[u, h] + units[u].start_up * starts[u, h] for u in 0..units.len(), h in 0..demand.len());

    linear supply[h in 0..demand.len()]: sum(power[u, h] for u in 0..units.len()) == demand[h];
    linear floor[u in 0..units.len(), h in 0..demand.len()]: power[u, h] >= units[u].least * on[u, h];
    linear ceiling[u in 0..units.len(), h in 0..demand.len()]: power[u, h] <= units[u].most * on[u, h];
    linear first[u in 0..units.len()]: starts[u, 0] >= on[u, 0];
    linear later[u in 0..units.len(), h in 1..demand.len()]: starts[u, h] >= on[u, h] - on[u, h - 1];
}

fn main() -> Result<(), auglag::Error> {
    let mut solver = Solver::new(Commitment { units: &UNITS, demand: &DEMAND }, Options::default())?;
    let plan = solver.solve()?;

    for (u, unit) in UNITS.iter().enumerate() {
        print!("{:12}", unit.name);
        for h in 0..DEMAND.len() {
            // An integer is exactly whole, so `==` is safe.
            if plan.vars.on[[u, h]] == 1.0 { print!("{:7.0}", plan.vars.power[[u, h]]) } else { print!("{:>7}", "off") }
        }
        println!();
    }
    // What one more MW would cost, with the same units running.
    print!("{:12}", "price, €/MWh");
    plan.duals.supply.iter().for_each(|price| print!("{price:7.2}"));
    println!("\ncost {:.0} €; global: {}", plan.objective, plan.is_global);
    if let Some(search) = solver.search() {
        println!("{} nodes, for {} ways to choose", search.nodes, 1 << (UNITS.len() * DEMAND.len()));
    }
    Ok(())
}
