//! Other programs' files, in and out. Every error names its file.

mod audio;
mod curve;
mod document;
mod export;
mod file;
mod import;
mod kind;
pub mod limits;
mod measurements;
mod positions;
mod response;
mod staging;
mod text;

pub use audio::{AudioReader, WavWriter, is_audio, read_audio, write_wav};
pub use curve::read_curve;
pub use document::{
    check_protection_stays, open_profile, overwrite_profile, profile_text, read_preset,
    read_profile, write_profile,
};
pub use export::{
    DeskStrip, Export, ExportFormat, ExportOptions, ExportedResponse, MiniDsp, apo_text, export,
};
pub use file::file_of;
pub use import::{ImportOptions, Imported, import, peak_ms_and_gain_db};
pub use measurements::{
    MeasurementFile, list_measurements, read_calibration, read_impulse_responses,
    read_measurement_file, read_measurements, read_sensitivity_db,
};
pub use staging::{check_writable, remove_unfinished_files, write_all_or_none, write_atomically};

/// For filters that need a sample rate and are given none.
pub const DEFAULT_RATE_HZ: f64 = 48_000.0;
