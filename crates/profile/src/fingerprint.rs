//! Tells whether a result was made from what the profile holds now.

use serde::{Deserialize, Serialize};
use std::io;

/// A hash of a value as it is saved, so it is the same after saving and opening.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint(u64);

/// FNV-1a. The standard library's hashers may change from one release of Rust to the next.
struct Hasher(u64);

impl io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Fingerprint {
    pub fn of(value: &impl Serialize) -> Self {
        let mut hasher = Hasher(0xcbf2_9ce4_8422_2325);
        // What cannot be saved is refused elsewhere; here the part before it will do.
        _ = serde_json::to_writer(&mut hasher, value);
        // Other programs that rewrite JSON keep only 53 bits of a number.
        Self(hasher.0 >> 11)
    }
}
