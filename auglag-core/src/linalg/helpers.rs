//! The pool of threads that help the caller's.

use std::cell::Cell;
use std::num::NonZero;
use std::panic::AssertUnwindSafe;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rayon_core::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::stopwatch::HAS_CLOCK;

/// No work here has many more pieces than this.
const MOST_THREADS: usize = 64;

/// The most jobs that the caller does alone, before it tries the helpers again.
const LONGEST_REST: usize = 255;
/// A thread that has no work stays awake this long, since waking it takes as long as a small job.
const VIGIL: Duration = Duration::from_millis(2);

thread_local! {
    static IS_WATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Keeps a helper looking for its next job, once it has left this one.
fn stay_awake() {
    // Another helper may take this over, so each asks for itself.
    rayon_core::spawn(|| {
        if !IS_WATCHING.replace(true) {
            while wait_for(|| rayon_core::yield_now() == Some(Yield::Executed)) {}
            IS_WATCHING.set(false);
        }
    });
}

/// Says whether it came within the vigil. Any other thread that wants the core gets it.
fn wait_for(event: impl Fn() -> bool) -> bool {
    let clock = Instant::now();
    while !event() {
        if clock.elapsed() > VIGIL {
            return false;
        }
        std::thread::yield_now();
    }
    true
}

#[derive(Debug, Default)]
pub(super) struct Helpers {
    /// As it was asked for. Counting the cores reads files, which a small model need not wait for.
    count: usize,
    /// It starts with the first work that has several pieces. If the system refuses, the caller works alone.
    pool: AssertUnwindSafe<OnceLock<Option<ThreadPool>>>,
    /// On a busy machine, waiting for a helper costs more than it saves. They then rest for this many jobs.
    rest: AtomicUsize,
    rest_left: AtomicUsize,
}

impl Helpers {
    /// `count` includes the caller, and 0 means one for each core.
    pub fn new(count: usize) -> Option<Self> {
        (count != 1 && HAS_CLOCK).then(|| Self { count, ..Self::default() })
    }

    /// Starts them, and says whether there are any.
    pub fn start(&self) -> bool {
        self.pool().is_some()
    }

    fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let count = NonZero::new(self.count).or_else(|| std::thread::available_parallelism().ok())?;
            let helpers = NonZero::new(count.get().min(MOST_THREADS) - 1)?;
            let builder = ThreadPoolBuilder::new().thread_name(|number| format!("auglag-{number}"));
            builder.num_threads(helpers.get()).build().ok()
        };
        self.pool.get_or_init(start).as_ref()
    }

    pub fn rests(&self) -> bool {
        self.rest_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok()
    }

    /// Runs `job` here and on the helpers. Each run says how many of the `pieces` it did.
    pub fn share(&self, pieces: usize, job: &(dyn Fn() -> usize + Sync)) {
        let Some(pool) = self.pool() else {
            job();
            return;
        };
        let (clock, helpers) = (Instant::now(), pool.current_num_threads().min(pieces - 1));
        let busy = AtomicUsize::new(helpers);
        let help = || {
            job();
            stay_awake();
            busy.fetch_sub(1, Relaxed);
        };
        let (own_pieces, own_time) = pool.in_place_scope(|scope| {
            (0..helpers).for_each(|_| scope.spawn(|_| help()));
            let own = (job(), clock.elapsed());
            wait_for(|| busy.load(Relaxed) == 0);
            own
        });
        let has_paid = clock.elapsed().as_nanos() * (own_pieces as u128) < own_time.as_nanos() * pieces as u128;
        let last = self.rest.load(Relaxed);
        let rest = if has_paid { last / 2 } else { LONGEST_REST.min(2 * last + 1) };
        self.rest.store(rest, Relaxed);
        self.rest_left.store(if has_paid { 0 } else { rest / 2 }, Relaxed);
    }
}
