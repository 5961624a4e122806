//! `@` binds like `*`, so its left side may be arithmetic on matrices. That is moved outside the products.

use quote::quote;

use super::expr::lenient;
use crate::syntax::{Expr, ExprKind, Operator};
use crate::tokens::lex;

/// `matrix @ vector`, in which `h * a @ v` is `h * (a @ v)`, and `(a + b) @ v` is `a @ v + b @ v`.
pub fn product(matrix: Expr, vector: Expr) -> Expr {
    let tokens = quote!(#matrix @ #vector);
    let scalar = |factor: Expr| Expr { tokens: factor.tokens.clone(), kind: ExprKind::Scalar(Box::new(factor)) };
    let kind = match matrix.kind {
        ExprKind::Wrapped(inner) => product(*inner, vector).kind,
        ExprKind::Sum(summands) => {
            let each = |(minus, summand)| (minus, product(summand, lenient(&lex(vector.tokens.clone()))));
            ExprKind::Sum(summands.into_iter().map(each).collect())
        }
        ExprKind::Binary(operator @ (Operator::Multiply | Operator::Divide), token, operands) => {
            let [left, right] = *operands;
            let operands = if operator == Operator::Divide || matches!(right.kind, ExprKind::Number(_)) {
                [product(left, vector), scalar(right)]
            } else {
                [scalar(left), product(right, vector)]
            };
            ExprKind::Binary(operator, token, Box::new(operands))
        }
        ExprKind::Product(operands) => {
            let [outer, inner] = *operands;
            ExprKind::Product(Box::new([outer, product(inner, vector)]))
        }
        kind => ExprKind::Product(Box::new([Expr { kind, tokens: matrix.tokens }, vector])),
    };
    Expr { tokens, kind }
}
