//! The straight-line code of a kernel. Each operation is written once, and one that changes nothing not at all.

use std::collections::BTreeSet;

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
    /// A product that is 0 where its second operand is, even if the first is infinite.
    SteepProduct,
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

    pub fn number(&mut self, value: f64) -> Id {
        self.step(Step::Number(value.to_bits()), &[])
    }

    pub fn known(&self, id: Id) -> Option<f64> {
        if let Step::Number(bits) = self.dag[id].op { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn negate(&mut self, a: Id) -> Id {
        match self.known(a) {
            Some(a) => self.number(-a),
            None if self.dag[a].op == Step::Negate => self.dag[a].operands()[0],
            None => self.step(Step::Negate, &[a]),
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        match (self.known(a), self.known(b)) {
            (Some(a), Some(b)) => self.number(a + b),
            (Some(0.0), _) => b,
            (_, Some(0.0)) => a,
            _ if self.dag[b].op == Step::Negate => self.step(Step::Subtract, &[a, self.dag[b].operands()[0]]),
            _ => self.step(Step::Add, &[a.min(b), a.max(b)]),
        }
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        match (self.known(a), self.known(b)) {
            (Some(a), Some(b)) => self.number(a * b),
            (Some(1.0), _) => b,
            (Some(-1.0), _) => self.negate(b),
            (None, Some(1.0 | -1.0)) => self.multiply(b, a),
            _ => self.step(Step::Multiply, &[a.min(b), a.max(b)]),
        }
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
            Step::SteepProduct => quote!(__auglag::steep_product(#a, #b)),
            Step::Divide => quote!(#a / #b),
            Step::Compare(comparison) => quote!(if #a #comparison #b { 1f64 } else { 0f64 }),
            Step::Select => quote!(if #a != 0f64 { #b } else { #c }),
            Step::Elementary(function) => {
                let name = format_ident!("{}", function.name());
                quote!(::auglag::elementary::#name(#(#operands),*))
            }
            Step::Element(position) => quote!(#a[#position]),
        }
    }
}
