//! The choice of a form for each kink that is not known to be pushed down.
//!
//! A solution stays on a kink only if the Lagrangian pushes that down there. So it is tried as its [`Form::Epigraph`].
//! That only widens the model: an answer whose variables came down on their kinks is an answer of the model as written.
//! Where they did not, the kink is [`Form::Complementary`].
//!
//! For a kink that is pushed up, one side stands for both. The answer must lie on that side. If it lies on both, as
//! `2 * max(e, 0) + min(e, 0)` can make it, the other side must be no better.

use super::survey::{NEAR, Survey};
use crate::model::kinks::{Choice, Declared, Form, Kinks, Plan, Reach, Reading};

/// A barrier leaves less than this between a kink and a variable that is pushed down on it, relative to their size.
const FLOATING: f64 = 1e-6;
/// Every combination of sides is tried for this many kinks. More kinks turn in this many groups.
const SIDE_GROUPS: u32 = 3;

impl Plan {
    /// The plan that rewrites the direct kinks, if one of them may have held the solve.
    pub fn lifted(&self, Survey { readings, meets_apex, .. }: &Survey) -> Option<Self> {
        let mut choices = self.choices.clone();
        choices.resize(readings.len(), Choice { form: Form::Direct, side: None, has_floated: false });
        let mut is_due = *meets_apex && self.reach != Reach::All;
        for (choice, reading) in choices.iter_mut().zip(readings) {
            if choice.form == Form::Direct && choice.side.is_none() {
                if reading.push <= 0.0 {
                    choice.side = reading.side;
                } else if !choice.has_floated {
                    choice.form = Form::Epigraph;
                } else if reading.side.is_some() {
                    choice.form = Form::Complementary;
                }
                is_due |= reading.is_met && (choice.form != Form::Direct || choice.side.is_some());
            }
        }
        is_due.then_some(Self { reach: Reach::All, choices, idle: Vec::new() })
    }

    /// Changes the forms of the kinks that are `unsound`, each of which is a choice's number. Says whether one floated.
    pub fn mend(&mut self, unsound: &[usize], readings: &[Reading]) -> bool {
        let mut has_floated = false;
        for &number in unsound {
            let (Some(choice), Some(reading)) = (self.choices.get_mut(number), readings.get(number)) else { continue };
            has_floated |= choice.form == Form::Epigraph;
            choice.has_floated |= choice.form == Form::Epigraph;
            choice.form = match choice.form {
                Form::Epigraph if reading.side.is_some() => Form::Complementary,
                Form::Complementary | Form::Direct if reading.push > 0.0 => Form::Epigraph,
                _ => Form::Direct,
            };
            choice.side = reading.side.filter(|_| choice.form == Form::Direct);
        }
        has_floated
    }

    /// Gives every kink another chance, for new data.
    pub fn forgive(&mut self) {
        self.choices.iter_mut().for_each(|choice| choice.has_floated = false);
    }
}

impl Kinks {
    /// The choices whose forms make `x` no answer of the model as written, where `settled` is `x` as written.
    ///
    /// A kink's value may be off by `room`. A pair must be clear of its kink, where it could rest falsely.
    pub fn unsound<'a>(&'a self, x: &'a [f64], settled: &'a [f64], room: f64) -> impl Iterator<Item = usize> + 'a {
        let is_unsound = move |kink: &&Declared| {
            if kink.form == Form::Direct {
                return self.lead(kink, x).is_some_and(|lead| lead < -room);
            }
            let value = self.height(kink, settled);
            let size = value.abs().max(1.0);
            let is_down = (self.height(kink, x) - value).abs() <= room * size;
            let is_clear = || match self.arguments_of(kink) {
                [a, b] => settled[a.variable] + settled[b.variable] > NEAR * size,
                _ => value > NEAR,
            };
            !is_down || (kink.form == Form::Complementary && !is_clear())
        };
        self.declared.iter().filter(|kink| kink.choice.is_some()).filter(is_unsound).filter_map(|kink| kink.choice)
    }

    /// Whether the variables of some kink lie well above it at `x`, as they may in a row that is not active.
    pub fn floats(&self, x: &[f64], settled: &[f64]) -> bool {
        let mut lifted = self.declared.iter().filter(|kink| kink.form != Form::Direct);
        lifted.any(|kink| {
            self.height(kink, x) - self.height(kink, settled) > FLOATING * self.height(kink, settled).abs().max(1.0)
        })
    }

    /// Takes the next step of a tour through the combinations of sides, and says whether there is one.
    ///
    /// At `turn` 0 it chooses the kinks of the tour: those whose side `x` has left by more than `room`, or else those that
    /// `x` is near. It deals them into groups, and turns one group at a time in a Gray code that ends where it began.
    pub fn turn_sides(&mut self, plan: &mut Plan, x: &[f64], room: f64, turn: usize) -> bool {
        if turn == 0 {
            let has_left = self.declared.iter().any(|kink| self.lead(kink, x).is_some_and(|lead| lead < -room));
            let (most_lead, groups) = if has_left { (-room, 1) } else { (NEAR, SIDE_GROUPS) };
            let mut dealer = (0..groups).cycle();
            for number in 0..self.declared.len() {
                let is_due = self.lead(&self.declared[number], x).is_some_and(|lead| lead < most_lead);
                self.declared[number].group = if is_due { dealer.next() } else { None };
            }
        }
        let Some(last) = self.declared.iter().filter_map(|kink| kink.group).max() else { return false };
        if turn >= 2 << last {
            return false;
        }
        let group = (turn + 1).trailing_zeros().min(last);
        for kink in self.declared.iter_mut().filter(|kink| kink.group == Some(group)) {
            kink.side = kink.side.map(|side| 1 - side);
            kink.choice.into_iter().for_each(|choice| plan.choices[choice].side = kink.side);
        }
        true
    }

    /// How far the side that stands for a kink lies above the other, relative to their size.
    fn lead(&self, kink: &Declared, x: &[f64]) -> Option<f64> {
        let side = kink.side?;
        let sides = self.sides(kink, x)?;
        Some((sides[side] - sides[1 - side]) / sides[side].abs().max(1.0))
    }
}
