//! Which item of the sums round it a term belongs to, for messages.

use std::fmt;

/// Sums that are nested deeper go unnamed.
const DEEPEST: usize = 3;

/// For each clause of a sum, outermost first: its index if it runs over a range, and else its position.
#[derive(Clone, Copy, Debug, Default)]
pub struct Item {
    /// 32 bits for each, innermost lowest, under a leading 1. An array would have to live in memory, which is far slower.
    bits: u128,
}

impl Item {
    /// The item at `index` of a clause inside this one.
    #[inline]
    #[must_use]
    pub fn inner(self, index: i128) -> Self {
        match i32::try_from(index) {
            Ok(index) if self.bits >> (32 * DEEPEST) == 0 => {
                Self { bits: self.bits.max(1) << 32 | u128::from(index as u32) }
            }
            _ => self,
        }
    }
}

/// It ends a sentence, and is empty outside any sum.
impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let depth = self.bits.max(1).ilog2() / 32;
        match &Vec::from_iter((0..depth).rev().map(|level| (self.bits >> (32 * level)) as i32))[..] {
            [] => Ok(()),
            [index] => write!(f, " (in item {index} of a sum)"),
            indices => write!(f, " (in item {indices:?} of a sum)"),
        }
    }
}
