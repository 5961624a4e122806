//! The portfolio with the highest expected gain for a given risk, after the cost of trading, and what more risk would earn.

use auglag::problem;

/// One thing to invest in. The figures are yearly, and made up.
pub struct Asset {
    name: &'static str,
    gain: f64,
    volatility: f64,
    /// The largest share allowed.
    cap: f64,
    /// The share today.
    held: f64,
    sector: usize,
}

/// Two assets in each of three sectors.
pub const ASSETS: [Asset; 6] = [
    Asset { name: "chips", gain: 0.14, volatility: 0.35, cap: 0.3, held: 0.1, sector: 0 },
    Asset { name: "software", gain: 0.12, volatility: 0.28, cap: 0.3, held: 0.2, sector: 0 },
    Asset { name: "wind", gain: 0.09, volatility: 0.22, cap: 0.4, held: 0.15, sector: 1 },
    Asset { name: "water", gain: 0.06, volatility: 0.12, cap: 0.4, held: 0.25, sector: 1 },
    Asset { name: "company bonds", gain: 0.04, volatility: 0.07, cap: 0.5, held: 0.2, sector: 2 },
    Asset { name: "state bonds", gain: 0.02, volatility: 0.04, cap: 0.5, held: 0.1, sector: 2 },
];

/// What it costs to buy or sell, as a share of the amount.
const FEE: f64 = 0.005;

problem! {
    /// Markowitz's problem, with limits on each sector and a fee on each trade.
    pub struct Portfolio<'a> {
        pub(crate) assets: &'a [Asset],
        pub(crate) covariance: &'a [Vec<f64>],
        pub(crate) risk: f64,
    }

    convex;

    /// The share of each asset.
    var weight[i in 0..assets.len()] >= 0, <= assets[i].cap, start = 1 / assets.len();

    let gain = [asset.gain for asset in assets];
    let held = [asset.held for asset in assets];
    let variance = sum(weight[..] * (covariance @ weight[..]));
    /// How much is bought and sold.
    pub let turnover = sum(abs(weight[..] - held));

    maximize sum(gain * weight[..]) - FEE * turnover;

    linear budget: sum(weight[..]) == 1;
    linear sector[s in 0..3]: 0.1 <= sum(weight[i] for i in 0..assets.len() if assets[i].sector == s) <= 0.5;
    inequality volatility: sqrt(variance) <= risk;
}

/// Assets move together more within a sector than across sectors.
pub fn covariance(assets: &[Asset]) -> Vec<Vec<f64>> {
    let correlation = |a: &Asset, b: &Asset| match (a.name == b.name, a.sector == b.sector) {
        (true, _) => 1.0,
        (_, true) => 0.6,
        _ => 0.15,
    };
    assets.iter().map(|a| assets.iter().map(|b| correlation(a, b) * a.volatility * b.volatility).collect()).collect()
}

fn main() -> Result<(), auglag::Error> {
    let model = Portfolio { assets: &ASSETS, covariance: &covariance(&ASSETS), risk: 0.12 };
    let solution = model.solve()?;
    for (asset, weight) in ASSETS.iter().zip(&solution.vars.weight) {
        println!("{:<14} {:4.1}% -> {:4.1}%", asset.name, 100.0 * asset.held, 100.0 * weight);
    }
    println!(
        "expected gain after fees: {:.2}% at a volatility of {:.0}%",
        100.0 * solution.objective,
        100.0 * model.risk
    );
    println!("turnover: {:.1}%", 100.0 * solution.vars.turnover);
    println!("one more point of volatility would earn about {:.2} points", solution.duals.volatility);
    Ok(())
}
