//! Straight-line arithmetic under construction. It does nothing twice, and nothing with a known result.

use auglag_expr::{Algebra, Rule};
use rustc_hash::FxHashMap;

use super::{Binary, Comparison, Node, Unary};

/// The result of an operation, by the operation's position.
pub(crate) type Value = u32;

const NONE: Value = Value::MAX;

/// A repeated operation is looked for among this many of the last users of its newest operand. Most have fewer.
const SEARCHED_USERS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// The term's variable at this position.
    Variable(u32),
    /// The term's constant at this position.
    Parameter(u32),
    /// The factor of the result at this position.
    Weight(u32),
    /// What the program for the values gave, at this position after its results.
    Kept(u32),
    /// The bits of a number.
    Literal(u64),
    Negate(Value),
    Add([Value; 2]),
    Subtract([Value; 2]),
    Multiply([Value; 2]),
    Divide([Value; 2]),
    /// A condition, and its two branches.
    Select([Value; 3]),
    /// Its two derivatives follow it.
    Unary(Unary, Value),
    /// A copy of this first derivative of a sine. So one call serves both.
    Cosine(Value),
    /// A function of two values. The derivatives that its rule takes as given follow it.
    Binary(Binary, [Value; 2]),
    /// Holds the place of a derivative that this earlier operation gives.
    Derivative(Value),
}

impl Op {
    #[inline]
    pub fn operands_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Variable(_) | Self::Parameter(_) | Self::Weight(_) | Self::Kept(_) | Self::Literal(_) => &mut [],
            Self::Negate(a) | Self::Unary(_, a) | Self::Cosine(a) | Self::Derivative(a) => std::slice::from_mut(a),
            Self::Add(pair) | Self::Subtract(pair) | Self::Multiply(pair) | Self::Divide(pair) => pair,
            Self::Binary(_, pair) => pair,
            Self::Select(operands) => operands,
        }
    }

    /// The number of values that it gives.
    #[inline]
    pub fn results(self) -> u32 {
        match self {
            Self::Unary(..) => 3,
            Self::Binary(operator, _) => match operator.rule() {
                Rule::Flat => 1,
                Rule::Surface => 6,
                _ => 3,
            },
            _ => 1,
        }
    }

    /// Whether it takes longer than storing its results and reading them again.
    pub fn is_slow(self) -> bool {
        match self {
            Self::Unary(function, _) => function.is_slow(),
            _ => matches!(self, Self::Binary(..)) && self.results() > 1,
        }
    }
}

/// Its first values are the variables, in order.
#[derive(Default)]
pub(crate) struct Graph {
    pub ops: Vec<Op>,
    /// Whether each value has a derivative that is not always zero.
    active: Vec<bool>,
    /// Whether each is zero wherever it is defined. Its value is still computed, since it may be −0 or NaN.
    zeros: Vec<bool>,
    /// For each value, the last operation that has it as its newest operand, and the one before itself in such a list.
    users: Vec<[Value; 2]>,
    /// The operations that are in no such list: those with no operand, and all after the first [`append`](Self::append).
    unlisted: FxHashMap<Op, Value>,
}

impl Graph {
    pub fn new(variables: usize) -> Self {
        let mut graph = Self::default();
        for variable in 0..variables as u32 {
            graph.push(Op::Variable(variable));
        }
        graph
    }

    /// Adds a term's shape, with these values for its constants, and returns the value of each node.
    pub fn lower(&mut self, shape: &[Node], constants: impl Fn(u32) -> Op) -> Vec<Value> {
        let mut values: Vec<Value> = Vec::with_capacity(shape.len());
        for mut node in shape.iter().copied() {
            node.operands_mut().iter_mut().for_each(|operand| *operand = values[*operand as usize]);
            values.push(match node {
                Node::Constant(position) => self.push(constants(position)),
                Node::Variable(value) | Node::Shared(value) => value,
                Node::Negate(a) => self.negate(a),
                Node::Unary(Unary::Powi(2), a) => self.multiply(a, a),
                Node::Unary(Unary::TimesZero, a) => {
                    let zero = self.number(0.0);
                    self.multiply(zero, a)
                }
                Node::Unary(Unary::Cos, a) => {
                    let sine = self.push(Op::Unary(Unary::Sin, a));
                    self.push(Op::Cosine(sine + 1))
                }
                Node::Unary(function, a) => self.push(Op::Unary(function, a)),
                Node::Binary(operator, [a, b]) => self.binary(operator, a, b),
                Node::If([condition, then, otherwise]) => self.select(condition, then, otherwise),
            });
        }
        values
    }

    fn binary(&mut self, operator: Binary, a: Value, b: Value) -> Value {
        match operator {
            Binary::Add => self.add(a, b),
            Binary::Subtract => self.push(Op::Subtract([a, b])),
            Binary::Multiply => self.multiply(a, b),
            Binary::Divide => self.divide(a, b),
            Binary::Power if !self.is_active(b) => self.push(Op::Binary(Binary::FixedPower, [a, b])),
            Binary::Min | Binary::Max => {
                let sides = if operator == Binary::Min { [a, b] } else { [b, a] };
                let wins = self.push(Op::Binary(Binary::Compare(Comparison::LessOrEqual), sides));
                let is_nan = self.push(Op::Binary(Binary::Compare(Comparison::NotEqual), [a, a]));
                let takes_first = self.add(wins, is_nan);
                self.select(takes_first, a, b)
            }
            _ => self.push(Op::Binary(operator, [a, b])),
        }
    }

    #[inline]
    pub fn is_zero(&self, value: Value) -> bool {
        self.zeros.get(value as usize) == Some(&true) || self.as_literal(value) == Some(0.0)
    }

    #[inline]
    pub fn is_active(&self, value: Value) -> bool {
        self.active.get(value as usize).is_none_or(|&is_active| is_active)
    }

    #[inline]
    pub fn as_literal(&self, value: Value) -> Option<f64> {
        match self.ops[value as usize] {
            Op::Literal(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn negated_product(&mut self, a: Value, b: Value) -> Value {
        let product = self.multiply(a, b);
        self.negate(product)
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        match self.as_literal(condition) {
            Some(0.0) => otherwise,
            Some(1.0) => then,
            _ => self.push(Op::Select([condition, then, otherwise])),
        }
    }

    /// Adds an operation on other values without a search for its like. It counts as active, as do all later ones.
    #[inline(always)]
    pub fn append(&mut self, op: Op) -> Value {
        self.ops.push(op);
        self.ops.len() as Value - 1
    }

    pub fn push(&mut self, op: Op) -> Value {
        let (value, mut copy) = (self.ops.len() as Value, op);
        let operands = &*copy.operands_mut();
        let newest = operands.iter().max().and_then(|&newest| self.users.get(newest as usize).map(|_| newest as usize));
        let before = newest.map_or(NONE, |newest| self.users[newest][0]);
        let mut user = before;
        for _ in 0..SEARCHED_USERS {
            match self.ops.get(user as usize) {
                Some(&other) if other == op => return user,
                Some(_) => user = self.users[user as usize][1],
                None => break,
            }
        }
        let has_appended = self.users.len() < self.ops.len();
        match newest.filter(|_| !has_appended) {
            Some(newest) => self.users[newest][0] = value,
            None => {
                let known = *self.unlisted.entry(op).or_insert(value);
                if known != value {
                    return known;
                }
            }
        }
        if has_appended {
            return self.append(op);
        }
        let is_zero = match op {
            Op::Multiply([a, b]) => self.is_zero(a) || self.is_zero(b),
            Op::Negate(_) | Op::Add(_) | Op::Subtract(_) => operands.iter().all(|&operand| self.is_zero(operand)),
            _ => false,
        };
        self.active.push(match op {
            _ if is_zero => false,
            Op::Variable(_) => true,
            Op::Cosine(slope) => self.is_active(slope - 1),
            Op::Binary(Binary::Compare(_), _) => false,
            Op::Unary(function, _) if function.rule() == Rule::Flat => false,
            Op::Select([_, then, otherwise]) => self.is_active(then) || self.is_active(otherwise),
            _ => operands.iter().any(|&operand| self.is_active(operand)),
        });
        self.ops.push(op);
        self.users.push([NONE, before]);
        for _ in 1..op.results() {
            self.ops.push(Op::Derivative(value));
            self.active.push(false);
            self.users.push([NONE; 2]);
        }
        self.zeros.resize(self.ops.len(), is_zero);
        value
    }
}

/// It simplifies only where no bit of the result changes.
impl Algebra for Graph {
    type Value = Value;

    fn number(&mut self, number: f64) -> Value {
        self.push(Op::Literal(number.to_bits()))
    }

    fn negate(&mut self, a: Value) -> Value {
        match self.ops[a as usize] {
            Op::Literal(bits) => self.number(-f64::from_bits(bits)),
            Op::Negate(original) => original,
            _ => self.push(Op::Negate(a)),
        }
    }

    fn add(&mut self, a: Value, b: Value) -> Value {
        match (self.as_literal(a), self.as_literal(b), self.ops[a as usize], self.ops[b as usize]) {
            (Some(a), Some(b), ..) => self.number(a + b),
            (Some(zero @ 0.0), ..) if zero.is_sign_negative() => b,
            (_, Some(zero @ 0.0), ..) if zero.is_sign_negative() => a,
            (.., Op::Negate(b)) => self.push(Op::Subtract([a, b])),
            (.., Op::Negate(a), _) => self.push(Op::Subtract([b, a])),
            _ => self.push(Op::Add([a.min(b), a.max(b)])),
        }
    }

    fn multiply(&mut self, a: Value, b: Value) -> Value {
        match (self.as_literal(a), self.as_literal(b)) {
            (Some(a), Some(b)) => self.number(a * b),
            (_, Some(1.0)) => a,
            (Some(1.0), _) => b,
            (Some(-1.0), _) => self.negate(b),
            (_, Some(-1.0)) => self.negate(a),
            // A sign on the outside costs nothing in the sum that the product goes to.
            _ => match (self.ops[a as usize], self.ops[b as usize]) {
                (Op::Negate(a), _) => self.negated_product(a, b),
                (_, Op::Negate(b)) => self.negated_product(a, b),
                _ => self.push(Op::Multiply([a.min(b), a.max(b)])),
            },
        }
    }

    fn divide(&mut self, a: Value, b: Value) -> Value {
        match (self.as_literal(a), self.as_literal(b)) {
            (Some(a), Some(b)) => self.number(a / b),
            _ => self.push(Op::Divide([a, b])),
        }
    }

    fn given(&mut self, value: Value, position: usize) -> Value {
        value + position as Value
    }
}
