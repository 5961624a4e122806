//! Users' own functions in a model: recording, compiling, differences, and the chain rule.
//!
//! Each part uses only those before it: `traced`, `nodes`, `calls`, `network`.

mod calls;
mod memo;
mod network;
mod nodes;
mod traced;

pub use calls::{Arguments, Call, Elements, Held, NumberType, Replay, SettledType, Site, Store, Way, returned};
pub(crate) use calls::{Replayer, mismatch};
pub use memo::Memo;
pub(crate) use network::{Host, Network};
pub(crate) use nodes::{Role, is_inner};
pub use traced::Traced;
