//! The chain rule through the inner values, as lists of products. It changes only with the patterns.
//!
//! A *tangent* is the gradient of an inner value by the model's variables.

use std::ops::Range;

use super::spread::Spread;
use super::{NodeId, Nodes, Role};
use crate::Structure;
use crate::functions::calls::Calls;
use crate::pattern::bucket;
use crate::sorting::sort_by_key;
use crate::term_tables::OBJECTIVE;

/// A function of a value with more variables than this has a large dense Hessian. So that value gets a hidden
/// variable, as a long sum does.
const WIDEST_TANGENT: usize = 24;

/// One of the network's first derivatives, times an element of a tangent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Product {
    pub entry: u32,
    pub tangent: u32,
    /// A slot among the tangents, or a variable.
    pub to: u32,
}

/// Neighbouring entries of the model's Jacobian: one first derivative, times elements in neighbouring slots.
#[derive(Clone, Debug)]
pub(super) struct Run {
    /// If it is no position, they are zeros.
    pub entry: u32,
    pub tangents: Range<u32>,
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    /// How many the model has, without the hidden ones of this plan.
    pub variables: usize,
    pub rows: usize,
    /// The elements of the tangents have slots among the network's first derivatives, since most are one of those. After
    /// them comes this one, which holds 1, and then the sums, up to `slots`.
    pub unit: u32,
    pub slots: usize,
    /// The nodes that have a hidden variable.
    pub hidden: Vec<NodeId>,
    /// They add up to the tangents, in this order.
    pub chain: Vec<Product>,
    pub gradient: Vec<Product>,
    pub jacobian: Vec<Run>,
    /// The row and the variable of each entry of those.
    jacobian_entries: Vec<[u32; 2]>,
    pub hessian: Spread,
    /// The entries that hand a weight down to an inner value, in order.
    pub backward: Vec<u32>,
    /// For each node, its part of `elements`.
    spans: Vec<Range<u32>>,
    /// The variable and the slot of each element of a tangent.
    elements: Vec<[u32; 2]>,
}

impl Plan {
    pub fn new(nodes: &Nodes, calls: &Calls, variables: usize, rows: usize) -> Self {
        let count = nodes.roles.len();
        let mut plan = Self { variables, rows, spans: vec![0..0; count], ..Self::default() };
        (plan.unit, plan.slots) = (nodes.entries.len() as u32, nodes.entries.len() + 1);
        plan.elements.reserve(nodes.entries.len() + count);
        plan.jacobian_entries.reserve(nodes.entries.len());
        let (entries, starts) = bucket(count, nodes.entries.iter().map(|entry| entry[0]).zip(0..));
        let mut is_curved = vec![false; count];
        nodes.pairs.iter().flat_map(|pair| &pair[1..]).for_each(|&operand| is_curved[operand as usize] = true);
        calls.for_each_pair(&mut |a, b| (is_curved[a as usize], is_curved[b as usize]) = (true, true));

        let last = nodes.levels.iter().max().map_or(0, |top| top + 1);
        let rank = |node: usize| if let Role::Row(_) = nodes.roles[node] { last } else { nodes.levels[node] };
        let (order, _) = bucket(last as usize + 1, (0..count).map(|node| (rank(node), node)));
        let (mut products, mut is_passed) = (Vec::new(), vec![false; count]);
        for node in order {
            products.clear();
            for &entry in &entries[starts[node] as usize..starts[node + 1] as usize] {
                let operand = nodes.entries[entry as usize][1];
                products.extend(plan.tangent(operand).iter().map(|&[to, tangent]| Product { entry, tangent, to }));
                plan.backward.extend(is_passed[operand as usize].then_some(entry));
            }
            match nodes.roles[node] {
                Role::Variable(variable) => plan.set_unit(node, variable),
                Role::Row(OBJECTIVE) => plan.gradient.extend(&products),
                Role::Row(row) => plan.add_row(row, &products),
                Role::Sum | Role::Output => is_passed[node] = plan.add_value(node, &mut products, is_curved[node]),
            }
        }
        plan.backward.reverse();
        plan.hessian = Spread::new(&plan, nodes, calls);
        plan
    }

    pub fn tangent(&self, node: NodeId) -> &[[u32; 2]] {
        self.elements(&self.spans[node as usize])
    }

    pub fn span(&self, node: NodeId) -> Range<u32> {
        self.spans[node as usize].clone()
    }

    pub fn elements(&self, span: &Range<u32>) -> &[[u32; 2]] {
        &self.elements[span.start as usize..span.end as usize]
    }

    fn set_unit(&mut self, node: usize, variable: u32) {
        self.elements.push([variable, self.unit]);
        self.spans[node] = self.elements.len() as u32 - 1..self.elements.len() as u32;
    }

    fn add_row(&mut self, row: u32, products: &[Product]) {
        // The solver takes a row with no entry to have no nonlinear part, but a function may return a constant.
        let zero = [Product { entry: u32::MAX, tangent: self.unit, to: 0 }];
        let products = if products.is_empty() && self.variables > 0 { &zero } else { products };
        self.jacobian_entries.extend(products.iter().map(|product| [row, product.to]));
        for run in products.chunk_by(|a, b| a.entry == b.entry && a.tangent + 1 == b.tangent) {
            let Product { entry, tangent, .. } = run[0];
            self.jacobian.push(Run { entry, tangents: tangent..tangent + run.len() as u32 });
        }
    }

    /// Says whether the chain rule passes through the value, and does not end at a hidden variable.
    fn add_value(&mut self, node: usize, products: &mut [Product], is_curved: bool) -> bool {
        sort_by_key(products, |product| product.to);
        let by_variable = || products.chunk_by(|a, b| a.to == b.to);
        if is_curved && by_variable().count() > WIDEST_TANGENT {
            self.add_row((self.rows + self.hidden.len()) as u32, products);
            self.set_unit(node, (self.variables + self.hidden.len()) as u32);
            self.hidden.push(node as NodeId);
            return false;
        }
        let start = self.elements.len() as u32;
        for products in by_variable() {
            if let &[Product { entry, tangent, to }] = products
                && tangent == self.unit
            {
                self.elements.push([to, entry]);
                continue;
            }
            let to = self.slots as u32;
            self.elements.push([products[0].to, to]);
            self.chain.extend(products.iter().map(|&product| Product { to, ..product }));
            self.slots += 1;
        }
        self.spans[node] = start..self.elements.len() as u32;
        true
    }

    pub fn declare(&self, structure: &mut Structure) {
        for _ in &self.hidden {
            structure.definition();
        }
        structure.extend_entries(&self.jacobian_entries, &self.hessian.entries);
    }
}
