//! The command line.

use crate::choice::{Choice, MOST_INPUT_CHANNELS, Music, System};
use clap::builder::RangedU64ValueParser;
use lineal_profile::MAX_CHANNELS;
use lineal_realtime::{Controls, MAX_MICROPHONES};
use std::path::PathBuf;

fn within(least: usize, most: usize) -> RangedU64ValueParser<usize> {
    (least as u64..=most as u64).into()
}

fn volume(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|db| (-60.0..=0.0).contains(db)).ok_or("it is from -60 to 0 dB")
}

/// Lineal with no host. With a window, devices are chosen there and remembered.
#[derive(clap::Parser)]
#[command(name = "lineal-standalone", version)]
pub struct Arguments {
    /// A profile to open, in place of the one from last time
    #[cfg_attr(not(feature = "plugin"), arg(required_unless_present = "list_devices"))]
    pub profile: Option<PathBuf>,
    /// Play the profile with no window, and reload it when its file changes
    #[arg(long, requires = "profile")]
    pub headless: bool,
    /// Print the names that --output, --music and --microphone take
    #[arg(long)]
    pub list_devices: bool,
    /// Where the sound goes [default: as last time, or the sound card]
    #[arg(long, value_enum)]
    pub audio: Option<System>,
    /// The loudspeakers' device, or their first JACK port
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// How many there are, unless the profile says what they are [default: 2]
    #[arg(long, value_name = "N", value_parser = within(1, MAX_CHANNELS))]
    loudspeakers: Option<usize>,
    /// The device, or the first JACK port, that plays through the correction
    #[arg(long, value_name = "NAME")]
    music: Option<String>,
    /// The microphone's device, or its JACK port
    #[arg(long, value_name = "NAME")]
    microphone: Option<String>,
    /// Its input on that device [default: 1]
    #[arg(long, value_name = "N", value_parser = within(1, MOST_INPUT_CHANNELS))]
    microphone_channel: Option<usize>,
    /// How many microphones there are, on that input and those after it [default: 1]
    #[arg(long, value_name = "N", value_parser = within(1, MAX_MICROPHONES))]
    microphones: Option<usize>,
    /// A sound card's buffer [default: 1024]
    #[arg(long, value_name = "FRAMES", value_parser = within(16, 8192))]
    buffer: Option<usize>,
    /// The level ahead of the correction, from -60 to 0
    #[arg(long, value_name = "DB", default_value = "0", allow_negative_numbers = true, value_parser = volume)]
    volume: f32,
    /// Find a howl in the music and notch it out
    #[arg(long)]
    feedback_guard: bool,
}

impl Arguments {
    /// `usual`, but for what the flags say.
    pub fn choice(&self, mut usual: Choice) -> Choice {
        usual.set_system(self.audio.unwrap_or(usual.system));
        let least_microphones = self.microphone.is_some() || self.microphone_channel.is_some();
        Choice {
            system: usual.system,
            output: self.output.clone().or(usual.output),
            loudspeakers: self.loudspeakers.unwrap_or(usual.loudspeakers),
            microphone: self.microphone.clone().or(usual.microphone),
            microphone_channel: self
                .microphone_channel
                .map_or(usual.microphone_channel, |number| number - 1),
            microphones: self
                .microphones
                .unwrap_or(usual.microphones.max(least_microphones.into())),
            music: self.music.clone().map_or(usual.music, Music::Input),
            buffer_frames: self.buffer.unwrap_or(usual.buffer_frames),
        }
    }

    pub fn controls(&self) -> Controls {
        Controls {
            volume_db: self.volume,
            feedback_guard: self.feedback_guard,
            ..Controls::default()
        }
    }
}
