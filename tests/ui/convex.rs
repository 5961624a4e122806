use auglag::{DualNum, problem};

fn own<D: DualNum<Primitive = f64> + Copy>(x: D) -> D {
    x * x
}

problem! {
    struct Model { weight: f64, n: usize }

    convex;

    var x;
    var y >= 0;
    var z[i in 0..n];

    let area = x * y;

    maximize y + x^2;

    inequality product: weight * area + y <= 1;
    inequality again: area <= 2;
    inequality indefinite: x^2 + 3 * x * y + y^2 <= 1;
    inequality neighbours: sum(z[i] * z[i - 1] for i in 1..n) <= 1;
    inequality side: exp(x) >= y;
    inequality composed: exp(sqrt(y)) <= 1;
    inequality unbounded: x^3 + y^3 <= 1;
    inequality divided: y^2 / x <= 1;
    inequality both: 1 <= x^2 <= 2;
    equality curved: ln(y) == x;
    inequality called: own(x) <= 1;
    inequality chosen: if x > 0 { x^2 } else { 0 } <= 1;
}

fn main() {}
