//! Other programs' filters, into a profile.

mod apo;
mod apply;
mod biquad;
mod camilladsp;
mod conditions;
mod devices;
mod filter;
mod fir;
mod minidsp;
mod network;
mod protect;
mod routing;
mod split;
mod tokens;

pub use fir::peak_ms_and_gain_db;

use crate::audio::{check_samples, is_audio, listed, read_audio_within};
use crate::file::{self, named};
use crate::text::Text;
use crate::{DEFAULT_RATE_HZ, limits};
use devices::Device;
use lineal_profile::{Fir, Inputs, MAX_CHANNELS, MAX_FIR_TAPS, Position, Profile};
use lineal_signal::{Audio, Error, Result, Section, check_rate};
use network::{Network, Signal};
use routing::Layout;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_INCLUDE_DEPTH: usize = 8;
/// Files, copies and graphic EQs in one import: a 16 by 16 matrix twice over.
const MAX_SOURCES: u64 = 512;
const MAX_COMMANDS: u64 = 10_000;
const MAX_TOTAL_TAPS: u64 = 1 << 26;

#[derive(Clone, Debug, Default)]
pub struct ImportOptions {
    /// Import only this channel, counted from 0.
    pub channel: Option<usize>,
    /// The rate that raw biquads and delays in samples were made for, and taps as text.
    pub rate_hz: Option<f64>,
    /// An audio file's channels are the paths of a matrix (LL, LR, RL, RR), not one for each loudspeaker.
    pub matrix: bool,
    /// Of several devices in an Equalizer APO configuration, the one with these words in its name.
    pub device: Option<String>,
    /// What Equalizer APO's channel names stand for. By default the rig's own layout.
    pub layout: Option<Inputs>,
}

#[derive(Debug)]
pub struct Imported {
    pub profile: Profile,
    /// The channels whose correction was replaced, counted from 0.
    pub channels: Vec<usize>,
    /// What was assumed, replaced or left out, for the user to read. Doubts start with `Warning`.
    pub notes: Vec<String>,
}

/// What the files of one import add up to.
struct Reader {
    network: Network,
    layout: Layout,
    device: Device,
    notes: Vec<String>,
    rate_hz: Option<f64>,
    include_depth: usize,
    sources_read: u64,
    lines_read: u64,
    taps_read: u64,
}

fn needed_rate(rate_hz: Option<f64>) -> Result<f64> {
    rate_hz.ok_or_else(|| {
        Error::invalid("The file does not say which sample rate this is for.")
            .remedy("Give the rate that it was made for, such as --rate 48000 or --rate 96000.")
    })
}

impl Reader {
    fn count_source(&mut self) -> Result<()> {
        self.sources_read += 1;
        limits::check(self.sources_read, MAX_SOURCES, "files, copies and graphic EQs")
    }

    fn count_command(&mut self) -> Result<()> {
        self.lines_read += 1;
        limits::check(self.lines_read, MAX_COMMANDS, "commands")
    }

    fn add_section(&mut self, section: &Section, rate_hz: Option<f64>) -> Result<()> {
        let (gain, band) = biquad::gain_and_band(section, rate_hz.unwrap_or(DEFAULT_RATE_HZ))?;
        if let Some(band) = band {
            needed_rate(rate_hz)?;
            self.network.add_band(band)?;
        }
        self.network.scale(gain)
    }

    fn firs_of(&mut self, audio: Audio, path: &Path) -> Result<Vec<Arc<Fir>>> {
        self.count_source()?;
        Error::check_within(
            "The number of taps",
            audio.frames() as f64,
            1.0,
            MAX_FIR_TAPS as f64,
            "",
        )?;
        self.taps_read += (audio.frames() * audio.channels.len()) as u64;
        limits::check(self.taps_read, MAX_TOTAL_TAPS, "taps in all")?;
        check_rate(audio.rate_hz)?;
        check_samples(&audio.channels, 0)?;
        let firs: Vec<_> =
            audio.channels.into_iter().map(|taps| fir::from_taps(taps, audio.rate_hz)).collect();
        for doubt in fir::doubts(&firs) {
            let warning = format!("Warning: {}: {doubt}", path.display());
            self.notes.extend(Some(warning).filter(|warning| !self.notes.contains(warning)));
        }
        Ok(firs)
    }

    fn read_firs(&mut self, path: &Path) -> Result<Vec<Arc<Fir>>> {
        self.firs_of(read_audio_within(path, MAX_FIR_TAPS as u64)?, path)
    }

    fn read_audio(&mut self, path: &Path, as_matrix: bool) -> Result<()> {
        let firs = self.read_firs(path)?;
        named(path, || {
            if as_matrix {
                return self.network.convolve_matrix(&firs);
            }
            limits::check(firs.len() as u64, MAX_CHANNELS as u64, "loudspeakers")?;
            if firs.len() == 4 {
                self.notes.push(format!(
                    "{}: Its channels are taken as four loudspeakers. If they are a stereo \
                     matrix (LL, LR, RL, RR), import it with --matrix.",
                    path.display()
                ));
            }
            let own_channels = (0..firs.len()).map(Signal::Channel).collect();
            self.network.selection = (firs.len() > 1).then_some(own_channels);
            self.network.convolve(&firs)?;
            self.network.selection = None;
            Ok(())
        })
    }

    fn read_text(&mut self, path: &Path) -> Result<()> {
        named(path, || {
            self.count_source()?;
            if self.include_depth == MAX_INCLUDE_DEPTH {
                return Err(Error::invalid("The files include each other too deeply."));
            }
            let text = Text::read(path)?;
            let selection = self.network.selection.clone();
            self.include_depth += 1;
            if text.is_camilladsp() {
                camilladsp::read(self, &text, path)?;
            } else if let Some(refusal) = text.foreign() {
                return Err(refusal);
            } else if listed::recognises(&text) {
                let taps = listed::parse(&text, self.rate_hz)?;
                let firs = self.firs_of(Audio::mono(taps.rate_hz, taps.values), path)?;
                self.network.convolve(&firs)?;
            } else if crate::curve::parse(&text, true).is_ok_and(|table| table.points.len() > 100) {
                return Err(no_filters());
            } else if minidsp::recognises(&text) {
                minidsp::read(self, &text)?;
            } else {
                apo::read(self, &text, path)?;
            }
            self.include_depth -= 1;
            self.network.selection = selection;
            Ok(())
        })
    }

    fn read(&mut self, path: &Path, as_matrix: bool) -> Result<()> {
        let changes_before = self.network.changes;
        if is_audio(path) { self.read_audio(path, as_matrix) } else { self.read_text(path) }?;
        if self.network.changes > changes_before {
            return Ok(());
        }
        self.device
            .check_was_found()
            .and(Err(no_filters()))
            .map_err(|why| why.about(path.display()))
    }

    fn of(paths: &[PathBuf], options: &ImportOptions, layout: Layout) -> Result<Self> {
        let mut reader = Self {
            network: Network::new(),
            layout,
            device: Device { wanted: options.device.clone(), first: None, was_found: false },
            notes: Vec::new(),
            rate_hz: options.rate_hz,
            include_depth: 0,
            sources_read: 0,
            lines_read: 0,
            taps_read: 0,
        };
        paths.iter().try_for_each(|path| reader.read(path, options.matrix))?;
        reader.device.check_was_found().map(|()| reader)
    }

    /// Where the layout is not known, the names that the files use decide between 5.1 and 7.1.
    fn in_layout(paths: &[PathBuf], options: &ImportOptions, base: &Profile) -> Result<Self> {
        use Position::*;
        let layout =
            options.layout.map_or_else(|| Layout::of_rig(base), |own| Layout::of(own, true));
        let mut reader = Self::of(paths, options, layout)?;
        let uses = |pair: [Position; 2]| pair.iter().any(|own| reader.layout.used.contains(own));
        let (sides, rears) = (uses([SideLeft, SideRight]), uses([RearLeft, RearRight]));
        if reader.layout.is_known || !(sides || rears) {
            return Ok(reader);
        }
        let count = base.rig.outputs.len();
        let mut taken = if count == 4 { Inputs::Quad } else { Inputs::Surround51 };
        if (sides && rears) || reader.network.width.max(count) > 6 {
            taken = Inputs::Surround71;
            reader = Self::of(paths, options, Layout::of(taken, false))?;
        }
        reader.notes.push(format!(
            "The channels' names are taken as in {taken}. For another layout, give --layout."
        ));
        Ok(reader)
    }
}

fn no_filters() -> Error {
    Error::invalid("It holds no filters that are switched on.").remedy(
        "Import takes Equalizer APO or REW filter text, CamillaDSP configurations, miniDSP \
         biquads and FIR filters. A measurement goes to tune, and a curve to fit-eq.",
    )
}

/// `base` with the files' filters, played in series, in place of the bands and FIR filters of the
/// channels that they speak of. Protection is only ever added to.
pub fn import(base: &Profile, paths: &[PathBuf], options: &ImportOptions) -> Result<Imported> {
    let first = paths.first().ok_or_else(|| Error::invalid("There is no file to import."))?;
    base.validate()?;
    options.rate_hz.map_or(Ok(()), check_rate)?;
    let number = options.channel.map_or(1.0, |channel| channel as f64 + 1.0);
    Error::check_within("The channel", number, 1.0, MAX_CHANNELS as f64, "")?;
    let reader = Reader::in_layout(paths, options, base)?;
    let (mut profile, mut notes) = (base.clone(), reader.notes);
    let rate_hz = options.rate_hz.unwrap_or(DEFAULT_RATE_HZ);
    let names: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    let channels = apply::apply(
        &reader.network,
        &reader.layout,
        &mut profile,
        options.channel,
        rate_hz,
        &mut notes,
    )
    .map_err(|error| error.about(names.join(", ")))?;
    if profile.name.is_empty() && base.rig.outputs.is_empty() {
        profile.name = file::stem(first);
    }
    Ok(Imported { profile, channels, notes })
}
