//! What a session does in the background, as plain blocking code, with each job's result.

pub mod calibration;
pub mod headphones;
pub mod identify;
pub mod import;
pub mod level;
pub mod live;
pub mod measure;
mod noise;
pub mod open;
pub mod sound_level;
pub mod speaker;
pub mod tune;
pub mod verify;
pub mod voice;
