//! The memory of a generated model, and the evaluations of the [`Model`](crate::Model) trait on it.

use super::labels::Labels;
use crate::functions::{Host, Memo, Network, Replay, Replayer};
use crate::term_tables::{
    Item, Pass, Run, Search, Tables, TermTables, Undefined, run_derivatives, run_hessian, run_search, run_values,
    target,
};

/// What is wrong with a function's derivative.
pub type Complaint = Option<String>;

/// A generated model's kernels and calls.
pub trait Kernels {
    /// Runs each kernel on each term of its table. Kernels read only the tables, so any thread may run them.
    fn run<P: Pass>(tables: Tables<'_>, pass: &mut P);

    /// Walks to each call, as `describe` did.
    fn replay(&self, replay: &mut Replay<'_>);
}

/// The `Workspace` of every generated model.
#[derive(Debug, Default)]
pub struct Workspace {
    /// The terms that have only the model's own variables and rows.
    pub(super) terms: TermTables,
    /// A model that calls no function has none.
    pub(super) network: Option<Box<Network>>,
    /// The factors of the long products that are being recorded, innermost last.
    pub(super) factors: Vec<u32>,
    pub(super) memo: Memo,
    pub(super) labels: Labels,
    /// That of the last term that was found undefined.
    undefined_item: Item,
}

impl Workspace {
    /// The network, which the first use makes.
    #[inline]
    pub(super) fn network(&mut self) -> &mut Network {
        self.network_and_memo().0
    }

    #[inline]
    pub(super) fn network_and_memo(&mut self) -> (&mut Network, &mut Memo) {
        (self.network.get_or_insert_with(|| Network::new(self.terms.kernels.len())), &mut self.memo)
    }
}

pub fn values<M: Kernels>(model: &M, work: &mut Workspace, x: &[f64], rows: &mut [f64]) -> f64 {
    run_values::<Hosted<M>>(&work.terms, x, rows)
        + work.network.as_mut().map_or(0.0, |network| network.values(&Hosted(model), x, rows))
}

pub fn derivatives<M: Kernels>(model: &M, work: &mut Workspace, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
    run_derivatives::<Hosted<M>>(&work.terms, x, gradient, jacobian);
    if let Some(network) = &mut work.network {
        network.derivatives(&Hosted(model), x, gradient, jacobian);
    }
}

pub fn hessian<M: Kernels>(
    model: &M,
    work: &mut Workspace,
    x: &[f64],
    objective_weight: f64,
    row_weights: &[f64],
    entries: &mut [f64],
) {
    run_hessian::<Hosted<M>>(&work.terms, x, objective_weight, row_weights, entries);
    if let Some(network) = &mut work.network {
        network.hessian(&Hosted(model), x, objective_weight, row_weights, entries);
    }
}

pub fn undefined_term<M: Kernels>(model: &M, work: &mut Workspace, x: &[f64]) -> Undefined {
    let own = run_search::<Hosted<M>>(&work.terms, x).by_order;
    let inner = work.network.as_mut().map(|network| network.undefined_terms(&Hosted(model), x));
    let fault = own.into_iter().zip(inner.unwrap_or_default()).find_map(|(own, inner)| own.or(inner));
    work.undefined_item = fault.as_ref().map(|fault| fault.item).unwrap_or_default();
    fault.map(|fault| (target(fault.row), fault.variables.into_iter().map(|variable| variable as usize).collect()))
}

pub fn undefined_item(work: &Workspace) -> String {
    work.undefined_item.to_string()
}

pub fn wrong_derivative(model: &impl Kernels, work: &mut Workspace, x: &[f64]) -> Complaint {
    work.network.as_mut()?.wrong_derivative(&Hosted(model), x)
}

/// A model, for its network.
pub(super) struct Hosted<'a, M>(pub &'a M);

impl<M: Kernels> Run for Hosted<'_, M> {
    fn run<P: Pass>(tables: Tables<'_>, pass: &mut P) {
        M::run(tables, pass);
    }
}

impl<M: Kernels> Replayer for Hosted<'_, M> {
    fn replay(&self, replay: &mut Replay<'_>) {
        self.0.replay(replay);
    }
}

impl<M: Kernels> Host for Hosted<'_, M> {
    fn values(&self, terms: &TermTables, x: &[f64], rows: &mut [f64]) {
        run_values::<Hosted<M>>(terms, x, rows);
    }

    fn derivatives(&self, terms: &TermTables, x: &[f64], jacobian: &mut [f64]) {
        run_derivatives::<Hosted<M>>(terms, x, &mut [], jacobian);
    }

    fn hessian(&self, terms: &TermTables, x: &[f64], row_weights: &[f64], entries: &mut [f64]) {
        run_hessian::<Hosted<M>>(terms, x, 0.0, row_weights, entries);
    }

    fn search(&self, terms: &TermTables, x: &[f64]) -> Search {
        run_search::<Hosted<M>>(terms, x)
    }
}
