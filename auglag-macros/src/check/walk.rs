//! One walk over a piece of plain Rust, with Rust's scoping: it finds the free names and the slips of mathematics, and
//! puts in what a `let` of data or a field stands for.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, UnOp};

use super::names::signed;
use super::scope::{Declared, Meaning, Scope};
use super::slips::slip;
use crate::rust::Uses;
use crate::tokens::{Token, lex, text};

/// Where a piece of plain Rust stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Index,
    Range,
    Condition,
    Data,
}

/// A use of a variable or a `let`.
pub struct Mention {
    pub declared: Declared,
    pub tokens: TokenStream,
    pub indices: usize,
    /// Whether it takes one element of a `let` that holds a vector.
    pub is_element: bool,
    pub place: Place,
}

#[derive(Default)]
pub struct Findings {
    pub uses: Uses,
    pub mentions: Vec<Mention>,
    pub slips: Vec<syn::Error>,
    /// The names that are neither called nor known to the macro.
    pub unknown: Vec<Ident>,
    /// The ids of the locals on which a method is called.
    pub receivers: Vec<usize>,
    /// The names bound at this point of the walk. At its end, those of a pattern or of an `if let`.
    pub bound: Vec<Ident>,
}

/// Reads `tokens` as Rust, and walks them.
pub fn read(scope: &Scope, tokens: &TokenStream, place: Place) -> syn::Result<(Expr, Findings)> {
    let mut expr = syn::parse2(tuple_indices(scope, tokens.clone()))?;
    let mut walk = Walk { scope, place, found: Findings::default() };
    walk.visit_expr_mut(&mut expr);
    Ok((expr, walk.found))
}

/// The names that a pattern binds.
pub fn bindings(scope: &Scope, pattern: &syn::Pat) -> Vec<Ident> {
    let mut walk = Walk { scope, place: Place::Data, found: Findings::default() };
    walk.visit_pat_mut(&mut pattern.clone());
    walk.found.bound
}

/// The identifiers in `tokens` that may be values. This needs no parse, and knows nothing of scopes.
pub fn loose_names(tokens: TokenStream) -> Vec<Ident> {
    let tokens = lex(tokens);
    let is = |at: Option<usize>, texts: &[&str]| {
        texts.iter().any(|text| at.and_then(|at| tokens.get(at)).is_some_and(|token| token.is(text)))
    };
    let names = tokens.iter().enumerate().flat_map(|(i, token)| match token {
        Token::Tree(TokenTree::Group(group)) => loose_names(group.stream()),
        _ if is(i.checked_sub(1), &[".", "::"]) || is(Some(i + 1), &["::", "!", ":"]) => Vec::new(),
        token => token.ident().cloned().into_iter().collect(),
    });
    names.collect()
}

/// Looks through parentheses, and through the invisible ones of another macro.
pub fn peeled(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => peeled(expr),
        _ => expr,
    }
}

pub fn whole_literal(expr: &Expr) -> Option<i64> {
    match peeled(expr) {
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. }) if !int.suffix().starts_with('f') => {
            int.base10_parse().ok()
        }
        Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. }) => whole_literal(expr).map(|value| -value),
        _ => None,
    }
}

/// Turns `x[i, j]`, which is not Rust, into `x[(i, j)]`.
fn tuple_indices(scope: &Scope, tokens: TokenStream) -> TokenStream {
    let mut after_name = false;
    let rewrite = |tree: TokenTree| {
        let is_name = matches!(&tree, TokenTree::Ident(name) if scope.declared(name).is_some());
        let follows_name = std::mem::replace(&mut after_name, is_name);
        let TokenTree::Group(group) = tree else { return tree };
        let mut inside = tuple_indices(scope, group.stream());
        if follows_name
            && group.delimiter() == Delimiter::Bracket
            && lex(inside.clone()).iter().any(|token| token.is(","))
        {
            inside = Group::new(Delimiter::Parenthesis, inside).into_token_stream();
        }
        let mut rewritten = Group::new(group.delimiter(), inside);
        rewritten.set_span(group.span());
        rewritten.into()
    };
    tokens.into_iter().map(rewrite).collect()
}

fn index_list(index: &Expr) -> Vec<Expr> {
    if let Expr::Tuple(tuple) = index { tuple.elems.iter().cloned().collect() } else { vec![index.clone()] }
}

struct Walk<'a> {
    scope: &'a Scope,
    place: Place,
    found: Findings,
}

impl Walk<'_> {
    /// The name that `expr` is, unless this piece of Rust binds it itself.
    fn free_name(&self, expr: &Expr) -> Option<Ident> {
        let Expr::Path(syn::ExprPath { qself: None, path, .. }) = peeled(expr) else { return None };
        path.get_ident().filter(|name| !self.found.bound.contains(name) && *name != "self").cloned()
    }

    fn note(&mut self, name: Ident, meaning: &Meaning<'_>) {
        if let Meaning::Local(local) = meaning {
            self.found.uses.locals.insert((*local).clone());
        } else {
            self.found.uses.outer.insert(name.to_string(), name);
        }
    }

    fn name(&mut self, name: Ident, expr: &mut Expr) {
        match self.scope.meaning(&name) {
            Meaning::Declared(declared) => *expr = self.mention(declared, &name, quote!(#name), Vec::new()),
            meaning => {
                self.found.unknown.extend(matches!(meaning, Meaning::Outer).then(|| name.clone()));
                self.note(name, &meaning);
            }
        }
    }

    /// Returns the call that computes a `let` of data. Any other mention is a mistake, for the checker to word.
    fn mention(&mut self, declared: &Declared, name: &Ident, tokens: TokenStream, mut indices: Vec<Expr>) -> Expr {
        self.found.mentions.push(Mention {
            declared: declared.clone(),
            tokens,
            indices: indices.len(),
            is_element: false,
            place: self.place,
        });
        indices.iter_mut().for_each(|index| self.index(index));
        Expr::Verbatim(self.scope.data_let(declared.id, &indices, name.span()))
    }

    fn index(&mut self, index: &mut Expr) {
        let outside = std::mem::replace(&mut self.place, Place::Index);
        self.visit_expr_mut(index);
        self.place = outside;
    }

    /// `v[i]` or `v[k][i]`, where `v` holds a vector.
    fn element(&mut self, indexing: &mut syn::ExprIndex) -> Option<Expr> {
        let (base, mut indices) = match peeled(&indexing.expr) {
            Expr::Index(inner) => (&*inner.expr, index_list(&inner.index)),
            base => (base, Vec::new()),
        };
        let fits = |declared: &&Declared| declared.vector.is_some() && (declared.dimensions == 0) == indices.is_empty();
        let declared = self.scope.declared(&self.free_name(base)?).filter(fits)?;
        let (tokens, vector) = (indexing.to_token_stream(), text(&indexing.expr));
        self.found.mentions.push(Mention {
            declared: declared.clone(),
            tokens,
            indices: indices.len(),
            is_element: true,
            place: self.place,
        });
        indices.iter_mut().chain([&mut *indexing.index]).for_each(|index| self.index(index));
        indices.push(Expr::Verbatim(self.scope.position(declared, &indices, signed(&indexing.index), &vector)));
        Some(Expr::Verbatim(self.scope.data_let(declared.id, &indices, Span::call_site())))
    }

    fn indexing(&mut self, indexing: &mut syn::ExprIndex) -> Option<Expr> {
        let name = self.free_name(&indexing.expr);
        let takes_indices = |declared: &&Declared| declared.dimensions > 0 || !declared.is_whole();
        let Some((name, declared)) =
            name.as_ref().and_then(|name| Some((name, self.scope.declared(name).filter(takes_indices)?)))
        else {
            self.visit_expr_mut(&mut indexing.expr);
            self.index(&mut indexing.index);
            return None;
        };
        let indices = index_list(&indexing.index);
        let mut brackets = Group::new(Delimiter::Bracket, quote!(#(#indices),*));
        brackets.set_span(indexing.bracket_token.span.join());
        Some(self.mention(declared, name, quote!(#name #brackets), indices))
    }

    /// Visits an operand that is borrowed. A field there is the field itself, not the copy or reference of its name.
    fn borrowed(&mut self, operand: &mut Expr) {
        match self.free_name(operand).filter(|name| matches!(self.scope.meaning(name), Meaning::Field)) {
            Some(name) => {
                *operand = Expr::Verbatim(quote_spanned!(Span::call_site().located_at(name.span())=> self.#name))
            }
            None => self.visit_expr_mut(operand),
        }
    }

    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outside = self.found.bound.len();
        visit(self);
        self.found.bound.truncate(outside);
    }
}

impl VisitMut for Walk<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(name) = self.free_name(expr) {
            return self.name(name, expr);
        }
        match expr {
            Expr::Index(indexing) => {
                if let Some(replacement) = self.element(indexing).or_else(|| self.indexing(indexing)) {
                    *expr = replacement;
                }
            }
            Expr::Reference(reference) => self.borrowed(&mut reference.expr),
            // rustc forgets the invisible parentheses in a macro's output.
            Expr::Group(syn::ExprGroup { expr: inner, .. })
                if matches!(**inner, Expr::Binary(_) | Expr::Cast(_) | Expr::Unary(_) | Expr::Range(_)) =>
            {
                self.visit_expr_mut(inner);
                *expr = syn::parse_quote!((#inner));
            }
            Expr::Closure(_) | Expr::While(_) => self.scoped(|walk| visit_mut::visit_expr_mut(walk, expr)),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_expr_binary_mut(&mut self, binary: &mut syn::ExprBinary) {
        self.found.slips.extend(slip(binary));
        if matches!(binary.op, BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_))
        {
            self.borrowed(&mut binary.left);
            self.borrowed(&mut binary.right);
        } else {
            visit_mut::visit_expr_binary_mut(self, binary);
        }
    }

    fn visit_expr_call_mut(&mut self, call: &mut syn::ExprCall) {
        match self.free_name(&call.func).map(|name| (self.scope.callee(&name), name)) {
            Some((Meaning::Declared(_), _)) | None => self.visit_expr_mut(&mut call.func),
            Some((meaning, name)) => self.note(name, &meaning),
        }
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
    }

    fn visit_expr_method_call_mut(&mut self, call: &mut syn::ExprMethodCall) {
        if let Some(Meaning::Local(local)) = self.free_name(&call.receiver).map(|name| self.scope.meaning(&name)) {
            self.found.receivers.push(local.id);
        }
        visit_mut::visit_expr_method_call_mut(self, call);
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        self.visit_expr_mut(&mut field.expr);
        field.colon_token.get_or_insert_default();
    }

    fn visit_macro_mut(&mut self, invocation: &mut syn::Macro) {
        // A macro may take a name from anywhere in its text, even from a format string.
        let text = invocation.tokens.to_string();
        for word in text.split(|character: char| !character.is_alphanumeric() && character != '_') {
            self.found.uses.locals.extend(self.scope.locals.iter().rfind(|local| local.name == word).cloned());
        }
        let parser = Punctuated::<Expr, syn::Token![,]>::parse_terminated;
        let Ok(mut arguments) = parser.parse2(invocation.tokens.clone()) else {
            for name in loose_names(invocation.tokens.clone()) {
                if matches!(self.scope.meaning(&name), Meaning::Field) {
                    self.note(name, &Meaning::Field);
                }
            }
            return;
        };
        let expressions = if invocation.path.is_ident("matches") { 1 } else { arguments.len() };
        arguments.iter_mut().take(expressions).for_each(|argument| self.visit_expr_mut(argument));
        invocation.tokens = arguments.into_token_stream();
    }

    fn visit_pat_ident_mut(&mut self, pattern: &mut syn::PatIdent) {
        self.found.bound.push(pattern.ident.clone());
        visit_mut::visit_pat_ident_mut(self, pattern);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        self.scoped(|walk| visit_mut::visit_block_mut(walk, block));
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.scoped(|walk| visit_mut::visit_arm_mut(walk, arm));
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        local.init.iter_mut().for_each(|init| self.visit_local_init_mut(init));
        self.visit_pat_mut(&mut local.pat);
    }

    fn visit_expr_let_mut(&mut self, test: &mut syn::ExprLet) {
        self.visit_expr_mut(&mut test.expr);
        self.visit_pat_mut(&mut test.pat);
    }

    fn visit_expr_if_mut(&mut self, branches: &mut syn::ExprIf) {
        self.scoped(|walk| {
            walk.visit_expr_mut(&mut branches.cond);
            walk.visit_block_mut(&mut branches.then_branch);
        });
        branches.else_branch.iter_mut().for_each(|(_, otherwise)| self.visit_expr_mut(otherwise));
    }

    fn visit_expr_for_loop_mut(&mut self, looped: &mut syn::ExprForLoop) {
        self.visit_expr_mut(&mut looped.expr);
        self.scoped(|walk| {
            walk.visit_pat_mut(&mut looped.pat);
            walk.visit_block_mut(&mut looped.body);
        });
    }

    /// An item sees no local names.
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
