//! The nonlinear terms of one loop body, as a graph whose leaves are the user's Rust.

use std::collections::HashMap;

use proc_macro2::TokenStream;

use super::code::Code;
use super::dag::{Dag, Id};
use super::site::{Identity, Site};
use crate::functions::Function;
use crate::model::Comparison;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an `f64`.
    Number(u64),
    /// A position in [`Graph::variables`].
    Variable(usize),
    /// A position in [`Graph::data`].
    Datum(usize),
    Add,
    Subtract,
    Negate,
    Multiply,
    Divide,
    Function(Function),
    /// 1 or 0.
    Compare(Comparison),
    /// The second operand if the first is not 0, and else the third.
    Select,
}

#[derive(Default)]
pub struct Graph {
    pub dag: Dag<Op>,
    /// Code that gives the number of a variable, or of an inner value.
    pub variables: Vec<Code>,
    /// Code that gives an `f64`.
    pub data: Vec<TokenStream>,
    known: HashMap<(Identity, Vec<(Identity, bool)>), Id>,
}

impl Graph {
    pub fn node(&mut self, op: Op, operands: &[Id]) -> Id {
        self.dag.node(op, operands)
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.node(Op::Number(value.to_bits()), &[])
    }

    pub fn variable(&mut self, code: Code) -> Id {
        self.variables.push(code);
        self.node(Op::Variable(self.variables.len() - 1), &[])
    }

    pub fn datum(&mut self, code: TokenStream) -> Id {
        self.data.push(code);
        self.node(Op::Datum(self.data.len() - 1), &[])
    }

    /// The node with this identity, if one was made under the site's guards or outside some of them, or else a new one.
    pub fn once(&mut self, identity: Identity, site: &Site, make: impl FnOnce(&mut Self) -> Id) -> Id {
        let key = |depth: usize| (identity.clone(), site.guards[..depth].to_vec());
        (0..=site.guards.len()).find_map(|depth| self.known.get(&key(depth)).copied()).unwrap_or_else(|| {
            let id = make(self);
            self.known.insert(key(site.guards.len()), id);
            id
        })
    }

    /// The leaves that `roots` need and that `pick` picks, in order.
    pub fn needed(&self, roots: &[Id], pick: fn(Op) -> Option<usize>) -> Vec<usize> {
        self.dag.needed(roots).into_iter().filter_map(|id| pick(self.dag[id].op)).collect()
    }

    pub fn mentions(&self, roots: &[Id]) -> Vec<usize> {
        self.needed(roots, |op| if let Op::Variable(leaf) = op { Some(leaf) } else { None })
    }
}
