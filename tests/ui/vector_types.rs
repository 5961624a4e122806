use auglag::{DualNum, problem};

fn step<D: DualNum<Primitive = f64> + Copy>(x: [D; 3]) -> [D; 3] {
    x
}

fn total<D: DualNum<Primitive = f64> + Copy>(x: &[D]) -> D {
    x.iter().copied().sum()
}

fn plain(x: &[f64]) -> f64 {
    x[0]
}

problem! {
    struct Model { name: String }

    var x[i in 0..4];

    let next = step(x[1..]);

    equality length: step(x[..])[0] == 0;
    equality borrow: total(x[..]) == 0;
    equality unmarked: plain(&x[..]) == 0;
    equality no_gradient: #[gradient] plain(&x[..]) == 0;
    equality whole: next^2 == 0;
    equality field: next.height == 0;
    linear text: x[..] == name;
}

fn main() {}
