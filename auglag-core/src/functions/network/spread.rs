//! How the network's second derivatives add up to the model's Hessian.

use std::ops::Range;

use auglag_expr::elementary::steep_product;

use super::plan::Plan;
use super::{NodeId, Nodes};
use crate::functions::calls::Calls;
use crate::pattern::Pattern;

/// Some of the network's second derivatives, with their place in [`Spread::targets`].
#[derive(Clone, Debug)]
struct Block {
    pair: u32,
    targets: u32,
    form: Form,
}

/// A tangent is a range of the plan's elements.
#[derive(Clone, Debug)]
enum Form {
    /// This many neighbouring derivatives by the model's own variables. Each adds to one entry.
    Direct(u32),
    /// One derivative, times the lower triangle of a tangent's product with itself.
    Triangle(Range<u32>),
    /// One mixed derivative, times the product of two tangents.
    Rectangle([Range<u32>; 2]),
}

#[derive(Debug, Default)]
pub(super) struct Spread {
    /// Those of the kernels come first, and then those of the calls.
    blocks: Vec<Block>,
    kernel_blocks: usize,
    /// For each product, its position among `entries`. Blocks with the same variables can share theirs.
    targets: Vec<u32>,
    /// The variables of each entry of the model's Hessian. None is here twice.
    pub entries: Vec<[u32; 2]>,
}

impl Spread {
    pub fn new(plan: &Plan, nodes: &Nodes, calls: &Calls) -> Self {
        let mut builder = Builder { plan, blocks: Vec::new(), products: Vec::new(), pair: 0, last: [None; 2] };
        builder.products.reserve(nodes.curvatures.len());
        nodes.pairs.iter().for_each(|&[_, a, b]| builder.add(a, b, 0));
        let kernel_blocks = builder.blocks.len();
        calls.for_each_pair(&mut |a, b| builder.add(a, b, kernel_blocks));
        let Builder { blocks, products, .. } = builder;
        let (pattern, targets) = Pattern::from_entries(plan.variables + plan.hidden.len(), products.iter().copied());
        drop(products);
        let mut entries = Vec::with_capacity(pattern.len());
        pattern.for_each(|high, low, _| entries.push([high as u32, low as u32]));
        Self { blocks, kernel_blocks, targets, entries }
    }

    /// Adds to `out`, which has a number for each of `entries`.
    pub fn add(&self, plan: &Plan, nodes: &Nodes, with_calls: bool, out: &mut [f64]) {
        let slope = |element: &[u32; 2]| nodes.slopes[element[1] as usize];
        let product = |change: f64, curvature| if change == 0.0 { 0.0 } else { steep_product(change, curvature) };
        for block in if with_calls { &self.blocks } else { &self.blocks[..self.kernel_blocks] } {
            let curvatures = &nodes.curvatures[block.pair as usize..];
            let mut targets = self.targets[block.targets as usize..].iter();
            match &block.form {
                &Form::Direct(count) => {
                    let pairs = curvatures[..count as usize].iter().zip(targets);
                    pairs.for_each(|(curvature, &to)| out[to as usize] += curvature);
                }
                _ if curvatures[0] == 0.0 => {}
                Form::Triangle(tangent) => {
                    let (tangent, curvature) = (plan.elements(tangent), curvatures[0]);
                    for (position, first) in tangent.iter().map(slope).enumerate() {
                        for (second, &to) in tangent[..=position].iter().zip(&mut targets) {
                            out[to as usize] += product(first * slope(second), curvature);
                        }
                    }
                }
                Form::Rectangle([a, b]) => {
                    for first in plan.elements(a) {
                        for (second, &to) in plan.elements(b).iter().zip(&mut targets) {
                            // Both of the mixed derivatives land on the diagonal.
                            let copies = if first[0] == second[0] { 2.0 } else { 1.0 };
                            out[to as usize] += copies * product(slope(first) * slope(second), curvatures[0]);
                        }
                    }
                }
            }
        }
    }
}

struct Builder<'a> {
    plan: &'a Plan,
    blocks: Vec<Block>,
    /// The variables of each product that has a target of its own.
    products: Vec<[u32; 2]>,
    pair: u32,
    /// The operands and the targets of the last rectangle, and of the last triangle.
    last: [Option<([NodeId; 2], u32)>; 2],
}

impl Builder<'_> {
    /// Takes the next second derivative. It joins none of the first `closed` blocks.
    #[inline]
    fn add(&mut self, a: NodeId, b: NodeId, closed: usize) {
        let (plan, pair, targets) = (self.plan, self.pair, self.products.len() as u32);
        self.pair += 1;
        match (plan.tangent(a), plan.tangent(b)) {
            (&[[first, first_slot]], &[[second, second_slot]]) if [first_slot, second_slot] == [plan.unit; 2] => {
                self.products.push([first.max(second), first.min(second)]);
                match self.blocks[closed..].last_mut() {
                    Some(Block { form: Form::Direct(count), .. }) => *count += 1,
                    _ => self.blocks.push(Block { pair, targets, form: Form::Direct(1) }),
                }
            }
            _ => self.add_product(pair, a, b),
        }
    }

    fn add_product(&mut self, pair: u32, a: NodeId, b: NodeId) {
        let plan = self.plan;
        let variables = |node| plan.tangent(node).iter().map(|element| element[0]);
        // The residuals of one call, or all those of a small fit, have the same variables.
        let is_alike =
            |&([c, d], _): &([NodeId; 2], u32)| variables(a).eq(variables(c)) && variables(b).eq(variables(d));
        let last = &mut self.last[usize::from(a == b)];
        let targets = last.filter(is_alike).map_or(self.products.len() as u32, |(_, targets)| targets);
        if targets as usize == self.products.len() {
            *last = Some(([a, b], targets));
            for (position, first) in variables(a).enumerate() {
                let seconds = variables(b).take(if a == b { position + 1 } else { usize::MAX });
                self.products.extend(seconds.map(|second| [first.max(second), first.min(second)]));
            }
        }
        let form = if a == b { Form::Triangle(plan.span(a)) } else { Form::Rectangle([plan.span(a), plan.span(b)]) };
        self.blocks.push(Block { pair, targets, form });
    }
}
