//! What the code that `problem!` generates calls. None of it is a promise to users.
//!
//! A model's `describe` walks its clauses with a [`Recorder`], which declares the linear parts and fills one table for
//! each kernel: the row, variables and data of every term of that form. An evaluation is a [`Pass`] over those tables.
//! What passes through calls of users' functions goes to their network instead.

mod convert;
mod either;
mod families;
mod keys;
mod labels;
mod layout;
mod matrix;
mod members;
mod recorder;
mod serializable;
mod vectors;
mod visit;
mod workspace;

pub use convert::{Axis, Field, Outcome, axis, index, log_add_exp, member, real, row_without_variable, signed_index};
pub use either::{Clauses, Results, are_ranges};
pub use families::{KeyedVariables, Naming, Variables};
pub use keys::{Iterable, Operands, Other, Unsorted, declared_part, key, memo_part, place, used_part};
pub use layout::Sort;
pub use matrix::matrix;
pub use members::{Member, Nested};
pub use recorder::{Hidden, Recorder};
#[cfg(feature = "serde")]
pub use serde;
pub use serializable::serializable;
pub use vectors::{data, element_of, items};
pub use visit::{OBJECTIVE_SLOT, Part, PartNames, Visit};
pub use workspace::{
    Complaint, Kernels, Workspace, derivatives, describe, hessian, sum_of_squares, undefined_item, undefined_term,
    values, wrong_derivative,
};

pub use crate::functions::{
    Arguments, Call, Elements, Held, Memo, NumberType, Replay, Site, Store, Traced, Way, returned,
};
pub use crate::model::{SumOfSquares, Weights};
pub use crate::term_tables::{ABSENT, OBJECTIVE, Pass, Shape, Tables, Term, Undefined};
pub use auglag_expr::{Residuals, elementary};

/// The traits whose methods generated code calls.
pub mod methods {
    pub use super::convert::{Borrowed as _, OtherOutcome as _};
    pub use super::keys::{
        BorrowedParameter as _, CopiedParameter as _, OtherPart as _, OwnArithmetic as _, OwnItems as _, TextPart as _,
    };
    pub use crate::functions::SettledType as _;
}
