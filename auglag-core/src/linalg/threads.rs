//! The threads of one solver. Work is cut into pieces by its size alone, so their number changes no result.

use std::cell::RefCell;
use std::sync::{Arc, Mutex};

use super::helpers::Helpers;

/// The caller's thread, and any helpers. Clones share the helpers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Threads(Option<Arc<Helpers>>);

/// Fewer numbers than this are copied before a helper has begun.
const LEAST_MOVED: usize = 50_000;

thread_local! {
    static LENT: RefCell<Threads> = const { RefCell::new(Threads::ONE) };
}

impl Threads {
    pub const ONE: Self = Self(None);

    /// 0 means one for each core.
    pub fn new(count: usize) -> Self {
        Self(Helpers::new(count).map(Arc::new))
    }

    /// Makes these the [`current`](Self::current) threads while `solve` runs.
    ///
    /// The evaluation lies behind the model's trait, whose methods have no parameter for them.
    pub fn lend<T>(&self, solve: impl FnOnce() -> T) -> T {
        struct Restore(Threads);
        impl Drop for Restore {
            fn drop(&mut self) {
                let _ = LENT.try_with(|lent| lent.replace(std::mem::take(&mut self.0)));
            }
        }
        let _restore = Restore(LENT.try_with(|lent| lent.replace(self.clone())).unwrap_or_default());
        solve()
    }

    /// Those of the solve that runs on this thread.
    pub fn current() -> Self {
        LENT.try_with(|lent| lent.borrow().clone()).unwrap_or_default()
    }

    /// Whether there are helpers. It starts them.
    pub fn are_many(&self) -> bool {
        self.0.as_deref().is_some_and(Helpers::start)
    }

    /// Those that are worth using to copy or add this many numbers.
    pub fn for_moving(&self, numbers: usize) -> &Self {
        if numbers >= LEAST_MOVED { self } else { &Self::ONE }
    }

    /// Does `work` on each of the `pieces`. A thread that is free takes the next.
    pub fn for_each<T>(&self, pieces: impl ExactSizeIterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        let count = pieces.len();
        let helpers = self.0.as_deref().filter(|helpers| count > 1 && !helpers.rests());
        let Some(helpers) = helpers else { return pieces.for_each(work) };
        let pieces = Mutex::new(pieces);
        let next = || pieces.lock().ok()?.next();
        helpers.share(count, &|| std::iter::from_fn(next).map(&work).count());
    }
}

#[cfg(all(test, feature = "large"))]
mod tests {
    use std::collections::HashSet;
    use std::sync::Condvar;
    use std::time::Duration;

    use super::*;

    /// Each piece waits for the other to begin, which one thread alone could never see.
    #[test]
    fn two_pieces_run_at_once_on_two_threads() {
        let (workers, arrival) = (Mutex::new(HashSet::new()), Condvar::new());
        Threads::new(2).for_each(0..2, |_| {
            let mut workers = workers.lock().unwrap();
            workers.insert(std::thread::current().id());
            arrival.notify_all();
            drop(arrival.wait_timeout_while(workers, Duration::from_secs(30), |workers| workers.len() < 2));
        });
        assert_eq!(workers.into_inner().unwrap().len(), 2);
    }
}
