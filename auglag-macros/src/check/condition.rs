//! Conditions. One on data is Rust. One on variables is a number, 1 or 0, that the kernel computes.

use quote::quote;

use super::elements::Position;
use super::walk::Place;
use super::{Checker, DataOnly, build, plain};
use crate::model::{Expr, Guard, Kind};
use crate::rust::{Origin, Rust};
use crate::syntax::{self, Condition, ConditionKind};

pub enum Test {
    Data(Guard),
    Varying {
        value: Box<Expr>,
        /// What data must allow for it to hold, and to fail. A branch that data rules out is never evaluated.
        possible: [Option<Rust>; 2],
    },
}

impl Test {
    fn broken() -> Self {
        Self::Data(Rust::default().into())
    }

    fn possible(&self) -> [Option<Rust>; 2] {
        match self {
            Self::Data(Guard { test, .. }) => [Some(test.clone()), Some(Rust::of(quote!(!(#test)), [test]))],
            Self::Varying { possible, .. } => possible.clone(),
        }
    }

    fn not(self) -> Self {
        match (self.possible(), self) {
            ([_, Some(fails)], Self::Data(_)) => Self::Data(fails.into()),
            ([holds, fails], test) => {
                Self::Varying { value: Box::new(test.pick([0.0.into(), 1.0.into()])), possible: [fails, holds] }
            }
        }
    }

    fn and(self, other: Self) -> Self {
        let ([a_holds, a_fails], [b_holds, b_fails]) = (self.possible(), other.possible());
        let holds = match (a_holds, b_holds) {
            (Some(a), Some(b)) => Some(Rust::of(quote!((#a) && (#b)), [&a, &b])),
            (a, b) => a.or(b),
        };
        match (holds, &self, &other) {
            (Some(holds), Self::Data(_), Self::Data(_)) => Self::Data(holds.into()),
            (holds, ..) => {
                let fails = a_fails.zip(b_fails).map(|(a, b)| Rust::of(quote!((#a) || (#b)), [&a, &b]));
                let value = Box::new(self.pick([other.pick([1.0.into(), 0.0.into()]), 0.0.into()]));
                Self::Varying { value, possible: [holds, fails] }
            }
        }
    }

    /// The first branch where the test holds, and else the second.
    fn pick(self, [then, otherwise]: [Expr; 2]) -> Expr {
        let guarded = |possible: Option<Rust>, branch: Expr| match possible {
            Some(test) if branch.number().is_none() => build::branch(test.into(), [branch, 0.0.into()]),
            _ => branch,
        };
        match self {
            Self::Data(guard) => build::branch(guard, [then, otherwise]),
            Self::Varying { value, possible: [holds, fails] } => {
                let operands = [*value, guarded(holds, then), guarded(fails, otherwise)];
                build::over(operands, |operands| Kind::Select(Box::new(operands)))
            }
        }
    }
}

pub fn branches(
    checker: &mut Checker<'_>,
    condition: &Condition,
    [then, otherwise]: &[syntax::Expr; 2],
    at: Option<&Position>,
) -> Expr {
    let (test, then) = checker.scoped(|checker| (check_condition(checker, condition), checker.value(then, at)));
    let varies = matches!(test, Test::Varying { .. });
    let expr = test.pick([then, checker.value(otherwise, at)]);
    if varies { build::nonlinear(expr, &condition.tokens, "is a condition on a variable") } else { expr }
}

/// The names that an `if let` binds stay in scope.
pub fn check_condition(checker: &mut Checker<'_>, condition: &Condition) -> Test {
    match &condition.kind {
        _ if !plain::holds(checker, &condition.tokens, |_| true) => plain_condition(checker, condition),
        ConditionKind::Rust => plain_condition(checker, condition),
        ConditionKind::Not(inner) => check_condition(checker, inner).not(),
        ConditionKind::And(sides) => check_condition(checker, &sides[0]).and(check_condition(checker, &sides[1])),
        ConditionKind::Or(sides) => {
            check_condition(checker, &sides[0]).not().and(check_condition(checker, &sides[1]).not()).not()
        }
        ConditionKind::Chain => {
            checker.errors.report(&condition.tokens, "a condition cannot chain comparisons", "write `a < x && x < b`");
            Test::broken()
        }
        ConditionKind::Compare(comparison, sides) => {
            let sides = sides.each_ref().map(|side| checker.expr(side));
            if let [Some(a), Some(b)] = sides.each_ref().map(Expr::data) {
                return Test::Data(Rust::of(quote!(#a #comparison #b), [&a, &b]).into());
            }
            let value = build::over(sides, |sides| Kind::Compare(*comparison, Box::new(sides)));
            Test::Varying { value: Box::new(value), possible: [None, None] }
        }
    }
}

/// A condition in a place where no variable may stand.
pub fn data_condition(checker: &mut Checker<'_>, place: DataOnly, condition: &Condition) -> Option<Guard> {
    match checker.only_data(place, |checker| check_condition(checker, condition)) {
        Test::Data(guard) => Some(guard),
        Test::Varying { .. } => None,
    }
}

fn plain_condition(checker: &mut Checker<'_>, condition: &Condition) -> Test {
    plain::plain(checker, &condition.tokens, Place::Condition).map_or_else(Test::broken, |plain| {
        Test::Data(Guard { test: plain.rust, binds: checker.scope.bind(plain.binds, Origin::Match) })
    })
}
