//! The memory of a generated model, and the evaluations of the [`Model`](crate::Model) trait on it.

use std::sync::{Mutex, PoisonError};

use super::labels::Labels;
use super::layout::Layout;
use super::{ABSENT, OBJECTIVE, Part, Recorder, SumOfSquares, Visit};
use crate::Structure;
use crate::convexity::Prover;
use crate::functions::{Host, Memo, Network, Replay, Replayer};
use crate::model::{Purpose, Weights};
use crate::term_tables::{
    FaultSearch, Item, Pass, Run, Tables, TermTables, Undefined, run_derivatives, run_hessian, run_search, run_values,
    target,
};

/// What is wrong with a function's derivative.
pub type Complaint = Option<String>;

/// A generated model's kernels.
pub trait Kernels {
    /// Runs each kernel on each term of its table. Kernels read only the tables, so any thread may run them.
    fn run<P: Pass>(tables: Tables<'_>, pass: &mut P);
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
    pub(super) prover: Option<Box<Prover>>,
    /// That of the last term that was found undefined.
    undefined_item: Item,
    /// It is never locked. The mutex only keeps a solver `Sync`.
    layout: Mutex<Layout>,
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

pub fn describe<M: Part>(model: &M, work: &mut Workspace, structure: &mut Structure) {
    let layout = std::mem::take(&mut work.layout).into_inner().unwrap_or_else(PoisonError::into_inner);
    layout.write().clear(structure.purpose);
    Visit::prepare::<M>(&layout, 0);
    let visit = Visit::new::<M>(&layout, 0, None);
    model.record(&mut Recorder::new(work, structure, M::KERNELS, visit), visit);
    // This makes each call once, which may show a result of the wrong length.
    if structure.fault.is_none() && layout.read().fault.is_none() {
        work.network.iter_mut().for_each(|network| network.finish(&Hosted(model, &layout), structure));
    }
    // A vector of the wrong length is taken for empty, so any other fault may only follow from that one.
    if let Some(fault) = layout.write().fault.take() {
        structure.fault = Some(fault);
    }
    work.layout = layout.into();
    if structure.purpose == Purpose::Proof && structure.fault.is_none() {
        structure.fault = work.prover.get_or_insert_default().prove(structure, &work.terms).err();
    }
}

pub fn values<M: Part>(model: &M, work: &mut Workspace, x: &[f64], rows: &mut [f64]) -> f64 {
    run_values::<Hosted<M>>(&work.terms, x, rows)
        + work.network.as_mut().map_or(0.0, |network| network.values(&Hosted::new(model, &mut work.layout), x, rows))
}

pub fn derivatives<M: Part>(model: &M, work: &mut Workspace, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
    run_derivatives::<Hosted<M>>(&work.terms, x, gradient, jacobian);
    if let Some(network) = &mut work.network {
        network.derivatives(&Hosted::new(model, &mut work.layout), x, gradient, jacobian);
    }
}

pub fn hessian<M: Part>(model: &M, work: &mut Workspace, x: &[f64], weights: Weights<'_>, entries: &mut [f64]) {
    run_hessian::<Hosted<M>>(&work.terms, x, weights, entries);
    if let Some(network) = &mut work.network {
        network.hessian(&Hosted::new(model, &mut work.layout), x, weights, entries);
    }
}

pub fn undefined_term<M: Part>(model: &M, work: &mut Workspace, x: &[f64]) -> Undefined {
    let own = run_search::<Hosted<M>>(&work.terms, x).by_order;
    let inner = work.network.as_mut().map(|network| network.undefined_terms(&Hosted::new(model, &mut work.layout), x));
    let fault = own.into_iter().zip(inner.unwrap_or_default()).find_map(|(own, inner)| own.or(inner));
    work.undefined_item = fault.as_ref().map(|fault| fault.item).unwrap_or_default();
    fault.map(|fault| (target(fault.row), fault.variables.into_iter().map(|variable| variable as usize).collect()))
}

pub fn undefined_item(work: &Workspace) -> String {
    work.undefined_item.to_string()
}

pub fn wrong_derivative(model: &impl Part, work: &mut Workspace, x: &[f64]) -> Complaint {
    work.network.as_mut()?.wrong_derivative(&Hosted::new(model, &mut work.layout), x)
}

/// A model, for its network.
struct Hosted<'a, M>(&'a M, &'a Layout);

impl<'a, M> Hosted<'a, M> {
    fn new(model: &'a M, layout: &'a mut Mutex<Layout>) -> Self {
        Self(model, layout.get_mut().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<M: Part> Run for Hosted<'_, M> {
    fn run<P: Pass>(tables: Tables<'_>, pass: &mut P) {
        M::run(tables, pass);
    }
}

impl<M: Part> Replayer for Hosted<'_, M> {
    fn replay(&self, replay: &mut Replay<'_>) {
        self.0.replay(replay, Visit::new::<M>(self.1, 0, None));
    }
}

impl<M: Part> Host for Hosted<'_, M> {
    fn values(&self, terms: &TermTables, x: &[f64], rows: &mut [f64]) {
        run_values::<Hosted<M>>(terms, x, rows);
    }

    fn derivatives(&self, terms: &TermTables, x: &[f64], jacobian: &mut [f64]) {
        run_derivatives::<Hosted<M>>(terms, x, &mut [], jacobian);
    }

    fn hessian(&self, terms: &TermTables, x: &[f64], weights: Weights<'_>, entries: &mut [f64]) {
        run_hessian::<Hosted<M>>(terms, x, weights, entries);
    }

    fn search(&self, terms: &TermTables, x: &[f64]) -> FaultSearch {
        run_search::<Hosted<M>>(terms, x)
    }
}

pub fn sum_of_squares(work: &Workspace) -> Option<SumOfSquares> {
    let own = SumOfSquares::EMPTY.with(&work.terms, OBJECTIVE)?;
    let objective = |network: &Network| network.nodes.of_row.first().copied().filter(|&node| node != ABSENT);
    let Some((network, node)) = work.network.as_deref().and_then(|network| Some((network, objective(network)?))) else {
        return Some(own);
    };
    let has_linear = network.nodes.linear_terms().any(|(row, _, weight)| row == node as usize && weight != 0.0);
    own.with(&network.terms, node).filter(|_| !has_linear)
}
