//! From a syntax tree to a checked model. This file takes the statements; the others take what is in them.

mod arms;
mod build;
mod call;
mod clauses;
mod condition;
mod expr;
mod keys;
mod names;
mod plain;
mod rows;
mod scope;
mod shapes;
mod slips;
mod table;
mod vectors;
mod walk;

use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream};

use crate::errors::Errors;
use crate::model::{Expr, Field, Let, Model, Objective, Shape, Source, Variable, VariableBody, Way};
use crate::rust::Origin;
use crate::syntax::{self, Problem, Statement, StatementKind};
use crate::tokens::text;
use scope::{Declared, Role, Scope};
use shapes::Items;
use walk::Place;

/// A place in model arithmetic where no variable may stand.
#[derive(Clone, Copy)]
pub struct DataOnly {
    name: &'static str,
    fix: &'static str,
}

const BOUND: DataOnly =
    DataOnly { name: "a bound", fix: "a bound is data: write this limit as a row, `linear name: …;`" };
const START: DataOnly = DataOnly { name: "a start", fix: "a start is data: give both starts a `let` to share" };

struct Checker<'a> {
    item: &'a syn::ItemStruct,
    errors: &'a mut Errors,
    scope: Scope,
    data_only: Option<DataOnly>,
    /// Whether there are variables, and no statement was lost. If not, any unknown name may be a missing one.
    names_complete: bool,
    /// How often a name was used whose own statement held a mistake.
    broken_uses: usize,
    /// The variables and `let`s that were used.
    used: HashSet<String>,
    /// All that plain Rust takes from the fields and from around the macro.
    outer_names: HashSet<String>,
    /// The values that plain Rust takes from around the macro.
    unknown_names: Vec<Ident>,
    /// The ids of the locals on which plain Rust calls a method.
    receivers: HashSet<usize>,
    suspects: Vec<Ident>,
    cells: Vec<Ident>,
    /// The attribute that waits for the next call.
    mark: Option<Way>,
}

pub fn problem<'a>(problem: &'a Problem, errors: &mut Errors) -> Model<'a> {
    let has_variables = problem.statements.iter().any(|statement| matches!(statement.kind, StatementKind::Var(_)));
    if problem.complete && !has_variables {
        let name = &problem.item.ident;
        errors.report(name, format!("`{name}` has no variables"), "declare one: `var x;`");
    }
    let mut checker = Checker {
        item: &problem.item,
        errors,
        scope: Scope::default(),
        data_only: None,
        names_complete: has_variables && problem.complete,
        broken_uses: 0,
        used: HashSet::new(),
        outer_names: HashSet::new(),
        unknown_names: Vec::new(),
        receivers: HashSet::new(),
        cells: Vec::new(),
        suspects: Vec::new(),
        mark: None,
    };
    let statements = checker.declare(problem);
    let mut model = Model {
        item: &problem.item,
        variables: Vec::new(),
        lets: Vec::new(),
        objective: None,
        rows: Vec::new(),
        unused: Vec::new(),
        cells: Vec::new(),
        suggestions: Vec::new(),
        suspects: Vec::new(),
    };
    for Statement { docs, kind } in statements {
        match kind {
            StatementKind::Var(var) => model.variables.push(checker.variable(var, docs)),
            StatementKind::Let(definition) => model.lets.push(checker.definition(definition)),
            StatementKind::Objective(objective) => model.objective = checker.objective(objective),
            StatementKind::Row(row) => model.rows.push(checker.row(row, docs)),
        }
    }
    checker.finish(&mut model);
    model
}

impl Checker<'_> {
    /// Enters all names, and returns the statements that repeat none.
    fn declare<'p>(&mut self, problem: &'p Problem) -> Vec<&'p Statement> {
        self.scope.fields = problem.item.fields.iter().flat_map(|field| &field.ident).map(Ident::to_string).collect();
        let (mut rows, mut has_objective) = (HashSet::new(), false);
        let is_new = |statement: &&Statement| match &statement.kind {
            StatementKind::Var(var) => match self.variable_shape(var) {
                Shape::Keyed(parts) => self.enter(&var.name, Role::Keyed { is_sure: true }, parts, false),
                Shape::Either(parts) => self.enter(&var.name, Role::Keyed { is_sure: false }, parts, false),
                _ => {
                    let ranges = var.clauses.iter().flatten().map(clauses::literal_ends).collect();
                    self.enter(&var.name, Role::Variable(ranges), var.dimensions, var.clauses.is_none())
                }
            },
            StatementKind::Let(definition) => {
                self.enter(&definition.name, Role::DataLet, definition.indices.len(), definition.body.is_none())
            }
            StatementKind::Objective(objective) => {
                if has_objective {
                    let fix = "join the two in a weighted sum, or make one of them a row";
                    self.errors.report(&objective.keyword, "a model has at most one objective", fix);
                }
                !std::mem::replace(&mut has_objective, true)
            }
            StatementKind::Row(syntax::Row { name, .. }) => {
                let is_new = rows.insert(name.to_string());
                if !is_new {
                    self.errors.report(
                        name,
                        format!("`{name}` is declared twice: it already names a row"),
                        "rename one of the two",
                    );
                }
                is_new
            }
        };
        problem.statements.iter().filter(is_new).collect()
    }

    fn enter(&mut self, name: &Ident, role: Role, dimensions: usize, mut broken: bool) -> bool {
        let text = name.to_string();
        let mut twice = |what: &str| {
            self.errors.report(
                name,
                format!("`{name}` is declared twice: it already names {what}"),
                "rename one of the two",
            );
        };
        if let Some(first) = self.scope.declared.get_mut(&text) {
            twice(if first.is_variable() { "a variable" } else { "a `let`" });
            first.broken = true;
            return false;
        }
        if self.scope.fields.contains(&text) {
            twice("a field");
            broken = true;
        }
        let is_variable = role.is_variable();
        let id = self.scope.declared.values().filter(|other| other.is_variable() == is_variable).count();
        let name = name.clone();
        let declared =
            Declared { name, id, role, dimensions, above: false, broken, held: None, is_outcome: false, depth: 0 };
        self.scope.declared.insert(text, declared);
        true
    }

    /// Puts a name in scope for the statements below.
    fn define(&mut self, name: &Ident, role: Option<Role>, broken: bool) {
        if let Some(declared) = self.scope.declared.get_mut(&name.to_string()) {
            declared.above = true;
            declared.broken |= broken;
            if let Some(role) = role {
                declared.role = role;
            }
        }
    }

    fn variable(&mut self, var: &syntax::Var, docs: &[TokenStream]) -> Variable {
        let shape = self.variable_shape(var);
        let body = self.sound(|checker| {
            let clauses = var.clauses.as_ref()?;
            let may_be_ranges = checker.stand_alone(clauses);
            let unseen = (0..clauses.len()).filter(|&at| checker.items(&clauses[at]) == Items::Unseen).collect();
            let mut clauses = checker.clauses(clauses);
            if let (Shape::Keyed(_) | Shape::Either(_), Some(clauses)) = (shape, &mut clauses) {
                checker.name_keys(&var.name, clauses);
            }
            let mut part = |part: &Option<syntax::Expr>, place, default: f64| {
                part.as_ref().map_or(default.into(), |part| checker.only_data(place, |checker| checker.expr(part)))
            };
            let [least, most] =
                if var.domain == syntax::Domain::Binary { [0.0, 1.0] } else { [f64::NEG_INFINITY, f64::INFINITY] };
            let (lower, upper) = (part(&var.lower, BOUND, least), part(&var.upper, BOUND, most));
            let start = part(&var.start, START, 0.0);
            if let (Some(low), Some(high)) = (&var.lower, &var.upper) {
                checker.crossing("bounds", &var.name, [(low, &lower), (high, &upper)]);
            }
            let clauses = checker.typed(clauses?);
            Some(VariableBody {
                clauses,
                may_be_ranges,
                unseen,
                lower: lower.data()?,
                upper: upper.data()?,
                start: start.data()?,
                domain: var.domain,
            })
        });
        self.define(&var.name, None, false);
        let field = Field { name: var.name.clone(), docs: docs.to_vec(), shape };
        Variable { field, body }
    }

    fn definition(&mut self, definition: &syntax::Let) -> Let {
        let (mut indices, mut is_outcome) = (Vec::new(), false);
        let body = self.sound(|checker| {
            let body = definition.body.as_ref()?;
            for (position, index) in definition.indices.iter().enumerate() {
                if definition.indices[..position].contains(index) {
                    checker.errors.report(
                        index,
                        format!("the index `{index}` is declared twice"),
                        "rename one of the two",
                    );
                }
            }
            indices = checker.scope.bind(definition.indices.clone(), Origin::Parameter);
            is_outcome = checker.is_outcome(body);
            if is_outcome {
                return Some(checker.plain(&body.tokens, Place::Data)?.rust.into());
            }
            let body = checker.expr(body);
            Some(checker.cached(body))
        });
        let role =
            body.as_ref().filter(|body| body.varies()).map(|body| Role::VaryingLet(body.nonlinear.first().cloned()));
        self.define(&definition.name, role, body.is_none());
        let held = body.as_ref().and_then(Expr::as_read).and_then(|read| match &read.source {
            Source::Call(call) => Some(call.way),
            Source::Let(id, _) => {
                self.scope.declared.values().find(|other| !other.is_variable() && other.id == *id)?.held
            }
        });
        if let Some(declared) = self.scope.declared.get_mut(&definition.name.to_string()) {
            // What a `let` with a mistake holds is unknown, so any read of it passes.
            declared.held = held.or(body.is_none().then_some(Way::Generic));
            declared.is_outcome = is_outcome;
            declared.depth = body.as_ref().map_or(0, |body| body.uses.depth);
        }
        Let { indices, body, is_outcome }
    }

    fn objective(&mut self, objective: &syntax::Objective) -> Option<Objective> {
        self.sound(|checker| {
            Some(Objective { maximize: objective.maximize, body: checker.expr(objective.body.as_ref()?) })
        })
    }

    /// Reports literal bounds, or limits, that leave no room.
    fn crossing(&mut self, what: &str, name: &Ident, [lower, upper]: [(&syntax::Expr, &Expr); 2]) {
        if lower.1.number().zip(upper.1.number()).is_some_and(|(low, high)| low > high) {
            let fault = format!(
                "the {what} of `{name}` cross: no value is at least {} and at most {}",
                text(lower.0),
                text(upper.0)
            );
            self.errors.report(upper.0, fault, "swap them");
        }
    }

    fn finish(self, model: &mut Model<'_>) {
        let mut names: Vec<&Declared> = self.scope.declared.values().collect();
        names.sort_by_key(|declared| (!declared.is_variable(), declared.id));
        let names = || names.iter().map(|declared| (declared.name.to_string(), declared.name.clone()));
        if self.faults() == 0 {
            model.unused = names().filter(|(text, _)| !self.used.contains(text)).map(|(_, name)| name).collect();
        }
        // An uppercase name may be a constant's, which `let` cannot bind.
        let is_free = |text: &String| !self.outer_names.contains(text) && !text.starts_with(char::is_uppercase);
        model.suggestions = names().filter(|(text, _)| is_free(text)).map(|(_, name)| name).collect();
        (model.suspects, model.cells) = (self.suspects, self.cells);
    }

    fn faults(&self) -> usize {
        self.errors.count() + self.broken_uses
    }

    /// Checks a statement in a scope of its own, and drops the result if it met a mistake.
    fn sound<T>(&mut self, check: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.faults();
        self.scoped(check).filter(|_| self.faults() == before && self.names_complete)
    }

    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.scope.locals.len();
        let result = check(self);
        self.scope.locals.truncate(outside);
        result
    }

    fn only_data<T>(&mut self, place: DataOnly, check: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.data_only.replace(place);
        let result = check(self);
        self.data_only = outside;
        result
    }
}
