//! The `auglag` command: solves an `.nl` file, for a person or for a modelling tool.

mod arguments;
mod ipopt;
mod keys;
mod settings;
mod solve;

use std::error::Error;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use arguments::{Job, Request};
use auglag_ampl::NlModel;
use auglag_core::Status;
use settings::{Settings, Want};
use solve::{Outcome, solve};

const NOT_SOLVED: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        complain(format_args!("error: {error}"));
        ExitCode::from(BAD_INPUT)
    })
}

fn run() -> Result<ExitCode, Box<dyn Error>> {
    match arguments::parse(std::env::args_os().skip(1))? {
        Request::Help => say(format_args!("{}\nOptions:\n{}", arguments::HELP, keys::list())),
        Request::Version => say(format_args!("auglag {}", env!("CARGO_PKG_VERSION"))),
        Request::ListOptions => say(keys::list()),
        Request::Solve(job) => return run_job(&job),
    }
    Ok(ExitCode::SUCCESS)
}

fn run_job(job: &Job) -> Result<ExitCode, Box<dyn Error>> {
    let settings = Settings::gather(job)?;
    if !settings.idle.is_empty() {
        complain(format_args!("note: these options of Ipopt have no effect in auglag: {}", settings.idle.join(", ")));
    }

    let mut model = NlModel::read(&job.model)?;
    if let Err(error) = model.read_names(&job.model) {
        complain(format_args!("warning: going on without names: {error}"));
    }
    if settings.reverses_sense {
        model.reverse_sense();
    }
    // A file that cannot be written must show before the time for a solve is spent.
    settings.output_file.iter().try_for_each(|path| write(path, ""))?;

    let clock = Instant::now();
    let Outcome { answer, iterations, table } = solve(model, &settings);
    let is_solved = matches!(answer.status, Status::Solved | Status::Approximate);
    if settings.shows_result() {
        say(table.as_ref().filter(|_| !job.for_tool).unwrap_or(&answer.message));
    }
    if job.for_tool || settings.wants(Want::SolFile) {
        write(&job.sol, &answer)?;
    }
    for (want, name, values) in [(Want::Variables, "x", &answer.vars), (Want::Duals, "row", &answer.duals)] {
        if settings.wants(want) && !job.for_tool {
            values.iter().enumerate().for_each(|(index, value)| say(format_args!("{name}[{index}] {value:?}")));
        }
    }
    let last_line = format!("iterations={iterations} seconds={:.6}", clock.elapsed().as_secs_f64());
    if let Some(path) = &settings.output_file {
        write(path, format_args!("{}\n{last_line}\n", table.unwrap_or(answer.message)))?;
    }
    say(last_line);
    Ok(if is_solved || job.for_tool { ExitCode::SUCCESS } else { ExitCode::from(NOT_SOLVED) })
}

fn write(path: &Path, text: impl Display) -> Result<(), String> {
    std::fs::write(path, text.to_string()).map_err(|error| format!("cannot write {}: {error}", path.display()))
}

/// Prints a line. A reader that has gone, such as `head`, must not keep the `.sol` file from being written.
fn say(text: impl Display) {
    let _ = writeln!(io::stdout(), "{}", text.to_string().trim_end());
}

fn complain(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}
