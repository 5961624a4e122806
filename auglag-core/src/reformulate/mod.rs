//! Chooses among the forms of a model's kinks, from what a solve has found so far.

mod choose;
mod survey;

pub(crate) use survey::Survey;
