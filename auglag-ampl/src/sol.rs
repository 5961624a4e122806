//! The `.sol` file, in which a modelling tool gets its answer.

use std::fmt;

use auglag_core::{Solution, Status};

use crate::problem::{Handshake, Limits, Problem, Side};

/// What writers put on the first line of an `.nl` file. Readers of a `.sol` file need some options there.
const USUAL_OPTIONS: &[i64] = &[1, 1, 0];

/// The kind of a suffix that gives variables real values.
const REAL_OF_VARIABLES: u8 = 4;

/// An answer for a modelling tool. Its `Display` is the text of the `.sol` file.
///
/// [`NlModel::sol_file`](crate::NlModel::sol_file) makes one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolFile {
    /// What the tool shows to its user. Any text is safe here.
    pub message: String,
    /// How the solve ended. It is written as one of AMPL's result codes.
    pub status: Status,
    /// The values of the variables.
    pub vars: Vec<f64>,
    /// For each row, d objective / d right-hand side.
    pub duals: Vec<f64>,
    /// For each variable, d objective / d bound. It is written as the suffixes `ipopt_zL_out` and `ipopt_zU_out`,
    /// unless it is empty.
    pub bound_duals: Vec<f64>,
    /// Whether the reader takes the solver for Ipopt. It then gets Ipopt's code for an approximate answer, both
    /// suffixes even if they are empty, and Ipopt's words for the status on a second line.
    pub is_for_ipopt: bool,
    /// Whether an approximate answer leaves a gap in complementarity. Its code is then 100 for any reader.
    pub has_complementarity_gap: bool,
    handshake: Handshake,
    bounds: Vec<Limits>,
    maximize: bool,
    rows: usize,
    sides: Vec<Side>,
}

impl SolFile {
    pub(crate) fn new(problem: &Problem) -> Self {
        let (variables, rows) = (problem.file_variables(), problem.file_rows());
        Self {
            message: "not solved".to_owned(),
            status: Status::Stopped,
            vars: problem.start[..variables].to_vec(),
            duals: problem.start_duals.clone().unwrap_or_else(|| vec![0.0; rows]),
            bound_duals: Vec::new(),
            is_for_ipopt: false,
            has_complementarity_gap: false,
            handshake: problem.handshake.clone(),
            bounds: problem.bounds[..variables].to_vec(),
            maximize: problem.maximize,
            rows,
            sides: problem.sides.clone(),
        }
    }

    /// Takes the status, the point and the duals of a solution of this file's model.
    ///
    /// # Panics
    ///
    /// If the solution is that of a smaller model.
    pub fn set_solution(&mut self, solution: &Solution<Vec<f64>, Vec<f64>>) {
        let (vars, slacks) = solution.vars.split_at(self.bounds.len());
        let (duals, product_duals) = solution.duals.split_at(self.rows);
        self.status = solution.status;
        self.vars = vars.to_vec();
        self.duals = duals.to_vec();
        self.bound_duals = solution.bound_duals[..vars.len()].to_vec();
        // A bound that a complementarity constraint uses is in its product too.
        for ((side, slack), dual) in self.sides.iter().zip(slacks).zip(product_duals) {
            self.bound_duals[side.variable] += side.sign * slack * dual;
        }
    }

    /// Each finite bound of one side gets an entry, as from Ipopt, since scripts look them up without a default.
    fn write_bound_duals(&self, f: &mut fmt::Formatter<'_>, name: &str, is_lower: bool) -> fmt::Result {
        let entries =
            self.bounds.iter().zip(&self.bound_duals).enumerate().filter_map(|(variable, (bounds, &dual))| {
                let [own, other] = if is_lower { [bounds.lower, bounds.upper] } else { [bounds.upper, bounds.lower] };
                let is_of_lower = (dual > 0.0) != self.maximize;
                let is_own = is_of_lower == is_lower || !other.is_finite();
                own.is_finite().then_some((variable, if is_own { dual + 0.0 } else { 0.0 }))
            });
        let count = entries.clone().count();
        if count > 0 || self.is_for_ipopt {
            writeln!(f, "suffix {REAL_OF_VARIABLES} {count} {} 0 0\n{name}", name.len() + 1)?;
        }
        entries.into_iter().try_for_each(|(variable, dual)| writeln!(f, "{variable} {dual:?}"))
    }

    /// AMPL's `solve_result_num`. Tools go by its hundreds.
    fn result_code(&self) -> u16 {
        match self.status {
            Status::Solved => 0,
            Status::Approximate if self.is_for_ipopt && !self.has_complementarity_gap => 1,
            Status::Approximate => 100,
            Status::Infeasible => 200,
            Status::Unbounded => 300,
            Status::IterationLimit => 400,
            Status::TimeLimit => 401,
            Status::Stopped => 402,
            Status::EvaluationError => 501,
            Status::InvalidModel => 502,
            _ => 500,
        }
    }

    /// Pyomo's `appsi` interface reads these words, and not the code.
    fn in_ipopts_words(&self) -> &'static str {
        match self.result_code() {
            0 => "Optimal Solution Found",
            1 => "Solved To Acceptable Level",
            200 => "Problem may be infeasible",
            300 => "The problem might be unbounded",
            400 => "Maximum Number of Iterations Exceeded",
            401 => "Maximum CPU Time Exceeded",
            _ => "No Optimal Solution",
        }
    }
}

impl fmt::Display for SolFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A blank line, or one that starts with `Options`, would end the message. So it is one line, with a prefix.
        write!(f, "auglag {}:", env!("CARGO_PKG_VERSION"))?;
        let words = self.message.split(|c: char| c.is_whitespace() || c.is_control());
        words.filter(|word| !word.is_empty()).try_for_each(|word| write!(f, " {word}"))?;
        if self.is_for_ipopt {
            write!(f, "\n{}", self.in_ipopts_words())?;
        }

        let Handshake { options, bound_tolerance } = &self.handshake;
        let options = if options.is_empty() { USUAL_OPTIONS } else { options };
        // Two more than there are options tell the reader that a tolerance follows the sizes.
        writeln!(f, "\n\nOptions\n{}", options.len() + if bound_tolerance.is_some() { 2 } else { 0 })?;
        options.iter().try_for_each(|option| writeln!(f, "{option}"))?;
        writeln!(f, "{0}\n{0}\n{1}\n{1}", self.duals.len(), self.vars.len())?;
        bound_tolerance.iter().chain(&self.duals).chain(&self.vars).try_for_each(|value| writeln!(f, "{value:?}"))?;
        writeln!(f, "objno 0 {}", self.result_code())?;
        self.write_bound_duals(f, "ipopt_zU_out", false)?;
        self.write_bound_duals(f, "ipopt_zL_out", true)
    }
}
