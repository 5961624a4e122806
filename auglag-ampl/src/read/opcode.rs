//! AMPL's operator codes, and the nodes that each one stands for.

use crate::expression::{Expressions, NodeId};
use auglag_core::kernel::{Binary, Comparison, Unary};

#[derive(Clone, Copy, Debug)]
pub(super) enum Opcode {
    Negate,
    Unary(Unary),
    Binary(Binary),
    /// A comparison with its operands swapped.
    Reversed(Comparison),
    Remainder,
    Quotient,
    /// `a less b` is max(a − b, 0).
    Excess,
    /// 1 / (1 + exp(−a)).
    Logistic,
    /// sign(a) · |a|^b.
    SignedPower,
    Not,
    And,
    Or,
    If,
    /// Any number of operands, joined by an operator.
    List(Binary),
    All,
    Any,
}

impl Opcode {
    /// The error is a message for the user.
    pub fn from_code(code: u32) -> Result<Self, String> {
        let unsupported =
            |name: &str| Err(format!("the model uses {name} (operator o{code}), which auglag does not solve"));
        Ok(match code {
            0 => Self::Binary(Binary::Add),
            1 => Self::Binary(Binary::Subtract),
            2 => Self::Binary(Binary::Multiply),
            3 => Self::Binary(Binary::Divide),
            4 => Self::Remainder,
            5 | 76 | 78 => Self::Binary(Binary::Power),
            6 => Self::Excess,
            11 => Self::List(Binary::Min),
            12 => Self::List(Binary::Max),
            13 => Self::Unary(Unary::Floor),
            14 => Self::Unary(Unary::Ceil),
            15 => Self::Unary(Unary::Abs),
            16 => Self::Negate,
            20 => Self::Or,
            21 => Self::And,
            22 => Self::Binary(Binary::Compare(Comparison::Less)),
            23 => Self::Binary(Binary::Compare(Comparison::LessOrEqual)),
            24 | 73 => Self::Binary(Binary::Compare(Comparison::Equal)),
            28 => Self::Reversed(Comparison::LessOrEqual),
            29 => Self::Reversed(Comparison::Less),
            30 => Self::Binary(Binary::Compare(Comparison::NotEqual)),
            34 => Self::Not,
            35 | 72 => Self::If,
            37 => Self::Unary(Unary::Tanh),
            38 => Self::Unary(Unary::Tan),
            39 => Self::Unary(Unary::Sqrt),
            40 => Self::Unary(Unary::Sinh),
            41 => Self::Unary(Unary::Sin),
            42 => Self::Unary(Unary::Log10),
            43 => Self::Unary(Unary::Ln),
            44 => Self::Unary(Unary::Exp),
            45 => Self::Unary(Unary::Cosh),
            46 => Self::Unary(Unary::Cos),
            47 => Self::Unary(Unary::Atanh),
            48 => Self::Binary(Binary::Atan2),
            49 => Self::Unary(Unary::Atan),
            50 => Self::Unary(Unary::Asinh),
            51 => Self::Unary(Unary::Asin),
            52 => Self::Unary(Unary::Acosh),
            53 => Self::Unary(Unary::Acos),
            54 => Self::List(Binary::Add),
            55 => Self::Quotient,
            56..=58 => return unsupported("rounding to a number of digits"),
            59..=63 | 66..=69 => return unsupported("a counting operator"),
            64 => return unsupported("a piecewise-linear term"),
            65 => return unsupported("a choice between strings"),
            70 => Self::All,
            71 => Self::Any,
            74 | 75 => return unsupported("`alldiff`"),
            77 => Self::Unary(Unary::Powi(2)),
            79 => Self::Logistic,
            80 => Self::SignedPower,
            _ => return Err(format!("there is no operator o{code}")),
        })
    }

    /// The number of operands, unless the next line gives it.
    pub fn arity(self) -> Option<usize> {
        match self {
            Self::Negate | Self::Unary(_) | Self::Logistic | Self::Not => Some(1),
            Self::Binary(_) | Self::Reversed(_) | Self::And | Self::Or => Some(2),
            Self::Remainder | Self::Quotient | Self::Excess | Self::SignedPower => Some(2),
            Self::If => Some(3),
            Self::List(_) | Self::All | Self::Any => None,
        }
    }

    /// The value of a list with no operands, if it has one.
    pub fn of_nothing(self) -> Option<f64> {
        match self {
            Self::List(Binary::Add) | Self::Any => Some(0.0),
            Self::All => Some(1.0),
            _ => None,
        }
    }

    /// `operands` is not empty, and as long as [`arity`](Self::arity) says.
    pub fn build(self, graph: &mut Expressions, operands: &[NodeId]) -> NodeId {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let mut fold = |pair: Self| operands[1..].iter().fold(a, |left, &right| pair.build(graph, &[left, right]));
        match self {
            Self::List(operator) => fold(Self::Binary(operator)),
            Self::All => fold(Self::And),
            Self::Any => fold(Self::Or),
            Self::Negate => graph.negate(a),
            Self::Unary(function) => graph.unary(function, a),
            Self::Binary(operator) => graph.binary(operator, a, b),
            Self::Reversed(comparison) => graph.binary(Binary::Compare(comparison), b, a),
            Self::If => graph.branch(a, operands[1], b),
            Self::Quotient => {
                let ratio = graph.binary(Binary::Divide, a, b);
                graph.unary(Unary::Trunc, ratio)
            }
            Self::Remainder => {
                let (a, b) = (graph.share(a), graph.share(b));
                let quotient = Self::Quotient.build(graph, &[a, b]);
                let multiple = graph.binary(Binary::Multiply, b, quotient);
                graph.binary(Binary::Subtract, a, multiple)
            }
            Self::Excess => {
                let (difference, zero) = (graph.binary(Binary::Subtract, a, b), graph.constant(0.0));
                graph.binary(Binary::Max, difference, zero)
            }
            // On each side of zero, the form whose exponential cannot overflow.
            Self::Logistic => by_sign(graph, a, |graph, size, is_negative| {
                let (exponent, one) = (graph.negate(size), graph.constant(1.0));
                let small = graph.unary(Unary::Exp, exponent);
                let small = graph.share(small);
                let sum = graph.binary(Binary::Add, one, small);
                graph.binary(Binary::Divide, if is_negative { small } else { one }, sum)
            }),
            Self::SignedPower => {
                let b = graph.share(b);
                by_sign(graph, a, |graph, size, is_negative| {
                    let power = graph.binary(Binary::Power, size, b);
                    if is_negative { graph.negate(power) } else { power }
                })
            }
            Self::Not => {
                let no = graph.constant(0.0);
                graph.binary(Binary::Compare(Comparison::Equal), a, no)
            }
            // As branches, so that the first test may guard the second.
            Self::And => {
                let no = graph.constant(0.0);
                graph.branch(a, b, no)
            }
            Self::Or => {
                let yes = graph.constant(1.0);
                graph.branch(a, yes, b)
            }
        }
    }
}

/// A function in two pieces. `piece` gets |a|, and whether a is negative. With `abs`, the solver would see a kink.
fn by_sign(graph: &mut Expressions, a: NodeId, piece: impl Fn(&mut Expressions, NodeId, bool) -> NodeId) -> NodeId {
    let (a, zero) = (graph.share(a), graph.constant(0.0));
    let (is_negative, negated) = (graph.binary(Binary::Compare(Comparison::Less), a, zero), graph.negate(a));
    let (below, above) = (piece(graph, negated, true), piece(graph, a, false));
    graph.branch(is_negative, below, above)
}
