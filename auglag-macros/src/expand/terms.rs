//! Splits the objective or a row into terms, at sums and differences, and moves factors of data inside.
//!
//! A constant or a multiple of a variable is declared at once. The other terms of one loop body share one kernel.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::code::Code;
use super::dag::Id;
use super::graph::{Graph, Op};
use super::kinks::Kinks;
use super::parts::member_terms;
use super::site::{Identity, Site};
use super::{Expander, calls, kernel, kinks, operands};
use crate::model::{Clause, Expr, Guard, Index, Kind, Reduction, Shape};
use crate::rust::{self, Local, Origin, Uses, family, hygienic};

/// What a term is multiplied by: a number, times a local that holds data.
#[derive(Clone)]
pub struct Factor {
    number: f64,
    data: Option<Ident>,
}

impl Factor {
    pub const ONE: Self = Self { number: 1.0, data: None };

    /// The value of a local.
    pub fn of(data: Ident) -> Self {
        Self { number: 1.0, data: Some(data) }
    }

    pub fn times(&self, number: f64) -> Self {
        Self { number: self.number * number, data: self.data.clone() }
    }
}

impl ToTokens for Factor {
    fn to_tokens(&self, output: &mut TokenStream) {
        let number = rust::number(self.number);
        output.extend(match &self.data {
            Some(data) if self.number == 1.0 => quote!(#data),
            Some(data) => quote!((#number * #data)),
            None => number,
        });
    }
}

/// `factor` times an expression that is split no further.
#[derive(Clone)]
pub struct Summand<'e> {
    pub expr: &'e Expr,
    pub factor: Factor,
    pub site: Site,
}

/// One loop body, or one branch, while it is split.
#[derive(Default)]
struct Block<'e> {
    code: Code,
    graph: Graph,
    nonlinear: Vec<Summand<'e>>,
    /// The `let`s still to split. Taking the last first gathers all uses of each, so none is split twice.
    lets: BTreeMap<(usize, Identity), (Site, Vec<Factor>)>,
}

impl<'a> Expander<'a> {
    /// Code that adds `factor` times `expr` to the current row.
    pub fn terms(&mut self, expr: &Expr, factor: &Factor, site: &Site) -> Code {
        calls::framed(self, |expander| expander.terms_in_frame(expr, factor, site))
    }

    /// The same, with its calls at the top of the loop body that is being emitted.
    pub fn terms_in_frame(&mut self, expr: &Expr, factor: &Factor, site: &Site) -> Code {
        let (mut block, mut site) = (Block::default(), site.clone());
        site.taken = site.gate.as_ref().map(|gate| block.graph.variable(Code::describing(quote!(#gate))));
        self.split(&mut block, expr, factor, &site);
        while let Some(((id, _), (site, factors))) = block.lets.pop_last() {
            let factor = match factors.as_slice() {
                [only] => only.clone(),
                _ => self.bind_factor(&mut block, quote!(#(#factors)+*)),
            };
            if let Some(body) = &self.model.lets[id].body {
                self.split(&mut block, body, &factor, &site);
            }
        }
        if !block.nonlinear.is_empty() {
            let with_kinks = kinks::terms_with_kinks(self, &block.nonlinear);
            block.code.append(with_kinks.unwrap_or_else(|| self.nonlinear_terms(block.graph, &block.nonlinear)));
        }
        block.code
    }

    /// Code that adds the summands to the current row, as one term.
    pub fn nonlinear_terms(&mut self, mut graph: Graph, summands: &[Summand<'_>]) -> Code {
        let node = |Summand { expr, factor, site }: &Summand<'_>| {
            let term = operands::expand_operand(self, &mut graph, expr, site);
            let (term, zero) = (scaled(&mut graph, term, factor), graph.number(0.0));
            site.taken.map_or(term, |taken| graph.node(Op::Select, &[taken, term, zero]))
        };
        let nodes: Vec<Id> = summands.iter().map(node).collect();
        if summands.iter().any(|Summand { site, .. }| site.depth + usize::from(site.kinks == Kinks::Keep) > 1) {
            self.repeated_nodes += graph.dag.needed(&nodes).len();
        }
        kernel::term(self, &graph, &nodes)
    }

    fn split<'e>(&mut self, block: &mut Block<'e>, expr: &'e Expr, factor: &Factor, site: &Site)
    where
        'a: 'e,
    {
        let (walk, row) = (hygienic("walk"), hygienic("row"));
        match &expr.kind {
            Kind::Number(0.0) => {}
            Kind::Number(_) | Kind::Data(_) => {
                let value = data_at(expr, site);
                block.code.describe.extend(quote!(#walk.constant(#row, #factor * #value);));
            }
            Kind::Variable(id, indices) => {
                let (variable, number) = (hygienic("variable"), self.variable_at(*id, indices, &expr.uses, site));
                block.code.describe.extend(quote!(let #variable = #number; #walk.linear(#row, #variable, #factor);));
            }
            Kind::Read(read) if site.taken.is_none() => {
                let variable = hygienic("variable");
                let add = |number| quote!(let #variable = #number; #walk.linear(#row, #variable, #factor););
                block.code.append(calls::expand_read(self, read, site).each(add, |replay| replay));
            }
            Kind::Member(found) if site.taken.is_none() => {
                block.code.append(member_terms(found, &expr.uses, factor, site))
            }
            Kind::Let(id, indices) => {
                let entry = block.lets.entry((*id, site.identities(indices)));
                let inside = || (site.in_let(&self.model.lets[*id].indices, indices), Vec::new());
                entry.or_insert_with(inside).1.push(factor.clone());
            }
            Kind::Sum(summands) => {
                for (minus, summand) in summands {
                    self.split(block, summand, &factor.times(if *minus { -1.0 } else { 1.0 }), site);
                }
            }
            Kind::Multiply(operands) if !(operands[0].varies() && operands[1].varies()) => {
                let [data, rest] =
                    if operands[0].varies() { [&operands[1], &operands[0]] } else { operands.each_ref() };
                let value = data_at(data, site);
                let factor = data
                    .number()
                    .map_or_else(|| self.bind_factor(block, quote!(#factor * #value)), |number| factor.times(number));
                self.split(block, rest, &factor, site);
            }
            Kind::Divide(operands) if !operands[1].varies() => {
                let value = data_at(&operands[1], site);
                let factor = operands[1].number().map_or_else(
                    || self.bind_factor(block, quote!(#factor / #value)),
                    |number| factor.times(number.recip()),
                );
                self.split(block, &operands[0], &factor, site);
            }
            Kind::Branch(guard, branches) => block.code.append(self.branches(guard, branches, factor, site)),
            Kind::Reduce(Reduction::Sum, body, clauses) => {
                let body = self.terms(body, factor, &site.block(clauses.iter().flat_map(Clause::locals)));
                block.code.append(loops(clauses, body, site));
            }
            _ => {
                let summand = Summand { expr, factor: factor.clone(), site: site.clone() };
                match kinks::kink(self, expr, site).filter(|_| site.taken.is_none()) {
                    Some(kink) => block.code.append(kinks::kink_term(self, &kink, &summand)),
                    None => block.nonlinear.push(summand),
                }
            }
        }
    }

    fn bind_factor(&mut self, block: &mut Block<'_>, value: TokenStream) -> Factor {
        let name = self.fresh("factor");
        block.code.describe.extend(quote!(let #name: f64 = #value;));
        Factor::of(name)
    }

    fn branches(&mut self, guard: &Guard, branches: &[Expr; 2], factor: &Factor, site: &Site) -> Code {
        let inside = site.block(&guard.binds);
        chosen(guard, branches.each_ref().map(|branch| self.terms(branch, factor, &inside)), site)
    }
}

/// The first piece of code where `guard` holds, and else the second.
pub fn chosen(Guard { test, .. }: &Guard, [then, otherwise]: [Code; 2], site: &Site) -> Code {
    let choose = |then: TokenStream, otherwise: TokenStream| {
        if then.is_empty() && otherwise.is_empty() {
            return then;
        }
        site.wrap_statements(quote!(if #test { #then } else { #otherwise }), &test.uses)
    };
    Code { describe: choose(then.describe, otherwise.describe), replay: choose(then.replay, otherwise.replay) }
}

fn scaled(graph: &mut Graph, mut term: Id, factor: &Factor) -> Id {
    if let Some(data) = &factor.data {
        let data = graph.once(format!("factor {data}"), &Site::default(), |graph| graph.datum(quote!(#data)));
        term = graph.node(Op::Multiply, &[data, term]);
    }
    let number = graph.number(factor.number);
    graph.node(Op::Multiply, &[number, term])
}

/// The value of an expression of data, or 0 where it is ruled out.
pub fn data_at(expr: &Expr, site: &Site) -> TokenStream {
    site.wrap(expr.data().unwrap_or_default().tokens, &expr.uses, &quote!(0.0))
}

impl Expander<'_> {
    /// The number of a variable.
    pub fn variable_at(&self, id: usize, indices: &[Index], uses: &Uses, site: &Site) -> TokenStream {
        let (walk, family, indices) = (hygienic("walk"), family(id), indices.iter().map(|index| &index.converted));
        let find = if let Shape::Keyed(_) | Shape::Either(_) = self.model.variables[id].field.shape {
            let key = indices.enumerate().map(|(place, part)| {
                let (place, span) = (syn::Index::from(place), part.span());
                quote_spanned!(span=> __auglag::used_part(&#family.places.#place, #part))
            });
            quote!(#family.find(#walk, [#(#key),*]))
        } else {
            quote!(#walk.find(&#family, [#(#indices),*]))
        };
        site.wrap(find, uses, &quote!(__auglag::ABSENT))
    }
}

/// The local that tells the turns of a loop apart.
pub fn turn(clause: usize) -> Ident {
    hygienic(format_args!("turn{clause}"))
}

/// The statement that numbers the turn, if the clause's items are not numbers themselves.
pub fn number_turn(clause: &Clause) -> TokenStream {
    let (walk, turn) = (hygienic("walk"), turn(clause.id));
    let is_needed = clause.binds.iter().any(|local| local.origin != Origin::Index);
    if is_needed { quote!(let #turn = #walk.turn();) } else { TokenStream::new() }
}

/// A loop body of `describe`, which ends once the model is refused.
pub fn unless_refused(body: TokenStream) -> TokenStream {
    let walk = hygienic("walk");
    quote!(if #walk.is_refused() { return; } #body)
}

pub fn nested(clauses: &[Clause], body: TokenStream) -> TokenStream {
    clauses.iter().rfold(body, |inner, clause| clause.looped(&number_turn(clause), inner))
}

pub fn loops(clauses: &[Clause], body: Code, site: &Site) -> Code {
    let uses = Uses::union(&clauses.iter().map(Clause::uses).collect::<Vec<_>>());
    let describe = |body| clauses.iter().rfold(unless_refused(body), |inner, clause| numbered(clause, inner));
    body.each(describe, |replay| nested(clauses, replay)).inside(|all| site.wrap_statements(all, &uses))
}

/// A loop of `describe` that tells the recorder which item it is at.
fn numbered(clause: &Clause, body: TokenStream) -> TokenStream {
    let [walk, outer, count] = ["walk", "outer", "count"].map(hygienic);
    let index = match &clause.binds[..] {
        [Local { name, origin: Origin::Index, .. }] => quote!(#name as i128),
        _ => quote!(#count),
    };
    let turn = number_turn(clause);
    let looped = clause.looped(&quote!(#turn #walk.sum_item = #outer.inner(#index); #count += 1;), body);
    quote!({ let (#outer, mut #count) = (#walk.sum_item, 0i128); #looped #walk.sum_item = #outer; })
}
