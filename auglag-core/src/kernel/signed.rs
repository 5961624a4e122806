//! The arithmetic of derivatives. A sweep makes a great many sums and products, of which hardly any two are the same.

use auglag_expr::Algebra;

use super::graph::{Graph, Op, Value};

const NEGATED: u32 = 1 << 31;

/// A value, or its negation, which costs nothing in the sum that it goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Signed(u32);

impl Signed {
    #[inline]
    fn value(self) -> Value {
        self.0 & !NEGATED
    }

    #[inline]
    fn sign(self) -> u32 {
        self.0 & NEGATED
    }
}

pub(super) struct Arithmetic<'a> {
    pub graph: &'a mut Graph,
    pub zero: Signed,
    pub one: Signed,
}

impl<'a> Arithmetic<'a> {
    pub fn new(graph: &'a mut Graph) -> Self {
        let [zero, one] = [0.0, 1.0].map(|number| Signed(graph.number(number)));
        Self { graph, zero, one }
    }

    pub fn signed(&self, value: Value) -> Signed {
        match self.graph.ops[value as usize] {
            _ if self.graph.is_zero(value) => self.zero,
            Op::Negate(original) => Signed(original | NEGATED),
            Op::Literal(bits) if f64::from_bits(bits) == -1.0 => Signed(self.one.0 | NEGATED),
            _ => Signed(value),
        }
    }

    pub fn plain(&mut self, a: Signed) -> Value {
        if a.sign() == 0 { a.value() } else { self.graph.negate(a.value()) }
    }

    #[inline(always)]
    pub fn times(&mut self, a: Signed, b: Signed) -> Signed {
        if b.value() == self.one.0 && a != self.zero {
            Signed(a.0 ^ b.sign())
        } else if a == self.zero || b == self.zero {
            self.zero
        } else if a.value() == self.one.0 {
            Signed(b.0 ^ a.sign())
        } else if self.are_literals(a, b) {
            self.folded(a, b, Graph::multiply)
        } else {
            Signed(self.graph.append(Op::Multiply([a.value(), b.value()])) | (a.sign() ^ b.sign()))
        }
    }

    #[inline(always)]
    pub fn plus(&mut self, a: Signed, b: Signed) -> Signed {
        if a == self.zero {
            b
        } else if b == self.zero {
            a
        } else if self.are_literals(a, b) {
            self.folded(a, b, Graph::add)
        } else {
            let operands = [a.value(), b.value()];
            Signed(
                self.graph.append(if a.sign() == b.sign() { Op::Add(operands) } else { Op::Subtract(operands) })
                    | a.sign(),
            )
        }
    }

    #[inline(always)]
    fn are_literals(&self, a: Signed, b: Signed) -> bool {
        self.graph.as_literal(a.value()).is_some() && self.graph.as_literal(b.value()).is_some()
    }

    #[cold]
    fn folded(&mut self, a: Signed, b: Signed, operation: fn(&mut Graph, Value, Value) -> Value) -> Signed {
        let (a, b) = (self.plain(a), self.plain(b));
        let result = operation(self.graph, a, b);
        self.signed(result)
    }
}
