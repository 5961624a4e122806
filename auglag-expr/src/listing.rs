//! An expression as bytes, which is how the macro hands one to the core.

use crate::{Binary, Comparison, Node, NodeId, Unary};

const BINARY: [Binary; 12] = [
    Binary::Add,
    Binary::Subtract,
    Binary::Multiply,
    Binary::Divide,
    Binary::Power,
    Binary::FixedPower,
    Binary::Atan2,
    Binary::Hypot,
    Binary::Compare(Comparison::Less),
    Binary::Compare(Comparison::LessOrEqual),
    Binary::Compare(Comparison::Equal),
    Binary::Compare(Comparison::NotEqual),
];

/// The sum of some nodes, which is the last node.
#[derive(Debug, Default, PartialEq)]
pub struct Listing {
    pub nodes: Vec<Node>,
    /// The first constants. A term's data are the others.
    pub literals: Vec<f64>,
    pub summands: Vec<NodeId>,
}

impl Listing {
    /// Each item is a letter and then little-endian words.
    ///
    /// # Panics
    ///
    /// If it has an operator that `problem!` has not.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut write = |letter: u8, first: Option<usize>, operands: &[u32]| {
            bytes.push(letter);
            let first = first.map(|first| first as u32);
            first.iter().chain(operands).for_each(|word| bytes.extend_from_slice(&word.to_le_bytes()));
        };
        for node in &self.nodes {
            let (letter, first) = match *node {
                Node::Constant(position) => (b'c', Some(Some(position as usize))),
                Node::Variable(position) => (b'v', Some(Some(position as usize))),
                Node::Unary(function, _) => (b'u', Some(Unary::NAMED.iter().position(|named| named.1 == function))),
                Node::Binary(operator, _) => (b'b', Some(BINARY.iter().position(|&known| known == operator))),
                Node::Shared(_) => (b'=', None),
                Node::Negate(_) => (b'-', None),
                Node::If(_) => (b'?', None),
            };
            write(letter, first.map(|first| first.expect("the macro has this operator")), node.operands());
        }
        for bits in self.literals.iter().map(|literal| literal.to_bits()) {
            write(b'#', None, &[bits as u32, (bits >> 32) as u32]);
        }
        self.summands.iter().for_each(|&summand| write(b'+', None, &[summand]));
        bytes
    }

    /// # Panics
    ///
    /// If the bytes are not those of [`encode`](Self::encode).
    pub fn decode(mut bytes: &[u8]) -> Self {
        let mut listing = Self { nodes: Vec::with_capacity(bytes.len() / 5), ..Self::default() };
        while let Some(&letter) = bytes.split_off_first() {
            let mut word = || {
                let (word, rest) = bytes.split_first_chunk().expect("an item has all its words");
                bytes = rest;
                u32::from_le_bytes(*word)
            };
            match letter {
                b'c' => listing.nodes.push(Node::Constant(word())),
                b'v' => listing.nodes.push(Node::Variable(word())),
                b'u' => listing.nodes.push(Node::Unary(Unary::NAMED[word() as usize].1, word())),
                b'b' => listing.nodes.push(Node::Binary(BINARY[word() as usize], [word(), word()])),
                b'=' => listing.nodes.push(Node::Shared(word())),
                b'-' => listing.nodes.push(Node::Negate(word())),
                b'?' => listing.nodes.push(Node::If([word(), word(), word()])),
                b'#' => listing.literals.push(f64::from_bits(u64::from(word()) | u64::from(word()) << 32)),
                b'+' => listing.summands.push(word()),
                _ => unreachable!("no item has the letter {letter}"),
            }
        }
        listing
    }
}
