//! Tells a recording that another thread has looked at one of its numbers.
//!
//! A number is `Copy` and cannot point at its tape. So the look is posted under the number of its recording, which no
//! other recording reads: one solver cannot change how another differentiates.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

/// Nothing collects a look at a number that has outlived its recording, so the oldest are dropped.
const MOST_POSTED: usize = 4096;

static POSTED: Mutex<VecDeque<u32>> = Mutex::new(VecDeque::new());

/// It spares a recording the lock, while nothing is posted.
static COUNT: AtomicU32 = AtomicU32::new(0);

#[cold]
pub(super) fn post(recording: u32) {
    let mut posted = POSTED.lock().unwrap_or_else(PoisonError::into_inner);
    if !posted.iter().rev().any(|&known| known == recording) {
        if posted.len() == MOST_POSTED {
            posted.pop_front();
        }
        posted.push_back(recording);
    }
    COUNT.fetch_add(1, Ordering::Relaxed);
}

#[inline]
pub(super) fn count() -> u32 {
    COUNT.load(Ordering::Relaxed)
}

/// Whether there has been a look at this recording, since [`count`] gave `before`.
#[inline]
pub(super) fn take(recording: u32, before: u32) -> bool {
    count() != before && {
        let mut posted = POSTED.lock().unwrap_or_else(PoisonError::into_inner);
        posted.iter().rposition(|&known| known == recording).and_then(|at| posted.remove(at)).is_some()
    }
}
