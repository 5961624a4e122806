//! Finds where in the network a value or a derivative is not finite, in the model's own numbers.

use super::{Host, Network, Role, Stage};
use crate::term_tables::{ABSENT, Fault};

impl Network {
    /// The first fault among the values, the first derivatives, and the second ones.
    pub fn undefined_terms(&mut self, host: &dyn Host, x: &[f64]) -> [Option<Fault>; 3] {
        if self.plan.is_none() {
            return Default::default();
        }
        self.advance(host, x, Stage::Slopes);
        self.nodes.weights.fill(1.0);
        self.calls.curve(host, &mut self.nodes);
        let mut in_kernels = host.search(&self.terms, &self.nodes.values).by_order.into_iter();
        self.calls.undefined(&self.nodes).map(|in_call| self.in_model(in_call.or(in_kernels.next().flatten())?))
    }

    /// The first row that the fault's node is part of, and the variables that its operands come from.
    fn in_model(&self, Fault { row: mut node, variables: mut operands, item }: Fault) -> Option<Fault> {
        let (roles, entries) = (&self.nodes.roles, &self.nodes.entries);
        let row = loop {
            match roles[node as usize] {
                Role::Row(row) => break row,
                _ => node = entries.iter().find(|entry| entry[1] == node)?[0],
            }
        };
        let mut is_reached = vec![false; roles.len()];
        while !operands.is_empty() {
            operands.iter().filter(|&&node| node != ABSENT).for_each(|&node| is_reached[node as usize] = true);
            let next =
                entries.iter().filter(|&&[node, operand]| is_reached[node as usize] && !is_reached[operand as usize]);
            operands = next.map(|entry| entry[1]).collect();
        }
        let variable = |(role, is_reached): (&Role, bool)| match *role {
            Role::Variable(variable) if is_reached => Some(variable),
            _ => None,
        };
        let mut variables: Vec<u32> = roles.iter().zip(is_reached).filter_map(variable).collect();
        variables.sort_unstable();
        Some(Fault { row, variables, item })
    }
}
