//! Notices when a walk meets the same long sum or call again, so that all its uses share it.

use rustc_hash::FxHashMap;

/// A map from keys of any length, as a trie. It keeps its memory from one walk to the next.
#[derive(Debug, Default)]
pub struct Memo {
    children: FxHashMap<(usize, usize), usize>,
    /// One slot for each node of the trie.
    pub(super) variables: Vec<Option<u32>>,
    turns: usize,
}

impl Memo {
    pub(super) fn clear(&mut self) {
        self.children.clear();
        self.variables.clear();
        self.variables.push(None);
        self.turns = 0;
    }

    /// A new number for each turn of a loop. In a key it stands for an item that is not itself a number.
    #[inline]
    pub fn turn(&mut self) -> usize {
        self.turns += 1;
        self.turns
    }

    pub(super) fn slot(&mut self, key: &[usize]) -> usize {
        self.slot_from(0, key)
    }

    /// The slot of `key` followed by `last`.
    pub(super) fn slot_under(&mut self, key: &[usize], last: usize) -> usize {
        let parent = self.slot(key);
        self.slot_from(parent, &[last])
    }

    fn slot_from(&mut self, parent: usize, key: &[usize]) -> usize {
        key.iter().fold(parent, |parent, &part| {
            *self.children.entry((parent, part)).or_insert_with(|| {
                self.variables.push(None);
                self.variables.len() - 1
            })
        })
    }

    /// Repeats the decision of [`Recorder::begin_hidden`](super::Recorder::begin_hidden) in a later walk.
    pub fn is_new(&mut self, key: &[usize]) -> bool {
        let slot = self.slot(key);
        self.variables[slot].replace(0).is_none()
    }
}
