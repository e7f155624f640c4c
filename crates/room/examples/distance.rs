//! Prints audible reverberation and tone error against distance from the measured point, for each
//! design. The file holds the impulse responses of a line of microphones, one on each channel.
//!
//!     cargo run --release -p lineal-room --example distance -- LINE.wav SPACING_CM [LENGTH_MS]
//!
//! A length cuts the responses short, to leave out a tail that holds only noise.

use lineal_formats::read_audio;
use lineal_profile::settings::reshape::{Layout, Robustness};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Channels, Impulse, Measurement, Profile};
use lineal_room::analysis::{nprq_db, tone_error_db};
use lineal_signal::units::frames_from_ms;
use lineal_signal::{Audio, Curve, Error, Progress, Range, Result};
use std::path::Path;
use std::sync::Arc;

const RANGE: Range = Range::new(100.0, 10_000.0);
/// In microphones from the middle one. Each column is the mean of both sides.
const COLUMNS: [isize; 7] = [0, 1, 2, 4, 5, 8, 12];
/// The design from several positions sees none of the columns but the first.
const SEVERAL: [isize; 5] = [0, -6, -3, 3, 6];

struct Line(Vec<Arc<Measurement>>);

impl Line {
    fn new(Audio { rate_hz, channels }: Audio, length_ms: f64) -> Self {
        let position = |mut samples: Vec<f64>| {
            samples.truncate(frames_from_ms(length_ms, rate_hz));
            Arc::new(Measurement::from_impulse("", Impulse { rate_hz, start_ms: None, samples }))
        };
        Self(channels.into_iter().map(position).collect())
    }

    fn at(&self, offset: isize) -> &Arc<Measurement> {
        &self.0[(self.0.len() / 2).saturating_add_signed(offset)]
    }

    fn design(&self, offsets: &[isize], fir: FirMode, robustness: Robustness) -> Result<Profile> {
        let mut profile = Profile::with_loudspeakers(1);
        *profile.seats_mut(0) = offsets.iter().map(|&n| self.at(n).clone()).collect();
        profile.setup_mut().settings.tune.range = Some(RANGE);
        profile.setup_mut().settings.tune.fir = fir;
        profile.setup_mut().settings.reshape.robustness = robustness;
        let patch = lineal_room::correct(&profile, Layout::Separate, &Progress::default())?;
        profile.setup_mut().apply(patch);
        Ok(profile)
    }

    fn cell(&self, profile: &Profile, offset: isize) -> Result<String> {
        let (mut audible_db, mut tone_db) = (0.0, 0.0);
        for impulse in [-offset, offset].into_iter().flat_map(|n| &self.at(n).impulse) {
            let heard = profile.graph(impulse.rate_hz, Channels::square(1))?.corrected(
                0,
                0,
                &impulse.samples,
            );
            audible_db += 0.5 * nprq_db(&heard, impulse.rate_hz);
            tone_db += 0.5 * tone_error_db(&heard, impulse.rate_hz, &Curve::flat(), RANGE);
        }
        Ok(format!(" {audible_db:.1} / {tone_db:.2} |"))
    }
}

fn main() -> Result<()> {
    use {FirMode::*, Robustness::*};
    let usage = || Error::invalid("Give a file of 25 channels or more, and their spacing in cm.");
    let mut arguments = std::env::args().skip(1);
    let file = arguments.next().ok_or_else(usage)?;
    let spacing_cm: f64 = arguments.next().and_then(|text| text.parse().ok()).ok_or_else(usage)?;
    let length_ms = arguments.next().map_or(Ok(f64::INFINITY), |text| text.parse());
    let line = Line::new(read_audio(Path::new(&file))?, length_ms.map_err(|_| usage())?);
    if line.0.len() < 25 {
        return Err(usage());
    }
    let headings = COLUMNS.map(|offset| format!(" {} cm |", offset as f64 * spacing_cm)).concat();
    println!("| nPRQ / tone error, dB |{headings}\n|{}", "---|".repeat(COLUMNS.len() + 1));
    for (name, profile) in [
        ("Bare room", Profile::default()),
        ("One point, not robust", line.design(&[0], Reshape, Positions)?),
        ("One point, statistical", line.design(&[0], Reshape, Statistical)?),
        ("One point, perturbed copies", line.design(&[0], Reshape, Perturbed)?),
        ("Five positions alone", line.design(&SEVERAL, Reshape, Positions)?),
        ("Five positions, statistical", line.design(&SEVERAL, Reshape, Statistical)?),
        ("One point, least squares, not robust", line.design(&[0], Inverse, Positions)?),
        ("One point, least squares, statistical", line.design(&[0], Inverse, Statistical)?),
    ] {
        let cells = COLUMNS.iter().map(|&offset| line.cell(&profile, offset));
        println!("| {name} |{}", cells.collect::<Result<String>>()?);
    }
    Ok(())
}
