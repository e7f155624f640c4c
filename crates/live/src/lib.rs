//! Live sound: measuring from the programme, tuning as it plays, ringing out, and the sound level.

mod analyser;
mod delay;
mod files;
mod level;
mod ring_out;
mod tuner;

pub use analyser::{Analyser, Array, Hearing, Transfer};
pub use delay::{Delay, find_delay};
pub use files::{Analysis, Reader, Source, analyse_recording};
pub use level::{LevelMeter, Levels};
pub use ring_out::{Loop, RING_OUT_LIMITS, RungOut, clearing_loss_db, keep_ring_out, ring_out};
pub use tuner::{Tuner, followed_channels, tune_at_once};
