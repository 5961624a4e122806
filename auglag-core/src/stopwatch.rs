//! Adds up the time of one kind of work.

use std::time::{Duration, Instant};

/// It reads the clock only when it is on, because a browser's WebAssembly has none.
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
