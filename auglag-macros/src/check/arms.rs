//! A `match` on data, as a chain of `if let`s.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::elements::Position;
use super::walk::{self, Place};
use super::{Checker, DataOnly, build, plain, vectors};
use crate::model::{Expr, Guard};
use crate::rust::Origin;
use crate::syntax::{self, Arm};

const MATCHED: DataOnly = DataOnly {
    name: "what a `match` looks at",
    fix: "an arm is chosen before the solve; to choose by a variable, write `if … { a } else { b }`",
};

pub fn arms(
    checker: &mut Checker<'_>,
    whole: &syntax::Expr,
    matched: &TokenStream,
    arms: &[Arm],
    at: Option<&Position>,
) -> Expr {
    let is_data = !checker.varies(whole);
    let mut checked = Vec::new();
    for (position, arm) in arms.iter().enumerate() {
        let Some(branch) = checker.scoped(|checker| {
            let guard = arm_guard(checker, matched, arms, position)?;
            let is_plain = is_data && !vectors::is_vector(checker, &arm.body) && divides_as_rust(checker, &arm.body);
            Some((guard, if is_plain { plain::real(checker, &arm.body.tokens) } else { checker.value(&arm.body, at) }))
        }) else {
            return build::broken();
        };
        checked.push(branch);
    }
    checked.into_iter().rfold(0.0.into(), |otherwise, (guard, body)| build::branch(guard, [body, otherwise]))
}

/// The test that the arm at `chosen` is taken. It is the whole `match`, so rustc checks that no case is missing.
pub fn arm_guard(checker: &mut Checker<'_>, matched: &TokenStream, arms: &[Arm], chosen: usize) -> Option<Guard> {
    // An uppercase name in a pattern is a variant or a constant.
    let mut names: Vec<Ident> = walk::bindings(&checker.scope, &arms[chosen].pattern);
    names.retain(|name| !name.to_string().starts_with(char::is_uppercase));
    names.sort();
    names.dedup();
    let some = quote!(::core::option::Option::Some((#(#names,)*)));
    let cases = arms.iter().enumerate().map(|(position, Arm { pattern, guard, .. })| {
        let value = if position == chosen { some.clone() } else { quote!(::core::option::Option::None) };
        quote!(#pattern #guard => #value,)
    });
    let test = quote!(let #some = (match #matched { #(#cases)* }));
    let plain = checker.only_data(MATCHED, |checker| plain::plain(checker, &test, Place::Condition))?;
    Some(Guard { test: plain.rust, binds: checker.scope.bind(names, Origin::Match) })
}

/// A `match` with no variable is plain Rust data, in which `i / 2` is a whole number.
fn divides_as_rust(checker: &Checker<'_>, body: &syntax::Expr) -> bool {
    body.tokens.to_string().contains('/')
        && walk::read(&checker.scope, &body.tokens, Place::Data).is_ok_and(|(_, found)| found.slips.is_empty())
}
