//! Rows: the relation that each kind takes, and the proof that a `linear` row is affine.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Checker, DataOnly, build, clauses, condition, lengths, parts, vectors};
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

pub fn row(checker: &mut Checker<'_>, row: &syntax::Row, docs: &[TokenStream]) -> Row {
    let is_vector = row.relation.as_ref().is_some_and(|relation| has_vector(checker, relation));
    let shape = match row
        .clauses
        .as_ref()
        .map_or(Shape::Ranges(row.dimensions), |clauses| clauses::row_shape(checker, clauses))
    {
        Shape::Ranges(dimensions) => Shape::Ranges(dimensions + usize::from(is_vector)),
        shape => shape,
    };
    let body = checker.sound(|checker| {
        let clauses = clauses::clauses(checker, row.clauses.as_ref()?);
        let switch = row.switch.as_ref().and_then(|switch| condition::data_condition(checker, SWITCH, switch));
        let relation = relation(checker, row, row.relation.as_ref()?, is_vector)?;
        Some(RowBody { clauses: clauses::typed(checker, clauses?), switch, relation })
    });
    Row { field: Field { name: row.name.clone(), docs: docs.to_vec(), shape }, kind: row.kind, body }
}

/// Whether a side that is no limit is written as a vector.
fn has_vector(checker: &Checker<'_>, relation: &Relation) -> bool {
    match relation.sides.as_slice() {
        [_, middle, _] => vectors::is_vector(checker, middle),
        sides => sides.iter().any(|side| vectors::is_vector(checker, side)),
    }
}

fn relation(
    checker: &mut Checker<'_>,
    row: &syntax::Row,
    relation: &Relation,
    is_vector: bool,
) -> Option<model::Relation> {
    let (before, unknown_before) = (checker.faults(), checker.unknown_names.len());
    let comparison = checker.errors.accept(comparison(row, relation));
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
        vector_rows(checker, sides, limits, defaults)
    } else {
        one_row(checker, row, sides, limits, defaults)
    };
    let values: Vec<&Expr> = match &checked {
        model::Relation::One { value, .. } => vec![value],
        model::Relation::Vector(rows) => rows.sides.iter().flat_map(Side::numbers).collect(),
    };
    if row.kind == RowKind::Linear {
        let keyword = if comparison == Some(Comparison::Equal) { "equality" } else { "inequality" };
        let causes = values.iter().flat_map(|value| &value.nonlinear);
        causes.for_each(|cause| parts::require(checker, cause.unless.as_ref(), not_affine(row, cause, keyword)));
    }
    if checker.faults() == before && !values.iter().any(|value| value.varies()) && checker.names_complete {
        without_variable(checker, row, relation, unknown_before);
    }
    comparison.map(|_| checked)
}

/// The value of `a <= b` is a − b.
fn one_row(
    checker: &mut Checker<'_>,
    row: &syntax::Row,
    sides: &[syntax::Expr],
    limits: Limits<'_>,
    defaults: [f64; 2],
) -> model::Relation {
    let [lower, upper] = limits.map_or(defaults.map(Expr::from), |[lower, upper]| {
        let [low, high] = [lower, upper].map(|limit| checker.only_data(LIMIT, |checker| checker.expr(limit)));
        checker.crossing("limits", &row.name, [(lower, &low), (upper, &high)]);
        [low, high]
    });
    let value = match sides {
        [only] => checker.expr(only),
        _ => build::sum(sides.iter().enumerate().map(|(i, side)| (i > 0, checker.expr(side))).collect()),
    };
    model::Relation::One { lower: lower.data().unwrap_or_default(), value, upper: upper.data().unwrap_or_default() }
}

fn vector_rows(
    checker: &mut Checker<'_>,
    sides: &[syntax::Expr],
    limits: Limits<'_>,
    defaults: [f64; 2],
) -> model::Relation {
    let first = sides
        .iter()
        .find(|side| vectors::source(checker, side).is_some())
        .or_else(|| sides.iter().find(|side| vectors::is_vector(checker, side)));
    let length = first
        .map(|first| {
            let extent = lengths::extent(checker, first);
            lengths::known_length(checker, first, extent)
        })
        .unwrap_or_default();
    let default = |limit: f64| Side { kind: SideKind::Data(Rust::of(number(limit), [])), written: number(limit) };
    let [lower, upper] = limits.map_or(defaults.map(default), |limits| {
        limits.map(|limit| checker.only_data(LIMIT, |checker| vectors::side(checker, limit, &length)))
    });
    model::Relation::Vector(VectorRows {
        lower,
        sides: sides.iter().map(|side| vectors::side(checker, side, &length)).collect(),
        upper,
        length,
    })
}

fn without_variable(checker: &mut Checker<'_>, row: &syntax::Row, relation: &Relation, unknown_before: usize) {
    let is_lowercase = |name: &&syn::Ident| !name.to_string().starts_with(char::is_uppercase);
    match checker.unknown_names[unknown_before..].iter().find(is_lowercase) {
        Some(name) => checker.suspects.push(name.clone()),
        None => {
            let (sides, fault) =
                (&relation.sides, format!("`{}` holds no variable, so it constrains nothing", row.name));
            checker.errors.report(quote!(#(#sides)*), fault, "use a variable in the row, or remove it");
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
