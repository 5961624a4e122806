//! What a front end calls to declare a kink, and the variables and rows of each form.

use super::{Argument, Declared, Form, Kink, KinkRow, Reach, RivalRow};
use crate::model::{RowKind, Structure, Target};

const INFINITY: f64 = f64::INFINITY;
/// In place of a variable or a row that a form does not have.
const UNUSED: usize = usize::MAX;
/// The least value of a norm's variable, so that Σe²/t is defined at the apex too.
pub(super) const APEX: f64 = 1e-10;

/// A kink that still takes arguments.
#[derive(Debug)]
pub struct OpenKink {
    declared: Declared,
    first_pending: usize,
}

#[doc(hidden)]
impl Structure {
    /// Whether to declare a kink that is a summand of `target`, with this weight.
    pub fn wants_kink(&mut self, kink: Kink, target: Target, weight: f64) -> bool {
        let Some(form) = self.implied_form(target, weight) else { return false };
        // A solve seldom meets the apex of a norm, and away from it the norm is quicker as written.
        if kink == Kink::Norm || form == Form::Direct {
            self.wants_all_kinks()
        } else {
            self.kinks.plan.reach != Reach::None
        }
    }

    /// Whether to declare the kinks in all other places. A front end asks only if it has some.
    pub fn wants_all_kinks(&mut self) -> bool {
        let wants_all = matches!(self.kinks.plan.reach, Reach::All | Reach::Survey);
        self.kinks.has_inline |= !wants_all;
        wants_all
    }

    /// Adds `weight` times a kink to `owner`. Its arguments follow, and then [`end_kink`](Self::end_kink).
    pub fn begin_kink(&mut self, kink: Kink, owner: Target, weight: f64) -> OpenKink {
        let implied = if kink == Kink::LogSumExp { Some(Form::Direct) } else { self.implied_form(owner, weight) };
        let choice = implied.is_none().then_some(self.kinks.choices);
        self.kinks.choices += usize::from(choice.is_some());
        let leader = choice.or_else(|| self.kinks.rival_row(owner)?.leader);
        let number = self.kinks.begun;
        self.kinks.begun += 1;
        let (form, side) = self.kinks.plan.form(number, implied, choice);
        let mut declared = Declared {
            kink,
            form,
            choice,
            leader,
            number,
            side,
            group: None,
            owner,
            weight,
            is_mean: false,
            variable: UNUSED,
            row: UNUSED,
            arguments: 0..0,
        };
        if form == Form::Direct {
            self.begin_direct(&mut declared);
        } else {
            self.begin_epigraph(&mut declared);
        }
        OpenKink { declared, first_pending: self.kinks.pending.len() }
    }

    /// The row that takes the terms of the kink's next argument.
    pub fn kink_argument(&mut self, open: &OpenKink) -> usize {
        let Declared { kink, form, owner, variable: own, .. } = open.declared;
        let argument = match (kink, form) {
            (Kink::Abs, Form::Epigraph | Form::Complementary) => {
                let row = self.kink_row(owner, 0.0);
                self.linear(Target::Row(row), own, -1.0);
                self.linear(Target::Row(row), own + 1, 1.0);
                Argument { row, variable: UNUSED }
            }
            (Kink::Max, Form::Epigraph) => {
                let row = self.kink_row(owner, -INFINITY);
                self.linear(Target::Row(row), own, -1.0);
                Argument { row, variable: UNUSED }
            }
            (Kink::Max, Form::Complementary) => {
                let (row, slack) = (self.kink_row(owner, 0.0), self.kink_variable(owner, 0.0));
                self.linear(Target::Row(row), own, -1.0);
                self.linear(Target::Row(row), slack, 1.0);
                Argument { row, variable: slack }
            }
            // A definition would carry the rounding of its terms, which near the apex is divided by a tiny t.
            (Kink::Norm, Form::Epigraph) => {
                let (row, variable) = (self.kink_row(owner, 0.0), self.kink_variable(owner, -INFINITY));
                self.linear(Target::Row(row), variable, -1.0);
                Argument { row, variable }
            }
            _ => {
                let definition = self.definition();
                Argument { row: definition.row, variable: definition.variable }
            }
        };
        if kink == Kink::Max {
            self.kinks.rival_rows.push(RivalRow { row: argument.row, form, leader: open.declared.leader });
        }
        self.kinks.pending.push(argument);
        argument.row
    }

    /// The arguments' rows may get their terms later.
    pub fn end_kink(&mut self, OpenKink { mut declared, first_pending, .. }: OpenKink) {
        let first = self.kinks.arguments.len();
        self.kinks.arguments.extend(self.kinks.pending.drain(first_pending..));
        declared.arguments = first..self.kinks.arguments.len();
        self.kinks.declared.push(declared);
    }
}

impl Structure {
    /// The form that a summand's place gives it. That is `Epigraph` wherever a smaller value can only help.
    fn implied_form(&self, target: Target, weight: f64) -> Option<Form> {
        let above = |push: f64| (push > 0.0 && push.is_finite()).then_some(Form::Epigraph);
        let Target::Row(row) = target else { return above(if self.maximize { -weight } else { weight }) };
        if let Some(rival) = self.kinks.rival_row(target) {
            // It is no choice in any form of the `max`, so that the choices keep their numbers.
            return above(weight).map(|form| if rival.form == form { form } else { Form::Direct });
        }
        match [self.row_lower[row], self.row_upper[row]].map(f64::is_finite) {
            [false, true] => above(weight),
            [true, false] => above(-weight),
            _ => None,
        }
    }

    /// Makes the owner a row. The objective's terms all come from the model, so that a search for a feasible point can
    /// leave them out.
    fn leave_objective(&mut self, declared: &mut Declared) {
        if declared.owner == Target::Objective {
            let value = self.definition();
            self.linear(Target::Objective, value.variable, 1.0);
            declared.owner = Target::Row(value.row);
        }
    }

    fn begin_direct(&mut self, declared: &mut Declared) {
        self.leave_objective(declared);
        if matches!(declared.kink, Kink::Norm | Kink::LogSumExp) {
            let sum = self.definition();
            declared.variable = sum.variable;
            declared.row = sum.row;
        }
    }

    fn begin_epigraph(&mut self, declared: &mut Declared) {
        let Declared { kink, form, owner, weight, .. } = *declared;
        let lower = match kink {
            Kink::Abs => 0.0,
            Kink::Norm => APEX,
            _ => -INFINITY,
        };
        declared.variable = self.kink_variable(owner, lower);
        let has_limit = matches!(owner, Target::Row(row) if self.row_lower[row] != self.row_upper[row]);
        declared.is_mean = kink == Kink::Norm && !has_limit;
        if declared.is_mean {
            return self.leave_objective(declared);
        }
        self.linear(owner, declared.variable, weight);
        if kink == Kink::Abs {
            let negative_part = self.kink_variable(owner, 0.0);
            self.linear(owner, negative_part, weight);
        }
        if kink == Kink::Norm || form == Form::Complementary {
            declared.row = self.kink_row(owner, -INFINITY);
        }
    }

    fn kink_variable(&mut self, owner: Target, lower: f64) -> usize {
        let variable = self.push_variable(lower, INFINITY, 0.0);
        self.kinks.variables.push((variable, owner));
        variable
    }

    /// A row with the upper limit 0. Its kind is known only once it has its terms.
    fn kink_row(&mut self, owner: Target, lower: f64) -> usize {
        self.kinds.reserve(RowKind::General);
        let row = self.push_limits(lower, 0.0);
        self.kinks.rows.push(KinkRow { row, owner });
        row
    }

    /// Ends a description: declares the entries of the kinks' own terms, and the kinds of their rows.
    pub(in crate::model) fn finish_kinks(&mut self) {
        self.kinks.own_entries = [self.jacobian_entries.len(), self.hessian_entries.len()];
        let mut kinks = std::mem::take(&mut self.kinks);
        for kink in kinks.declared.iter_mut().filter(|kink| matches!(kink.kink, Kink::Max | Kink::LogSumExp)) {
            self.drop_infinite_arguments(kink, &mut kinks.arguments);
        }
        kinks.declare_entries(self);
        if !kinks.rows.is_empty() {
            kinks.is_curved.clear();
            kinks.is_curved.resize(self.row_lower.len(), false);
            let defined = self.linear_entries.iter().filter(|entry| self.defining_row(entry[1] as usize).is_some());
            self.jacobian_entries
                .iter()
                .copied()
                .chain(defined)
                .for_each(|[row, _]| kinks.is_curved[row as usize] = true);
            for &KinkRow { row, .. } in &kinks.rows {
                self.kinds.set(row, if kinks.is_curved[row] { RowKind::General } else { RowKind::Linear });
            }
        }
        self.kinks = kinks;
    }

    /// An argument of −∞, as in `min(x, cap)` with no cap, is never the largest.
    fn drop_infinite_arguments(&mut self, kink: &mut Declared, arguments: &mut [Argument]) {
        for position in kink.arguments.clone().rev() {
            let Argument { row, variable } = arguments[position];
            if self.row_constants[row] == -INFINITY {
                self.row_constants[row] = 0.0;
                if kink.form != Form::Direct {
                    self.row_lower[row] = -INFINITY;
                    self.row_upper[row] = INFINITY;
                }
                if kink.form == Form::Complementary {
                    self.upper[variable] = 0.0;
                }
                kink.arguments.end -= 1;
                arguments.swap(position, kink.arguments.end);
            }
        }
        if kink.arguments.is_empty() && kink.form != Form::Direct {
            self.lower[kink.variable] = 0.0;
            self.upper[kink.variable] = 0.0;
            self.constant(kink.owner, kink.weight * -INFINITY);
        }
    }
}
