//! Finds a device, and chooses how to open it.

use crate::choice::unavailable;
use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{BufferSize, Device, ErrorKind, SampleFormat, StreamConfig};
use cpal::{SupportedBufferSize, SupportedStreamConfigRange};
use lineal_signal::{Error, Result};

/// The best first.
const SAMPLE_FORMATS: [SampleFormat; 4] =
    [SampleFormat::F32, SampleFormat::I32, SampleFormat::I24, SampleFormat::I16];

/// How to let Lineal hear a microphone that the system withholds.
pub const UNBLOCK: &str = if cfg!(target_os = "macos") {
    "Allow Lineal under System Settings, Privacy & Security, Microphone."
} else if cfg!(windows) {
    "Let desktop apps use it under Settings, Privacy & security, Microphone."
} else {
    "Unmute it in the system's mixer, and check that you are in the group `audio`."
};

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Input,
    Output,
}

/// What is asked of a device.
#[derive(Clone, Copy)]
pub struct Wish {
    /// The device, as a message names it.
    pub what: &'static str,
    pub direction: Direction,
    pub least_channels: usize,
    /// Opened if the device has them.
    pub channels: usize,
    /// Used if the device has it.
    pub rate_hz: Option<u32>,
    pub buffer_frames: u32,
}

pub struct Configuration {
    pub device: Device,
    pub stream: StreamConfig,
    pub samples: SampleFormat,
}

pub fn id(device: &Device) -> Option<String> {
    device.id().ok().map(|id| id.id().into())
}

pub fn default_device(direction: Direction) -> Option<Device> {
    let host = cpal::default_host();
    if direction == Direction::Input {
        host.default_input_device()
    } else {
        host.default_output_device()
    }
}

/// The listed device comes first, as on macOS the default one follows the system to another output.
fn find(wanted: &str, direction: Direction) -> Option<Device> {
    let listed = cpal::default_host().devices().into_iter().flatten();
    listed.chain(default_device(direction)).find(|device| id(device).as_deref() == Some(wanted))
}

impl Wish {
    pub fn refused(&self, why: cpal::Error) -> Error {
        if why.kind() == ErrorKind::PermissionDenied && self.direction == Direction::Input {
            return unavailable(
                format!("The system does not let Lineal use the {}.", self.what),
                UNBLOCK,
            );
        }
        let why = why.to_string();
        unavailable(
            format!("The {} cannot be opened: {}.", self.what, why.trim_end_matches('.')),
            "Choose another device, or close the program that is using it.",
        )
    }

    /// Those in a sample format that Lineal has.
    fn ranges(&self, device: &Device) -> Result<Vec<SupportedStreamConfigRange>> {
        let ranges = match self.direction {
            Direction::Input => device.supported_input_configs().map(Vec::from_iter),
            Direction::Output => device.supported_output_configs().map(Vec::from_iter),
        };
        let mut ranges = ranges.map_err(|why| self.refused(why))?;
        ranges.retain(|range| SAMPLE_FORMATS.contains(&range.sample_format()));
        Ok(ranges)
    }

    pub fn configure(&self, id: Option<&str>) -> Result<Configuration> {
        let missing = || {
            unavailable(
                format!("The {} is not there.", self.what),
                &match id {
                    Some(id) => format!("Connect \"{id}\", or choose one of the listed devices."),
                    None => "Connect one.".into(),
                },
            )
        };
        let id = id.ok_or_else(missing)?;
        let mut device = find(id, self.direction).ok_or_else(missing)?;
        let mut ranges = self.ranges(&device)?;
        // ALSA's plug layer converts packed 24-bit samples, which cpal does not have.
        if ranges.is_empty()
            && id.starts_with("hw:")
            && let Some(converting) = find(&format!("plug{id}"), self.direction)
        {
            (ranges, device) = (self.ranges(&converting)?, converting);
        }
        let usual = match self.direction {
            Direction::Input => device.default_input_config().ok(),
            Direction::Output => device.default_output_config().ok(),
        };
        let mut own_channels =
            usual.as_ref().filter(|_| !cfg!(target_os = "linux")).map(|own| own.channels());
        // The plug layer claims any channels and rate, so the hardware behind it is asked.
        let hardware = id.strip_prefix("plug").and_then(|id| find(id, self.direction));
        if let Some(Ok(own)) = hardware.map(|hardware| self.ranges(&hardware))
            && !own.is_empty()
        {
            (own_channels, ranges) = (own.iter().map(|range| range.channels()).max(), own);
        }
        let usual_rate_hz = usual.map(|usual| usual.sample_rate());
        let (stream, samples) = self.choose(&ranges, own_channels, usual_rate_hz)?;
        Ok(Configuration { device, stream, samples })
    }

    fn choose(
        &self,
        ranges: &[SupportedStreamConfigRange],
        own_channels: Option<u16>,
        usual_rate_hz: Option<u32>,
    ) -> Result<(StreamConfig, SampleFormat)> {
        let (what, least) = (self.what, self.least_channels);
        let Some(most) = own_channels.or(ranges.iter().map(|range| range.channels()).max()) else {
            return Err(unavailable(
                format!("The {what} has no sample format that Lineal can use."),
                "With packed 24-bit samples on Linux, choose the same card's `plughw` device.",
            ));
        };
        let too_few = || {
            unavailable(
                format!("The {what} has no channel {least}: it has only {most}."),
                "Choose another device, or another of its modes in the system's settings.",
            )
        };
        if usize::from(most) < least {
            return Err(too_few());
        }
        // Never one channel of several: the system would mix them all into it, or copy it to all.
        let wanted = own_channels.unwrap_or((self.channels.max(2) as u16).min(most));
        let rates = || self.rate_hz.into_iter().chain(usual_rate_hz).chain([48_000, 44_100]);
        let best_rate = |range: &SupportedStreamConfigRange| {
            let found = rates().enumerate().find(|&(_, rate_hz)| range.contains_rate(rate_hz));
            found.unwrap_or((usize::MAX, range.max_sample_rate()))
        };
        let enough = ranges.iter().filter(|range| usize::from(range.channels()) >= least);
        let range = enough.min_by_key(|range| {
            let format = SAMPLE_FORMATS.iter().position(|&own| own == range.sample_format());
            let channels = range.channels();
            (channels < wanted, channels.abs_diff(wanted), best_rate(range).0, format)
        });
        let range = range.ok_or_else(too_few)?;
        let buffer_size = match range.buffer_size() {
            SupportedBufferSize::Range { min, max }
                if (*min..=*max).contains(&self.buffer_frames) =>
            {
                BufferSize::Fixed(self.buffer_frames)
            }
            _ => BufferSize::Default,
        };
        let (channels, sample_rate) = (range.channels(), best_rate(range).1);
        Ok((StreamConfig { channels, sample_rate, buffer_size }, range.sample_format()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MICROPHONE: Wish = Wish {
        what: "microphone",
        direction: Direction::Input,
        least_channels: 1,
        channels: 1,
        rate_hz: Some(48_000),
        buffer_frames: 256,
    };

    fn device(
        channels: impl IntoIterator<Item = u16>,
        rate_hz: u32,
    ) -> Vec<SupportedStreamConfigRange> {
        let size = SupportedBufferSize::Unknown;
        let range = |count| {
            SupportedStreamConfigRange::new(count, rate_hz, rate_hz, size, SampleFormat::I16)
        };
        channels.into_iter().map(range).collect()
    }

    #[test]
    fn a_device_is_opened_with_its_own_channels_and_never_mixed_to_one() {
        let opened =
            |ranges: Vec<_>, own| MICROPHONE.choose(&ranges, own, None).unwrap().0.channels;
        assert_eq!(opened(device(1..=64, 48_000), Some(8)), 8);
        assert_eq!(opened(device(1..=64, 48_000), None), 2);
        assert_eq!(opened(device([1], 48_000), None), 1);
        assert_eq!(opened(device([1, 18], 48_000), None), 18);
    }

    #[test]
    fn a_microphone_keeps_its_own_rate_if_it_lacks_the_outputs() {
        let opened = |ranges: Vec<_>| MICROPHONE.choose(&ranges, None, None).unwrap().0.sample_rate;
        assert_eq!(opened(device([2], 32_000)), 32_000);
        assert_eq!(opened([device([2], 44_100), device([2], 48_000)].concat()), 48_000);
    }

    #[test]
    fn each_refusal_names_its_own_cause() {
        let third = Wish { least_channels: 3, channels: 3, ..MICROPHONE };
        let why = third.choose(&device(1..=64, 48_000), Some(2), None).unwrap_err().to_string();
        assert!(why.contains("no channel 3"), "{why}");
        let why = MICROPHONE.choose(&[], None, None).unwrap_err().to_string();
        assert!(why.contains("plughw") && !why.contains("Hz"), "{why}");
        assert!(
            MICROPHONE.refused(ErrorKind::PermissionDenied.into()).to_string().contains(UNBLOCK)
        );
    }
}
