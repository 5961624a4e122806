//! From a syntax tree to a checked model. This file takes the statements; the others take what is in them.

mod arms;
mod build;
mod call;
mod clauses;
mod condition;
mod convex;
mod data_types;
mod elements;
mod expr;
mod keys;
mod lengths;
mod lets;
mod matrices;
mod names;
mod parts;
mod plain;
mod rows;
mod scope;
mod shapes;
mod slices;
mod slips;
mod table;
mod vectors;
mod walk;

use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream};
use syn::ext::IdentExt;

use crate::errors::Errors;
use crate::model::{Expr, Field, Model, Objective, Shape, Variable, VariableBody, Way};

use crate::syntax::{self, Problem, Statement, StatementKind};
use crate::tokens::text;
use scope::{Declared, Role, Scope};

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
    /// These three become the model's.
    kept: Vec<(usize, TokenStream)>,
    places: usize,
    assertions: TokenStream,
    /// The text of each call in `kept`.
    kept_calls: Vec<String>,
}

pub fn problem<'a>(problem: &'a Problem, errors: &mut Errors) -> Model<'a> {
    let has_variables = problem
        .statements
        .iter()
        .any(|statement| matches!(statement.kind, StatementKind::Var(_) | StatementKind::Part(_)));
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
        kept: Vec::new(),
        places: 0,
        assertions: TokenStream::new(),
        kept_calls: Vec::new(),
    };
    let statements = checker.declare(problem);
    let mut model = Model {
        item: &problem.item,
        variables: Vec::new(),
        parts: Vec::new(),
        reports: Vec::new(),
        lets: Vec::new(),
        has_keys: checker.scope.has_keys,
        kept: Vec::new(),
        places: 0,
        assertions: TokenStream::new(),
        objective: None,
        rows: Vec::new(),
        is_convex: false,
        unused: Vec::new(),
        cells: Vec::new(),
        suggestions: Vec::new(),
        suspects: Vec::new(),
    };
    for Statement { docs, kind } in statements {
        checker.scope.statement = match kind {
            StatementKind::Var(var) => var.name.unraw().to_string(),
            StatementKind::Part(part) => part.name.unraw().to_string(),
            StatementKind::Let(syntax::Let { name, .. }) | StatementKind::Row(syntax::Row { name, .. }) => {
                name.unraw().to_string()
            }
            StatementKind::Objective(_) | StatementKind::Convex => String::new(),
        };
        match kind {
            StatementKind::Var(var) => model.variables.push(checker.variable(var, docs)),
            StatementKind::Part(part) => model.parts.push(parts::part(&mut checker, part, docs)),
            StatementKind::Let(definition) => {
                model.lets.push(lets::definition(&mut checker, definition));
                model.reports.extend(lets::report(&mut checker, definition, docs));
            }
            StatementKind::Objective(objective) => model.objective = checker.objective(objective),
            StatementKind::Row(row) => model.rows.push(rows::row(&mut checker, row, docs)),
            StatementKind::Convex => model.is_convex = true,
        }
    }
    checker.finish(&mut model);
    if model.is_convex {
        convex::check(&model, errors);
    }
    model
}

impl Checker<'_> {
    /// Enters all names, and returns the statements that repeat none.
    fn declare<'p>(&mut self, problem: &'p Problem) -> Vec<&'p Statement> {
        self.scope.fields = problem.item.fields.iter().flat_map(|field| &field.ident).map(Ident::to_string).collect();
        let (mut rows, mut has_objective) = (HashSet::new(), false);
        let is_new = |statement: &&Statement| match &statement.kind {
            StatementKind::Var(var) => {
                let (clauses, shape) = (
                    var.clauses.as_deref().unwrap_or_default(),
                    shapes::family_shape(self, var.clauses.as_deref(), var.dimensions),
                );
                let role = match shape {
                    Shape::Ranges(_) => Role::Variable(clauses.iter().map(clauses::literal_ends).collect()),
                    _ => Role::Keyed(shapes::may_run_over_ranges(self, clauses)),
                };
                self.enter(&var.name, role, Some(shape), shape.indices(), var.clauses.is_none())
            }
            StatementKind::Part(part) => {
                // Its variables may have keys.
                self.scope.has_keys = true;
                let shape = shapes::family_shape(self, part.head.clauses.as_deref(), part.head.dimensions);
                self.enter(&part.name, Role::Part, Some(shape), shape.indices(), part.head.clauses.is_none())
            }
            StatementKind::Let(syntax::Let { name, indices, report, body }) => {
                let shape =
                    report.as_ref().map(|head| shapes::family_shape(self, head.clauses.as_deref(), head.dimensions));
                self.enter(name, Role::DataLet, shape, shape.map_or(indices.len(), Shape::indices), body.is_none())
            }
            StatementKind::Convex => true,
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

    /// What has a `shape` is in the results.
    fn enter(&mut self, name: &Ident, role: Role, shape: Option<Shape>, dimensions: usize, mut broken: bool) -> bool {
        let text = name.to_string();
        let mut twice = |what: &str| {
            self.errors.report(
                name,
                format!("`{name}` is declared twice: it already names {what}"),
                "rename one of the two",
            );
        };
        if let Some(first) = self.scope.declared.get_mut(&text) {
            twice(match first.role {
                Role::Part => "a part",
                Role::Variable(_) | Role::Keyed(_) => "a variable",
                _ => "a `let`",
            });
            first.broken = true;
            return false;
        }
        if self.scope.fields.contains(&text) {
            twice("a field");
            broken = true;
        }
        let (others, class) = (|| self.scope.declared.values(), |role: &Role| (role.is_variable(), role.is_let()));
        let id = others().filter(|other| class(&other.role) == class(&role)).count();
        let slot = shape.map(|_| others().filter(|other| other.slot.is_some()).count());
        self.scope.has_keys |= matches!(shape, Some(Shape::Keyed(_) | Shape::Either(_)));
        let name = name.clone();
        let declared = Declared {
            name,
            id,
            slot,
            vector: None,
            role,
            dimensions,
            above: false,
            broken,
            held: None,
            is_outcome: false,
            depth: 0,
        };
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
        let shape = shapes::family_shape(self, var.clauses.as_deref(), var.dimensions);
        let body = self.sound(|checker| {
            let indexing = shapes::indexing(checker, &var.name, var.clauses.as_ref()?, shape);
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
            let mut indexing = indexing?;
            indexing.clauses = clauses::typed(checker, indexing.clauses);
            Some(VariableBody {
                indexing,
                domain: var.domain,
                lower: lower.data()?,
                upper: upper.data()?,
                start: start.data()?,
            })
        });
        self.define(&var.name, None, false);
        let field = Field { name: var.name.clone(), docs: docs.to_vec(), shape };
        Variable { field, slot: self.slot(&var.name), body }
    }

    fn slot(&self, name: &Ident) -> usize {
        self.scope.declared(name).and_then(|declared| declared.slot).unwrap_or_default()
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
        names.sort_by_key(|declared| (!declared.is_variable(), declared.role.is_let(), declared.id));
        let names = || names.iter().map(|declared| (declared.name.to_string(), declared.name.clone()));
        if self.faults() == 0 {
            model.unused = names().filter(|(text, _)| !self.used.contains(text)).map(|(_, name)| name).collect();
        }
        // An uppercase name may be a constant's, which `let` cannot bind.
        let is_free = |text: &String| !self.outer_names.contains(text) && !text.starts_with(char::is_uppercase);
        model.suggestions = names().filter(|(text, _)| is_free(text)).map(|(_, name)| name).collect();
        (model.suspects, model.cells) = (self.suspects, self.cells);
        (model.kept, model.places, model.assertions) = (self.kept, self.places, self.assertions);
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
