//! The `opf` example as a crate of its own, as a user would have it: to time its process, and its builds.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::measure::timed;

const PACKAGE: &str = env!("CARGO_MANIFEST_DIR");

/// A number in the model, which each edit changes.
const EDITED: &str = "va[reference] == 0;";

pub struct OpfCrate {
    folder: PathBuf,
    /// This program's own, in which the libraries are built already.
    target: PathBuf,
    model: String,
    edits: usize,
}

impl OpfCrate {
    pub fn create() -> Result<Self> {
        let root = Path::new(PACKAGE).parent().context("the package has no parent folder")?;
        let target =
            std::env::current_exe()?.ancestors().nth(2).context("this program is in no target folder")?.to_owned();
        let folder = target.join("opf-crate");
        copy_folder(&root.join("examples/opf"), &folder.join("src"))?;
        fs::copy(Path::new(PACKAGE).join("Cargo.lock"), folder.join("Cargo.lock"))?;
        // A JSON string is a TOML string too.
        let manifest = format!(
            "[package]\nname = \"opf\"\nedition = \"2024\"\n\n[workspace]\n\n\
             [dependencies]\nauglag = {{ path = {} }}\nencoding_rs = \"0.8\"\nnum-complex = \"0.4\"\n",
            serde_json::to_string(root)?
        );
        fs::write(folder.join("Cargo.toml"), manifest)?;
        Ok(Self { model: fs::read_to_string(folder.join("src/model.rs"))?, folder, target, edits: 0 })
    }

    /// Runs cargo, and returns the seconds that it took.
    pub fn cargo(&self, arguments: &[&str]) -> Result<f64> {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        Ok(run(cargo.args(arguments).current_dir(&self.folder).env("CARGO_TARGET_DIR", &self.target))?.1)
    }

    /// Makes the model differ from all earlier ones. It moves the reference angle, so the optimum stays.
    pub fn edit(&mut self) -> Result<()> {
        ensure!(self.model.contains(EDITED), "the model has no `{EDITED}` to edit");
        self.edits += 1;
        let edited = self.model.replace(EDITED, &EDITED.replace('0', &format!("{}e-6", self.edits)));
        Ok(fs::write(self.folder.join("src/model.rs"), edited)?)
    }

    /// Runs the release build on a grid. Returns the objective, and the seconds from start to exit.
    pub fn solve(&self, grid: &Path, threads: usize) -> Result<(f64, f64)> {
        let (report, seconds) =
            run(Command::new(self.target.join("release/opf")).arg(grid).args(["--threads", &threads.to_string()]))?;
        let objective = report.split_whitespace().skip_while(|&word| word != "objective").nth(1);
        Ok((objective.context("the report has no objective")?.parse()?, seconds))
    }
}

fn run(command: &mut Command) -> Result<(String, f64)> {
    let (output, seconds) = timed(|| command.output());
    let output = output.with_context(|| format!("cannot run {}", command.get_program().display()))?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim_end());
    Ok((String::from_utf8_lossy(&output.stdout).into_owned(), seconds))
}

/// Writes the files anew, so that cargo sees them as changed.
fn copy_folder(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (source, copy) = (entry.path(), to.join(entry.file_name()));
        if source.is_dir() { copy_folder(&source, &copy)? } else { fs::write(copy, fs::read(source)?)? }
    }
    Ok(())
}
