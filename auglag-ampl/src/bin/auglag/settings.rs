//! Gathers the options from the environment, the command line and the option file, in Ipopt's order.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use auglag_core::{Accuracy, Classic, Options, Penalty};

use crate::arguments::Job;
use crate::ipopt;
use crate::keys::KEYS;

const VARIABLES: [&str; 2] = ["ipopt_options", "auglag_options"];
/// Pyomo's `SolverFactory("ipopt")` leaves its solver without a name, and so sets this in place of `ipopt_options`.
const PYOMOS_VARIABLE: &str = "None_options";
const USUAL_OPTION_FILE: &str = "ipopt.opt";
/// On the command line, the value of one of these is all the rest of its argument. Pyomo does not quote it.
const PATH_OPTIONS: [&str; 4] = ["option_file_name", "output_file", "hsllib", "pardisolib"];
/// A known name is suggested for an unknown one if they are this much alike, from 0 to 1.
const LEAST_LIKENESS: f64 = 0.6;

/// From this `print_level` on, the iteration log shows. It is also the default.
const LOG_LEVEL: usize = 5;
const DEFAULT_TOLERANCE: f64 = 1e-8;
/// It stands in for a tolerance of 1 or more, which Ipopt takes and the solver does not.
const LOOSE_TOLERANCE: f64 = 0.1;

/// Rule (4.1) of the paper: ρ grows tenfold when σ does not halve.
const CLASSIC_PENALTY: Penalty = Penalty::Adaptive { start: 10.0, decrease: 0.5, factor: 10.0 };
/// The inexact stop (2.7). An exponent above 1 makes it o(σ), as the paper's rates need.
const CLASSIC_ACCURACY: Accuracy = Accuracy::Power { factor: 0.1, exponent: 1.5 };

/// The bits of `wantsol`.
#[derive(Clone, Copy)]
pub enum Want {
    SolFile = 1,
    Variables = 2,
    Duals = 4,
    NoMessage = 8,
}

#[derive(Default)]
pub struct Settings {
    pub tolerance: f64,
    pub tolerance_cap: f64,
    pub max_iterations: Option<usize>,
    pub wall_time: Option<Duration>,
    pub cpu_time: Option<Duration>,
    pub threads: usize,
    pub classic: bool,
    pub print_level: usize,
    pub wants: usize,
    pub is_warm: Option<bool>,
    pub reverses_sense: bool,
    pub option_file: Option<PathBuf>,
    pub output_file: Option<PathBuf>,
    /// The options that were given and have no effect.
    pub idle: Vec<String>,
    /// Whether a modelling tool runs the command.
    pub for_tool: bool,
    /// Whether the caller takes the command for Ipopt, and so reads its answer as Ipopt's.
    pub is_taken_for_ipopt: bool,
}

impl Settings {
    /// A later source overrides an earlier one.
    pub fn gather(job: &Job) -> Result<Self, String> {
        let mut settings = Self {
            tolerance: DEFAULT_TOLERANCE,
            tolerance_cap: f64::INFINITY,
            for_tool: job.for_tool,
            print_level: LOG_LEVEL,
            ..Self::default()
        };
        for variable in VARIABLES {
            let text = std::env::var_os(variable).unwrap_or_default();
            settings.apply_all(words(&text.to_string_lossy())).map_err(|error| format!("in {variable}: {error}"))?;
        }
        settings.apply_all(job.options.iter().flat_map(|argument| match argument.split_once('=') {
            Some((name, path)) if PATH_OPTIONS.contains(&name) => vec![name, path.trim_matches(QUOTES)],
            _ => words(argument).collect(),
        }))?;
        let is_set = |variable| std::env::var_os(variable).is_some();
        let [has_ipopts, has_own] = VARIABLES.map(is_set);
        let has_ipopts_habits = settings.option_file.is_some() || !settings.idle.is_empty();
        settings.is_taken_for_ipopt =
            is_called_ipopt() || has_ipopts || is_set(PYOMOS_VARIABLE) || (has_ipopts_habits && !has_own);
        settings.apply_option_file()?;
        settings.tolerance = settings.tolerance.min(settings.tolerance_cap);
        if settings.tolerance >= 1.0 {
            crate::complain(format_args!("warning: a tolerance must be below 1; going on with {LOOSE_TOLERANCE}"));
            settings.tolerance = LOOSE_TOLERANCE;
        }
        Ok(settings)
    }

    fn apply_option_file(&mut self) -> Result<(), String> {
        let named = self.option_file.take();
        let path = named.as_deref().unwrap_or(Path::new(USUAL_OPTION_FILE));
        let bytes = match std::fs::read(path) {
            Ok(bytes) => bytes,
            Err(_) if path.as_os_str().is_empty() => return Ok(()),
            Err(error) if named.is_none() && error.kind() == ErrorKind::NotFound => return Ok(()),
            Err(error) => {
                crate::complain(format_args!("warning: going on without the option file {}: {error}", path.display()));
                return Ok(());
            }
        };
        if named.is_none() {
            crate::complain(format_args!("note: using the options in {USUAL_OPTION_FILE}"));
        }
        let text = encoding_rs::UTF_8.decode(&bytes).0.replace("\r\n", "\n");
        let lines = text.split(['\n', '\r']).zip(1..);
        let mut numbered = lines.flat_map(|(line, number)| words(line).map(move |word| (word, number)));
        while let Some((name, line)) = numbered.next() {
            let (value, place) = (numbered.next(), format!("{}: line {line}", path.display()));
            self.apply(name, value.map(|value| value.0)).map_err(|error| format!("{place}: {error}"))?;
            if let Some((value, later)) = value.filter(|value| value.1 != line) {
                let (name, value) = (name.escape_debug(), value.escape_debug());
                crate::complain(format_args!(
                    "warning: {place}: `{name}` takes its value, `{value}`, from line {later}"
                ));
            }
        }
        Ok(())
    }

    /// Applies names and values, in turn.
    fn apply_all<'a>(&mut self, mut words: impl Iterator<Item = &'a str>) -> Result<(), String> {
        while let Some(name) = words.next() {
            self.apply(name, words.next())?;
        }
        Ok(())
    }

    fn apply(&mut self, given: &str, value: Option<&str>) -> Result<(), String> {
        let name = given.to_ascii_lowercase();
        let shown = given.escape_debug();
        if let Some(key) = KEYS.iter().find(|key| key.names.contains(&name.as_str())) {
            let value = value.ok_or_else(|| format!("the option `{shown}` needs a value: {}", key.values))?;
            return (key.set)(self, value)
                .ok_or_else(|| format!("the option `{shown}` must be {}, not `{}`", key.values, value.escape_debug()));
        }
        if !is_known(name.strip_prefix(ipopt::RESTORATION_PREFIX).unwrap_or(&name)) {
            return Err(format!("unknown option `{shown}`; {}", advice(&name)));
        }
        value.ok_or_else(|| format!("the option `{shown}` needs a value"))?;
        if !self.idle.contains(&name) {
            self.idle.push(name);
        }
        Ok(())
    }

    pub fn wants(&self, want: Want) -> bool {
        self.wants & want as usize != 0
    }

    pub fn shows_result(&self) -> bool {
        self.print_level > 0 && !self.wants(Want::NoMessage)
    }

    fn time_limit(&self) -> Option<Duration> {
        self.wall_time.into_iter().chain(self.cpu_time).min()
    }

    /// Whether the limits leave room for another step.
    pub fn allows(&self, steps: usize, time: Duration) -> bool {
        self.max_iterations.is_none_or(|most| steps < most) && self.time_limit().is_none_or(|limit| time < limit)
    }

    pub fn options(&self) -> Options {
        let mut options =
            Options::default().verbose(self.print_level >= LOG_LEVEL).tolerance(self.tolerance).threads(self.threads);
        // Pyomo's `ipopt_v2` reads each line that starts with a digit as one of Ipopt's own log.
        if self.for_tool {
            options = options.log_prefix("> ");
        }
        if let Some(count) = self.max_iterations {
            options = options.max_iterations(count);
        }
        if let Some(limit) = self.time_limit() {
            options = options.time_limit(limit);
        }
        if self.classic {
            options = options.classic(Classic::new(CLASSIC_PENALTY, CLASSIC_ACCURACY));
        }
        options
    }
}

/// A link of that name puts the command in Ipopt's place for every tool.
fn is_called_ipopt() -> bool {
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    program.file_stem().is_some_and(|name| name.eq_ignore_ascii_case("ipopt"))
}

const QUOTES: [char; 2] = ['"', '\''];

/// Splits options as AMPL and Ipopt allow them: `key=value`, `key = value` or `key value`. Quotes keep a value's
/// spaces, and `#` starts a comment.
fn words(mut text: &str) -> impl Iterator<Item = &str> {
    let separates = |c: char| c.is_whitespace() || c == '=';
    std::iter::from_fn(move || {
        loop {
            text = text.trim_start_matches(separates);
            let first = text.chars().next()?;
            let (word, rest) = match first {
                '#' => text.split_once('\n'),
                '"' | '\'' => text[1..].split_once(first).or(Some((&text[1..], ""))),
                _ => text.split_once(separates),
            }
            .unwrap_or((text, ""));
            text = rest;
            if first != '#' {
                return Some(word);
            }
        }
    })
}

fn own_names() -> impl Iterator<Item = &'static str> {
    KEYS.iter().flat_map(|key| key.names).copied()
}

fn is_known(name: &str) -> bool {
    own_names().any(|own| own == name) || ipopt::is_idle(name)
}

fn advice(unknown: &str) -> String {
    // `tolerance` and `max_iterations` are far from their options by edits, but start with them.
    let likeness = |name: &str| {
        let by_edits = strsim::normalized_damerau_levenshtein(unknown, name);
        if unknown.starts_with(name) { by_edits.max(LEAST_LIKENESS) } else { by_edits }
    };
    let nearest = ipopt::idle_options().chain(own_names()).map(|name| (likeness(name), name));
    match nearest.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((LEAST_LIKENESS.., name)) => format!("did you mean `{name}`?"),
        _ => "`auglag -=` lists the options".to_owned(),
    }
}
