//! Which kinks to declare, and which form to give those that are not known to be pushed down.

use super::Form;
use crate::model::structure::Changes;
use crate::model::{Functions, Structure, Target, Terms, Weights};

/// Which kinks the front ends are to declare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Only those that they cannot leave inside a term. All are direct.
    #[default]
    None,
    /// Also those that the model is known to push down.
    Pushed,
    All,
    /// The same kinks as `All`, but all direct.
    Survey,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub form: Form,
    pub side: Option<usize>,
    /// Whether its variables have once stayed above it.
    pub has_floated: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub reach: Reach,
    /// A kink that has none is direct.
    pub choices: Vec<Choice>,
    /// The numbers of the kinks that are direct for the analysis of one answer, whatever pushes them. It is sorted.
    pub idle: Vec<usize>,
}

/// One kink whose form is a choice.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading {
    /// The slope of the Lagrangian in the kink's value, for a minimum.
    pub push: f64,
    /// The side that the point is on, if the kink has two.
    pub side: Option<usize>,
    /// Whether it is pushed either way, and the last step crossed or ended on it, or a kink that follows it.
    pub is_met: bool,
}

/// A model that describes itself by a plan.
pub(crate) struct Planned<'a>(pub &'a mut dyn Terms, pub &'a Plan);

impl Terms for Planned<'_> {
    fn describe(&mut self, structure: &mut Structure) {
        structure.kinks.plan.reach = self.1.reach;
        structure.kinks.plan.choices.clone_from(&self.1.choices);
        structure.kinks.plan.idle.clone_from(&self.1.idle);
        self.0.describe(structure);
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.0.values(x, rows)
    }

    fn derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.0.derivatives(x, gradient, jacobian);
    }

    fn hessian(&mut self, x: &[f64], weights: Weights<'_>, hessian: &mut [f64]) {
        self.0.hessian(x, weights, hessian);
    }

    fn undefined_term(&mut self, x: &[f64]) -> Option<(Target, Vec<usize>)> {
        self.0.undefined_term(x)
    }

    fn undefined_item(&self) -> String {
        self.0.undefined_item()
    }
}

impl Plan {
    pub fn new(reach: Reach) -> Self {
        Self { reach, ..Self::default() }
    }

    /// Reads a model whose data have changed.
    ///
    /// A choice knows its kink only by position. So where the structure or the keys differ, the choices are dropped.
    pub fn describe_update(&mut self, functions: &mut Functions, terms: &mut dyn Terms) -> Result<Changes, String> {
        let choices = functions.structure.kinks.choices;
        let changes = functions.describe(&mut Planned(terms, self))?;
        let is_same = !changes.patterns && !changes.names && choices == functions.structure.kinks.choices;
        if is_same || self.reach == Reach::Pushed {
            return Ok(changes);
        }
        *self = Self::new(Reach::Pushed);
        functions.describe(&mut Planned(terms, self)).map(|_| Changes { patterns: true, names: true })
    }

    pub(super) fn form(&self, number: usize, implied: Option<Form>, choice: Option<usize>) -> (Form, Option<usize>) {
        match (self.reach, choice.and_then(|choice| self.choices.get(choice))) {
            _ if self.idle.binary_search(&number).is_ok() => (Form::Direct, None),
            (Reach::All, Some(choice)) => (choice.form, choice.side),
            (Reach::Pushed | Reach::All, _) => (implied.unwrap_or(Form::Direct), None),
            _ => (Form::Direct, None),
        }
    }
}
