//! Rows: the relation that each kind takes, and the proof that a `linear` row is affine.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Checker, DataOnly, build};
use crate::errors::mistake;
use crate::model::{Comparison, Expr, Field, Nonlinearity, Row, RowBody, RowKind, Shape};
use crate::syntax::{self, Relation};
use crate::tokens::text;

const LIMIT: DataOnly =
    DataOnly { name: "a limit of a two-sided row", fix: "write two rows, one for each side, or move it to the middle" };

const SWITCH: DataOnly = DataOnly {
    name: "the condition of a row",
    fix: "a row is on or off before the solve; to switch by a variable, write `if … { a } else { b }` inside it",
};

impl Checker<'_> {
    pub fn row(&mut self, row: &syntax::Row, docs: &[TokenStream]) -> Row {
        let shape = row.clauses.as_ref().map_or(Shape::Ranges(row.dimensions), |clauses| self.row_shape(clauses));
        let body = self.sound(|checker| {
            let clauses = checker.clauses(row.clauses.as_ref()?);
            let switch = row.switch.as_ref().and_then(|switch| checker.data_condition(SWITCH, switch));
            let [lower, value, upper] = checker.relation(row, row.relation.as_ref()?)?;
            Some(RowBody {
                clauses: checker.typed(clauses?),
                switch,
                lower: lower.data()?,
                value,
                upper: upper.data()?,
            })
        });
        Row { field: Field { name: row.name.clone(), docs: docs.to_vec(), shape }, kind: row.kind, body }
    }

    /// The lower limit, the value and the upper limit. The value of `a <= b` is a − b.
    fn relation(&mut self, row: &syntax::Row, relation: &Relation) -> Option<[Expr; 3]> {
        let (before, unknown_before) = (self.faults(), self.unknown_names.len());
        let comparison = self.errors.accept(comparison(row, relation));
        let parts = match (relation.sides.as_slice(), comparison) {
            ([first, middle, last], Some(comparison)) => {
                let [lower, upper] = if comparison == Comparison::AtMost { [first, last] } else { [last, first] };
                let [low, high] = [lower, upper].map(|limit| self.only_data(LIMIT, |checker| checker.expr(limit)));
                self.crossing("limits", &row.name, [(lower, &low), (upper, &high)]);
                [low, self.expr(middle), high]
            }
            (sides, _) => {
                let value = build::sum(sides.iter().enumerate().map(|(i, side)| (i > 0, self.expr(side))).collect());
                let lower = if comparison == Some(Comparison::AtMost) { f64::NEG_INFINITY } else { 0.0 };
                let upper = if comparison == Some(Comparison::AtLeast) { f64::INFINITY } else { 0.0 };
                [lower.into(), value, upper.into()]
            }
        };
        if row.kind == RowKind::Linear {
            let keyword = if comparison == Some(Comparison::Equal) { "equality" } else { "inequality" };
            parts[1].nonlinear.iter().for_each(|cause| self.errors.push(not_affine(row, cause, keyword)));
        }
        if self.faults() == before && !parts[1].varies() && self.names_complete {
            self.without_variable(row, relation, unknown_before);
        }
        comparison.map(|_| parts)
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
