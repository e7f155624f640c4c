//! Ringing out: from the loops between a PA and its stage microphones, cuts against feedback.

mod fit;
mod keep;

use crate::analyser::weighted_mean;
use fit::Problem;
pub(crate) use keep::SLACK_DB;
pub use keep::{clearing_loss_db, keep_ring_out};
use lineal_profile::settings::live::{RingOut, SPEECH, speech_db, top_db};
use lineal_profile::settings::tune::BandLimits;
use lineal_profile::{Impulse, Profile, Role};
use lineal_signal::units::{db_from_power, power_from_db};
use lineal_signal::{
    Band, Complex, Curve, Error, ErrorKind, Progress, Range, Result, band, fft, peak,
};
use lineal_tune::refuse_recording;
use serde::Serialize;
use std::fmt;

const POINTS_PER_OCTAVE: f64 = 48.0;
const HOWLING: Range = Range::new(40.0, 20_000.0);
const TONE: Range = Range::new(100.0, 8000.0);
/// The envelope is smoothed by a Gaussian with this deviation for each kilohertz, up to a limit.
/// A room's modes stay where they are, but peaks in the treble move with the microphone.
const SMOOTHING_OCTAVES: (f64, f64) = (0.02, 0.125);
/// Places and neighbours are averaged as this power of their peaks' power, so the highest count most.
const PEAK_EXPONENT: f64 = 3.0;
const LEAST_RATE_HZ: f64 = 16_000.0;
/// A response is padded to this, so that no peak falls between the bins.
const PADDED_SECONDS: f64 = 4.0;
const MOST_PLACES_LEFT_OUT: usize = 3;
/// Peaks that differ by less, in dB RMS, are of one place. A few centimetres change them by more.
const SAME_PLACE_DB: f64 = 0.3;

/// What the cuts of a ring-out may be, unless the user says otherwise.
pub const RING_OUT_LIMITS: BandLimits = BandLimits {
    count: 8,
    tolerance_db: None,
    max_gain_db: 12.0,
    min_q: 0.7,
    max_q: 16.0,
    shelves: false,
};

/// The gain from the PA's feed to one stage microphone, at one of its places.
#[derive(Clone, Debug)]
pub struct Loop {
    /// The highest of the peaks round each point.
    peaks: Curve,
}

impl Loop {
    pub fn new(impulse: &Impulse) -> Result<Self> {
        let measured = Self::measured_through(impulse, &Profile::default())?;
        refuse_recording(&impulse.samples, impulse.rate_hz).map(|()| measured)
    }

    /// From a response that was measured from the inputs, and so holds what the set-up plays.
    pub fn measured_through(impulse: &Impulse, profile: &Profile) -> Result<Self> {
        let Impulse { rate_hz, ref samples, .. } = *impulse;
        Error::check_within("A loop's sample rate", rate_hz, LEAST_RATE_HZ, 768_000.0, "Hz")?;
        if peak(samples) == 0.0 {
            return Err(Error::new(ErrorKind::NoSignal, "The loop's response is silent."));
        }
        // Fine enough for a kept notch.
        let played =
            played_curve(profile, &Range::AUDIBLE.log_grid(8.0 * POINTS_PER_OCTAVE), rate_hz)?;
        let size = fft::fast_size(samples.len().max((PADDED_SECONDS * rate_hz) as usize));
        let (bin_hz, grid_hz) = (rate_hz / size as f64, HOWLING.log_grid(POINTS_PER_OCTAVE));
        let bare = |(bin, gain): (usize, &Complex)| {
            gain.norm_sqr() / power_from_db(played.at(bin as f64 * bin_hz))
        };
        let powers: Vec<f64> = fft::spectrum(samples, size).iter().enumerate().map(bare).collect();
        let peaks = Curve::from_fn(&grid_hz, |hz| {
            let edge = |side: f64| (hz * (side / POINTS_PER_OCTAVE).exp2() / bin_hz) as usize;
            let near = powers.get(edge(-0.5)..=edge(0.5)).unwrap_or_default();
            db_from_power(near.iter().copied().fold(0.0, f64::max))
        });
        Ok(Self { peaks })
    }

    /// How far the gain may rise before this place howls, with the loop's phase at its worst.
    fn margin_db(&self, played: &Curve) -> f64 {
        -top_db(&self.peaks, played)
    }
}

/// Of a place that was measured twice, the louder stays.
fn distinct(loops: &[Loop]) -> Vec<Loop> {
    let mut places: Vec<Loop> = Vec::new();
    for new in loops {
        let gap = |old: &Loop| new.peaks.map(|hz, db| db - old.peaks.at(hz));
        match places.iter_mut().find(|old| gap(old).deviation_db(SPEECH) < SAME_PLACE_DB) {
            Some(old) if gap(old).mean_db(SPEECH) > 0.0 => old.clone_from(new),
            Some(_) => {}
            None => places.push(new.clone()),
        }
    }
    places
}

#[derive(Clone, Debug, Serialize)]
pub struct RungOut {
    #[serde(skip)]
    pub result: RingOut,
    /// Gain before feedback by frequency at the worst place, without the cuts and with them.
    #[serde(skip)]
    pub margins: [Curve; 2],
    pub places: usize,
    /// Responses that were of a place that had been measured already.
    pub repeats: usize,
    /// On average, at the places that were measured.
    pub won_db: f64,
    /// At places that were left out of a fit in turn. One place cannot show that.
    pub unseen_won_db: Option<f64>,
    /// The RMS change in octaves, from 100 Hz to 8 kHz.
    pub tone_change_db: f64,
}

impl fmt::Display for RungOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { won_db, tone_change_db, .. } = self;
        if self.repeats > 0 {
            f.write_str("A place was measured more than once, and counts as one. ")?;
        }
        if self.result.cuts.is_empty() {
            return write!(
                f,
                "Nothing is cut: no cut wins gain before feedback that holds from place to place and is worth its change of tone."
            );
        }
        write!(f, "The cuts win {won_db:.1} dB of gain before feedback where it was measured")?;
        match self.unseen_won_db {
            Some(db) => write!(f, ", and {db:.1} dB at a place that the fit had not seen.")?,
            None => write!(
                f,
                ". Measure a second place to see what is left when the microphone moves."
            )?,
        }
        write!(f, " They change the tone by {tone_change_db:.1} dB RMS.")
    }
}

/// What a set-up puts in the loop: the correction and the taste of its loudspeakers, and its cuts.
pub(crate) fn played_curve(profile: &Profile, grid_hz: &[f64], rate_hz: f64) -> Result<Curve> {
    let graph = profile.graph(rate_hz, profile.channels())?;
    let is_main =
        |&channel: &usize| matches!(profile.rig.outputs[channel].role, Role::Main | Role::Way);
    let mains = profile.played_channels().into_iter().filter(is_main);
    let curves: Vec<Curve> =
        mains.map(|channel| graph.correction_curve(channel, grid_hz)).collect();
    let bands = [graph.taste, profile.setup().settings.live.feedback_cuts()].concat();
    let bands = Curve::new(grid_hz, band::levels_db(&bands, grid_hz, rate_hz));
    let count = curves.len().max(1) as f64;
    Ok(bands.map(|hz, db| db + curves.iter().map(|curve| curve.at(hz)).sum::<f64>() / count))
}

fn uncut_curve(profile: &Profile, rate_hz: f64) -> Result<Curve> {
    let mut uncut = profile.clone();
    uncut.setup_mut().settings.live.ring_out = None;
    played_curve(&uncut, &HOWLING.log_grid(POINTS_PER_OCTAVE), rate_hz)
}

fn with_cuts(played: &Curve, cuts: &[Band], rate_hz: f64) -> Curve {
    let grid_hz = played.frequencies_hz();
    Curve::new(grid_hz, band::levels_db(cuts, grid_hz, rate_hz)).map(|hz, db| db + played.at(hz))
}

/// The RMS change in octaves.
fn tone_change_db(cuts: &[Band], rate_hz: f64) -> f64 {
    let grid_hz = HOWLING.log_grid(POINTS_PER_OCTAVE);
    let change = Curve::new(&grid_hz, band::levels_db(cuts, &grid_hz, rate_hz));
    change.smoothed(&grid_hz, |_| 1.0).deviation_db(TONE)
}

/// Fits cuts on top of the set-up's correction, to replace those of an earlier ring-out.
pub fn ring_out(
    loops: &[Loop],
    profile: &Profile,
    limits: BandLimits,
    rate_hz: f64,
    progress: &Progress,
) -> Result<RungOut> {
    limits.validate()?;
    profile.check_loudspeakers()?;
    if loops.is_empty() {
        return Err(Error::new(ErrorKind::NotMeasured, "No stage microphone has been measured."));
    }
    let (measured, loops) = (loops.len(), distinct(loops));
    let (grid_hz, played) = (HOWLING.log_grid(POINTS_PER_OCTAVE), uncut_curve(profile, rate_hz)?);
    let with = |cuts: &[Band]| with_cuts(&played, cuts, rate_hz);
    let won_db =
        |place: &Loop, cuts: &[Band]| place.margin_db(&with(cuts)) - place.margin_db(&played);
    let left_out = if loops.len() > 1 { loops.len().min(MOST_PLACES_LEFT_OUT) } else { 0 };
    let fit = |step: usize, without: Option<usize>| {
        let used = loops.iter().enumerate().filter(|(index, _)| Some(*index) != without);
        let envelope = envelope_of(used.map(|(_, place)| place), &grid_hz);
        Problem::new(&envelope, &played, limits, None, rate_hz)
            .solve(&progress.step(step, left_out + 1))
    };
    let mut unseen_won_db = None;
    for step in 0..left_out {
        let index = step * loops.len() / left_out;
        *unseen_won_db.get_or_insert(0.0) +=
            won_db(&loops[index], &fit(step, Some(index))?) / left_out as f64;
    }
    let helps = unseen_won_db.is_none_or(|db| db > 0.0);
    let mut cuts = if helps { fit(left_out, None)? } else { Vec::new() };
    let mean_won_db = |cuts: &[Band]| {
        loops.iter().map(|place| won_db(place, cuts)).sum::<f64>() / loops.len() as f64
    };
    if mean_won_db(&cuts) <= 0.0 {
        cuts.clear();
    }
    let uncut_db = speech_db(&played);
    let margins = |played: &Curve| {
        let level_db = speech_db(played) - uncut_db;
        let top_db =
            |hz: f64| loops.iter().map(|place| place.peaks.at(hz)).fold(f64::MIN, f64::max);
        played.map(|hz, db| level_db - db - top_db(hz))
    };
    let loop_gain = envelope_of(loops.iter(), &grid_hz);
    Ok(RungOut {
        margins: [margins(&played), margins(&with(&cuts))],
        places: loops.len(),
        repeats: measured - loops.len(),
        won_db: mean_won_db(&cuts),
        unseen_won_db,
        tone_change_db: tone_change_db(&cuts, rate_hz),
        result: RingOut {
            top_db: top_db(&loop_gain, &with(&cuts)),
            loop_gain,
            cuts,
            limits: Some(limits),
        },
    })
}

/// The peaks that are to be expected near these places.
fn envelope_of<'a>(loops: impl Iterator<Item = &'a Loop> + Clone, grid_hz: &[f64]) -> Curve {
    let top_db = loops.clone().map(|place| place.peaks.highest_db()).fold(f64::MIN, f64::max);
    let raised =
        |place: &Loop, hz: f64| power_from_db(PEAK_EXPONENT * (place.peaks.at(hz) - top_db));
    let at = |&hz: &f64| weighted_mean(loops.clone().map(|place| (raised(place, hz), 1.0)));
    let means: Vec<f64> = grid_hz.iter().map(at).collect();
    let smoothed = |(middle, hz): (usize, &f64)| {
        let points =
            POINTS_PER_OCTAVE * (SMOOTHING_OCTAVES.0 * hz / 1000.0).min(SMOOTHING_OCTAVES.1);
        let weight = |point: usize| (-0.5 * (point.abs_diff(middle) as f64 / points).powi(2)).exp();
        let reach = (4.0 * points) as usize;
        let near = middle.saturating_sub(reach)..means.len().min(middle + reach + 1);
        top_db + db_from_power(weighted_mean(near.map(|n| (means[n], weight(n))))) / PEAK_EXPONENT
    };
    Curve::new(grid_hz, grid_hz.iter().enumerate().map(smoothed).collect())
}
