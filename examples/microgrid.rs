//! A day's plan for a village's grid, built from parts: batteries, a generator, and the cable to the mainland.

use auglag::problem;

const HOURS: usize = 24;

problem! {
    /// Its energy is in kWh, and it ends the day as full as it began.
    pub struct Battery { size: f64, rate: f64 }

    /// What it gives to the grid, in kW.
    var power[k in 0..HOURS] >= -rate, <= rate;
    var charge[k in 0..=HOURS] >= 0.1 * size, <= size;

    pub let cycles = sum(abs(power[..])) / (2 * size);

    // Each full cycle wears it by 4 cents a kWh, and a high current wears it more.
    minimize 0.04 * size * cycles + 0.01 * sum(power[..]^2) / rate;

    linear stores: charge[1..] == charge[..HOURS] - power[..];
    linear repeats: charge[HOURS] == charge[0];
}

problem! {
    /// A diesel engine, which is less efficient at full load.
    pub struct Generator { most: f64, ramp: f64 }

    var power[k in 0..HOURS] >= 0, <= most;

    pub let litres = sum(0.25 * power[..] + 0.05 * power[..]^2 / most);

    minimize 1.4 * litres;

    linear ramps: -ramp <= power[1..] - power[..HOURS - 1] <= ramp;
}

problem! {
    struct Village { batteries: Vec<Battery>, demand: Vec<f64>, sun: Vec<f64>, price: Vec<f64>, cable: f64 }

    convex;

    var bought[k in 0..HOURS] >= 0, <= cable;
    var solar[k in 0..HOURS] >= 0, <= sun[k];
    part diesel: Generator = Generator { most: 80.0, ramp: 30.0 };
    part bank[b in 0..batteries.len()]: Battery = &batteries[b];

    pub let stored[k in 0..HOURS] = sum(bank[b].power[k] for b in 0..batteries.len());

    minimize sum(price * bought[..]) + diesel.objective + sum(bank[b].objective for b in 0..batteries.len());

    linear balance: bought[..] + solar[..] + diesel.power[..] + stored[..] == demand;
}

fn main() -> Result<(), auglag::Error> {
    let bump = |hour: usize, peak: f64, width: f64| (-((hour as f64 - peak) / width).powi(2)).exp();
    let village = Village {
        batteries: vec![Battery { size: 120.0, rate: 40.0 }, Battery { size: 60.0, rate: 30.0 }],
        demand: (0..HOURS).map(|k| 40.0 + 30.0 * bump(k, 8.0, 2.0) + 110.0 * bump(k, 19.0, 3.0)).collect(),
        sun: (0..HOURS).map(|k| 130.0 * bump(k, 13.0, 3.0)).collect(),
        price: (0..HOURS).map(|k| if (7..22).contains(&k) { 0.30 } else { 0.15 }).collect(),
        cable: 60.0,
    };
    let solution = village.solve()?;
    let plan = &solution.vars;
    println!("hour  bought  solar  diesel  batteries  price of one more kWh");
    for k in 0..HOURS {
        let (bought, solar, diesel, stored) = (plan.bought[k], plan.solar[k], plan.diesel.power[k], plan.stored[k]);
        println!("{k:4} {bought:7.1} {solar:6.1} {diesel:7.1} {stored:10.1} {:6.2}", solution.duals.balance[k]);
    }
    println!("the day costs {:.2}, and takes {:.0} litres of diesel", solution.objective, plan.diesel.litres);
    for (number, battery) in plan.bank.iter().enumerate() {
        println!("battery {number} goes through {:.2} cycles", battery.cycles);
    }
    Ok(())
}
