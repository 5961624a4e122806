//! The threads of one solver. Work is cut into pieces by its size alone, so their number changes no result.

use std::num::NonZero;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// No work here has many more pieces than this.
const MOST_THREADS: usize = 64;

/// The caller's thread, and any helpers. Clones share the helpers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Threads(Option<Arc<Helpers>>);

#[derive(Debug)]
struct Helpers {
    /// As it was asked for. Counting the cores reads files, which a small model need not wait for.
    count: usize,
    /// It starts with the first work that has several pieces. If the system refuses, the caller works alone.
    pool: AssertUnwindSafe<OnceLock<Option<ThreadPool>>>,
}

impl Threads {
    pub const ONE: Self = Self(None);

    /// 0 means one for each core.
    pub fn new(count: usize) -> Self {
        Self((count != 1).then(|| Arc::new(Helpers { count, pool: AssertUnwindSafe(OnceLock::new()) })))
    }

    /// Does `work` on each of the `pieces`. A thread that is free takes the next.
    pub fn for_each<T>(&self, pieces: impl ExactSizeIterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        let count = pieces.len();
        let Some(pool) = self.0.as_deref().filter(|_| count > 1).and_then(Helpers::pool) else {
            return pieces.for_each(work);
        };
        let pieces = Mutex::new(pieces);
        let next = || pieces.lock().ok()?.next();
        run_on(pool, count - 1, &|| std::iter::from_fn(next).for_each(&work));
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
}

/// Runs `job` here, and on up to `helpers` threads of the pool.
fn run_on(pool: &ThreadPool, helpers: usize, job: &(dyn Fn() + Sync)) {
    pool.in_place_scope(|scope| {
        (0..helpers.min(pool.current_num_threads())).for_each(|_| scope.spawn(|_| job()));
        job();
    });
}
