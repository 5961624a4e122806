//! Rows: the relation that each kind takes, and the proof that a `linear` row is affine.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Checker, DataOnly, build};
use crate::errors::mistake;
use crate::model::{
    self, Comparison, Expr, Field, Nonlinearity, Row, RowBody, RowKind, Shape, Side, SideKind, VectorRows,
};
use crate::rust::{Rust, number};
use crate::syntax::{self, Relation};
use crate::tokens::text;

const LIMIT: DataOnly =
    DataOnly { name: "a limit of a two-sided row", fix: "write two rows, one for each side, or move it to the middle" };

const SWITCH: DataOnly = DataOnly {
    name: "the condition of a row",
    fix: "a row is on or off before the solve; to switch by a variable, write `if … { a } else { b }` inside it",
};

/// The lower and the upper one, of a two-sided row.
type Limits<'e> = Option<[&'e syntax::Expr; 2]>;

impl Checker<'_> {
    pub fn row(&mut self, row: &syntax::Row, docs: &[TokenStream]) -> Row {
        let is_vector = row.relation.as_ref().is_some_and(|relation| self.has_vector(relation));
        let shape = match row.clauses.as_ref().map_or(Shape::Ranges(row.dimensions), |clauses| self.row_shape(clauses))
        {
            Shape::Ranges(dimensions) => Shape::Ranges(dimensions + usize::from(is_vector)),
            shape => shape,
        };
        let body = self.sound(|checker| {
            let clauses = checker.clauses(row.clauses.as_ref()?);
            let switch = row.switch.as_ref().and_then(|switch| checker.data_condition(SWITCH, switch));
            let relation = checker.relation(row, row.relation.as_ref()?, is_vector)?;
            Some(RowBody { clauses: checker.typed(clauses?), switch, relation })
        });
        Row { field: Field { name: row.name.clone(), docs: docs.to_vec(), shape }, kind: row.kind, body }
    }

    /// Whether a side that is no limit is written as a vector.
    fn has_vector(&self, relation: &Relation) -> bool {
        match relation.sides.as_slice() {
            [_, middle, _] => self.is_vector(middle),
            sides => sides.iter().any(|side| self.is_vector(side)),
        }
    }

    fn relation(&mut self, row: &syntax::Row, relation: &Relation, is_vector: bool) -> Option<model::Relation> {
        let (before, unknown_before) = (self.faults(), self.unknown_names.len());
        let comparison = self.errors.accept(comparison(row, relation));
        let (sides, limits) = match (relation.sides.as_slice(), comparison) {
            ([first, middle, last], Some(comparison)) => {
                let limits = if comparison == Comparison::AtMost { [first, last] } else { [last, first] };
                (std::slice::from_ref(middle), Some(limits))
            }
            (sides, _) => (sides, None),
        };
        let defaults = [
            if comparison == Some(Comparison::AtMost) { f64::NEG_INFINITY } else { 0.0 },
            if comparison == Some(Comparison::AtLeast) { f64::INFINITY } else { 0.0 },
        ];
        let checked = if is_vector {
            self.vector_rows(sides, limits, defaults)
        } else {
            self.one_row(row, sides, limits, defaults)
        };
        let values: Vec<&Expr> = match &checked {
            model::Relation::One { value, .. } => vec![value],
            model::Relation::Vector(rows) => rows.sides.iter().flat_map(Side::numbers).collect(),
        };
        if row.kind == RowKind::Linear {
            let keyword = if comparison == Some(Comparison::Equal) { "equality" } else { "inequality" };
            let causes = values.iter().flat_map(|value| &value.nonlinear);
            causes.for_each(|cause| self.require(cause.unless.as_ref(), not_affine(row, cause, keyword)));
        }
        if self.faults() == before && !values.iter().any(|value| value.varies()) && self.names_complete {
            self.without_variable(row, relation, unknown_before);
        }
        comparison.map(|_| checked)
    }

    /// The value of `a <= b` is a − b.
    fn one_row(
        &mut self,
        row: &syntax::Row,
        sides: &[syntax::Expr],
        limits: Limits<'_>,
        defaults: [f64; 2],
    ) -> model::Relation {
        let [lower, upper] = limits.map_or(defaults.map(Expr::from), |[lower, upper]| {
            let [low, high] = [lower, upper].map(|limit| self.only_data(LIMIT, |checker| checker.expr(limit)));
            self.crossing("limits", &row.name, [(lower, &low), (upper, &high)]);
            [low, high]
        });
        let value = match sides {
            [only] => self.expr(only),
            _ => build::sum(sides.iter().enumerate().map(|(i, side)| (i > 0, self.expr(side))).collect()),
        };
        model::Relation::One { lower: lower.data().unwrap_or_default(), value, upper: upper.data().unwrap_or_default() }
    }

    fn vector_rows(&mut self, sides: &[syntax::Expr], limits: Limits<'_>, defaults: [f64; 2]) -> model::Relation {
        let first = sides
            .iter()
            .find(|side| self.source(side).is_some())
            .or_else(|| sides.iter().find(|side| self.is_vector(side)));
        let length = first
            .map(|first| {
                let extent = self.extent(first);
                self.known_length(first, extent)
            })
            .unwrap_or_default();
        let default = |limit: f64| Side { kind: SideKind::Data(Rust::of(number(limit), [])), written: number(limit) };
        let [lower, upper] = limits.map_or(defaults.map(default), |limits| {
            limits.map(|limit| self.only_data(LIMIT, |checker| checker.side(limit, &length)))
        });
        model::Relation::Vector(VectorRows {
            lower,
            sides: sides.iter().map(|side| self.side(side, &length)).collect(),
            upper,
            length,
        })
    }

    fn without_variable(&mut self, row: &syntax::Row, relation: &Relation, unknown_before: usize) {
        let is_lowercase = |name: &&syn::Ident| !name.to_string().starts_with(char::is_uppercase);
        match self.unknown_names[unknown_before..].iter().find(is_lowercase) {
            Some(name) => self.suspects.push(name.clone()),
            None => {
                let (sides, fault) =
                    (&relation.sides, format!("`{}` holds no variable, so it constrains nothing", row.name));
                self.errors.report(quote!(#(#sides)*), fault, "use a variable in the row, or remove it");
            }
        }
    }
}

fn not_affine(row: &syntax::Row, cause: &Nonlinearity, keyword: &str) -> syn::Error {
    let culprit = match &cause.inside {
        Some(inside) => format!("`{}` holds `{}`, which", text(&cause.at), text(inside)),
        None => format!("`{}`", text(&cause.at)),
    };
    let fault = format!("the row `{}` is not linear: {culprit} {}", row.name, cause.how);
    mistake(&cause.at, fault, format!("write `{keyword}` in place of `linear`"))
}

/// `==`, `<=` or `>=`: the one that the relation uses throughout, if its kind of row allows it.
fn comparison(row: &syntax::Row, Relation { sides, operators }: &Relation) -> syn::Result<Comparison> {
    let joined =
        |at: usize, operator: &str| format!("write `{} {operator} {}`", text(&sides[at]), text(&sides[at + 1]));
    let usual = if row.kind == RowKind::Inequality { "<=" } else { "==" };
    for (at, token) in operators.iter().enumerate() {
        let (fault, fix) = match token.operator().unwrap_or_default() {
            "!=" => (
                "a row cannot use `!=`, because a point can come as close as it likes".into(),
                "choose a side, and write `<=` or `>=` with a margin".into(),
            ),
            "=" => ("a row cannot use `=`".into(), joined(at, usual)),
            "==" if row.kind == RowKind::Inequality => (
                "an `inequality` cannot use `==`".into(),
                "write `equality` in place of `inequality`, or use `<=` or `>=`".into(),
            ),
            "==" => continue,
            operator if row.kind == RowKind::Equality => (
                format!("an `equality` cannot use `{operator}`"),
                format!("{}, or `inequality` in place of `equality`", joined(at, "==")),
            ),
            strict @ ("<" | ">") => (
                format!("a row cannot use `{strict}`, because the optimum may lie on the boundary"),
                joined(at, &format!("{strict}=")),
            ),
            "=<" => ("`=<` is not a relation".into(), joined(at, "<=")),
            "=>" => ("`=>` is not a relation".into(), joined(at, ">=")),
            _ => continue,
        };
        let (fault, fix): (String, String) = (fault, fix);
        return Err(mistake(token, fault, fix));
    }
    let comparisons: Vec<Comparison> = operators.iter().filter_map(Comparison::of).collect();
    match comparisons[..] {
        [] => Err(mistake(
            &sides[0],
            format!("`{}` has no relation", row.name),
            format!("write `{} {usual} 0`", text(&sides[0])),
        )),
        [only] => Ok(only),
        [first, second] if first == second && first != Comparison::Equal => Ok(first),
        [_, _] => {
            let fix = format!("write `lower <= {} <= upper`, or two rows", text(&sides[1]));
            Err(mistake(&operators[1], "a two-sided row needs `<=` twice, or `>=` twice", fix))
        }
        _ => Err(mistake(&operators[2], "a row has at most two relations", "split it into several rows")),
    }
}
