//! Functions that are written for num-dual's `HyperDual64` alone. They cannot be recorded, so each run gives one first
//! and one second derivative of all their outputs.

use std::marker::PhantomData;

use num_dual::HyperDual64;

use super::evaluate::{alone, ran};
use super::replay::Replayer;
use super::{Calls, Group, Method, triangle};
use crate::functions::nodes::Nodes;
use crate::functions::traced::Traced;
use crate::stopwatch::is_time_up;
use auglag_expr::elementary::steep_product;

/// The type of a call's numbers, which rustc infers from the function's signature.
#[derive(Debug)]
pub struct NumberType<N>(PhantomData<N>);

impl<N> Clone for NumberType<N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<N> Copy for NumberType<N> {}

impl<N> NumberType<N> {
    pub const INFERRED: Self = Self(PhantomData);

    pub fn same_as(self, _: Self) {}
}

impl NumberType<Traced> {
    /// Makes the type `Traced` if it is still open. If it is another, rustc takes [`SettledType::settle`] instead.
    pub fn settle(self) {}
}

pub trait SettledType: Sized {
    fn settle(self) {}
}

impl<N> SettledType for NumberType<N> {}

#[diagnostic::on_unimplemented(
    message = "this argument holds a variable, but the function takes `{Self}` for it",
    label = "needs a number with derivatives",
    note = "write `fn name<D: DualNum<Primitive = f64> + Copy>(x: D) -> D`, or mark a call on `f64`s `#[numeric]`"
)]
pub trait Differentiable {
    const IS_CONCRETE: bool;
}

#[diagnostic::do_not_recommend]
impl Differentiable for Traced {
    const IS_CONCRETE: bool = false;
}

#[diagnostic::do_not_recommend]
impl Differentiable for HyperDual64 {
    const IS_CONCRETE: bool = true;
}

/// The positions of the two inputs by which a run differentiates.
pub(super) type Seeds = Option<[usize; 2]>;

fn is_concrete(group: &Group) -> bool {
    group.method == Method::Concrete
}

pub(super) fn seed_slopes(calls: &mut Calls, host: &dyn Replayer, nodes: &mut Nodes) {
    for position in 0..calls.widest(is_concrete) {
        run_seeded(calls, host, nodes, [position; 2]);
        for group in ran(&calls.groups, &calls.live) {
            for output in group.outputs.clone() {
                nodes.slopes[group.slope(output, position)] = calls.seeded[output][0];
            }
        }
    }
}

pub(super) fn seed_curvatures(calls: &mut Calls, host: &dyn Replayer, nodes: &mut Nodes) {
    for row in 0..calls.widest(is_concrete) {
        for column in 0..=row {
            if is_time_up() {
                return nodes.curvatures.fill(f64::NAN);
            }
            run_seeded(calls, host, nodes, [row, column]);
            for group in ran(&calls.groups, &calls.live) {
                let weighted = |output: usize| {
                    steep_product(calls.seeded[output][1], nodes.weights[calls.outputs[output] as usize])
                };
                let sum = group.outputs.clone().map(weighted).sum();
                nodes.curvatures[group.curvatures + triangle(row) + column] = sum;
            }
        }
    }
}

fn run_seeded(calls: &mut Calls, host: &dyn Replayer, nodes: &Nodes, seeds: [usize; 2]) {
    calls.seeded.resize(calls.outputs.len(), [0.0; 2]);
    calls.seeds = Some(seeds);
    calls.run_moved(host, nodes, |_, group| {
        (is_concrete(group) && seeds[0] < group.inputs.len()).then_some(alone(0, 0.0))
    });
    calls.seeds = None;
}
