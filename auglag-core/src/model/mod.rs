//! What the solver knows of a model: the [`Model`] trait, and the [`Structure`] that it fills in.

mod check;
mod fields;
mod functions;
mod jump;
mod key;
mod keyed;
pub(crate) mod kinks;
mod names;
mod overrides;
mod parts;
mod positions;
mod runs;
#[cfg(feature = "serde")]
mod serialize;
mod slots;
mod squares;
mod structure;
mod tracked;

pub use fields::{Family, Fields, Shapes};
pub(crate) use functions::{Functions, Linked, Terms};
pub(crate) use jump::JumpFinder;
pub use key::Key;
pub(crate) use key::{Digest, Joined, Tally, digest};
pub use keyed::{Keyed, List};
pub(crate) use kinks::Kinks;
pub(crate) use names::Names;
pub(crate) use overrides::Overrides;
pub use parts::Parts;
pub(crate) use slots::{JacobianSlots, add_into};
pub use squares::{SumOfSquares, Weights};
pub(crate) use structure::Purpose;
pub use structure::{Definition, RowKind, Structure, Target};
pub(crate) use tracked::Tracked;

/// A smooth optimisation problem, as the solver sees it. `problem!` implements this, and so can you.
///
/// The objective and each row are a linear part, which [`describe`](Self::describe) gives as coefficients, plus a
/// nonlinear part, which the other methods evaluate. They see only points within the variables' bounds. Where a
/// function is undefined, write NaN, and the solver steps back.
pub trait Model {
    /// The type of `solution.vars`. `Vec<f64>` holds the variables in the order of their declaration.
    type Vars: Fields;
    /// The type of `solution.duals`. `Vec<f64>` holds the rows' duals in the order of their declaration.
    type Duals: Fields;
    /// Memory that the solver keeps for the model between calls, or `()`.
    type Workspace: Default + Send;

    /// Declares the variables, the rows, their linear parts, and the entries of the nonlinear parts' derivatives.
    ///
    /// It runs before any evaluation, and again with the same `work` after each change of data.
    fn describe(&self, work: &mut Self::Workspace, structure: &mut Structure);

    /// Returns the objective's nonlinear part, and adds each row's nonlinear part to `rows`, which starts as zeros.
    fn values(&self, work: &mut Self::Workspace, x: &[f64], rows: &mut [f64]) -> f64;

    /// Evaluates the first derivatives of the nonlinear parts.
    ///
    /// Add the objective's to `gradient`, which is dense and starts as zeros. Write every element of `jacobian`: one
    /// for each call of [`Structure::jacobian_entry`], in that order.
    fn derivatives(&self, work: &mut Self::Workspace, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]);

    /// Evaluates the Hessian of `objective_weight` · objective + Σ `row_weights[i]` · row i.
    ///
    /// Write every element of `hessian`: one for each call of [`Structure::hessian_entry`], in that order.
    fn hessian(
        &self,
        work: &mut Self::Workspace,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    );

    /// The Gauss-Newton Hessian, in the entries of the exact one. Only a model that has declared its squares is asked.
    #[doc(hidden)]
    fn gauss_newton(&self, work: &mut Self::Workspace, x: &[f64], weights: Weights<'_>, hessian: &mut [f64]) {
        self.hessian(work, x, weights.objective, weights.rows, hessian);
    }

    /// Finds a term whose value, or first or second derivative, is not finite at `x`: where it is, and its variables.
    ///
    /// A term whose value is at fault comes first. This only sharpens error messages: without it, they show the
    /// variables of the whole row.
    fn undefined_term(&self, _work: &mut Self::Workspace, _x: &[f64]) -> Option<(Target, Vec<usize>)> {
        None
    }

    /// The nonlinear terms of the objective, if they are known to be squares with weights.
    #[doc(hidden)]
    fn sum_of_squares(&self, _work: &Self::Workspace) -> Option<SumOfSquares> {
        None
    }

    /// Which item of a sum the last undefined term is in, as the end of a sentence.
    #[doc(hidden)]
    fn undefined_item(&self, _work: &Self::Workspace) -> String {
        String::new()
    }

    /// Says which function's derivative does not match its values at `x`, if the model can tell.
    ///
    /// The solver asks where a solve ends. After a complaint it goes on once from nearby, and asks again; a second
    /// complaint is the text of its error.
    fn wrong_derivative(&self, _work: &mut Self::Workspace, _x: &[f64]) -> Option<String> {
        None
    }
}

impl<M: Model> Model for &M {
    type Vars = M::Vars;
    type Duals = M::Duals;
    type Workspace = M::Workspace;

    fn describe(&self, work: &mut Self::Workspace, structure: &mut Structure) {
        M::describe(self, work, structure);
    }

    fn values(&self, work: &mut Self::Workspace, x: &[f64], rows: &mut [f64]) -> f64 {
        M::values(self, work, x, rows)
    }

    fn derivatives(&self, work: &mut Self::Workspace, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        M::derivatives(self, work, x, gradient, jacobian);
    }

    fn hessian(&self, work: &mut Self::Workspace, x: &[f64], objective: f64, rows: &[f64], hessian: &mut [f64]) {
        M::hessian(self, work, x, objective, rows, hessian);
    }

    fn gauss_newton(&self, work: &mut Self::Workspace, x: &[f64], weights: Weights<'_>, hessian: &mut [f64]) {
        M::gauss_newton(self, work, x, weights, hessian);
    }

    fn undefined_term(&self, work: &mut Self::Workspace, x: &[f64]) -> Option<(Target, Vec<usize>)> {
        M::undefined_term(self, work, x)
    }

    fn sum_of_squares(&self, work: &Self::Workspace) -> Option<SumOfSquares> {
        M::sum_of_squares(self, work)
    }

    fn undefined_item(&self, work: &Self::Workspace) -> String {
        M::undefined_item(self, work)
    }

    fn wrong_derivative(&self, work: &mut Self::Workspace, x: &[f64]) -> Option<String> {
        M::wrong_derivative(self, work, x)
    }
}
