//! Scratch memory that starts on a cache line, so that no vector straddles two.

const LINE: usize = 64;
const SPARE: usize = LINE / size_of::<f64>();

#[derive(Debug, Default)]
pub(super) struct Aligned {
    memory: Vec<f64>,
    start: usize,
}

impl Aligned {
    /// Pages that are never used cost nothing.
    pub fn new(length: usize) -> Self {
        if length == 0 {
            return Self::default();
        }
        let memory = vec![0.0; length + SPARE];
        Self { start: memory.as_ptr().align_offset(LINE).min(SPARE), memory }
    }

    /// The first `length` numbers. They hold anything, and growing loses them.
    #[inline]
    pub fn take(&mut self, length: usize) -> &mut [f64] {
        if self.start + length > self.memory.len() {
            *self = Self::new(length + length / 2);
        }
        &mut self.memory[self.start..][..length]
    }

    #[inline]
    pub fn get(&self) -> &[f64] {
        &self.memory[self.start..]
    }
}
