//! The models: those of the examples and the tests, and small ones from Hock and Schittkowski's *Test Examples for
//! Nonlinear Programming Codes* (1981), under their numbers there.

use auglag::problem;

pub mod dense;
#[path = "../../../examples/opf/grid.rs"]
pub mod grid;
#[allow(dead_code, reason = "the example's `main` is idle here")]
#[path = "../../../examples/hs071.rs"]
pub mod hs071;
#[path = "../../../examples/opf/matpower/mod.rs"]
pub mod matpower;
#[path = "../../../examples/mpc/model.rs"]
pub mod mpc;
#[path = "../../../examples/opf/model.rs"]
pub mod opf;
pub mod robertson;
#[allow(dead_code, reason = "the example's `main` is idle here")]
#[path = "../../../examples/rocket.rs"]
pub mod rocket;
#[path = "../../../tests/language/scalable.rs"]
pub mod scalable;

pub const HOCK_SCHITTKOWSKI: [u32; 10] = [6, 14, 35, 39, 43, 65, 71, 77, 100, 113];

problem! {
    pub struct Hs6;
    var x[i in 1..=2], start = [-1.2, 1.0][i - 1];
    minimize (1 - x[1])^2;
    equality valley: 10 * (x[2] - x[1]^2) == 0;
}

problem! {
    pub struct Hs14;
    var x[i in 1..=2], start = 2;
    minimize (x[1] - 2)^2 + (x[2] - 1)^2;
    inequality ellipse: x[1]^2 / 4 + x[2]^2 <= 1;
    linear line: x[1] - 2 * x[2] == -1;
}

problem! {
    pub struct Hs35;
    var x[i in 1..=3] >= 0, start = 0.5;
    minimize 9 - 8 * x[1] - 6 * x[2] - 4 * x[3] + 2 * x[1]^2 + 2 * x[2]^2 + x[3]^2 + 2 * x[1] * x[2] + 2 * x[1] * x[3];
    linear budget: x[1] + x[2] + 2 * x[3] <= 3;
}

problem! {
    pub struct Hs39;
    var x[i in 1..=4], start = 2;
    minimize -x[1];
    equality first: x[2] - x[1]^3 - x[3]^2 == 0;
    equality second: x[1]^2 - x[2] - x[4]^2 == 0;
}

problem! {
    pub struct Hs43;
    var x[i in 1..=4];
    minimize x[1]^2 + x[2]^2 + 2 * x[3]^2 + x[4]^2 - 5 * x[1] - 5 * x[2] - 21 * x[3] + 7 * x[4];
    inequality first: sum(x[i]^2 for i in 1..=4) + x[1] - x[2] + x[3] - x[4] <= 8;
    inequality second: x[1]^2 + 2 * x[2]^2 + x[3]^2 + 2 * x[4]^2 - x[1] - x[4] <= 10;
    inequality third: 2 * x[1]^2 + x[2]^2 + x[3]^2 + 2 * x[1] - x[2] - x[4] <= 5;
}

problem! {
    pub struct Hs65;
    let reach[i] = if i == 3 { 5 } else { 4.5 };
    var x[i in 1..=3] >= -reach[i], <= reach[i], start = [-5, 5, 0][i - 1];
    minimize (x[1] - x[2])^2 + (x[1] + x[2] - 10)^2 / 9 + (x[3] - 5)^2;
    inequality ball: sum(x[i]^2 for i in 1..=3) <= 48;
}

problem! {
    pub struct Hs77;
    var x[i in 1..=5], start = 2;
    minimize (x[1] - 1)^2 + (x[1] - x[2])^2 + (x[3] - 1)^2 + (x[4] - 1)^4 + (x[5] - 1)^6;
    equality first: x[1]^2 * x[4] + sin(x[4] - x[5]) == 2 * sqrt(2);
    equality second: x[2] + x[3]^4 * x[4]^2 == 8 + sqrt(2);
}

problem! {
    pub struct Hs100;
    var x[i in 1..=7], start = [1, 2, 0, 4, 0, 1, 1][i - 1];
    minimize (x[1] - 10)^2 + 5 * (x[2] - 12)^2 + x[3]^4 + 3 * (x[4] - 11)^2 + 10 * x[5]^6 + 7 * x[6]^2 + x[7]^4
        - 4 * x[6] * x[7] - 10 * x[6] - 8 * x[7];
    inequality first: 2 * x[1]^2 + 3 * x[2]^4 + x[3] + 4 * x[4]^2 + 5 * x[5] <= 127;
    inequality second: 7 * x[1] + 3 * x[2] + 10 * x[3]^2 + x[4] - x[5] <= 282;
    inequality third: 23 * x[1] + x[2]^2 + 6 * x[6]^2 - 8 * x[7] <= 196;
    inequality fourth: 4 * x[1]^2 + x[2]^2 - 3 * x[1] * x[2] + 2 * x[3]^2 + 5 * x[6] - 11 * x[7] <= 0;
}

problem! {
    pub struct Hs113;
    var x[i in 1..=10], start = [2, 3, 5, 5, 1, 2, 7, 3, 6, 10][i - 1];
    minimize x[1]^2 + x[2]^2 + x[1] * x[2] - 14 * x[1] - 16 * x[2] + (x[3] - 10)^2 + 4 * (x[4] - 5)^2 + (x[5] - 3)^2
        + 2 * (x[6] - 1)^2 + 5 * x[7]^2 + 7 * (x[8] - 11)^2 + 2 * (x[9] - 10)^2 + (x[10] - 7)^2 + 45;
    linear first: 4 * x[1] + 5 * x[2] - 3 * x[7] + 9 * x[8] <= 105;
    linear second: 10 * x[1] - 8 * x[2] - 17 * x[7] + 2 * x[8] <= 0;
    linear third: -8 * x[1] + 2 * x[2] + 5 * x[9] - 2 * x[10] <= 12;
    inequality fourth: 3 * (x[1] - 2)^2 + 4 * (x[2] - 3)^2 + 2 * x[3]^2 - 7 * x[4] <= 120;
    inequality fifth: 5 * x[1]^2 + 8 * x[2] + (x[3] - 6)^2 - 2 * x[4] <= 40;
    inequality sixth: (x[1] - 8)^2 / 2 + 2 * (x[2] - 4)^2 + 3 * x[5]^2 - x[6] <= 30;
    inequality seventh: x[1]^2 + 2 * (x[2] - 2)^2 - 2 * x[1] * x[2] + 14 * x[5] - 6 * x[6] <= 0;
    inequality eighth: -3 * x[1] + 6 * x[2] + 12 * (x[9] - 8)^2 - 7 * x[10] <= 0;
}
