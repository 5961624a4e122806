//! The part of a model that passes through calls of users' functions.
//!
//! The arguments and the results of calls are *inner values*. A kernel reads one as it reads a variable, and adds to
//! one as it adds to a row. The network evaluates them level by level, and takes the chain rule through them, so that
//! the solver sees only the model's own variables.

mod evaluate;
mod plan;
mod spread;
mod undefined;

pub(crate) use evaluate::Host;

use super::calls::Calls;
use super::nodes::{NodeId, Nodes, Role, nonlinear};
use crate::model::Structure;
use crate::term_tables::{TermTables, target};
use plan::Plan;

/// What a level holds, beside calls.
#[derive(Clone, Copy, Debug, Default)]
struct Level {
    has_sums: bool,
    has_kernels: bool,
}

/// How far the evaluation at the nodes' point has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    #[default]
    Nothing,
    Values,
    Slopes,
}

#[derive(Debug, Default)]
pub(crate) struct Network {
    pub nodes: Nodes,
    /// The terms that read or write an inner value. They hold nodes in place of variables and rows.
    pub terms: TermTables,
    pub calls: Calls,
    levels: Vec<Level>,
    plan: Option<Plan>,
    /// That of the description before this one, if it came to its end.
    last_plan: Option<Plan>,
    /// Where its entries of the model's Jacobian and Hessian begin, and its hidden variables and rows.
    first: [usize; 4],
    stage: Stage,
    sums: Vec<f64>,
    /// The nodes' values, while they are moved.
    saved: Vec<f64>,
}

impl Network {
    #[cold]
    pub fn new(kernels: usize) -> Box<Self> {
        let mut network = Box::<Self>::default();
        network.rewind(kernels);
        network
    }

    pub fn rewind(&mut self, kernels: usize) {
        self.last_plan = self.plan.take();
        self.nodes.rewind();
        self.terms.clear(kernels);
        self.calls.rewind(self.last_plan.is_some());
        self.stage = Stage::Nothing;
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.roles.is_empty()
    }

    /// Ends a description: records the calls near the model's start, and declares what comes of them.
    pub fn finish(&mut self, host: &dyn Host, structure: &mut Structure) {
        if self.is_empty() || structure.fault.is_some() || !self.nodes.find_start(structure) {
            return;
        }
        self.sums.resize(self.nodes.values.len(), 0.0);
        self.calls.lay_out();
        self.find_levels();
        self.calls.list_live();
        self.evaluate_levels(host);
        if let Some((row, fault)) = self.calls.take_fault() {
            let place = row.map(|row| format!("in {}, ", structure.target_name(target(row))));
            return structure.refuse(place.unwrap_or_default() + &fault);
        }
        let has_new_calls = self.calls.declare(&mut self.nodes, structure);
        if structure.fault.is_some() {
            return;
        }
        self.sums.resize(self.nodes.values.len(), 0.0);
        self.saved.resize(self.nodes.values.len(), 0.0);

        let Nodes { roles, entries, pairs, call_pairs, weights, curvatures, .. } = &mut self.nodes;
        weights.resize(roles.len(), 0.0);
        curvatures.resize(pairs.len() + *call_pairs, 0.0);
        let is_changed = roles.finish() | entries.finish() | pairs.finish() | has_new_calls;
        let (variables, rows) = (structure.lower.len(), structure.row_lower.len());
        let kept = self.last_plan.take().filter(|plan| !is_changed && (plan.variables, plan.rows) == (variables, rows));
        let plan = kept.unwrap_or_else(|| Plan::new(&self.nodes, &self.calls, variables, rows));
        self.first = [structure.jacobian_entries.len(), structure.hessian_entries.len(), variables, rows];
        plan.declare(structure);
        self.nodes.slopes.resize(plan.slots, 0.0);
        self.plan = Some(plan);
    }

    /// Puts each inner value above all that it reads. The macro sees to it that there is no cycle.
    fn find_levels(&mut self) {
        let Nodes { roles, has_sums, entries, linear, levels, .. } = &mut self.nodes;
        levels.clear();
        levels.extend(roles.iter().map(|role| u32::from(matches!(role, Role::Sum | Role::Output))));
        let mut has_risen = true;
        while has_risen {
            has_risen = self.calls.raise_levels(levels);
            for &[node, operand] in
                entries.iter().take_while(|_| *has_sums).filter(|entry| roles[entry[0] as usize] == Role::Sum)
            {
                let least = levels[operand as usize] + 1;
                has_risen |= levels[node as usize] < least;
                levels[node as usize] = levels[node as usize].max(least);
            }
        }

        self.levels.clear();
        self.levels.resize(levels.iter().max().map_or(0, |&top| top as usize + 1), Level::default());
        for (_, &level) in roles.iter().zip(&*levels).filter(|(role, _)| **role == Role::Sum) {
            self.levels[level as usize].has_sums = true;
        }
        for &[node, _] in nonlinear(entries, linear) {
            self.levels[levels[node as usize] as usize].has_kernels = true;
        }
    }
}
