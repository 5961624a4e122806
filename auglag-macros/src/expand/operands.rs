//! The inside of a nonlinear term: from an expression to a node of the graph.

use quote::quote;

use super::code::Code;
use super::dag::Id;
use super::graph::{Graph, Op};
use super::kinks::Kinks;
use super::parts::member_variable;
use super::site::Site;
use super::terms::data_at;
use super::{Expander, calls, hidden, kinks};
use crate::functions::Function;
use crate::model::{Clause, Comparison, Expr, Guard, Kind, Reduction};

/// A sum over literal ranges is written out up to this length. Beyond it, the code would slow the build.
const LONGEST_SHORT_SUM: usize = 16;

/// The same for the product of the lengths of nested sums.
const MOST_COPIES: usize = 64;

/// A sum with more variables than this gets a hidden variable, since a function of it has a dense Hessian.
const WIDEST_SUM: usize = 24;

pub fn expand_operand(expander: &mut Expander<'_>, graph: &mut Graph, expr: &Expr, site: &Site) -> Id {
    match &expr.kind {
        Kind::Number(value) => graph.number(*value),
        Kind::Data(_) => {
            let identity = format!("data {}", site.identity(&expr.data().unwrap_or_default()));
            graph.once(identity, site, |graph| graph.datum(data_at(expr, site)))
        }
        Kind::Variable(id, indices) => graph.once(format!("var {id} {}", site.identities(indices)), site, |graph| {
            graph.variable(Code::describing(expander.variable_at(*id, indices, &expr.uses, site)))
        }),
        Kind::Let(id, indices) => graph.once(format!("let {id} {}", site.identities(indices)), site, |graph| {
            let definition = &expander.model.lets[*id];
            // All uses share it, so it has its value whatever the conditions on variables round this one.
            let mut inside = site.in_let(&definition.indices, indices);
            (inside.taken, inside.gate) = (None, None);
            expand_operand(expander, graph, definition.body.as_ref().unwrap_or(&f64::NAN.into()), &inside)
        }),
        Kind::Sum(summands) => {
            let sum = sum(expander, graph, summands, site);
            if summands.len() > 1 { narrowed(expander, graph, sum, expr, site) } else { sum }
        }
        Kind::Multiply(operands) => operation(expander, graph, Op::Multiply, &**operands, site),
        Kind::Divide(operands) => operation(expander, graph, Op::Divide, &**operands, site),
        Kind::Compare(comparison, operands) => operation(expander, graph, Op::Compare(*comparison), &**operands, site),
        Kind::Function(..) if site.kinks == Kinks::Declare && kinks::kink(expander, expr, site).is_some() => {
            hidden::hidden(expander, graph, expr, site)
        }
        Kind::Function(function, arguments) => expand_function(expander, graph, *function, arguments, site),
        Kind::Branch(guard, branches) => {
            let then = expand_operand(expander, graph, &branches[0], &site.guarded(guard, true));
            let otherwise = expand_operand(expander, graph, &branches[1], &site.guarded(guard, false));
            choose(graph, guard, [then, otherwise], site)
        }
        Kind::Select(operands) => select(expander, graph, operands, site),
        Kind::Reduce(reduction, body, clauses) => match short(clauses, site).filter(|_| !reduction.is_kink()) {
            Some(inside) => {
                let total = written_out(expander, graph, *reduction, body, clauses, &inside);
                narrowed(expander, graph, total, expr, site)
            }
            None => hidden::hidden(expander, graph, expr, site),
        },
        Kind::Read(read) => calls::read_node(expander, graph, read, site),
        Kind::Member(found) => graph.once(format!("member {found} {}", site.values_of(&expr.uses)), site, |graph| {
            graph.variable(member_variable(found, &expr.uses, site.is_argument, site))
        }),
    }
}

fn operation(expander: &mut Expander<'_>, graph: &mut Graph, op: Op, operands: &[Expr], site: &Site) -> Id {
    let operands: Vec<Id> = operands.iter().map(|operand| expand_operand(expander, graph, operand, site)).collect();
    graph.node(op, &operands)
}

fn sum(expander: &mut Expander<'_>, graph: &mut Graph, summands: &[(bool, Expr)], site: &Site) -> Id {
    let total = summands.iter().fold(None, |total, (minus, summand)| {
        let summand = expand_operand(expander, graph, summand, site);
        Some(match (total, minus) {
            (None, false) => summand,
            (None, true) => graph.node(Op::Negate, &[summand]),
            (Some(total), false) => graph.node(Op::Add, &[total, summand]),
            (Some(total), true) => graph.node(Op::Subtract, &[total, summand]),
        })
    });
    total.unwrap_or_else(|| graph.number(0.0))
}

/// `node`, or a hidden variable for `expr` if it has too many variables.
fn narrowed(expander: &mut Expander<'_>, graph: &mut Graph, node: Id, expr: &Expr, site: &Site) -> Id {
    if graph.mentions(&[node]).len() > WIDEST_SUM { hidden::hidden(expander, graph, expr, site) } else { node }
}

fn expand_function(
    expander: &mut Expander<'_>,
    graph: &mut Graph,
    function: Function,
    arguments: &[Expr],
    site: &Site,
) -> Id {
    let comparison = match function.name() {
        "min" => Comparison::AtMost,
        "max" => Comparison::AtLeast,
        _ => return operation(expander, graph, Op::Function(function), arguments, site),
    };
    let [a, b] = [0, 1].map(|position| expand_operand(expander, graph, &arguments[position], site));
    let a_wins = graph.node(Op::Compare(comparison), &[a, b]);
    // A NaN on either side must reach the solver.
    let a_is_nan = graph.node(Op::Compare(Comparison::Unequal), &[a, a]);
    let takes_a = graph.node(Op::Add, &[a_wins, a_is_nan]);
    graph.node(Op::Select, &[takes_a, a, b])
}

fn select(expander: &mut Expander<'_>, graph: &mut Graph, [condition, then, otherwise]: &[Expr; 3], site: &Site) -> Id {
    // Even a `let` may be undefined in a branch that is not taken, so no kink in here gets hidden rows.
    let mut site = site.clone();
    site.kinks = Kinks::Keep;
    let condition = expand_operand(expander, graph, condition, &site);
    let (zero, reached) = (graph.number(0.0), site.taken.unwrap_or_else(|| graph.number(1.0)));
    let [then, otherwise] = [(then, [reached, zero]), (otherwise, [zero, reached])].map(|(branch, [holds, fails])| {
        let mut inside = site.clone();
        inside.taken = Some(graph.node(Op::Select, &[condition, holds, fails]));
        expand_operand(expander, graph, branch, &inside)
    });
    graph.node(Op::Select, &[condition, then, otherwise])
}

fn written_out(
    expander: &mut Expander<'_>,
    graph: &mut Graph,
    reduction: Reduction,
    body: &Expr,
    clauses: &[Clause],
    site: &Site,
) -> Id {
    let Some((clause, later)) = clauses.split_first() else { return expand_operand(expander, graph, body, site) };
    let (neutral, op) =
        (graph.number(reduction.neutral()), if reduction == Reduction::Sum { Op::Add } else { Op::Multiply });
    clause.literal.clone().unwrap_or_default().fold(neutral, |total, value| {
        let site = site.turn(clause, value);
        let item = match &clause.filter {
            Some(filter) => {
                let item = written_out(expander, graph, reduction, body, later, &site.guarded(filter, true));
                choose(graph, filter, [item, neutral], &site)
            }
            None => written_out(expander, graph, reduction, body, later, &site),
        };
        graph.node(op, &[total, item])
    })
}

/// The site of the body, if `clauses` are short enough to write out.
pub fn short(clauses: &[Clause], site: &Site) -> Option<Site> {
    let lengths: Option<Vec<usize>> =
        clauses.iter().map(|clause| clause.literal.clone().map(|range| range.size_hint().0.max(1))).collect();
    let length = lengths?.into_iter().fold(1, usize::saturating_mul);
    let mut inside = site.clone();
    inside.copies = Some(length.saturating_mul(site.copies.unwrap_or(1)));
    (length <= LONGEST_SHORT_SUM && inside.copies <= Some(MOST_COPIES)).then_some(inside)
}

/// The first branch where `guard` holds, and else the second.
fn choose(graph: &mut Graph, Guard { test, .. }: &Guard, [then, otherwise]: [Id; 2], site: &Site) -> Id {
    let holds = graph.once(format!("if {}", site.identity(test)), site, |graph| {
        graph.datum(site.wrap(quote!(if #test { 1.0 } else { 0.0 }), &test.uses, &quote!(0.0)))
    });
    graph.node(Op::Select, &[holds, then, otherwise])
}
