//! `lineal crosstalk`: from each loudspeaker's response at two ears to a matrix that separates them.

use super::Summary;
use super::inputs::refuse_to_overwrite;
use super::measurements::is_profile;
use super::room_flags::RoomFlags;
use lineal_formats::{open_profile, read_measurements};
use lineal_profile::settings::reshape::Layout;
use lineal_profile::{MAX_CHANNELS, Profile};
use lineal_signal::{Error, Progress, Result};
use std::path::PathBuf;
use std::sync::Arc;

/// Cancel crosstalk, so that each of two inputs reaches one ear, and reshape what is heard
#[derive(clap::Args)]
pub struct Arguments {
    /// One file for each loudspeaker, in channel order, with the left and the right ear as its
    /// channels (further pairs are further head positions); or one profile (.json)
    #[arg(value_name = "LOUDSPEAKER.wav", required = true)]
    files: Vec<PathBuf>,
    /// Which of a profile's positions are the ears [default: all of them, in pairs]
    #[arg(long, num_args = 2, value_names = ["LEFT", "RIGHT"], action = clap::ArgAction::Set)]
    ears: Vec<String>,
    #[command(flatten)]
    flags: RoomFlags,
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let Arguments { files, ears, flags } = arguments;
    let mut profile = match &files[..] {
        [path] if is_profile(path) => {
            let opened = open_profile(path)?;
            opened.warnings.into_iter().for_each(super::output::note);
            opened.profile
        }
        _ => {
            refuse_to_overwrite(&files, &flags.output)?;
            let (count, most) = (files.len() as f64, MAX_CHANNELS as f64);
            Error::check_within("The number of loudspeakers", count, 1.0, most, "")?;
            let mut profile = Profile::with_loudspeakers(files.len());
            for (channel, path) in files.iter().enumerate() {
                *profile.seats_mut(channel) =
                    read_measurements(path)?.into_iter().map(Arc::new).collect();
            }
            profile
        }
    };
    if let Ok(names) = ears.try_into() {
        profile.setup_mut().settings.reshape.ears = Some(names);
    }
    flags.design(profile, Layout::Crosstalk, progress)
}
