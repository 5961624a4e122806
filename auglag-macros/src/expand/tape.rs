//! The straight-line code of a kernel. Each operation is written once, and one that changes nothing not at all.

use std::collections::BTreeSet;

use auglag_expr::Algebra;
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use super::dag::{Dag, Id};
use crate::functions::Function;
use crate::model::Comparison;
use crate::rust::{self, hygienic};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    /// The bits of an `f64`.
    Number(u64),
    Variable(usize),
    Datum(usize),
    Add,
    Subtract,
    Negate,
    Multiply,
    Divide,
    Compare(Comparison),
    Select,
    /// An elementary function's array of value and derivatives.
    Elementary(Function),
    Element(usize),
}

#[derive(Default)]
pub struct Tape {
    pub dag: Dag<Step>,
    written: BTreeSet<Id>,
}

impl Tape {
    pub fn step(&mut self, step: Step, operands: &[Id]) -> Id {
        self.dag.node(step, operands)
    }

    pub fn known(&self, id: Id) -> Option<f64> {
        if let Step::Number(bits) = self.dag[id].op { Some(f64::from_bits(bits)) } else { None }
    }

    /// The statements that `results` need, but for those that an earlier call gave.
    pub fn statements(&mut self, results: &[Id]) -> TokenStream {
        let new: Vec<Id> = self.dag.needed(results).into_iter().filter(|&id| self.written.insert(id)).collect();
        let statement = |id| {
            let (name, value) = (self.name(id), self.expression(id));
            quote!(let #name = #value;)
        };
        new.into_iter().filter(|&id| self.known(id).is_none()).map(statement).collect()
    }

    /// The same for a block of its own, whose names later statements cannot see.
    pub fn statements_in_branch(&mut self, results: &[Id]) -> TokenStream {
        let outside = self.written.clone();
        let statements = self.statements(results);
        self.written = outside;
        statements
    }

    pub fn name(&self, id: Id) -> TokenStream {
        self.known(id).map_or_else(|| hygienic(format_args!("t{id}")).into_token_stream(), rust::number)
    }

    fn expression(&self, id: Id) -> TokenStream {
        let operands: Vec<TokenStream> = self.dag[id].operands().iter().map(|&operand| self.name(operand)).collect();
        let (term, [a, b, c]) = (hygienic("term"), [0, 1, 2].map(|position| operands.get(position)));
        match self.dag[id].op {
            Step::Number(_) => self.name(id),
            Step::Variable(mention) => quote!(#term.variable(#mention)),
            Step::Datum(number) => quote!(#term.datum(#number)),
            Step::Add => quote!(#a + #b),
            Step::Subtract => quote!(#a - #b),
            Step::Negate => quote!(-#a),
            Step::Multiply => quote!(#a * #b),
            Step::Divide => quote!(#a / #b),
            Step::Compare(comparison) => quote!(if #a #comparison #b { 1f64 } else { 0f64 }),
            Step::Select => quote!(if #a != 0f64 { #b } else { #c }),
            Step::Elementary(function) => {
                let name = format_ident!("{}", function.name());
                quote!(__auglag::elementary::#name(#(#operands),*))
            }
            Step::Element(position) => quote!(#a[#position]),
        }
    }
}

impl Algebra for Tape {
    type Value = Id;

    fn number(&mut self, value: f64) -> Id {
        self.step(Step::Number(value.to_bits()), &[])
    }

    fn negate(&mut self, a: Id) -> Id {
        match self.known(a) {
            Some(a) => self.number(-a),
            None if self.dag[a].op == Step::Negate => self.dag[a].operands()[0],
            None => self.step(Step::Negate, &[a]),
        }
    }

    fn add(&mut self, a: Id, b: Id) -> Id {
        match (self.known(a), self.known(b)) {
            (Some(a), Some(b)) => self.number(a + b),
            // Adding +0 would turn −0 into +0.
            (Some(zero @ 0.0), _) if zero.is_sign_negative() => b,
            (_, Some(zero @ 0.0)) if zero.is_sign_negative() => a,
            _ if self.dag[b].op == Step::Negate => self.step(Step::Subtract, &[a, self.dag[b].operands()[0]]),
            _ => self.step(Step::Add, &[a.min(b), a.max(b)]),
        }
    }

    fn multiply(&mut self, a: Id, b: Id) -> Id {
        match (self.known(a), self.known(b)) {
            (Some(a), Some(b)) => self.number(a * b),
            (Some(1.0), _) => b,
            (Some(-1.0), _) => self.negate(b),
            (None, Some(1.0 | -1.0)) => self.multiply(b, a),
            _ => self.step(Step::Multiply, &[a.min(b), a.max(b)]),
        }
    }

    fn divide(&mut self, a: Id, b: Id) -> Id {
        self.step(Step::Divide, &[a, b])
    }

    fn given(&mut self, value: Id, position: usize) -> Id {
        let results = self.dag[value].operands()[0];
        self.step(Step::Element(position), &[results])
    }
}
