//! A long kernel as data, for `auglag_core::macro_support::Listing`. As code, it would take rustc minutes, or all its stack.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::dag::Id;
use super::tape::{Step, Tape};

impl Tape {
    /// The `Listing` of the steps that `outputs` need.
    pub fn listing(&self, outputs: [&[Id]; 3], summands: &[Vec<usize>]) -> TokenStream {
        let needed = self.dag.needed(&outputs.concat());
        let mut positions = vec![0u32; needed.last().map_or(0, |last| last + 1)];
        let (mut bytes, mut functions) = (Vec::new(), Vec::new());
        for (&id, position) in needed.iter().zip(0..) {
            positions[id] = position;
            let (step, operands) = (self.dag[id].op, self.dag[id].operands());
            let (code, before, after) = match step {
                Step::Number(bits) => (b'#', Some(bits as u32), Some((bits >> 32) as u32)),
                Step::Variable(mention) => (b'v', Some(mention as u32), None),
                Step::Datum(number) => (b'd', Some(number as u32), None),
                Step::Negate => (b'n', None, None),
                Step::Add => (b'+', None, None),
                Step::Subtract => (b'-', None, None),
                Step::Multiply => (b'*', None, None),
                Step::Divide => (b'/', None, None),
                Step::Select => (b'?', None, None),
                Step::SteepProduct => (b's', None, None),
                Step::Element(position) => (b'.', None, Some(position as u32)),
                Step::Compare(_) | Step::Elementary(_) => {
                    let function = (step, operands.len());
                    let known = functions.iter().position(|&other| other == function);
                    functions.extend(known.is_none().then_some(function));
                    // A function of one number gets it twice.
                    (
                        b'f',
                        Some(known.unwrap_or(functions.len() - 1) as u32),
                        (operands.len() == 1).then(|| positions[operands[0]]),
                    )
                }
            };
            bytes.push(code);
            let mut push = |word: u32| bytes.extend_from_slice(&word.to_le_bytes());
            before.map(&mut push);
            for &operand in operands {
                push(positions[operand]);
            }
            after.map(&mut push);
        }
        let steps = Literal::byte_string(&bytes);
        let functions = functions.into_iter().map(function);
        let outputs = outputs.map(|outputs| {
            let positions = outputs.iter().map(|&output| positions[output]);
            quote!(&[#(#positions),*])
        });
        quote!(__auglag::Listing {
            steps: #steps,
            functions: &[#(#functions),*],
            summands: &[#(&[#(#summands),*]),*],
            outputs: [#(#outputs),*],
        })
    }
}

fn function((step, arity): (Step, usize)) -> TokenStream {
    let arguments = if arity == 1 { quote!(__a) } else { quote!(__a, __b) };
    let results = match step {
        Step::Compare(comparison) => quote!([f64::from(__a #comparison __b)]),
        Step::Elementary(function) => {
            let name = format_ident!("{}", function.name());
            quote!(::auglag::elementary::#name(#arguments))
        }
        _ => quote!([]),
    };
    quote!(|__a: f64, __b: f64| __auglag::padded(#results))
}
