use auglag::problem;

problem! {
    struct Model;

    var x;
    var y;

    equality too_many: sin(x, y) == 0;
    equality too_few: atan2(x) == 0;
    equality none: exp() == x;
    equality method: x.max() == 0;
    equality three: min(x, y, 1) == 0;
    
}

fn main() {}
