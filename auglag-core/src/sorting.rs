//! A stable sort that is compiled once. The standard one is compiled for each use, which users' builds would wait for.

use std::cmp::Ordering;

pub(crate) fn sort_by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    if items.is_sorted_by(|a, b| compare(a, b).is_le()) {
        return;
    }
    let exchanges = exchanges(items.len(), &|a, b| compare(&items[a], &items[b]));
    exchanges.into_iter().enumerate().for_each(|(place, other)| items.swap(place, other));
}

pub(crate) fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    sort_by(items, |a, b| key(a).cmp(&key(b)));
}

/// For each place in turn, the one to exchange it with.
#[inline(never)]
fn exchanges(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.sort_unstable_by(|&a, &b| compare(a, b).then(a.cmp(&b)));
    // Where each item is, and which item is at each place.
    let (mut places, mut items) = (Vec::from_iter(0..count), Vec::from_iter(0..count));
    for (place, wanted) in order.iter_mut().enumerate() {
        *wanted = places[*wanted];
        items[*wanted] = items[place];
        places[items[place]] = *wanted;
    }
    order
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        for count in 0..60 {
            let mut items = Vec::from_iter((0..count).map(|at| (at * at * 7 % 11, at)));
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            super::sort_by_key(&mut items, |item| item.0);
            assert_eq!(items, expected);
        }
    }
}
