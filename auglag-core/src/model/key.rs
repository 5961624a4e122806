//! What makes two keys the same, whatever their Rust types.

use std::fmt::{self, Debug, Write};
use std::hash::{Hash, Hasher};

/// A key of a family: a whole number, a string, any other value that is `Hash + Debug`, or a tuple of those.
///
/// Two keys are the same if they hash alike and print alike. So a reference is the same key as its value, `&str` the
/// same as `String`, and `3u8` the same as `3usize`, while the first variants of two enums differ.
#[diagnostic::on_unimplemented(
    message = "a key must be `Hash + Debug`, but this is `{Self}`",
    label = "not a key",
    note = "the key of a variable is all the names that its clauses bind: write `_` for a part that is not to count"
)]
pub trait Key: Debug {
    #[doc(hidden)]
    fn feed(&self, hasher: &mut dyn Hasher);
}

#[diagnostic::do_not_recommend]
impl<T: Hash + Debug + ?Sized> Key for T {
    fn feed(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }
}

/// Stands for a key. With 128 bits, no two keys of a model share one by chance.
pub(crate) type Digest = u128;

/// The digest of a variable's key, whether that comes in parts or as one tuple.
pub(crate) fn digest(parts: &[&dyn Key]) -> Digest {
    let mut text = Text::default();
    let _ = write!(text, "{}", Joined(parts));
    // The text says all about whole numbers, and an array of them hashes by its element's width.
    if text.has_words || !text.prints_all_of(Tally::of(parts)) {
        parts.iter().for_each(|part| part.feed(&mut text.hash));
    }
    text.hash.0
}

/// The digest of a row's key, of which only the text is kept.
pub(crate) fn text_digest(key: fmt::Arguments<'_>) -> Digest {
    let mut text = Text::default();
    let _ = text.write_fmt(key);
    text.hash.0
}

/// The parts of a key as they stand between brackets: `"Rome", 3`.
pub(crate) struct Joined<'a>(pub &'a [&'a dyn Key]);

impl fmt::Display for Joined<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, part) in self.0.iter().enumerate() {
            if position > 0 {
                f.write_str(", ")?;
            }
            part.fmt(f)?;
        }
        Ok(())
    }
}

/// Hashes a key's text without the grouping of its parts, so that `(0, 2)`, `[0, 2]` and `0, 2` are alike.
#[derive(Default)]
struct Text {
    hash: Fnv,
    has_words: bool,
    is_in_string: bool,
    is_escaped: bool,
    /// The end of a list counts only if something follows: it tells `[1], [2, 3]` from `[1, 2], [3]`.
    closed_lists: usize,
    has_list: bool,
    /// The whole numbers in it, and the sign and the digits so far of the next.
    numbers: Tally,
    is_negative: bool,
    digits: Option<i128>,
}

impl Text {
    fn end_number(&mut self) {
        let sign = if std::mem::take(&mut self.is_negative) { -1 } else { 1 };
        self.digits.take().into_iter().for_each(|size| self.numbers.write_i128(size.wrapping_mul(sign)));
    }

    /// Whether a key that prints as these numbers hashes as them too. A type with a `Debug` of its own may not.
    fn prints_all_of(&mut self, hashed: Tally) -> bool {
        self.end_number();
        self.numbers.sum == hashed.sum || (self.has_list && hashed.has_bytes)
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            match byte {
                _ if self.is_escaped => self.is_escaped = false,
                b'\\' => self.is_escaped = true,
                b'"' => self.is_in_string = !self.is_in_string,
                _ if self.is_in_string => {}
                b'0'..=b'9' => {
                    self.digits = Some(self.digits.unwrap_or(0).wrapping_mul(10).wrapping_add((byte - b'0').into()))
                }
                b'-' => self.is_negative = true,
                b',' => self.end_number(),
                b'(' | b')' | b'[' => continue,
                b']' => {
                    self.closed_lists += 1;
                    self.has_list = true;
                    continue;
                }
                _ => {}
            }
            (0..std::mem::take(&mut self.closed_lists)).for_each(|_| self.hash.write(b"]"));
            self.has_words |= !matches!(byte, b'0'..=b'9' | b'-' | b',' | b' ');
            self.hash.write(&[byte]);
        }
        Ok(())
    }
}

/// FNV-1a of 128 bits, to which all types of whole numbers are alike.
struct Fnv(u128);

impl Default for Fnv {
    fn default() -> Self {
        Self(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d)
    }
}

/// The methods of a `Hasher` that hand each type of whole number to its `write_whole`.
macro_rules! widened {
    () => {
        widened! {
            write_u8: u8, write_u16: u16, write_u32: u32, write_u64: u64, write_u128: u128, write_usize: usize,
            write_i8: i8, write_i16: i16, write_i32: i32, write_i64: i64, write_i128: i128, write_isize: isize
        }
    };
    ($($method:ident: $whole:ty),*) => {
        $(fn $method(&mut self, number: $whole) {
            self.write_whole(number as i128);
        })*
    };
}

impl Fnv {
    fn write_whole(&mut self, number: i128) {
        self.write(&number.to_le_bytes()[..9]);
    }
}

impl Hasher for Fnv {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        const PRIME: u128 = (1 << 88) + 0x13b;
        self.0 = bytes.iter().fold(self.0, |hash, &byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME));
    }

    fn finish(&self) -> u64 {
        self.0 as u64
    }

    widened!();
}

/// A quick hash, of which that of a tuple is the sum of those of its parts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub sum: u64,
    has_bytes: bool,
}

impl Tally {
    pub fn of(parts: &[&dyn Key]) -> Self {
        let mut tally = Self::default();
        parts.iter().for_each(|part| part.feed(&mut tally));
        tally
    }

    fn write_whole(&mut self, number: i128) {
        const SPREAD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
        let spread = (number as u128).wrapping_add(SPREAD).wrapping_mul(SPREAD);
        self.sum = self.sum.wrapping_add(spread as u64 ^ (spread >> 64) as u64);
    }
}

impl Hasher for Tally {
    fn write(&mut self, bytes: &[u8]) {
        let mut hash = Fnv::default();
        hash.write(bytes);
        self.write_whole(hash.0 as i128);
        self.has_bytes = true;
    }

    fn finish(&self) -> u64 {
        self.sum
    }

    widened!();
}
