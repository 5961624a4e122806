//! The options that have an effect. Those that Ipopt has too are spelt as there.

use std::time::Duration;

use crate::settings::Settings;

const HIGHEST_LEVEL: f64 = 12.0;
const ALL_WANTS: f64 = 15.0;

pub struct Key {
    /// The first is the usual one.
    pub names: &'static [&'static str],
    meaning: &'static str,
    pub values: &'static str,
    /// Returns `None` for a value that is not one of `values`.
    pub set: fn(&mut Settings, &str) -> Option<()>,
}

pub const KEYS: &[Key] = &[
    Key {
        names: &["tol"],
        meaning: "the tolerance on the optimality conditions",
        values: "a number between 0 and 1",
        set: |settings, value| {
            settings.tolerance = positive(value)?;
            Some(())
        },
    },
    Key {
        names: &["constr_viol_tol", "dual_inf_tol", "compl_inf_tol"],
        meaning: "the least of these replaces `tol`, if it is lower",
        values: "a positive number",
        set: |settings, value| {
            settings.tolerance_cap = settings.tolerance_cap.min(positive(value)?);
            Some(())
        },
    },
    Key {
        names: &["max_iter", "maxit"],
        meaning: "the most Newton steps",
        values: "a whole number, 0 or more",
        set: |settings, value| {
            settings.max_iterations = Some(whole(value, f64::MAX)?);
            Some(())
        },
    },
    Key {
        names: &["max_wall_time"],
        meaning: "the time limit, in seconds",
        values: "a positive number",
        set: |settings, value| {
            settings.wall_time = duration(value)?;
            Some(())
        },
    },
    Key {
        names: &["max_cpu_time"],
        meaning: "a second time limit, also by the wall clock",
        values: "a positive number",
        set: |settings, value| {
            settings.cpu_time = duration(value)?;
            Some(())
        },
    },
    Key {
        names: &["print_level", "outlev"],
        meaning: "0 is quiet, 1 shows the result, and 5, the default, shows the iterations too",
        values: "a whole number from 0 to 12",
        set: |settings, value| {
            settings.print_level = whole(value, HIGHEST_LEVEL)?;
            Some(())
        },
    },
    Key {
        names: &["output_file"],
        meaning: "a file that gets the result and the last line",
        values: "a path",
        set: |settings, value| {
            settings.output_file = (!value.is_empty()).then(|| value.into());
            Some(())
        },
    },
    Key {
        names: &["option_file_name"],
        meaning: "a file of more options, in place of ipopt.opt",
        values: "a path, or nothing for no file",
        set: |settings, value| {
            settings.option_file = Some(value.into());
            Some(())
        },
    },
    Key {
        names: &["wantsol"],
        meaning: "without -AMPL: 1 writes the .sol file, 2 lists all variables, 4 all duals, and 8 hides the result",
        values: "a sum of 1, 2, 4 and 8",
        set: |settings, value| {
            settings.wants = whole(value, ALL_WANTS)?;
            Some(())
        },
    },
    Key {
        names: &["warm_start_init_point"],
        meaning: "whether the start is an earlier answer; the default is yes if the file has duals",
        values: "`yes` or `no`",
        set: |settings, value| {
            settings.is_warm = Some(either(value, "yes", "no")?);
            Some(())
        },
    },
    Key {
        names: &["obj_scaling_factor"],
        meaning: "a negative one swaps minimising and maximising; its size has no effect",
        values: "a number other than 0",
        set: |settings, value| {
            settings.reverses_sense = number(value).filter(|&factor| factor.abs() > 0.0)? < 0.0;
            Some(())
        },
    },
    Key {
        names: &["threads"],
        meaning: "the most threads; 0, the default, is one for each core",
        values: "a whole number, 0 or more",
        set: |settings, value| {
            settings.threads = whole(value, f64::MAX)?;
            Some(())
        },
    },
    Key {
        names: &["schedule"],
        meaning: "the fast schedule, or that of Fernández and Solodov's paper",
        values: "`default` or `classic`",
        set: |settings, value| {
            settings.classic = either(value, "classic", "default")?;
            Some(())
        },
    },
];

/// Ipopt also reads Fortran's exponents, as in `1d-8`.
fn number(value: &str) -> Option<f64> {
    value.replace(['d', 'D'], "e").parse().ok()
}

fn positive(value: &str) -> Option<f64> {
    number(value).filter(|&number| number > 0.0)
}

/// Tools that hold all options as reals write `100.0` or `1e3`.
fn whole(value: &str, most: f64) -> Option<usize> {
    number(value).filter(|count| (0.0..=most).contains(count) && count.fract() == 0.0).map(|count| count as usize)
}

/// A limit too long for a `Duration` is no limit.
fn duration(value: &str) -> Option<Option<Duration>> {
    positive(value).map(|seconds| Duration::try_from_secs_f64(seconds).ok())
}

/// Whether the value is the first of two words.
fn either(value: &str, first: &str, second: &str) -> Option<bool> {
    [first, second].iter().position(|word| word.eq_ignore_ascii_case(value)).map(|position| position == 0)
}

/// One line for each option.
pub fn list() -> String {
    KEYS.iter().map(|key| format!("{:<21}  {} ({})\n", key.names.join(", "), key.meaning, key.values)).collect()
}
