//! Without the feature `large`, the caller works alone.

#[derive(Debug)]
pub(super) enum Helpers {}

impl Helpers {
    pub fn new(_count: usize) -> Option<Self> {
        None
    }

    pub fn start(&self) -> bool {
        match *self {}
    }

    pub fn rests(&self) -> bool {
        match *self {}
    }

    pub fn share(&self, _pieces: usize, _job: &(dyn Fn() -> usize + Sync)) {
        match *self {}
    }
}
