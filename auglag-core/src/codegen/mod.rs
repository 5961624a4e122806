//! What the code that `problem!` generates calls. None of it is a promise to users.
//!
//! A model's `describe` walks its clauses with a [`Recorder`], which declares the linear parts and fills one table for
//! each kernel: the row, variables and data of every term of that form. An evaluation is a [`Pass`] over those tables.
//! What passes through calls of users' functions goes to the `network` instead.

mod calls;
mod convert;
mod either;
mod keys;
mod kinks;
mod labels;
mod listing;
mod memo;
mod network;
mod pass;
mod recorder;
mod serializable;
mod tables;
mod traced;
mod vectors;
mod windows;

pub use calls::{Arguments, Call, Elements, Held, NumberType, Replay, Site, Store, Way, returned};
pub use convert::{Axis, Field, Outcome, axis, index, member, real, row_without_variable, signed_index};
pub use either::{Clauses, Results, are_ranges};
pub use keys::{Iterable, Operands, Other, Unsorted, any_sort, declared_part, key, memo_part, place, used_part};
pub use kinks::log_add_exp;
pub use listing::{Listing, padded};
pub use memo::Memo;
pub use pass::{Complaint, Kernels, Pass, Undefined, derivatives, hessian, undefined_term, values, wrong_derivative};
pub use recorder::{Hidden, KeyedVariables, Recorder, Variables};
#[cfg(feature = "serde")]
pub use serde;
pub use serializable::serializable;
pub use tables::{ABSENT, OBJECTIVE, Shape, Tables, Term, Workspace};
pub use traced::Traced;
pub use vectors::data;

/// The traits whose methods generated code calls.
pub mod methods {
    pub use super::calls::SettledType as _;
    pub use super::convert::{Borrowed as _, OtherOutcome as _};
    pub use super::keys::{
        BorrowedParameter as _, CopiedParameter as _, OtherPart as _, OwnArithmetic as _, OwnItems as _, TextPart as _,
    };
}

/// `slope` times `change`, where no change means no effect even if the slope is infinite.
#[inline]
pub fn steep_product(slope: f64, change: f64) -> f64 {
    if change == 0.0 { 0.0 } else { slope * change }
}
