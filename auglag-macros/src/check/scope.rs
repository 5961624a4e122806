//! What each name means at a point in the model.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};

use crate::model::{Nonlinearity, Way};
use crate::rust::{Local, Origin, converted, data_let};

/// A variable or a `let`.
#[derive(Clone)]
pub struct Declared {
    pub name: Ident,
    /// Its position among the variables, or among the `let`s.
    pub id: usize,
    pub role: Role,
    pub dimensions: usize,
    /// Whether its statement lies above.
    pub above: bool,
    /// Whether its statement held a mistake. Then its uses are not checked.
    pub broken: bool,
    /// For a `let` that holds the result of a call with a variable in it, how that is called.
    pub held: Option<Way>,
    /// Whether it is a `let` that holds the result of a call of data.
    pub is_outcome: bool,
    /// See [`Uses::depth`](crate::rust::Uses::depth).
    pub depth: usize,
}

#[derive(Clone)]
pub enum Role {
    /// With the ends of each range, where they are literals.
    Variable(Vec<[Option<i64>; 2]>),
    /// A family of variables with keys, or one that may have them.
    Keyed {
        is_sure: bool,
    },
    DataLet,
    /// A `let` that holds a variable.
    VaryingLet(Option<Nonlinearity>),
}

impl Role {
    pub fn is_variable(&self) -> bool {
        matches!(self, Self::Variable(_) | Self::Keyed { .. })
    }
}

impl Declared {
    pub fn is_variable(&self) -> bool {
        self.role.is_variable()
    }

    /// Whether it holds whatever a call returns, to be read as in Rust.
    pub fn is_whole(&self) -> bool {
        self.held.is_some() || self.is_outcome
    }

    pub fn varies(&self) -> bool {
        !matches!(self.role, Role::DataLet)
    }

    /// How to use it, such as `x[i, j]`.
    pub fn example(&self) -> String {
        let indices: Vec<String> = ('i'..='z').cycle().take(self.dimensions).map(String::from).collect();
        if indices.is_empty() { self.name.to_string() } else { format!("{}[{}]", self.name, indices.join(", ")) }
    }
}

pub enum Meaning<'a> {
    Local(&'a Local),
    Declared(&'a Declared),
    Field,
    /// Something around the macro, or nothing: rustc will say.
    Outer,
}

#[derive(Default)]
pub struct Scope {
    pub fields: HashSet<String>,
    pub declared: HashMap<String, Declared>,
    /// Innermost last.
    pub locals: Vec<Local>,
    ids: usize,
}

impl Scope {
    pub fn meaning(&self, name: &Ident) -> Meaning<'_> {
        let text = name.to_string();
        if let Some(local) = self.locals.iter().rfind(|local| local.name == *name) {
            Meaning::Local(local)
        } else if let Some(declared) = self.declared.get(&text) {
            Meaning::Declared(declared)
        } else if self.fields.contains(&text) {
            Meaning::Field
        } else {
            Meaning::Outer
        }
    }

    /// The meaning of a name that is called. In `let drag = drag(v)`, the second is a function.
    pub fn callee(&self, name: &Ident) -> Meaning<'_> {
        match self.meaning(name) {
            Meaning::Declared(declared) if !declared.above => Meaning::Outer,
            meaning => meaning,
        }
    }

    pub fn declared(&self, name: &Ident) -> Option<&Declared> {
        if let Meaning::Declared(declared) = self.meaning(name) { Some(declared) } else { None }
    }

    /// Whether some family has keys. Only then may the index of a `let` of data be one.
    pub fn has_keys(&self) -> bool {
        self.declared.values().any(|declared| matches!(declared.role, Role::Keyed { .. }))
    }

    /// Rust that computes the `let` of data `id`. `at` is the place of its name.
    pub fn data_let(&self, id: usize, indices: &[impl ToTokens], at: Span) -> TokenStream {
        let mut name = data_let(id);
        name.set_span(name.span().located_at(at));
        if self.has_keys() && !indices.is_empty() {
            return quote_spanned!(name.span()=> #name!(#(#indices),*));
        }
        let indices = indices.iter().map(|index| converted("index", index));
        quote_spanned!(name.span()=> #name(#(#indices),*))
    }

    pub fn new_id(&mut self) -> usize {
        self.ids += 1;
        self.ids
    }

    pub fn bind(&mut self, names: impl IntoIterator<Item = Ident>, origin: Origin) -> Vec<Local> {
        let locals: Vec<Local> = names.into_iter().map(|name| Local { id: self.new_id(), name, origin }).collect();
        self.locals.extend(locals.iter().cloned());
        locals
    }
}
