//! Which item of the sums round it a term belongs to, for messages.

use std::fmt;

/// Sums that are nested deeper go unnamed.
const DEEPEST: usize = 3;

/// For each clause of a sum, outermost first: its index if it runs over a range, and else its position.
#[derive(Clone, Copy, Debug, Default)]
pub struct Item {
    indices: [i32; DEEPEST],
    depth: u32,
}

impl Item {
    /// The item at `index` of a clause inside this one.
    #[inline]
    #[must_use]
    pub fn inner(mut self, index: i128) -> Self {
        if let (Some(own), Ok(index)) = (self.indices.get_mut(self.depth as usize), index.try_into()) {
            *own = index;
            self.depth += 1;
        }
        self
    }
}

/// It ends a sentence, and is empty outside any sum.
impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.indices[..self.depth as usize] {
            [] => Ok(()),
            [index] => write!(f, " (in item {index} of a sum)"),
            indices => write!(f, " (in item {indices:?} of a sum)"),
        }
    }
}
