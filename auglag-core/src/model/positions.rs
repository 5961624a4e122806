//! Finds an item of a list by its key.

use std::sync::{Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::key::Digest;
use crate::linalg::NONE;

/// The position of each key of each group.
#[derive(Clone, Debug, Default)]
pub(super) struct Positions(FxHashMap<[u32; 4], u32>);

/// One digest for both, in words that leave no padding in the map.
fn joined(group: usize, digest: Digest) -> [u32; 4] {
    const SPREAD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
    let both = digest.wrapping_add(SPREAD.wrapping_mul(group as u128));
    [0, 32, 64, 96].map(|shift| (both >> shift) as u32)
}

impl Positions {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn reserve(&mut self, more: usize) {
        self.0.reserve(more);
    }

    /// Says whether the key is new. If not, it keeps its first position.
    pub fn insert(&mut self, group: usize, digest: Digest, position: u32) -> bool {
        *self.0.entry(joined(group, digest)).or_insert(position) == position
    }

    /// A key that comes twice this way has no position.
    pub fn insert_if_unique(&mut self, group: usize, digest: Digest, position: u32) {
        self.0.entry(joined(group, digest)).and_modify(|taken| *taken = NONE).or_insert(position);
    }

    pub fn get(&self, group: usize, digest: Digest) -> Option<usize> {
        self.0.get(&joined(group, digest)).filter(|&&position| position != NONE).map(|&position| position as usize)
    }
}

/// Positions that the first look-up fills in, since most programs make none.
#[derive(Debug, Default)]
pub(super) struct LatePositions {
    filled: OnceLock<Positions>,
    /// Their memory until then, so that a look-up allocates nothing.
    room: Mutex<Positions>,
}

impl LatePositions {
    pub fn new(keys: usize) -> Self {
        let mut room = Positions::default();
        room.reserve(keys);
        Self { filled: OnceLock::new(), room: room.into() }
    }

    pub fn get_or_fill(&self, fill: impl FnOnce(&mut Positions)) -> &Positions {
        self.filled.get_or_init(|| {
            let mut positions = self.room.lock().map(|mut room| std::mem::take(&mut *room)).unwrap_or_default();
            fill(&mut positions);
            positions
        })
    }
}
