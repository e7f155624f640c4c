//! The loops that take most of the time: convolution and cascades of second-order sections.
//!
//! All have zero latency and give the same bits however the signal is cut into blocks.

mod cascade;
mod fir;
mod simd;
#[cfg(test)]
mod tests;

pub use cascade::Cascade;
pub use fir::{Convolver, FirMatrix, PartitionCache, Path};
