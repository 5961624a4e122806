//! Models as parts of others, beside the same written flat.

use auglag::{Options, Solver, problem};

use crate::support::{Number, assert_all_close, assert_close, assert_same_model, refusal};

fn loss<D: Number>(power: D, wear: f64) -> D {
    // It looks at a value, so it runs again at each point.
    if power.re() > -9.0 { power * power * wear } else { power }
}

problem! {
    #[derive(Clone)]
    pub struct Battery { size: f64, hours: usize }
    var power[k in 0..hours] >= -1, <= 1;
    var charge[k in 0..=hours] >= 0, <= size;
    pub let heat[k in 0..hours] = loss(power[k], size / 10.0);
    pub let net = sum(power[..]);
    minimize sum(0.01 * power[k]^2 + heat[k] for k in 0..hours) + 0.1 * abs(net - 0.5) + 0.1 * exp(net);
    linear stores[k in 0..hours]: charge[k + 1] == charge[k] + power[k];
}

problem! {
    #[derive(Clone)]
    struct Site { batteries: Vec<Battery>, hours: usize, need: f64 }
    var bought[k in 0..hours];
    part spare: Battery = Battery { size: 2.0, hours };
    part bank[b in 0..batteries.len()]: Battery = &batteries[b];
    pub let stored = sum(bank[b].net for b in 0..batteries.len());
    minimize 2 * spare.objective + sum(bank[b].objective for b in 0..batteries.len()) + sum(bought[..]^2)
        + spare.heat[0] * bank[1].charge[1] + loss(spare.net, 0.1);
    linear cable[k in 0..hours]: spare.power[k] + sum(bank[b].power[k] for b in 0..batteries.len()) + need == bought[k];
    linear same: spare.charge[..2] <= bank[0].charge[1..3] + stored + 9;
    inequality cool: sum(spare.heat[..]) <= 1;
}

fn site() -> Site {
    Site { batteries: vec![Battery { size: 1.0, hours: 3 }, Battery { size: 3.0, hours: 3 }], hours: 3, need: 1.0 }
}

#[test]
fn a_model_of_parts_is_the_model_written_flat() {
    problem! {
        struct Flat;
        var bought[k in 0..3];
        var z[b in 0..3, j in 0..7] >= if j < 3 { -1 } else { 0 }, <= if j < 3 { 1 } else { [2, 1, 3][b] };
        let heat[b, k] = z[b, k]^2 * [2, 1, 3][b] / 10;
        let net[b] = sum(z[b, ..3]);
        let cost[b] = sum(0.01 * z[b, k]^2 + heat[b, k] for k in 0..3) + 0.1 * abs(net[b] - 0.5) + 0.1 * exp(net[b]);
        minimize 2 * cost[0] + cost[1] + cost[2] + sum(bought[..]^2) + heat[0, 0] * z[2, 4] + 0.1 * net[0]^2;
        linear stores[b in 0..3, k in 0..3]: z[b, k + 4] == z[b, k + 3] + z[b, k];
        linear cable[k in 0..3]: sum(z[.., k]) + 1 == bought[k];
        linear same: z[0, 3..5] <= z[1, 4..6] + net[1] + net[2] + 9;
        inequality cool: sum(heat[0, k] for k in 0..3) <= 1;
    }
    assert_same_model(&site(), &Flat);
    let (solution, flat) = (site().solve().unwrap(), Flat.solve().unwrap());
    let (vars, z) = (&solution.vars, &flat.vars.z);
    assert_all_close(&[solution.objective, vars.bank[1].power[2]], &[flat.objective, z[[2, 2]]], 1e-6);
    assert_close(vars.spare.heat[1], z[[0, 1]].powi(2) / 5.0, 1e-6);
    assert_close(vars.stored, vars.bank.iter().map(|battery| battery.net).sum(), 1e-12);
    assert_close(solution.duals.bank[0].stores[1], flat.duals.stores[[1, 1]], 1e-5);
    assert_close(solution.duals.cable[1], flat.duals.cable[1], 1e-5);
    assert!(solution.to_string().contains("bank[1].charge[3]"), "{solution}");
}

mod elsewhere {
    auglag::problem! {
        #[derive(Clone)]
        pub struct Shop<'a, const MOST: usize> { pub goods: &'a [&'a str], pub price: f64 }
        var sold[good in goods] <= MOST;
        pub let takings[good in goods] = price * sold[good];
        maximize sum(takings[good] - sold[good]^2 / good.len() for good in goods);
    }
    auglag::problem! {
        #[derive(Clone)]
        pub struct Chain<'a, const MOST: usize> { pub shops: Vec<(&'a str, Shop<'a, MOST>)> }
        part shop[(i, _) in shops.iter().enumerate() if shops[i].0 != "closed"]: Shop<'a, MOST> = shops[i].1;
        maximize sum(shop[i].objective for i in 0..shops.len() if shops[i].0 != "closed");
    }
}

#[test]
fn parts_nest_and_have_keys_sensitivities_and_updates() {
    use elsewhere::{Chain, Shop};
    problem! {
        #[derive(Clone)]
        struct Group<'a> { chain: Chain<'a, 50>, most: f64 }
        part land[name in ["north", "south"]]: Chain<'a, 50> = chain;
        minimize -land["north"].objective - land["south"].objective;
        linear cap: land["south"].shop[2].takings["tea"] <= most;
    }
    let shop = |price| Shop { goods: &["tea", "cake"], price };
    let chain = Chain { shops: vec![("old", shop(1.0)), ("closed", shop(9.0)), ("new", shop(2.0))] };
    let mut solver = Solver::new(Group { chain, most: 4.0 }, Options::default()).unwrap();
    let land = &solver.solve().unwrap().vars.land;
    assert_all_close(&[land["north"].shop[2].sold["tea"], land["south"].shop[2].sold["tea"]], &[3.0, 2.0], 1e-7);
    assert!(land["north"].shop.get(1).is_none());
    let rates = solver.sensitivity(|model, t| model.chain.shops[0].1.price += t).unwrap().vars;
    assert_close(rates.land["south"].shop[0].takings["cake"], 4.0, 1e-6);
    solver.update(|model| model.chain.shops[1].0 = "open").unwrap();
    assert_close(solver.resolve().unwrap().vars.land["north"].shop[1].sold["cake"], 18.0, 1e-7);
    let error = solver.update(|model| model.chain.shops[2].1.goods = &["cake"]).unwrap_err().to_string();
    assert!(error.contains(r#"in cap, land["south"].shop[2].takings["tea"] does not exist"#), "{error}");
}

#[test]
fn a_second_solve_allocates_nothing() {
    let mut solver = Solver::new(site(), Options::default()).unwrap();
    solver.solve().unwrap();
    let allocations = allocation_counter::measure(|| {
        solver.update(|model| (model.need, model.batteries[0].size) = (1.1, 1.2)).unwrap();
        solver.resolve().unwrap();
    });
    assert_eq!(allocations.count_total, 0);
}

#[test]
fn messages_name_the_part() {
    let mut model = site();
    model.batteries[1].size = -1.0;
    assert!(refusal(&model).contains("the bounds of bank[1].charge[0] cross"));
    model.batteries[1] = Battery { size: 1.0, hours: 2 };
    assert!(refusal(&model).contains("in cable[2], bank[1].power[2] is out of range"), "{}", refusal(&model));
    model.batteries.pop();
    assert!(refusal(&model).contains("in the objective, bank[1] is out of range"), "{}", refusal(&model));
}
