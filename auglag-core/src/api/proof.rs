//! The check of a model's `convex;` against its current data.

use crate::Error;
use crate::model::{Functions, Model, Purpose, Structure};

/// The description that the proof reads. A model that claims nothing has none.
pub(super) struct Proof<M: Model>(Option<Box<(Structure, M::Workspace)>>);

impl<M: Model> Proof<M> {
    pub const NONE: Self = Self(None);

    /// `solved` is the description that the method sees.
    pub fn new(model: &M, solved: &Functions) -> Result<Self, Error> {
        let mut proof = Self::NONE;
        proof.update(model, solved).map(|()| proof)
    }

    pub fn update(&mut self, model: &M, solved: &Functions) -> Result<(), Error> {
        if !solved.structure.needs_proof {
            return Ok(());
        }
        let (structure, work) = &mut **self.0.get_or_insert_default();
        structure.purpose = Purpose::Proof;
        structure.rewrite(|structure| model.describe(work, structure));
        structure.fault.take().map_or(Ok(()), |fault| Err(Error::invalid(fault)))
    }
}
