use auglag::problem;

enum Mode {
    On,
    Off,
}

problem! {
    struct Written { arcs: Vec<(usize, usize)>, is_on: bool, mode: Mode }

    var flow[(i, j) in &arcs];
    var twice[(i, _) in &arcs, i in 0..2];
    var t;

    linear too_few: flow[0] == 0;
    linear family[i in 0..2] if is_on: flow[i, i] == 0;
    linear switched if t > 0: t == 1;
    linear matched: match t { 0.0 => t, _ => 1 } == 0;
}

problem! {
    struct Typed { towns: Vec<String>, weights: Vec<f64>, mode: Mode }

    var send[town in &towns];
    var load[weight in &weights];

    minimize send[0] + match mode { Mode::On => load[1] };
}

const TOWNS: [&str; 2] = ["Ulm", "Kiel"];

problem! {
    struct Unseen<K: AsRef<[u8]>> { codes: K }

    var send[town in TOWNS];
    var load[code in codes.as_ref()];

    
    linear first: load[0] == send["Ulm"];
}

fn main() {}
