use auglag::{DualNum, problem};

fn step<D: DualNum<Primitive = f64> + Copy>(x: [D; 3]) -> [D; 3] {
    x
}

problem! {
    struct Model { n: usize, cov: Vec<Vec<f64>> }

    var x[k in 0..n, i in 0..3];
    var keyed[name in ["a", "b"]];

    let next[k] = step(x[k, ..]);
    let twice[k] = 2 * x[k, 0];

    minimize sum(cov[i, j] * x[0, i] * x[0, j] for i in 0..3, j in 0..3);

    equality closure[k in 0..n]: step(std::array::from_fn(|j| x[k, j]))[0] == 0;
    equality arithmetic: x[1, ..] - x[0, ..2] == 0;
    equality matrix: step(x[.., ..])[0] == 0;
    equality outside: x[0, 1..4] == 0;
    equality keys: keyed[..] == 0;
    equality of_let: twice[0..2] == 0;
    equality one_bracket: next[0, 1] == 0;
    equality two_indices: next[0][1, 2] == 0;
    equality no_result: twice[0][1] == 0;
    equality of_data: x[0, 0] == norm([cov[i][i] for i in 0..3]);
    equality attribute: #[numerical] step(x[0, ..])[0] == 0;
    equality no_call: #[numeric] x[0, 0] == 0;
    linear called: x[1, ..] == step(x[0, ..]);
    linear squares: x[1, ..] * x[0, ..] == 1;
    equality number: sum(step(x[0, ..])) == 0;
    equality left: x[0, ..] @ x[1, ..] == 0;
    equality right: cov @ x[0, 0] == 0;
    equality factor: x[0, ..] * cov @ x[1, ..] == 0;

    let again[k] = again[k - 1] + x[k, 0];
    let curve(t) = t * x[0, 0];
    let row = 2 * x[0, ..];
    equality beyond: row[3] == 0;
    pub var y;
}

fn main() {}
