use auglag::problem;

problem! {
    struct Model { n: usize }

    var x[0..n];
    var y = 1;
    var z[i in 0..n];

    let step: f64 = 1 / n;

    minimize cost: y;

    linear y <= 1;
    equality open: y + == 1;
    equality adjacent: 2 y == 1;
    equality one_armed: if n > 1 { y } == 1;
    equality trailing: z[i] == 0 for i in 0..n;
    equality chained: if 0 < y < 1 { y } else { 0 } == 1;
    equality largest: mean(z[i] for i in 0..n) == 1;
    equality nothing: ;
}

fn main() {}
