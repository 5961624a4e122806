//! When a round pauses to look for a kink that may be holding it.

/// The first look comes after this many steps, and the next whenever the round has grown by as many or by half.
const FIRST_LOOK: usize = 6;
/// A re-solve of a model that has met no kink so far waits longer, because a closer look allocates.
const FIRST_QUIET_LOOK: usize = 24;
/// A round that has made no progress is first surveyed after this many steps, and then whenever they have doubled.
const FIRST_SURVEY: usize = 12;
/// A step that has passed an apex must do so again, this many steps later or at any look after that.
const SECOND_LOOK: usize = 2;
/// A step that leaves less than this share of the least residual so far is held by no kink.
const CONVERGING: f64 = 0.5;
/// A point whose residual is this many times that of the round's start is no place to go on from.
const ASTRAY: f64 = 100.0;

/// What a pause is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Due {
    Nothing,
    /// The next step will be looked at, so its start must be kept.
    Remember,
    /// The step may have met a kink. A look that `insists` surveys all kinks, even if the step seems smooth.
    Look {
        insists: bool,
    },
    /// The step converged too well to have met one.
    Pass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pause {
    AtStart,
    BeforeStep,
    AfterStep,
}

/// Its counts are steps since the solve began.
#[derive(Clone, Copy, Debug)]
pub(super) struct Watch {
    pause: Pause,
    first: usize,
    next_look: usize,
    next_survey: usize,
    first_residual: f64,
    least_residual: f64,
    surveyed_residual: f64,
    has_doubted: bool,
}

impl Watch {
    pub fn new(first: usize, is_quiet: bool) -> Self {
        Self {
            pause: Pause::AtStart,
            first,
            next_look: first + if is_quiet { FIRST_QUIET_LOOK } else { FIRST_LOOK },
            next_survey: first + FIRST_SURVEY,
            first_residual: f64::INFINITY,
            least_residual: f64::INFINITY,
            surveyed_residual: f64::INFINITY,
            has_doubted: false,
        }
    }

    pub fn next_pause(&self) -> usize {
        match self.pause {
            Pause::AtStart => self.first,
            Pause::BeforeStep => self.next_look - 1,
            Pause::AfterStep => self.next_look,
        }
    }

    /// Takes the `residual` at that pause.
    pub fn observe(&mut self, residual: f64) -> Due {
        let least = self.least_residual;
        self.least_residual = least.min(residual);
        match std::mem::replace(&mut self.pause, Pause::BeforeStep) {
            Pause::AtStart => {
                (self.first_residual, self.surveyed_residual) = (residual, residual);
                Due::Nothing
            }
            Pause::BeforeStep => {
                self.pause = Pause::AfterStep;
                Due::Remember
            }
            Pause::AfterStep => {
                // A step across many kinks looks smooth, so now and then a solve that gets nowhere is surveyed anyway.
                let is_overdue = self.next_look >= self.next_survey && least > CONVERGING * self.surveyed_residual;
                if self.next_look >= self.next_survey {
                    (self.next_survey, self.surveyed_residual) = (2 * self.next_look - self.first, least);
                }
                if residual > CONVERGING * least {
                    Due::Look { insists: is_overdue || self.has_doubted }
                } else {
                    Due::Pass
                }
            }
        }
    }

    /// After a look that found nothing.
    pub fn wait(&mut self) {
        self.next_look += FIRST_LOOK.max((self.next_look - self.first) / 2);
    }

    /// After a look that found something doubtful. Says whether that is the first, and so must be seen again.
    pub fn look_again_soon(&mut self) -> bool {
        self.next_look += SECOND_LOOK;
        !std::mem::replace(&mut self.has_doubted, true)
    }

    pub fn is_astray(&self, residual: f64) -> bool {
        residual > ASTRAY * self.first_residual
    }
}
