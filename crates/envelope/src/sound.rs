//! What is learned from a recording: its pitch and its mean spectrum, with the pauses left out.

use crate::pitch::PitchFinder;
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_power, frames_from_seconds, power_from_db};
use lineal_signal::{Audio, Curve, Error, ErrorKind, Progress, Range, Result, energy, window};

const LOWEST_RATE_HZ: f64 = 4000.0;
const HOP_SECONDS: f64 = 0.025;
/// Three periods of the lowest pitch.
const PITCH_WINDOW_SECONDS: f64 = 0.055;
const LONG_WINDOW_SECONDS: f64 = 0.125;
/// A window of so many periods parts the partials.
const WINDOW_PERIODS: f64 = 6.0;
const LEAST_SECONDS: f64 = 0.15;
const SILENCE_DBFS: f64 = -80.0;
/// What lies this far under the usual level is a pause.
const PAUSE_DB: f64 = 25.0;
const LEAST_VOICED_SHARE: f64 = 0.4;
/// What lies this far under the spectrum's top is taken to be missing from the sound.
const CONTENT_DB: f64 = 80.0;
const LOWEST_HZ: f64 = 30.0;
const MOST_SHARE_BELOW_PITCH: f64 = 0.02;
const TONE_OCTAVES: f64 = 1.0 / 3.0;
pub(crate) const POINTS_PER_OCTAVE: f64 = 48.0;

#[derive(Clone, Debug)]
pub struct Sound {
    pub rate_hz: f64,
    /// How long it sounds, pauses aside.
    pub seconds: f64,
    /// The median pitch, if much of the sound has one.
    pub pitch_hz: Option<f64>,
    pub(crate) bin_hz: f64,
    /// The mean power in each bin, at the finest resolution.
    pub(crate) power: Vec<f64>,
    /// The same of the voiced stretches alone, if there is a pitch.
    pub(crate) voiced_power: Vec<f64>,
}

/// Hann-windowed frames of one length, with the channels added in power.
struct Frames<'a> {
    audio: &'a Audio,
    window: Vec<f64>,
    fft: Fft,
}

impl<'a> Frames<'a> {
    fn new(audio: &'a Audio, seconds: f64) -> Self {
        let frames = |seconds| frames_from_seconds(seconds, audio.rate_hz);
        let fft = Fft::new(fast_size(frames(LONG_WINDOW_SECONDS)));
        Self { audio, window: window::hann(frames(seconds)), fft }
    }

    /// Each channel's frame without its offset, scaled so that its energy is the mean power.
    fn windowed(&self, centre: usize) -> impl Iterator<Item = Vec<f64>> {
        let length = self.window.len();
        let start = centre.saturating_sub(length / 2).min(self.audio.frames() - length);
        let scale = (0.375 * (length * self.audio.channels.len()) as f64).sqrt().recip();
        self.audio.channels.iter().map(move |channel| {
            let pairs = || channel[start..].iter().zip(&self.window);
            let offset = pairs().map(|(x, w)| x * w).sum::<f64>() / (0.5 * length as f64);
            pairs().map(|(x, w)| scale * (x - offset) * w).collect()
        })
    }

    fn mean_power(&mut self, centres: &[usize], progress: &Progress) -> Result<Vec<f64>> {
        let mut power = vec![0.0; self.fft.bin_count()];
        for (index, &centre) in centres.iter().enumerate() {
            progress.set(index as f64 / centres.len() as f64)?;
            for frame in self.windowed(centre).collect::<Vec<_>>() {
                for (sum, bin) in power.iter_mut().zip(self.fft.forward(&frame)) {
                    *sum += bin.norm_sqr() / centres.len() as f64;
                }
            }
        }
        Ok(power)
    }
}

fn check_length(seconds: f64) -> Result<()> {
    if seconds >= LEAST_SECONDS {
        return Ok(());
    }
    let cause = format!("The sound is too short: it lasts {seconds:.2} s, pauses aside.");
    let remedy = format!("Give at least {LEAST_SECONDS} s, and better a few seconds.");
    Err(Error::new(ErrorKind::CutShort, cause).remedy(remedy))
}

fn check(audio: &Audio) -> Result<()> {
    let highest_hz = lineal_signal::RATE_LIMITS_HZ.1;
    Error::check_within("The sample rate", audio.rate_hz, LOWEST_RATE_HZ, highest_hz, "Hz")?;
    let is_sound = |channel: &Vec<f64>| {
        channel.len() == audio.frames() && channel.iter().all(|sample| sample.abs() <= 1e12)
    };
    if !audio.channels.iter().all(is_sound) {
        return Err(Error::invalid("The recording holds values that are not sound."));
    }
    check_length(audio.seconds())
}

/// The centres of the frames that are no pause.
fn sounding(frames: &Frames, hop: usize, progress: &Progress) -> Result<Vec<usize>> {
    let centres = (hop / 2..frames.audio.frames()).step_by(hop);
    let power =
        |centre| progress.check().map(|()| frames.windowed(centre).map(|f| energy(&f)).sum());
    let powers = centres.clone().map(power).collect::<Result<Vec<f64>>>()?;
    // Weighted by itself, so that the length of the pauses does not count.
    let usual = energy(&powers) / powers.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    if db_from_power(usual) < SILENCE_DBFS {
        let cause = format!("The sound is silent: it stays under {SILENCE_DBFS} dBFS.");
        return Err(Error::new(ErrorKind::NoSignal, cause).remedy("Check its source and level."));
    }
    let least = usual * power_from_db(-PAUSE_DB);
    Ok(centres.zip(powers).filter(|frame| frame.1 >= least).map(|frame| frame.0).collect())
}

/// Leaves out onsets and endings, whose splatter would fill the valleys, if anything else is left.
fn steady(centres: Vec<usize>, hop: usize) -> Vec<usize> {
    let unbroken = centres.windows(5).filter(|run| run[4] - run[0] == 4 * hop);
    let inner: Vec<usize> = unbroken.map(|run| run[2]).collect();
    if 4 * inner.len() < centres.len() { centres } else { inner }
}

/// The pitch near `rough_hz` whose multiples gather most of the spectrum.
fn sharpened(rough_hz: f64, power: &[f64], bin_hz: f64) -> f64 {
    let gathered = |pitch_hz: f64| {
        let places = (1..=30).map(|partial| f64::from(partial) * pitch_hz / bin_hz);
        let between = |place: f64| {
            let pair = power.get(place as usize..place as usize + 2)?;
            Some((pair[0] + place.fract() * (pair[1] - pair[0])).powf(0.25))
        };
        places.filter_map(between).sum::<f64>()
    };
    let tried = (-40..=40).map(|step| rough_hz * (1.0 + 2.5e-4 * f64::from(step)));
    tried.max_by(|a, b| gathered(*a).total_cmp(&gathered(*b))).unwrap_or(rough_hz)
}

/// (Hz, mean power) of the bands round each multiple of `spacing_hz`.
pub(crate) fn partials(
    power: &[f64],
    bin_hz: f64,
    spacing_hz: f64,
    top_hz: f64,
) -> Vec<(f64, f64)> {
    let band = |number: usize| {
        let edge = |side: f64| ((number as f64 + side) * spacing_hz / bin_hz).round() as usize;
        let bins = &power[edge(-0.5).min(power.len() - 1)..edge(0.5).min(power.len())];
        (number as f64 * spacing_hz, bins.iter().sum::<f64>() / bins.len().max(1) as f64)
    };
    (1..=(top_hz / spacing_hz) as usize).map(band).collect()
}

impl Sound {
    /// Refuses silence, and a clip that is too short.
    pub fn learn(audio: &Audio, progress: &Progress) -> Result<Self> {
        check(audio)?;
        let hop = frames_from_seconds(HOP_SECONDS, audio.rate_hz);
        let mut short = Frames::new(audio, PITCH_WINDOW_SECONDS);
        let centres = sounding(&short, hop, progress)?;
        let seconds = (centres.len() * hop) as f64 / audio.rate_hz;
        check_length(seconds + 0.5 * HOP_SECONDS)?;

        let bin_hz = audio.rate_hz / short.fft.size() as f64;
        let mut finder = PitchFinder::new(bin_hz, PITCH_WINDOW_SECONDS);
        let (mut voiced, mut pitches_hz) = (Vec::new(), Vec::new());
        for (index, &centre) in centres.iter().enumerate() {
            let power =
                short.mean_power(&[centre], &progress.part(0.0, 0.5).step(index, centres.len()))?;
            if let Some(pitch_hz) = finder.pitch_hz(&power) {
                voiced.push(centre);
                pitches_hz.push(pitch_hz);
            }
        }
        let is_voiced = voiced.len() as f64 >= LEAST_VOICED_SHARE * centres.len() as f64;
        let mut long = Frames::new(audio, LONG_WINDOW_SECONDS);
        let power = long.mean_power(&centres, &progress.part(0.5, 0.75))?;
        let (pitch_hz, voiced_power) = match median(pitches_hz).filter(|_| is_voiced) {
            Some(rough_hz) => {
                let mut frames = Frames::new(audio, WINDOW_PERIODS / rough_hz);
                let power = frames.mean_power(&steady(voiced, hop), &progress.part(0.75, 1.0))?;
                (Some(sharpened(rough_hz, &power, bin_hz)), power)
            }
            None => (None, power.clone()),
        };
        Ok(Self { rate_hz: audio.rate_hz, seconds, pitch_hz, bin_hz, power, voiced_power })
    }

    pub(crate) fn top_hz(&self) -> f64 {
        (0.47 * self.rate_hz).min(Range::AUDIBLE.high_hz)
    }

    pub(crate) fn spectrum(&self, grid_hz: &[f64], octaves: f64) -> Curve {
        Curve::of_power(&self.power, self.bin_hz, grid_hz, |_| octaves)
    }

    /// The pitch, unless other sounds lie below it, as in music with a bass.
    fn lone_pitch_hz(&self) -> Option<f64> {
        self.pitch_hz.filter(|pitch_hz| {
            let bin = |hz: f64| (hz / self.bin_hz) as usize;
            let below = self.power.get(bin(LOWEST_HZ)..bin(0.7 * pitch_hz)).unwrap_or_default();
            below.iter().sum::<f64>() < MOST_SHARE_BELOW_PITCH * self.power.iter().sum::<f64>()
        })
    }

    /// The frequencies at which the sound says something.
    pub(crate) fn content(&self) -> Range {
        let low_hz = self.lone_pitch_hz().map_or(LOWEST_HZ, |pitch_hz| 0.8 * pitch_hz);
        let whole = Range::new(low_hz, self.top_hz());
        let spectrum = self.spectrum(&whole.log_grid(12.0), TONE_OCTAVES);
        let least_db = spectrum.highest_db() - CONTENT_DB;
        let mut present = spectrum.points().filter(|point| point.1 >= least_db);
        match (present.next(), present.next_back()) {
            (Some(low), Some(high)) => Range::new(low.0, high.0),
            _ => whole,
        }
    }

    /// The envelope over the whole band, a third of an octave fine and free of the pitch. It is
    /// level for pink noise, and its mean is 0 dB, so it serves as a target for tuning.
    pub fn tone(&self) -> Curve {
        let content = self.content();
        let grid_hz = content.log_grid(POINTS_PER_OCTAVE);
        let through_partials = self.lone_pitch_hz().and_then(|pitch_hz| {
            let partials = partials(&self.power, self.bin_hz, pitch_hz, self.top_hz());
            Curve::from_points(partials.iter().map(|&(hz, power)| (hz, db_from_power(power)))).ok()
        });
        let density = match through_partials {
            Some(curve) => curve.smoothed(&grid_hz, |_| TONE_OCTAVES),
            // Twice, or each strong note would leave a step.
            None => self.spectrum(&grid_hz, TONE_OCTAVES).smoothed(&grid_hz, |_| TONE_OCTAVES),
        };
        let tone = density.map(|hz, db| db + db_from_power(hz));
        let mean_db = tone.mean_db(content);
        tone.map(|_, db| db - mean_db)
    }
}
