//! Ipopt and POUNCE, behind one face. They take the same kind of problem, and the same options.

mod ipopt;
mod nlp;
pub mod piqp;
mod pounce;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Result, bail, ensure};

use crate::case::Engine;
use crate::measure::{Solve, TOLERANCE, timed};
pub use nlp::{Nlp, Point};

/// With their defaults, the peers push a warm start far from its bounds, and lose most of its worth.
const WARM_PUSHES: [&str; 5] = [
    "warm_start_bound_push",
    "warm_start_bound_frac",
    "warm_start_slack_bound_push",
    "warm_start_slack_bound_frac",
    "warm_start_mult_bound_push",
];
/// The push, and the first barrier parameter.
const WARM_BARRIER: f64 = 1e-6;

type Shared = Rc<RefCell<Nlp>>;

#[derive(Clone, Copy)]
enum Setting {
    Whole(i32),
    Real(f64),
    Text(&'static str),
}

trait Peer {
    fn set(&mut self, name: &str, value: Setting) -> Result<()>;

    /// Solves from the problem's point, leaves the solution there, and returns the iterations.
    fn solve(&mut self) -> Result<usize>;
}

/// The name of a solver, with its version.
pub fn describe(engine: &Engine) -> Result<String> {
    Ok(match engine {
        Engine::Auglag(_) | Engine::Piqp(_) => engine.to_string(),
        Engine::Ipopt(library) => format!("{engine} {}", ipopt::version(library)?),
        Engine::Pounce => format!("{engine} {}", pounce::VERSION),
    })
}

/// Loads what a solver needs once in a process, so that no run is charged for it.
pub fn prepare(engine: &Engine) -> Result<()> {
    describe(engine).map(drop)
}

/// A peer, set up for one problem.
pub struct PeerSolver {
    peer: Box<dyn Peer>,
    nlp: Shared,
}

impl PeerSolver {
    pub fn open(engine: &Engine, nlp: Nlp, limit: Duration) -> Result<Self> {
        let nlp = Rc::new(RefCell::new(nlp));
        let mut peer: Box<dyn Peer> = match engine {
            Engine::Ipopt(library) => Box::new(ipopt::Ipopt::new(library, nlp.clone())?),
            Engine::Pounce => Box::new(pounce::Pounce::new(nlp.clone())?),
            Engine::Auglag(_) | Engine::Piqp(_) => bail!("{engine} does not take a problem of this kind"),
        };
        peer.set("print_level", Setting::Whole(0))?;
        peer.set("sb", Setting::Text("yes"))?;
        peer.set("tol", Setting::Real(TOLERANCE))?;
        peer.set("max_wall_time", Setting::Real(limit.as_secs_f64()))?;
        Ok(Self { peer, nlp })
    }

    /// From now on, solves start from the point's duals too.
    pub fn start_warm(&mut self) -> Result<()> {
        self.peer.set("warm_start_init_point", Setting::Text("yes"))?;
        WARM_PUSHES.iter().chain(&["mu_init"]).try_for_each(|name| self.peer.set(name, Setting::Real(WARM_BARRIER)))
    }

    pub fn point(&self) -> Point {
        self.nlp.borrow().point.clone()
    }

    /// Puts in new data, and the point to start from.
    pub fn replace(&mut self, mut nlp: Nlp, point: Point) -> Result<()> {
        ensure!(nlp.outline == self.nlp.borrow().outline, "the new model has other bounds, limits or patterns");
        nlp.point = point;
        self.nlp.replace(nlp);
        Ok(())
    }

    pub fn solve(&mut self) -> Result<Solve> {
        let (iterations, seconds) = timed(|| self.peer.solve());
        let mut nlp = self.nlp.borrow_mut();
        let evaluation_seconds = std::mem::take(&mut nlp.evaluation_seconds);
        Ok(Solve { seconds, evaluation_seconds, iterations: iterations?, objective: nlp.objective_at_point() })
    }
}
