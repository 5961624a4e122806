//! The command line. AMPL's flags, `-AMPL` and `-=`, fit none of the usual conventions.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub const HELP: &str = "\
Solves the nonlinear optimisation problem in an AMPL .nl file, text or binary.

Usage: auglag MODEL[.nl] [KEY=VALUE ...]        show the iterations and the result
       auglag STUB -AMPL [KEY=VALUE ...]        also write STUB.sol, for Pyomo, JuMP or AMPL

Flags:
  -AMPL            write the .sol file
  -s               the same as wantsol=1
  -=               list the options
  -v, --version    show the version
  -h, --help       show this text

Names come from MODEL.row and MODEL.col, where those exist. Options come from the environment
variables ipopt_options and auglag_options, then the command line, and last the option file.
Ipopt's other options are accepted, and have no effect.

Exit code: 0 if the model is solved, or with -AMPL if the .sol file is written; 1 if it is not
solved; 2 for a bad file or option.
";

pub enum Request {
    Help,
    Version,
    ListOptions,
    Solve(Job),
}

pub struct Job {
    pub model: PathBuf,
    pub sol: PathBuf,
    /// Whether a modelling tool runs the command, and reads the result from the `.sol` file.
    pub for_tool: bool,
    /// The words after the model, which set options.
    pub options: Vec<String>,
}

pub fn parse(arguments: impl Iterator<Item = OsString>) -> Result<Request, String> {
    let (mut stub, mut for_tool, mut options) = (None, false, Vec::new());
    for argument in arguments {
        match &*argument.to_string_lossy() {
            "-h" | "-?" | "--help" => return Ok(Request::Help),
            "-v" | "-V" | "--version" => return Ok(Request::Version),
            "-=" | "--print-options" => return Ok(Request::ListOptions),
            "-AMPL" => for_tool = true,
            "-s" => options.push("wantsol=1".to_owned()),
            // It stops other AMPL solvers from echoing their options.
            "-e" => {}
            flag if flag.starts_with('-') && flag.parse::<f64>().is_err() => {
                return Err(format!("unknown flag `{flag}`; `auglag --help` lists the flags"));
            }
            _ if stub.is_none() => stub = Some(PathBuf::from(&argument)),
            option => options.push(option.to_owned()),
        }
    }
    let stub = stub.ok_or("no model is given; run `auglag MODEL.nl`, or see `auglag --help`")?;
    let model = model_path(&stub);
    Ok(Request::Solve(Job { sol: sol_path(&model), model, for_tool, options }))
}

fn is_nl(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("nl"))
}

/// A stub may hold dots of its own, so an extension is added to it, and never replaces one.
fn with_suffix(stub: &Path, suffix: &str) -> PathBuf {
    let mut path = stub.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

fn model_path(stub: &Path) -> PathBuf {
    let extended = with_suffix(stub, ".nl");
    if is_nl(stub) || (stub.exists() && !extended.exists()) { stub.to_owned() } else { extended }
}

fn sol_path(model: &Path) -> PathBuf {
    if is_nl(model) { model.with_extension("sol") } else { with_suffix(model, ".sol") }
}
