//! The threads of one solver. Work is cut into pieces by its size alone, so their number changes no result.

use std::cell::RefCell;
use std::num::NonZero;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// No work here has many more pieces than this.
const MOST_THREADS: usize = 64;

/// The most jobs that the caller does alone, before it tries the helpers again.
const LONGEST_REST: usize = 255;

/// The caller's thread, and any helpers. Clones share the helpers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Threads(Option<Arc<Helpers>>);

#[derive(Debug, Default)]
struct Helpers {
    /// As it was asked for. Counting the cores reads files, which a small model need not wait for.
    count: usize,
    /// It starts with the first work that has several pieces. If the system refuses, the caller works alone.
    pool: AssertUnwindSafe<OnceLock<Option<ThreadPool>>>,
    /// On a busy machine, waiting for a helper costs more than it saves. They then rest for this many jobs.
    rest: AtomicUsize,
    rest_left: AtomicUsize,
}

thread_local! {
    static LENT: RefCell<Threads> = const { RefCell::new(Threads::ONE) };
}

impl Threads {
    pub const ONE: Self = Self(None);

    /// 0 means one for each core.
    pub fn new(count: usize) -> Self {
        Self((count != 1).then(|| Arc::new(Helpers { count, ..Helpers::default() })))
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
        self.0.as_deref().and_then(Helpers::pool).is_some()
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

impl Helpers {
    fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let count = NonZero::new(self.count).or_else(|| std::thread::available_parallelism().ok())?;
            let helpers = NonZero::new(count.get().min(MOST_THREADS) - 1)?;
            let builder = ThreadPoolBuilder::new().thread_name(|number| format!("auglag-{number}"));
            builder.num_threads(helpers.get()).build().ok()
        };
        self.pool.get_or_init(start).as_ref()
    }

    fn rests(&self) -> bool {
        self.rest_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok()
    }

    /// Runs `job` here and on the helpers. Each run says how many of the `pieces` it did.
    fn share(&self, pieces: usize, job: &(dyn Fn() -> usize + Sync)) {
        let Some(pool) = self.pool() else {
            job();
            return;
        };
        let clock = Instant::now();
        let (own_pieces, own_time) = pool.in_place_scope(|scope| {
            for _ in 1..pieces.min(pool.current_num_threads() + 1) {
                scope.spawn(|_| _ = job());
            }
            (job(), clock.elapsed())
        });
        let has_paid = clock.elapsed().as_nanos() * (own_pieces as u128) < own_time.as_nanos() * pieces as u128;
        let last = self.rest.load(Relaxed);
        let rest = if has_paid { last / 2 } else { LONGEST_REST.min(2 * last + 1) };
        self.rest.store(rest, Relaxed);
        self.rest_left.store(if has_paid { 0 } else { rest / 2 }, Relaxed);
    }
}
