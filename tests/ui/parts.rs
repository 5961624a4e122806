use auglag::problem;

problem! {
    struct Tank { size: f64 }

    var level[k in 0..3] <= size;
    pub let flow = sqrt(level[0]);
    pub let total = sum(level[..]);
}

problem! {
    struct Plant;

    var size;
    part first: Tank = Tank { size: 1.0 };
    part rest[t in 0..2]: Tank = Tank { size };

    linear curved: first.flow + first.total <= 1;
    equality bare: first == 0;
    equality no_index: rest.total == 0;
    equality many: rest[..].total == 0;
}

problem! {
    struct Names;

    part first: Tank = Tank { size: 1.0 };

    equality typo: first.totl == 0;
    equality no_index: first.level == 0;
}

problem! {
    struct Untyped;

    part first = Tank { size: 1.0 };
    part second: Tank;
}

fn main() {}
