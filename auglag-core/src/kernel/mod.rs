//! Compiles expressions that are known only at run time: the terms of an `.nl` file, and the records of users' own
//! functions. None of it is a promise to users.
//!
//! A large model repeats a few shapes of expression. Each shape is compiled once, into straight-line programs that
//! leave out all that is known to be zero. A program runs on a block of terms at a time, so that decoding an operation
//! costs little for each term, and the arithmetic is vectorised.

mod assemble;
mod batch;
mod differentiate;
mod graph;
mod mend;
mod program;
mod signed;
mod terms;

pub use crate::model::Weights;
pub use auglag_expr::{Binary, Comparison, Node, NodeId, Term, Unary};
pub use batch::Batches;
use differentiate::{Derivatives, differentiate};
use graph::Graph;
pub(crate) use graph::{Op, Value};
pub(crate) use mend::Instance;
pub(crate) use program::{Inputs, Outputs, Program};
pub use terms::Kernels;

use auglag_expr::{Residuals, Squares};
use rustc_hash::FxHashMap;

use crate::pattern::bucket;

/// How often the programs of a shape call an elementary function at one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Calling {
    /// Each does, so they may run in any order.
    InEach,
    /// Only that for the values does. What the others need follows its results, and they read it as [`Inputs::kept`].
    Once,
}

/// The programs of one shape.
#[derive(Debug)]
pub(crate) struct Compiled {
    pub value: Program,
    pub jacobian: Program,
    /// That of the sum of the results, each times its weight.
    pub hessian: Program,
    /// The same entries of the Gauss-Newton Hessian, for a function of squares in a fit.
    pub gauss_newton: Option<Program>,
    /// For each output of `jacobian`, the positions of its result and of its variable.
    pub jacobian_pattern: Vec<[u32; 2]>,
    pub hessian_pattern: Vec<[u32; 2]>,
    /// How many outputs of `value` follow its results.
    pub kept: usize,
}

impl Compiled {
    /// Compiles the nodes `results` of `shape`. `None` if the derivatives need more than about `budget` products.
    pub fn new(
        shape: &[Node],
        variables: usize,
        constants: impl Fn(u32) -> Op,
        results: &[NodeId],
        budget: usize,
        calling: Calling,
    ) -> Option<Self> {
        let mut graph = Graph::new(variables);
        let values = graph.lower(shape, constants);
        let lowered = graph.ops.len();
        let roots: Vec<Value> = results.iter().map(|&result| values[result as usize]).collect();
        let Derivatives { jacobian, hessian } = differentiate(&mut graph, &roots, None, budget)?;
        // They come from the last variable to the first. Row by row, they are in the order of a sparse matrix.
        let (jacobian, _) = bucket(roots.len(), jacobian.iter().rev().map(|&entry| (entry.0[0], entry)));
        let (jacobian_pattern, jacobian): (_, Vec<Value>) = jacobian.into_iter().unzip();
        let (hessian_pattern, hessian): (_, Vec<Value>) = hessian.into_iter().unzip();
        let is_kept = |&(_, op): &(Value, &Op)| calling == Calling::Once && op.is_slow();
        let calls = (0..).zip(&graph.ops[..lowered]).filter(is_kept);
        let kept: Vec<Value> = calls.flat_map(|(call, op)| call..call + op.results()).collect();
        let value = Program::new(&graph.ops, &[&roots[..], &kept].concat());
        kept.iter().zip(0..).for_each(|(&value, position)| graph.ops[value as usize] = Op::Kept(position));
        let [jacobian, hessian] = [jacobian, hessian].map(|outputs| Program::new(&graph.ops, &outputs));
        Some(Self { value, jacobian, hessian, gauss_newton: None, jacobian_pattern, hessian_pattern, kept: kept.len() })
    }

    /// Compiles `gauss_newton` for the shape that this has, with its root as the one result, if it is a function of squares.
    pub fn add_gauss_newton(&mut self, shape: &[Node], variables: usize, constants: impl Fn(u32) -> Op) -> Residuals {
        let Squares { residuals, outermost } = Squares::find(shape);
        if !outermost.is_empty() {
            let mut graph = Graph::new(variables);
            let values = graph.lower(shape, constants);
            let unsigned = |value: Value| if let Op::Negate(value) = graph.ops[value as usize] { value } else { value };
            let squares: Vec<Value> = outermost.iter().map(|&square| unsigned(values[square as usize])).collect();
            let found = differentiate(&mut graph, &values[values.len() - 1..], Some(&squares), usize::MAX);
            let entries: FxHashMap<[u32; 2], Value> = found.into_iter().flat_map(|found| found.hessian).collect();
            let zero = graph.push(Op::Literal(0));
            let outputs: Vec<Value> =
                self.hessian_pattern.iter().map(|pair| *entries.get(pair).unwrap_or(&zero)).collect();
            self.gauss_newton = Some(Program::new(&graph.ops, &outputs));
        }
        residuals
    }

    /// The length of the scratch memory that any of the programs needs for this many terms.
    pub fn scratch_needed(&self, terms: usize) -> usize {
        [&self.value, &self.jacobian, &self.hessian]
            .into_iter()
            .chain(&self.gauss_newton)
            .map(|program| program.scratch_needed(terms))
            .fold(0, usize::max)
    }
}
