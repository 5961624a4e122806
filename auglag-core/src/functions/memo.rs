//! Notices when a walk meets the same long sum or call again, so that all its uses share it.

use rustc_hash::FxHashMap;

/// A map from keys of any length, as a trie. It keeps its memory from one walk to the next.
#[derive(Debug, Default)]
pub struct Memo {
    children: FxHashMap<(usize, usize), usize>,
    /// For each first part of a key: the second parts that came in rising order, as a loop's do, with their slots.
    /// They need no place among the `children`, where each would cost a miss of the cache.
    rising: FxHashMap<usize, Vec<(usize, usize)>>,
    /// One slot for each node of the trie.
    pub(crate) variables: Vec<Option<u32>>,
    turns: usize,
}

impl Memo {
    pub(crate) fn clear(&mut self) {
        self.children.clear();
        self.rising.values_mut().for_each(Vec::clear);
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

    pub(crate) fn slot(&mut self, key: &[usize]) -> usize {
        let &[first, second, ref rest @ ..] = key else { return self.slot_from(0, key) };
        let rising = self.rising.entry(first).or_default();
        if rising.last().is_none_or(|&(last, _)| last < second) {
            rising.push((second, self.variables.len()));
            self.variables.push(None);
        }
        let known = rising
            .last()
            .filter(|last| last.0 == second)
            .or_else(|| rising.binary_search_by_key(&second, |&(part, _)| part).ok().map(|position| &rising[position]));
        match known {
            Some(&(_, parent)) => self.slot_from(parent, rest),
            None => self.slot_from(0, key),
        }
    }

    /// The slot of `key` followed by `last`.
    pub(crate) fn slot_under(&mut self, key: &[usize], last: usize) -> usize {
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

    /// Repeats the decision of [`Recorder::begin_hidden`](crate::macro_support::Recorder::begin_hidden) in a later walk.
    pub fn is_new(&mut self, key: &[usize]) -> bool {
        let slot = self.slot(key);
        self.variables[slot].replace(0).is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::Memo;

    #[test]
    fn keys_share_a_slot_only_if_they_are_equal() {
        let parts = [3, 5, 5, 4, 9, 3, 0, 4, 9];
        let keys = parts.iter().flat_map(|&part| [vec![0, part], vec![1, part, 2], vec![1, part, part], vec![2]]);
        let mut memo = Memo::default();
        memo.clear();
        let slots: Vec<_> = keys.map(|key| (memo.slot(&key), key)).collect();
        for (slot, key) in &slots {
            assert!(slots.iter().all(|other| (*slot == other.0) == (*key == other.1)), "{key:?}");
        }
    }
}
