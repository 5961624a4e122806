//! The options, statuses, errors and reports that users see. They depend on nothing, so every part may use them.

mod certificate;
mod error;
mod noise;
mod number;
mod options;
mod reports;
mod status;

pub(crate) use certificate::list;
pub use certificate::{Certificate, SecondOrder};
pub use error::{Error, Finding, FindingKind};
pub use noise::Noise;
pub(crate) use number::Number;
pub use options::{Accuracy, Classic, Options, Penalty};
pub use reports::{Outer, Search, Sensitivity, Step, Timings};
pub use status::Status;
