//! The clock: the time that one kind of work takes, and the time that a call has left.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// WebAssembly without a system has neither a clock nor threads. `Instant::now` panics there.
pub(crate) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

thread_local! {
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Runs `call` with this time limit, which [`is_time_up`] then reads.
///
/// Long phases lie behind the model's trait, whose methods have no parameter for it.
pub(crate) fn with_time_limit<T>(limit: Option<Duration>, call: impl FnOnce() -> T) -> T {
    struct Restore(Option<Instant>);
    impl Drop for Restore {
        fn drop(&mut self) {
            DEADLINE.set(self.0);
        }
    }
    let _restore = Restore(DEADLINE.replace(limit.and_then(|limit| Instant::now().checked_add(limit))));
    call()
}

/// Whether the call that runs on this thread has used all its time.
pub(crate) fn is_time_up() -> bool {
    DEADLINE.get().is_some_and(|deadline| Instant::now() >= deadline)
}

/// Adds up the time of one kind of work. It reads the clock only when it is on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stopwatch(Option<Duration>);

impl Stopwatch {
    pub fn new(is_on: bool) -> Self {
        Self(is_on.then_some(Duration::ZERO))
    }

    #[inline]
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let started = self.0.is_some().then(Instant::now);
        let outcome = work();
        if let (Some(total), Some(started)) = (&mut self.0, started) {
            *total += started.elapsed();
        }
        outcome
    }

    /// The time so far, after which it starts from zero.
    pub fn take(&mut self) -> Duration {
        self.0.as_mut().map(std::mem::take).unwrap_or_default()
    }
}
