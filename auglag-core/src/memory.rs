//! Asks for memory before a large allocation, since an allocation that fails aborts the process.

use std::fmt;

/// Less than this is taken for granted, so that the question costs small models no allocation.
const SURE: f64 = 16e6;

/// What one entry of a Hessian or a Jacobian takes in all: its place, its value, its slot, and their sorting.
pub(crate) const BYTES_PER_ENTRY: f64 = 64.0;

/// Memory that cannot be had. It reads as "about 40 GB of memory, which is not available".
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shortage {
    bytes: f64,
}

/// Whether the allocator grants this many bytes now. They are a float, so that no product of sizes can overflow.
pub(crate) fn check(bytes: f64) -> Result<(), Shortage> {
    if bytes <= SURE {
        return Ok(());
    }
    let mut probe = Vec::<u8>::new();
    let outcome = probe.try_reserve_exact(bytes as usize);
    // The compiler may drop an allocation that nothing uses.
    std::hint::black_box(&probe);
    outcome.map_err(|_| Shortage { bytes })
}

/// The same for this many entries of a sparse matrix, whose slots are numbered in 32 bits.
pub(crate) fn check_entries(entries: f64) -> Result<(), Shortage> {
    let bytes = entries * BYTES_PER_ENTRY;
    if entries > f64::from(i32::MAX / 2) { Err(Shortage { bytes }) } else { check(bytes) }
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, name) = if self.bytes < 1e10 { (1e6, "MB") } else { (1e9, "GB") };
        write!(f, "about {:.0} {name} of memory, which is not available", self.bytes / unit)
    }
}
