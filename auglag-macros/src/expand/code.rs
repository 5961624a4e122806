//! Code for the two walks over a model's clauses.

use proc_macro2::TokenStream;

/// `describe` visits every term and records it. The arguments of a user's own function can be of any type, and so do
/// not fit a table: to run such a function, `replay` walks the same way again, but only to the calls and their reads.
#[derive(Clone, Default)]
pub struct Code {
    pub describe: TokenStream,
    pub replay: TokenStream,
}

impl Code {
    pub fn describing(describe: TokenStream) -> Self {
        Self { describe, replay: TokenStream::new() }
    }

    pub fn append(&mut self, other: Self) {
        self.describe.extend(other.describe);
        self.replay.extend(other.replay);
    }

    /// Puts the same loop or scope round both walks.
    pub fn inside(self, wrap: impl Fn(TokenStream) -> TokenStream) -> Self {
        self.each(&wrap, &wrap)
    }

    /// Wraps each walk in its own way. A replay with nothing to do stays empty.
    pub fn each(
        self,
        describe: impl FnOnce(TokenStream) -> TokenStream,
        replay: impl FnOnce(TokenStream) -> TokenStream,
    ) -> Self {
        let replay = if self.replay.is_empty() { self.replay } else { replay(self.replay) };
        Self { describe: describe(self.describe), replay }
    }
}
