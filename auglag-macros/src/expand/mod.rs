//! From a checked model to Rust. This cannot fail.
//!
//! The user's Rust runs in `describe`, which declares the linear parts and records each nonlinear term in its kernel's
//! table. An evaluation loops each kernel over its table. So the code grows with the model's text, never its data.
//!
//! ```text
//! statements → terms → operands (→ hidden, kinks or calls → terms) → graph → kernel → forward → tape (→ listing)
//! ```

mod calls;
mod code;
mod dag;
mod either;
mod families;
mod forward;
mod graph;
mod hidden;
mod kernel;
mod kinks;
mod listing;
mod operands;
mod parts;
mod results;
mod site;
mod squares;
mod statements;
mod tape;
mod terms;
mod vectors;

use std::collections::{BTreeSet, HashMap};

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::model::{Model, Report};
use crate::rust::hygienic;
use code::Code;
use families::Declaration;

struct Expander<'a> {
    model: &'a Model<'a>,
    /// The items of each kernel.
    kernels: Vec<TokenStream>,
    /// The statements that run the kernels over their tables.
    runs: TokenStream,
    /// A number for each long sum, call and read in the model's text.
    places: HashMap<String, usize>,
    /// Those of the calls.
    stores: BTreeSet<usize>,
    /// Those of them that hand a result to another call, or take one.
    joined: BTreeSet<usize>,
    /// The loop bodies that are being emitted, innermost last.
    frames: Vec<calls::Frame>,
    /// The size of the kernels that were made for kinks inside other ones.
    repeated_nodes: usize,
    names: usize,
    /// Only there are squares worth a Gauss-Newton Hessian.
    is_in_objective: bool,
}

impl Expander<'_> {
    fn number_place(&mut self, identity: String) -> usize {
        let next = self.model.places + self.places.len();
        *self.places.entry(identity).or_insert(next)
    }

    fn fresh(&mut self, prefix: &str) -> Ident {
        self.names += 1;
        hygienic(format_args!("{prefix}{}", self.names))
    }
}

pub fn model(model: &Model<'_>) -> TokenStream {
    let item = model.item;
    let (vars, duals) = (format_ident!("{}Vars", item.ident), format_ident!("{}Duals", item.ident));
    let (structs, answers) = (results::structs(model, &vars, &duals), either::answers(model, &vars));
    let members = parts::members(model, &vars);
    let (implementations, conditions) = (implementations(model, &vars, &duals), conditions(&item.attrs));
    quote! {
        #item
        #structs

        #conditions
        #[allow(non_snake_case, non_upper_case_globals, unused_qualifications, trivial_numeric_casts)]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        const _: () = {
            use ::auglag::macro_support as __auglag;
            #answers
            #members
            #implementations
        };
    }
}

/// The `cfg` attributes among `attributes`.
fn conditions(attributes: &[syn::Attribute]) -> TokenStream {
    let conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    quote!(#(#conditions)*)
}

fn implementations(model: &Model<'_>, vars: &Ident, duals: &Ident) -> TokenStream {
    let mut expander = Expander {
        model,
        kernels: Vec::new(),
        runs: TokenStream::new(),
        places: HashMap::new(),
        stores: BTreeSet::new(),
        joined: BTreeSet::new(),
        frames: Vec::new(),
        repeated_nodes: 0,
        names: 0,
        is_in_objective: false,
    };
    let mut code = Code::describing(
        model.variables.iter().enumerate().map(|(id, variable)| families::variable(id, variable, vars)).collect(),
    );
    let [walk, visit, work, structure, tables, pass] =
        ["walk", "visit", "work", "structure", "tables", "pass"].map(hygienic);
    code.describe.extend(model.is_convex.then(|| quote!(#walk.convex();)));
    let offsets = parts::kernel_offsets(model);
    model.parts.iter().zip(&offsets).for_each(|(part, offset)| code.append(parts::visits(part, offset, vars)));
    // A whole may put the reported values of this model in its objective.
    expander.is_in_objective = true;
    for report @ Report { field, slot, body } in &model.reports {
        let declaration =
            Declaration { sort: "Reports", field, slot: *slot, indexing: body.as_ref().map(|body| &body.0) };
        code.describe.extend(declaration.code(&hygienic("reports"), None, vars));
        code.append(statements::report(&mut expander, report));
    }

    model.objective.iter().for_each(|objective| code.append(statements::objective(&mut expander, objective)));
    expander.is_in_objective = false;
    let mut rows = Code::default();
    model.rows.iter().for_each(|row| rows.append(statements::row(&mut expander, row)));
    code.append(rows.inside(|rows| quote!(if #visit.has_rows() { #rows })));
    let code = code.each(|describe| describe, |replay| calls::with_stores(&expander, &replay));
    let prelude = statements::prelude(model);
    let Code { describe, replay } = code.inside(|walk| quote!(#prelude #walk));
    let (places, slots) =
        (model.places + expander.places.len(), model.variables.len() + model.parts.len() + model.reports.len());
    let (Expander { kernels, runs, .. }, Model { item, unused, suspects, .. }) = (expander, model);
    let (name, visibility, kernel_count) = (&item.ident, &item.vis, kernels.len());
    let (generics, arguments, bounds) = item.generics.split_for_impl();
    let (types, own_kernels, all_kernels) =
        (model.parts.iter().map(|part| &part.ty), hygienic("OWN_KERNELS"), offsets.last());
    let evaluations = evaluations();
    quote! {
        const #own_kernels: usize = #kernel_count;
        #(#kernels)*

        #[allow(dead_code)]
        impl #generics #name #arguments #bounds {
            /// Solves the problem from its start, with the default options.
            ///
            /// # Errors
            ///
            /// If it is not solved. The error's status says which kind of failure, and its text names the cause.
            #visibility fn solve(&self) -> ::core::result::Result<::auglag::Solution<#vars, #duals>, ::auglag::Error> {
                ::auglag::solve(self)
            }
        }

        #[allow(unused)]
        impl #generics __auglag::Kernels for #name #arguments #bounds {
            fn run<__Pass>(#tables: __auglag::Tables<'_>, #pass: &mut __Pass)
            where
                __Pass: __auglag::Pass,
            {
                #runs
                #(<#types as __auglag::Kernels>::run(#tables.after(#offsets), #pass);)*
            }
        }

        #[allow(unused)]
        impl #generics __auglag::Part for #name #arguments #bounds {
            const KERNELS: usize = #all_kernels;
            const SLOTS: usize = #slots;
            const PLACES: usize = #places;

            fn record(&self, #walk: &mut __auglag::Recorder<'_>, #visit: __auglag::Visit<'_>) {
                #describe
                #(__auglag::row_without_variable(#suspects);)*
            }

            fn replay(&self, #walk: &mut __auglag::Replay<'_>, #visit: __auglag::Visit<'_>) {
                #replay
            }
        }

        impl #generics ::auglag::Model for #name #arguments #bounds {
            type Vars = #vars;
            type Duals = #duals;
            type Workspace = __auglag::Workspace;

            fn describe(&self, #work: &mut __auglag::Workspace, #structure: &mut ::auglag::Structure) {
                // rustc warns of these, as of any name that nothing uses.
                #({ let #unused = (); })*
                __auglag::describe(self, #work, #structure);
            }

            #evaluations
        }
    }
}

/// The methods of `Model` that are the same for every model.
fn evaluations() -> TokenStream {
    quote! {
        fn values(&self, __work: &mut Self::Workspace, __x: &[f64], __rows: &mut [f64]) -> f64 {
            __auglag::values(self, __work, __x, __rows)
        }

        fn derivatives(&self, __work: &mut Self::Workspace, __x: &[f64], __gradient: &mut [f64], __out: &mut [f64]) {
            __auglag::derivatives(self, __work, __x, __gradient, __out);
        }

        fn hessian(&self, __work: &mut Self::Workspace, __x: &[f64], __weight: f64, __rows: &[f64], __out: &mut [f64]) {
            __auglag::hessian(self, __work, __x, __auglag::Weights::exact(__weight, __rows), __out);
        }

        fn gauss_newton(&self, __work: &mut Self::Workspace, __x: &[f64], __weights: __auglag::Weights<'_>, __out: &mut [f64]) {
            __auglag::hessian(self, __work, __x, __weights, __out);
        }

        fn undefined_term(&self, __work: &mut Self::Workspace, __x: &[f64]) -> __auglag::Undefined {
            __auglag::undefined_term(self, __work, __x)
        }

        fn sum_of_squares(&self, __work: &Self::Workspace) -> ::core::option::Option<__auglag::SumOfSquares> {
            __auglag::sum_of_squares(__work)
        }

        fn undefined_item(&self, __work: &Self::Workspace) -> ::std::string::String {
            __auglag::undefined_item(__work)
        }

        fn wrong_derivative(&self, __work: &mut Self::Workspace, __x: &[f64]) -> __auglag::Complaint {
            __auglag::wrong_derivative(self, __work, __x)
        }
    }
}
