//! Where a piece of the user's Rust stands once `let`s are put in place and short sums are written out.
//!
//! The terms of one loop body share a kernel, though their operands come from different scopes. So each operand takes
//! its scopes along: the indices of its `let`s, its turn of a short sum, and the conditions on data that guard it.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::dag::Id;
use super::kinks::Kinks;
use crate::model::{Clause, Guard, Index};
use crate::rust::{Local, Rust, Uses, converted, hygienic};

/// Two pieces of Rust with the same identity have the same value.
pub type Identity = String;

enum Scope {
    Bind(TokenStream),
    Guard { restore: TokenStream, test: TokenStream, holds: bool },
}

#[derive(Clone, Default)]
pub struct Site {
    /// The scopes between the loop body that is being emitted and this site, outermost first.
    scopes: Vec<Rc<Scope>>,
    /// The conditions on data among them.
    pub guards: Vec<(Identity, bool)>,
    /// What the names bound by those scopes stand for.
    values: HashMap<usize, Identity>,
    /// Every local name in Rust's scope.
    bound: BTreeSet<String>,
    /// Those of them from outside the current `let`, which must not see them.
    foreign: BTreeSet<String>,
    /// How many copies of this site the short sums round it make, if there are any.
    pub copies: Option<usize>,
    /// The node that says whether the conditions on variables lead here.
    pub taken: Option<Id>,
    /// The same as the number of a hidden variable, in the terms of a long sum.
    pub gate: Option<Ident>,
    /// Whether it is part of an argument of a call.
    pub is_argument: bool,
    pub kinks: Kinks,
    /// How many declared kinks it lies in.
    pub depth: usize,
    /// In such an argument, the scopes and guards between the loop body and the call.
    outer_scopes: Vec<Rc<Scope>>,
    outer_guards: Vec<(Identity, bool)>,
}

/// The macro that gives the meaning which `name` has at the top of the model. Hygiene keeps clauses from shadowing it.
pub fn outer_macro(name: &Ident) -> Ident {
    hygienic(format_args!("outer_{}", name.unraw()))
}

/// Statements that give the indices of a `let` their values, from `references` to those.
pub fn bind_parameters(names: &[&Ident], references: impl Iterator<Item = TokenStream>) -> TokenStream {
    let keys = names.iter().map(|name| converted("key", name));
    quote!(let (#(#names,)*) = (#(#references,)*); #(let #names = #keys.parameter();)*)
}

impl Site {
    pub fn identity(&self, rust: &Rust) -> Identity {
        let text = rust.tokens.to_string();
        match rust.uses.locals.first() {
            Some(local) if local.name == text => self.value(local),
            _ => text + &self.values_of(&rust.uses),
        }
    }

    pub fn values_of(&self, uses: &Uses) -> Identity {
        let values: BTreeSet<String> =
            uses.locals.iter().map(|local| format!(" {}=({})", local.name, self.value(local))).collect();
        values.into_iter().collect()
    }

    pub fn identities(&self, indices: &[Index]) -> Identity {
        format!("{:?}", indices.iter().map(|index| self.identity(&index.written)).collect::<Vec<_>>())
    }

    fn value(&self, local: &Local) -> Identity {
        self.values.get(&local.id).cloned().unwrap_or_else(|| format!("#{}", local.id))
    }

    /// Statements that give back the fields and outer names in `uses` that a clause round the `let` has shadowed.
    pub fn restore(&self, uses: &Uses) -> TokenStream {
        // In a pattern, `None` binds nothing.
        let shadowed = uses.outer.iter().filter(|(text, _)| self.foreign.contains(*text) && *text != "None");
        let restore = |(_, name)| {
            let outer = outer_macro(name);
            quote!(let #name = #outer!();)
        };
        shadowed.map(restore).collect()
    }

    /// `inner` in this site's scopes, or `otherwise` where a guard rules it out.
    pub fn wrap(&self, inner: TokenStream, uses: &Uses, otherwise: &TokenStream) -> TokenStream {
        let restore = self.restore(uses);
        let inner = if restore.is_empty() { inner } else { quote!({ #restore #inner }) };
        self.scopes.iter().rfold(inner, |inner, scope| match &**scope {
            Scope::Bind(statements) => quote!({ #statements #inner }),
            Scope::Guard { restore, test, holds: true } => quote!({ #restore if #test { #inner } else { #otherwise } }),
            Scope::Guard { restore, test, .. } => quote!({ #restore if #test { #otherwise } else { #inner } }),
        })
    }

    pub fn wrap_statements(&self, inner: TokenStream, uses: &Uses) -> TokenStream {
        self.wrap(quote!({ #inner }), uses, &TokenStream::new())
    }

    /// The start of a new block of code, which lies in this site's scopes and sees `locals` too.
    pub fn block<'a>(&self, locals: impl IntoIterator<Item = &'a Local>) -> Self {
        let (outer_scopes, outer_guards) = (Vec::new(), Vec::new());
        let mut site =
            Self { scopes: Vec::new(), guards: Vec::new(), taken: None, outer_scopes, outer_guards, ..self.clone() };
        site.declare(locals);
        site
    }

    /// The arguments of a call here. Their code lies in this site's scopes, but their own calls are lifted out of them.
    pub fn arguments(&self, gate: Option<Ident>) -> Self {
        let Self { scopes, guards, .. } = self.lifted();
        Self { gate, is_argument: true, outer_scopes: scopes, outer_guards: guards, ..self.block([]) }
    }

    /// The same site, as seen from the top of its loop body.
    pub fn lifted(&self) -> Self {
        let scopes = [&self.outer_scopes[..], &self.scopes].concat();
        Self { scopes, guards: [&self.outer_guards[..], &self.guards].concat(), ..self.block([]) }
    }

    pub fn guarded(&self, guard: &Guard, holds: bool) -> Self {
        let mut site = self.clone();
        let (restore, test) = (self.restore(&guard.test.uses), guard.test.tokens.clone());
        site.scopes.push(Rc::new(Scope::Guard { restore, test, holds }));
        site.guards.push((self.identity(&guard.test), holds));
        site.declare(&guard.binds);
        site
    }

    /// One turn of a short sum.
    pub fn turn(&self, clause: &Clause, value: i64) -> Self {
        let (mut site, pattern, literal) = (self.clone(), &clause.pattern, Literal::i64_unsuffixed(value));
        let (range, restore) = (&clause.iterable, self.restore(&clause.iterable.uses));
        site.scopes.push(Rc::new(Scope::Bind(quote!(let #pattern = { #restore __auglag::member(#range, #literal) };))));
        site.values.extend(clause.binds.iter().map(|local| (local.id, value.to_string())));
        site.declare(&clause.binds);
        site
    }

    /// The body of a `let`, whose `parameters` take the values of `indices`.
    pub fn in_let(&self, parameters: &[Local], indices: &[Index]) -> Self {
        let mut site = Self { foreign: self.bound.clone(), ..self.clone() };
        if !parameters.is_empty() {
            let restore = self.restore(&Uses::union(indices.iter().map(|index| &index.written.uses)));
            let names: Vec<&Ident> = parameters.iter().map(|local| &local.name).collect();
            let bind = bind_parameters(&names, indices.iter().map(|index| index.converted.clone()));
            site.scopes.push(Rc::new(Scope::Bind(quote!(#restore #bind))));
        }
        site.values
            .extend(parameters.iter().zip(indices).map(|(local, index)| (local.id, self.identity(&index.written))));
        site.declare(parameters);
        site
    }

    fn declare<'a>(&mut self, locals: impl IntoIterator<Item = &'a Local>) {
        self.bound.extend(locals.into_iter().map(|local| local.name.to_string()));
    }
}
