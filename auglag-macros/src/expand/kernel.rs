//! Emits a kernel: its shape, its function, the code that records one term of it, and the code that runs it.

use std::collections::HashMap;

use auglag_expr::{Algebra, Residuals, Squares};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::Expander;
use super::code::Code;
use super::dag::Id;
use super::forward::{self, Curvature, Jet};
use super::graph::{Graph, Op};
use super::listing::{has_special_points, listing};
use super::tape::Tape;
use crate::rust::hygienic;

/// A kernel of more steps than this is compiled at run time. rustc's time grows faster than their number.
const LONGEST_CODE: usize = 600;

/// The parts of a graph that one kernel reads. Each list is sorted.
struct Inputs {
    variables: Vec<usize>,
    data: Vec<usize>,
}

impl Inputs {
    /// `op`, with a leaf's position in the kernel.
    fn own(&self, op: Op) -> Op {
        match op {
            Op::Variable(leaf) => Op::Variable(position(&self.variables, leaf)),
            Op::Datum(leaf) => Op::Datum(position(&self.data, leaf)),
            op => op,
        }
    }
}

fn position(list: &[usize], item: usize) -> usize {
    list.partition_point(|&other| other < item)
}

/// Adds a kernel for the sum of `summands`, and returns the code that adds one term of it to the current row.
pub fn term(expander: &mut Expander<'_>, graph: &Graph, summands: &[Id]) -> Code {
    let inputs = Inputs {
        variables: graph.mentions(summands),
        data: graph.needed(summands, |op| if let Op::Datum(leaf) = op { Some(leaf) } else { None }),
    };
    let number = expander.kernels.len();
    let (shape, kernel) = (hygienic(format_args!("SHAPE{number}")), hygienic(format_args!("kernel{number}")));
    let [walk, row, term, pass, tables, variables] =
        ["walk", "row", "term", "pass", "tables", "variables"].map(hygienic);
    let (mentions, data) = (inputs.variables.len(), inputs.data.len());
    let listing = listing(graph, summands, |op| inputs.own(op));
    let squares = expander.is_in_objective.then(|| Squares::find(&listing.nodes));
    let residuals = format_ident!("{}", format!("{:?}", squares.as_ref().map_or(Residuals::Bare, |all| all.residuals)));
    let outermost = squares.map(|squares| squares.outermost).unwrap_or_default();
    let results = (listing.nodes.len() <= LONGEST_CODE).then(|| Results::new(graph, summands, &inputs, &outermost));
    let results = results.filter(Results::is_short);
    let (has_code, is_mended) = (results.is_some(), has_special_points(&listing));
    let pairs = results.iter().flat_map(|results| &results.pairs).map(|[i, j]| quote!([#i, #j]));
    let listing = Literal::byte_string(&listing.encode());
    expander.kernels.push(quote! {
        const #shape: __auglag::Shape = __auglag::Shape {
            mentions: #mentions, data: #data, pairs: &[#(#pairs),*], listing: #listing, has_code: #has_code,
            is_mended: #is_mended,
            residuals: __auglag::Residuals::#residuals,
        };
    });
    if let Some(mut results) = results {
        let body = results.body(is_mended);
        expander.kernels[number].extend(quote! {
            #[allow(unused)]
            #[inline(always)]
            fn #kernel<__Pass: __auglag::Pass>(#term: &__auglag::Term<'_>, #pass: &mut __Pass) {
                #body
            }
        });
        expander.runs.extend(quote!(for #term in #tables.terms(#number, &#shape) { #kernel(&#term, #pass); }));
    } else {
        expander.runs.extend(quote!(#tables.interpret(#number, &#shape, #pass);));
    }

    let leaves = || inputs.variables.iter().map(|&leaf| &graph.variables[leaf]);
    let (numbers, data) = (leaves().map(|leaf| &leaf.describe), inputs.data.iter().map(|&leaf| &graph.data[leaf]));
    Code {
        describe: quote! {
            let #variables = [#(#numbers),*];
            #walk.term(#number, &#shape, #row, &#variables, &[#(#data),*]);
        },
        replay: leaves().map(|leaf| leaf.replay.clone()).collect(),
    }
}

/// What a kernel computes, on its tape.
struct Results {
    tape: Tape,
    /// Each summand, and then their total.
    values: Vec<Id>,
    gradient: Vec<Id>,
    hessian: Vec<Id>,
    /// The same entries of the Gauss-Newton Hessian, if it is a function of squares.
    gauss_newton: Option<Vec<Id>>,
    /// The mentions in each summand, and those of each entry of the Hessian.
    mentions: Vec<Vec<usize>>,
    pairs: Vec<[usize; 2]>,
}

impl Results {
    /// `squares` are positions among the nodes that the summands need.
    fn new(graph: &Graph, summands: &[Id], inputs: &Inputs, squares: &[u32]) -> Self {
        let mut tape = Tape::default();
        let (jets, total) = differentiate(&mut tape, graph, summands, inputs, |_| Curvature::All);
        let zero = tape.number(0.0);
        let gauss_newton = (!squares.is_empty()).then(|| {
            let taken = |place| if squares.contains(&place) { Curvature::Own } else { Curvature::OfOperands };
            let entries = differentiate(&mut tape, graph, summands, inputs, taken).1.hessian;
            total.hessian.keys().map(|pair| entries.get(pair).copied().unwrap_or(zero)).collect()
        });
        // A mention that is only compared has a zero too: the solver finds the order of hidden variables from the pattern.
        let gradient = (0..inputs.variables.len()).map(|mention| total.gradient.get(&mention).copied().unwrap_or(zero));
        let mentions = |&summand: &Id| {
            graph.mentions(&[summand]).into_iter().map(|leaf| position(&inputs.variables, leaf)).collect()
        };
        Self {
            tape,
            values: summands.iter().map(|summand| jets[summand].value).chain([total.value]).collect(),
            gradient: gradient.collect(),
            hessian: total.hessian.values().copied().collect(),
            gauss_newton,
            mentions: summands.iter().map(mentions).collect(),
            pairs: total.hessian.keys().copied().collect(),
        }
    }

    fn is_short(&self) -> bool {
        self.tape.dag.needed(&[&self.values[..], &self.gradient, &self.hessian].concat()).len() <= LONGEST_CODE
    }

    /// The kernel's statements, in order of the derivative that needs them.
    fn body(&mut self, is_mended: bool) -> TokenStream {
        let (tape, [term, pass]) = (&mut self.tape, ["term", "pass"].map(hygienic));
        let results = [&self.values, &self.gradient, &self.hessian];
        let [for_values, for_gradient] = [&self.values, &self.gradient].map(|results| tape.statements(results));
        let gauss_newton = self.gauss_newton.as_ref().map(|entries| {
            let (statements, entries) = (tape.statements_in_branch(entries), entries.iter().map(|&id| tape.name(id)));
            quote!(if #pass.is_gauss_newton() { #statements return #pass.gauss_newton(#term, &[#(#entries),*]); })
        });
        let for_hessian = tape.statements(&self.hessian);
        let [values, gradient, hessian] =
            results.map(|results| results.iter().map(|&id| tape.name(id)).collect::<Vec<_>>());
        let each_summand = self
            .mentions
            .iter()
            .zip(&values)
            .map(|(mentions, value)| quote!(#pass.summand(#term, #value, &[#(#mentions),*]);));
        let total = values.last();
        let [gradient, hessian] = [(gradient, quote!(mended_gradient)), (hessian, quote!(mended_hessian))]
            .map(|(all, mend)| if is_mended { quote!(#term.#mend([#(#all),*])) } else { quote!([#(#all),*]) });
        quote! {
            #for_values
            #(#each_summand)*
            #pass.value(#term, #total);
            if __Pass::ORDER == 0 {
                return;
            }
            #for_gradient
            #pass.gradient(#term, &#gradient);
            if __Pass::ORDER == 1 {
                return;
            }
            #gauss_newton
            #for_hessian
            #pass.hessian(#term, &#hessian);
        }
    }
}

/// The jet of each node that `roots` need, and that of their sum.
fn differentiate(
    tape: &mut Tape,
    graph: &Graph,
    roots: &[Id],
    inputs: &Inputs,
    taken: impl Fn(u32) -> Curvature,
) -> (HashMap<Id, Jet>, Jet) {
    let mut jets = HashMap::<Id, Jet>::new();
    for (id, place) in graph.dag.needed(roots).into_iter().zip(0..) {
        let operands: Vec<&Jet> = graph.dag[id].operands().iter().map(|operand| &jets[operand]).collect();
        let jet = forward::apply(tape, inputs.own(graph.dag[id].op), &operands, taken(place));
        jets.insert(id, jet);
    }
    let nothing = Jet::constant(tape.number(-0.0));
    let total =
        roots.iter().fold(nothing, |total, root| forward::apply(tape, Op::Add, &[&total, &jets[root]], Curvature::All));
    (jets, total)
}
