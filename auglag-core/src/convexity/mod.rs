//! The proof that a model with `convex;` is convex for its current data.
//!
//! The macro refuses what no data could make convex. This applies the same rules to the recorded terms, with their
//! weights, matrices and bounds, and it alone decides. It reads a description of its own, in which each kink stands as
//! it is written.

mod fact;
mod quadratic;
mod term;
#[cfg(test)]
mod tests;

use auglag_expr::Listing;
use auglag_expr::convexity::{Curvature, Interval};

use crate::linalg::NONE;
use crate::model::kinks::Kink;
use crate::model::{RowKind, Structure, Target};
use crate::term_tables::{ABSENT, OBJECTIVE, TermTables};
use fact::Fact;
use quadratic::{Affine, INDEFINITE, Quadratic};
use term::{Nodes, Term};

/// A message names this many variables of a term.
const NAMED_VARIABLES: usize = 3;

/// One summand of a row or of the objective.
#[derive(Clone, Copy, Debug)]
enum Summand {
    Linear(u32, f64),
    /// A kernel, and a position in its table.
    Term(u32, u32),
    Kink(usize),
    LongProduct,
}

/// The summands of each row, and last of the objective, as linked lists.
#[derive(Debug, Default)]
struct Sums {
    first: Vec<u32>,
    summands: Vec<(Summand, u32)>,
    /// One for each kernel.
    listings: Vec<Listing>,
}

/// It keeps its memory, so that an update allocates nothing.
#[derive(Debug, Default)]
pub(crate) struct Prover {
    sums: Sums,
    /// The fact of each variable, and whether it is a hidden one that does not have its own yet.
    known: Vec<Fact>,
    is_due: Vec<bool>,
    nodes: Nodes,
    /// A term may settle a form inside a function while that of its row is gathered.
    form: Quadratic,
    outer: Quadratic,
}

#[derive(Clone, Copy)]
struct Described<'a> {
    structure: &'a Structure,
    tables: &'a TermTables,
    sums: &'a Sums,
}

impl Prover {
    /// Says which function is not shown to have the curvature that it needs, and why.
    pub fn prove(&mut self, structure: &Structure, tables: &TermTables) -> Result<(), String> {
        self.sums.fill(structure, tables);
        self.known.clear();
        let bounds = structure.lower.iter().zip(&structure.upper);
        self.known.extend(bounds.map(|(&low, &high)| Fact::new(Ok(Curvature::Affine), Interval::new(low, high))));
        self.is_due.clear();
        self.is_due.resize(self.known.len(), false);
        structure.definitions.iter().for_each(|definition| self.is_due[definition.variable] = true);
        self.form.rewind(self.known.len());
        self.outer.rewind(self.known.len());
        let sums = std::mem::take(&mut self.sums);
        let model = Described { structure, tables, sums: &sums };
        let mut rows = (0..sums.first.len()).filter(|&row| sums.first[row] != NONE && !structure.is_definition(row));
        let outcome = rows.try_for_each(|row| self.check(model, row));
        self.sums = sums;
        outcome
    }

    fn check(&mut self, model: Described<'_>, row: usize) -> Result<(), String> {
        let (structure, fact) = (model.structure, self.row(model, row));
        let (target, has_limits) = match structure.row_lower.get(row).zip(structure.row_upper.get(row)) {
            // A limit that the row's values cannot pass is none.
            Some((&lower, &upper)) => (Target::Row(row), [fact.values.low < lower, fact.values.high > upper]),
            None => (Target::Objective, [structure.maximize, !structure.maximize]),
        };
        let wanted = match has_limits {
            [true, true] => Curvature::Affine,
            [true, false] => Curvature::Concave,
            [false, true] => Curvature::Convex,
            [false, false] => fact.curvature.unwrap_or(Curvature::Convex),
        };
        if fact.is(wanted) {
            return Ok(());
        }
        let (name, why) = (structure.target_name(target), self.blame(model, row, fact, wanted));
        Err(format!("`convex;` needs {name} to be {}, but with these data {why}", wanted.name()))
    }

    fn blame(&mut self, model: Described<'_>, row: usize, whole: Fact, wanted: Curvature) -> String {
        let mut has_quadratic = false;
        for summand in model.sums.of(row) {
            let fact = self.summand(model, summand);
            has_quadratic |= fact.has_quadratic;
            if fact.is(wanted) || (fact.has_quadratic && whole.curvature == Err(INDEFINITE)) {
                continue;
            }
            if let Summand::Linear(variable, _) = summand
                && let (Some(inner), Err(_)) = (model.structure.defining_row(variable as usize), fact.curvature)
            {
                return self.blame(model, inner, fact, wanted);
            }
            let how = match fact.curvature.or(whole.curvature) {
                Ok(own) => format!("is {}, so check the sign of its weight", own.name()),
                Err(why) => why.to_owned(),
            };
            return format!("{} {how}", model.name(summand));
        }
        format!("it {}", if has_quadratic { INDEFINITE } else { "is not" })
    }

    /// The fact of a row with its constant, or of the objective.
    fn row(&mut self, model: Described<'_>, row: usize) -> Fact {
        for variable in model.sums.of(row).flat_map(|summand| model.variables(summand)) {
            if std::mem::take(&mut self.is_due[variable])
                && let Some(row) = model.structure.defining_row(variable)
            {
                self.known[variable] = self.row(model, row).sealed();
            }
        }
        let constant = model.structure.row_constants.get(row).copied().unwrap_or(0.0);
        let (mut fact, mut summands) = (Fact::constant(constant), model.sums.of(row));
        while fact.curvature.is_ok() || !fact.has_quadratic {
            let Some(summand) = summands.next() else { return fact };
            fact = fact.plus(self.summand(model, summand));
        }
        // The rules alone have failed, so the sum is read again with its products gathered.
        let mut values = Interval::point(constant);
        let mut form = std::mem::take(&mut self.outer);
        form.clear();
        form.linear.push((Quadratic::ONE, constant));
        for summand in model.sums.of(row) {
            let own = self.summand(model, summand);
            values = values.plus(own.values);
            match (summand, own) {
                (Summand::Linear(variable, weight), own) if own.is(Curvature::Affine) => {
                    form.linear.push((variable, weight))
                }
                (Summand::Term(kernel, at), _) => {
                    let term = model.term(kernel, at, &self.known);
                    self.nodes.gather(term, term.listing.nodes.len() as u32 - 1, &mut form);
                }
                (_, own) => form.rest = form.rest.plus(own),
            }
        }
        let fact = form.settle(values, &|variable, weight, into| model.expand(variable, weight, into));
        self.outer = form;
        fact
    }

    fn summand(&mut self, model: Described<'_>, summand: Summand) -> Fact {
        match summand {
            Summand::Linear(variable, weight) => self.known[variable as usize].scaled(weight),
            Summand::Term(kernel, at) => {
                let expand = |variable, weight, into: &mut Affine| model.expand(variable, weight, into);
                self.nodes.evaluate(model.term(kernel, at, &self.known), &mut self.form, &expand)
            }
            Summand::Kink(number) => {
                let kink = &model.structure.kinks.declared[number];
                let mut arguments = model.variables(summand).map(|variable| self.known[variable]);
                let first = arguments.next().unwrap_or(Fact::constant(f64::NEG_INFINITY));
                let mut fact = arguments.fold(first, Fact::larger);
                if kink.kink == Kink::LogSumExp {
                    fact = fact.larger(Fact::new(Ok(Curvature::Affine), Interval::ALL));
                }
                fact.scaled(kink.weight)
            }
            Summand::LongProduct => Fact::new(Err("multiplies many variables"), Interval::ALL),
        }
    }
}

impl Sums {
    fn fill(&mut self, structure: &Structure, tables: &TermTables) {
        self.listings.resize_with(tables.kernels.len(), Listing::default);
        for (listing, table) in
            self.listings.iter_mut().zip(&tables.kernels).filter(|(listing, _)| listing.nodes.is_empty())
        {
            *listing = Listing::decode(table.shape.map_or(&[], |shape| shape.listing));
        }
        let objective = structure.row_lower.len();
        self.first.clear();
        self.first.resize(objective + 1, NONE);
        self.summands.clear();
        let mut add = |row: u32, summand| {
            let first = &mut self.first[if row == OBJECTIVE { objective } else { row as usize }];
            let next = std::mem::replace(first, self.summands.len() as u32);
            self.summands.push((summand, next));
        };
        structure.linear_entries.for_each(&structure.coefficients, |row, variable, weight| {
            if structure.kinds[row] != RowKind::Linear {
                add(row as u32, Summand::Linear(variable as u32, weight));
            }
        });
        for (variable, &weight) in (0..).zip(&structure.objective_coefficients).filter(|(_, weight)| **weight != 0.0) {
            add(OBJECTIVE, Summand::Linear(variable, weight));
        }
        for (number, kink) in structure.kinks.declared.iter().enumerate() {
            add(if let Target::Row(row) = kink.owner { row as u32 } else { OBJECTIVE }, Summand::Kink(number));
        }
        tables.products.slots.iter().for_each(|slots| add(slots.row, Summand::LongProduct));
        // A list is read from its last summand back, and a message should name the first.
        for (kernel, table) in tables.kernels.iter().enumerate().rev() {
            table
                .slots
                .iter()
                .enumerate()
                .rev()
                .for_each(|(at, slots)| add(slots.row, Summand::Term(kernel as u32, at as u32)));
        }
    }

    fn of(&self, row: usize) -> impl Iterator<Item = Summand> {
        let at = |position: u32| self.summands.get(position as usize);
        std::iter::successors(at(self.first[row]), move |(_, next)| at(*next)).map(|(summand, _)| *summand)
    }
}

impl<'a> Described<'a> {
    fn term(self, kernel: u32, at: u32, known: &'a [Fact]) -> Term<'a> {
        let (table, at) = (&self.tables.kernels[kernel as usize], at as usize);
        let (shape, listing) =
            (table.shape.expect("a table with a term has a shape"), &self.sums.listings[kernel as usize]);
        let (variables, data) =
            (&table.variables[at * shape.mentions..][..shape.mentions], &table.data[at * shape.data..][..shape.data]);
        Term { listing, variables, data, known }
    }

    fn variables(self, summand: Summand) -> impl Iterator<Item = usize> + 'a {
        let kinks = &self.structure.kinks;
        let (own, mentions, arguments) = match summand {
            Summand::Linear(variable, _) => (Some(variable), &[][..], &[][..]),
            Summand::Term(kernel, at) => (None, self.term(kernel, at, &[]).variables, &[][..]),
            Summand::Kink(number) => (None, &[][..], kinks.arguments_of(&kinks.declared[number])),
            Summand::LongProduct => (None, &[][..], &[][..]),
        };
        let numbers = own.into_iter().chain(mentions.iter().copied()).filter(|&variable| variable != ABSENT);
        numbers.map(|variable| variable as usize).chain(arguments.iter().map(|argument| argument.variable))
    }

    /// Appends `weight` times an affine variable, in visible ones. Says whether it was hidden.
    fn expand(self, variable: u32, weight: f64, into: &mut Affine) -> bool {
        let is_linear = |&row: &usize| self.sums.of(row).all(|summand| matches!(summand, Summand::Linear(..)));
        let Some(row) = self.structure.defining_row(variable as usize).filter(is_linear) else {
            into.push((variable, weight));
            return false;
        };
        into.push((Quadratic::ONE, weight * self.structure.row_constants[row]));
        for summand in self.sums.of(row) {
            if let Summand::Linear(inner, own) = summand {
                self.expand(inner, weight * own, into);
            }
        }
        true
    }

    /// A summand, as the subject of a sentence.
    fn name(self, summand: Summand) -> String {
        let visible = self.variables(summand).filter(|&variable| self.structure.is_visible_variable(variable));
        let mut names: Vec<String> =
            visible.take(NAMED_VARIABLES).map(|variable| self.structure.variable_name(variable)).collect();
        names.dedup();
        let item = match summand {
            Summand::Term(kernel, at) => self.tables.kernels[kernel as usize].items[at as usize].to_string(),
            _ => String::new(),
        };
        if names.is_empty() {
            format!("a term{item}")
        } else {
            format!("its term in {}{item}", crate::base::list(names.into_iter()))
        }
    }
}
