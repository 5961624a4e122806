use auglag::problem;

problem! {
    struct Model { n: usize }

    var x[i in 0..4];
    var grid[i in 1..=n, j in 0..n];
    var t;

    let twice[i] = 2 * x[i];

    linear missing: x >= 0;
    linear too_few: grid[1] == 0;
    linear too_many: x[0, 1] == 0;
    linear scalar: t[0] == 0;
    linear of_let: twice == 0;
    linear above: x[4] == 0;
    linear below: grid[0, 0] == 0;
    linear nested: grid[1][0] == 0;
    linear called: x(0) == 0;
    linear whole: sum(x) == 0;
    linear endless[i in 0..]: x[i] == 0;
}

fn main() {}
