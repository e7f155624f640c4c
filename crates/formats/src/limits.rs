//! The most that a file may hold. Each is checked before memory is set aside for it.

use lineal_signal::{Error, Result};

pub const MAX_TEXT_BYTES: u64 = 64 << 20;
pub const MAX_TEXT_LINES: u64 = 1_000_000;
pub const MAX_LINE_BYTES: u64 = 1 << 20;
pub const MAX_PROFILE_BYTES: u64 = 1 << 30;
pub const MAX_PROJECT_BYTES: u64 = 1 << 30;
pub const MAX_JSON_DEPTH: u64 = 32;
pub const MAX_AUDIO_BYTES: u64 = 4 << 30;
pub const MAX_AUDIO_CHANNELS: u64 = 64;
/// Over all channels: 46 minutes of stereo at 48 kHz.
pub const MAX_AUDIO_SAMPLES: u64 = 1 << 28;
/// For audio that is taken as a measured impulse response: 87 seconds at 48 kHz.
pub const MAX_IMPULSE_FRAMES: u64 = 1 << 22;

pub(crate) fn check(count: u64, most: u64, things: &str) -> Result<()> {
    if count <= most {
        return Ok(());
    }
    Err(Error::invalid(format!("It has more than {most} {things}, the most that Lineal takes.")))
}
