//! Scratch memory that starts on a cache line, so that no vector straddles two.

const LINE: usize = 64;
const SPARE: usize = LINE / size_of::<f64>();

#[derive(Debug, Default)]
pub(super) struct Aligned {
    memory: Vec<f64>,
    start: usize,
}

impl Aligned {
    /// Memory that is never used is never written.
    pub fn new(length: usize) -> Self {
        if length == 0 {
            return Self::default();
        }
        let memory = Vec::<f64>::with_capacity(length + SPARE);
        Self { start: memory.as_ptr().align_offset(LINE).min(SPARE), memory }
    }

    /// The first `length` numbers. They hold anything, and growing loses them.
    #[inline]
    pub fn take(&mut self, length: usize) -> &mut [f64] {
        if self.start + length > self.memory.len() {
            self.grow(length);
        }
        &mut self.memory[self.start..][..length]
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        if self.start + length > self.memory.capacity() {
            *self = Self::new(length + length / 2);
        }
        self.memory.resize(self.start + length, 0.0);
    }

    #[inline]
    pub fn get(&self) -> &[f64] {
        self.memory.get(self.start..).unwrap_or_default()
    }
}
