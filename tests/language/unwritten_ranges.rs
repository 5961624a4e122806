//! Families of variables over Rust that may give a range, or keys.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{Range, RangeInclusive};

use auglag::{Family, Keyed, problem};

use crate::support::{assert_all_close, refusal};

const STEPS: Range<u32> = 1..3;
const TOWNS: [&str; 2] = ["Ulm", "Kiel"];

struct Grid {
    inner: Range<usize>,
    names: Vec<String>,
}

fn grid() -> Grid {
    Grid { inner: 2..4, names: vec!["Ulm".into()] }
}

fn up_to(last: usize) -> RangeInclusive<usize> {
    1..=last
}

#[test]
fn any_rust_that_gives_a_range_makes_a_family() {
    type Span = Range<i32>;
    problem! {
        struct Hidden<'a> { span: Range<usize>, alias: Span, grid: &'a Grid, width: u8, last: Option<HiddenVars> }
        var a[i in span] >= i;
        var b[i in STEPS, j in &STEPS, k in 0..width] >= [0, 10, 20][i] + j + [0, 100][k];
        var c[i in alias] >= i;
        var d[i in grid.inner.clone(), _ in &grid.inner] >= i;
        var e[i in self.nodes()] >= i;
        var f[i in up_to(span.end), j in Self::PAIR] >= i + j;
        var g[i in if last.is_some() { 0..0 } else { 5..6 }];
        let double[i] = 2 * i;
        minimize sum(a[i] + d[i, 2] + d[i, 3] + e[i - 1] for i in 2..4) + c[1] + (g[5] - double[5])^2
            + sum(b[i, j, k] for i in STEPS, j in 1..3, k in 0..width) + sum(f[i, j] for i in 1..=4, j in 0..2);
        linear whole: f[4, ..] >= 7;
    }
    impl Hidden<'_> {
        const PAIR: Range<usize> = 0..2;

        fn nodes(&self) -> Range<usize> {
            1..self.grid.inner.end - 1
        }
    }
    let grid = grid();
    let model = Hidden { span: 2..4, alias: 1..2, grid: &grid, width: 2, last: None };
    let HiddenVars { a, b, c, d, e, f, g } = model.solve().unwrap().vars;
    let ([a, c, e, g], [d, f], b): ([Family<1>; 4], [Family<2>; 2], Family<3>) = ([a, c, e, g], [d, f], b);
    let found = [a[3], b[[2, 1, 1]], c[1], d[[3, 2]], e[2], f[[3, 1]], f[[4, 0]], g[5]];
    assert_all_close(&found, &[3.0, 121.0, 1.0, 3.0, 2.0, 4.0, 7.0, 10.0], 1e-6);

    let text = refusal(&Hidden { alias: 2..3, ..model });
    assert!(text.contains("c[1] in the objective is out of range"), "{text}");
}

#[test]
fn rust_that_gives_no_range_makes_keys() {
    problem! {
        struct Named { grid: Grid, early: i32 }
        var a[town in TOWNS, day in early..1] >= day;
        var b[name in self.names().iter(), step in STEPS] >= name.len() + step;
        minimize sum(a[town, day] for town in TOWNS, day in early..1) + b["Ulm", 1] + b["Ulm", 2];
    }
    impl Named {
        fn names(&self) -> Vec<String> {
            self.grid.names.clone()
        }
    }
    let NamedVars { a, b } = Named { grid: grid(), early: -1 }.solve().unwrap().vars;
    let [a, b]: [Keyed; 2] = [a, b];
    assert_all_close(&[a[("Kiel", -1)], b[("Ulm", 2)]], &[-1.0, 5.0], 1e-6);
}

#[test]
fn a_generic_model_has_both() {
    problem! {
        struct Generic<'a, K: Hash + Debug, const N: usize> { keys: Vec<K>, grid: &'a Grid }
        var a[i in self.all()] >= i;
        var b[i in up_to(N), j in &self.grid.inner] >= i + j;
        var c[key in &keys] >= 1;
        var d[key in keys.iter().rev()] >= 2;
        var e[name in &grid.names] >= 3;
        minimize a[0] + b[1, 2] + b[1, 3] + sum(c[key] + d[key] for key in &keys) + e["Ulm"];
    }
    impl<K: Hash + Debug, const N: usize> Generic<'_, K, N> {
        fn all(&self) -> Range<usize> {
            0..N
        }
    }
    let GenericVars { a, b, c, d, e } = Generic::<_, 1> { keys: vec!['k'], grid: &grid() }.solve().unwrap().vars;
    let (a, b, [c, d, e]): (Family<1>, Family<2>, [Keyed; 3]) = (a, b, [c, d, e]);
    assert_all_close(&[a[0], b[[1, 3]], c['k'], d['k'], e["Ulm"]], &[0.0, 4.0, 1.0, 2.0, 3.0], 1e-6);
}
