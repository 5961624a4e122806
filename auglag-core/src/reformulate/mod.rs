//! Chooses among the forms of a model's kinks, from what a solve has found so far.

mod choose;
mod doubt;
mod rounds;
mod stage;
mod survey;
mod watch;

pub(crate) use rounds::Rounds;
pub(crate) use stage::{Beginning, Stage};
use survey::Survey;
