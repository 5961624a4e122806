//! What each name means at a point in the model.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use crate::model::{Nonlinearity, Way};
use crate::rust::{Local, Origin, converted, data_let, hygienic, let_length};

/// A variable or a `let`.
#[derive(Clone)]
pub struct Declared {
    pub name: Ident,
    /// Its position among the variables, the parts or the `let`s.
    pub id: usize,
    /// Its number among the variables, parts and `pub let`s, if it is one.
    pub slot: Option<usize>,
    /// For a `let` that holds a vector, its length if the macro can tell it.
    pub vector: Option<Option<usize>>,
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
    /// A family of variables that may have keys. It says for each part of a key whether that may run over a range.
    Keyed(Vec<bool>),
    Part,
    DataLet,
    /// A `let` that holds a variable.
    VaryingLet(Vec<Nonlinearity>),
}

impl Role {
    pub fn is_variable(&self) -> bool {
        matches!(self, Self::Variable(_) | Self::Keyed(_))
    }

    pub fn is_let(&self) -> bool {
        matches!(self, Self::DataLet | Self::VaryingLet(_))
    }
}

impl Declared {
    pub fn is_variable(&self) -> bool {
        self.role.is_variable()
    }

    /// How a message says that it varies.
    pub fn subject(&self) -> String {
        let name = &self.name;
        match self.role {
            Role::Part => format!("the part `{name}`"),
            Role::Variable(_) | Role::Keyed(_) => format!("the variable `{name}`"),
            _ => format!("`{name}` holds a variable, so it"),
        }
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
    /// Whether some family may have keys. Only then may the index of a `let` of data be one.
    pub has_keys: bool,
    /// The name of the statement that is being checked. That of the objective is empty.
    pub statement: String,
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

    /// Rust that computes the `let` of data `id`. `at` is the place of its name.
    pub fn data_let(&self, id: usize, indices: &[impl ToTokens], at: Span) -> TokenStream {
        self.computed(data_let(id), indices, at)
    }

    /// Rust for the length of the vector that a `let` holds at `indices`.
    pub fn let_length(&self, declared: &Declared, indices: &[impl ToTokens]) -> TokenStream {
        self.computed(let_length(declared.id), indices, Span::call_site())
    }

    /// Rust for the position `index` in that vector, which the user wrote as `text`. One outside refuses the model.
    pub fn position(
        &self,
        declared: &Declared,
        indices: &[impl ToTokens],
        index: TokenStream,
        text: &str,
    ) -> TokenStream {
        let (visit, statement, length) = (hygienic("visit"), &self.statement, self.let_length(declared, indices));
        quote!(#visit.position(#statement, #text, #index, #length))
    }

    fn computed(&self, mut name: Ident, indices: &[impl ToTokens], at: Span) -> TokenStream {
        name.set_span(name.span().located_at(at));
        if self.has_keys && !indices.is_empty() {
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
