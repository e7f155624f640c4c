//! Listens to the stimulus's probes while they play, for signs that the loudspeaker is in distress.
//!
//! A probe sweeps upwards, so the room's reverberation lies below the frequency being played and
//! all above it is distortion. Only levels are compared, so neither room nor clock drift matters.

use crate::Stimulus;
use crate::stimulus::{PROBE, PROBE_SECONDS, Step};
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::{db_from_power, frames_from_seconds, power_from_db};
use lineal_signal::{Audio, Error, ErrorKind, Result, delay, peak, window};
use std::fmt;

/// The longest round trip through host and room that is looked for.
pub(crate) const LONGEST_DELAY_SECONDS: f64 = 1.0;
const FRAME_SECONDS: f64 = 0.17;
const OCTAVES: usize = 4;
const FRAMES_PER_OCTAVE: usize = 4;
const RATTLE_HZ: f64 = 2500.0;
/// The signs of distress. Distortion and rattle are against the probe's strongest octave.
const MOST_COMPRESSION_DB: f64 = 4.0;
const MOST_DISTORTION_DB: f64 = -13.0;
const MOST_RATTLE_DB: f64 = -30.0;
/// A sound counts only this far above the noise.
const CLEAR_DB: f64 = 12.0;
/// The level does not rise beyond so many steps unless the microphone hears them.
const MOST_UNHEARD_STEPS: usize = 2;
const CLIPPING_PEAK: f64 = 0.999;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sign {
    Compression { db: f64 },
    Distortion { db: f64 },
    Rattle,
}

/// Why the stimulus has to stop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distress {
    sign: Sign,
    step: usize,
    pub level_dbfs: f64,
}

impl fmt::Display for Distress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "The test stopped at {:.1} dBFS, where the loudspeaker ", self.level_dbfs)?;
        match self.sign {
            Sign::Compression { db } => write!(f, "compressed by {db:.1} dB."),
            Sign::Distortion { db } => {
                write!(f, "distorted by {:.0} %.", 100.0 * power_from_db(db).sqrt())
            }
            Sign::Rattle => f.write_str("rattled, or its amplifier clipped."),
        }
    }
}

impl From<Distress> for Error {
    fn from(distress: Distress) -> Self {
        Self::new(ErrorKind::Distress, distress.to_string())
            .remedy("Lower the test level or the amplifier's gain, and try again.")
    }
}

/// The powers in one octave of a probe. Whatever is not clear of the noise is zero.
#[derive(Clone, Copy, Debug, Default)]
struct Octave {
    fundamental: f64,
    harmonics: f64,
    rattle: f64,
}

pub struct Watcher<'a> {
    stimulus: &'a Stimulus,
    delay_frames: Option<usize>,
    next_step: usize,
    /// Each octave's gain in dB, from the quietest step in which it was heard.
    quiet_gains_db: [Option<f64>; OCTAVES],
}

/// How late `opening` lies in the recording, to some milliseconds, if it is within `longest` frames.
pub(crate) fn delay_frames(opening: &[f64], recording: &[f64], longest: usize) -> usize {
    // Differences keep an offset, hum and the room's slow bass from deciding.
    let near = &recording[..recording.len().min(opening.len() + longest)];
    let steps: Vec<f64> = near.windows(2).map(|pair| pair[1] - pair[0]).collect();
    delay::by_correlation(opening, &steps, 0..longest as isize)
        .map_or(0, |peak| peak.frames as usize)
}

pub(crate) fn check_clipping(recording: &[f64]) -> Result<()> {
    if peak(recording) < CLIPPING_PEAK {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Clipped, "The microphone's input clipped.")
        .remedy("Lower the microphone's gain, and try again."))
}

impl<'a> Watcher<'a> {
    pub fn new(stimulus: &'a Stimulus) -> Self {
        Self { stimulus, delay_frames: None, next_step: 0, quiet_gains_db: [None; OCTAVES] }
    }

    /// Call it as the recording grows, from the frame at which the stimulus began. It refuses a
    /// microphone that clips or hears nothing.
    pub fn check(&mut self, recording: &[f64]) -> Result<Option<Distress>> {
        let Stimulus { samples, steps, rate_hz, .. } = self.stimulus;
        let frames = |seconds| frames_from_seconds(seconds, *rate_hz);
        let opening = &samples[..steps[0].start];
        if recording.len() < opening.len() + frames(LONGEST_DELAY_SECONDS) {
            return Ok(None);
        }
        let delay = *self
            .delay_frames
            .get_or_insert_with(|| delay_frames(opening, recording, frames(LONGEST_DELAY_SECONDS)));
        while let Some(&Step { start, level_dbfs }) = steps.get(self.next_step) {
            let Some(probe) = recording.get(start + delay..start + delay + frames(PROBE_SECONDS))
            else {
                break;
            };
            check_clipping(probe)?;
            let step = self.next_step;
            self.next_step += 1;
            if let Some(sign) = self.sign(&octaves(probe, recording, *rate_hz), level_dbfs) {
                return Ok(Some(Distress { sign, step, level_dbfs }));
            }
            if self.next_step >= MOST_UNHEARD_STEPS && self.quiet_gains_db == [None; OCTAVES] {
                return Err(Error::new(
                    ErrorKind::NoSignal,
                    "The microphone does not hear the bass of the test signal.",
                )
                .remedy("Check its routing and gain, or move it nearer to the woofer."));
            }
        }
        Ok(None)
    }

    fn sign(&mut self, octaves: &[Octave; OCTAVES], level_dbfs: f64) -> Option<Sign> {
        let most =
            |part: fn(&Octave) -> f64| db_from_power(octaves.iter().map(part).fold(0.0, f64::max));
        let mut compression_db: f64 = 0.0;
        for (octave, quiet_db) in octaves.iter().zip(&mut self.quiet_gains_db) {
            if octave.fundamental > 0.0 {
                let gain_db = db_from_power(octave.fundamental) - level_dbfs;
                compression_db = compression_db.max(*quiet_db.get_or_insert(gain_db) - gain_db);
            }
        }
        if octaves.iter().all(|octave| octave.fundamental == 0.0) {
            // A protection circuit has cut the sound off, if there was any before.
            let quiet_db = self.quiet_gains_db.iter().flatten().next();
            return quiet_db.map(|_| Sign::Compression { db: CLEAR_DB });
        }
        let strongest_db = most(|octave| octave.fundamental);
        let distortion_db = most(|octave| octave.harmonics) - strongest_db;
        if most(|octave| octave.rattle) - strongest_db > MOST_RATTLE_DB {
            Some(Sign::Rattle)
        } else if distortion_db > MOST_DISTORTION_DB {
            Some(Sign::Distortion { db: distortion_db })
        } else {
            (compression_db > MOST_COMPRESSION_DB)
                .then_some(Sign::Compression { db: compression_db })
        }
    }

    /// The stimulus and its recording as far as the loudspeaker was at ease. Refuses if that is
    /// too little to fit a model to.
    pub fn before(&self, distress: Distress, recording: &[f64]) -> Result<(Audio, Audio)> {
        const FEWEST_STEPS: usize = 3;
        if distress.step < FEWEST_STEPS {
            return Err(distress.into());
        }
        let Stimulus { samples, steps, rate_hz, .. } = self.stimulus;
        let end = steps[distress.step].start;
        let heard = &recording[..recording.len().min(end + self.delay_frames.unwrap_or(0))];
        Ok((Audio::mono(*rate_hz, samples[..end].to_vec()), Audio::mono(*rate_hz, heard.to_vec())))
    }
}

/// `silence` starts with a frame of the microphone's noise.
fn octaves(probe: &[f64], silence: &[f64], rate_hz: f64) -> [Octave; OCTAVES] {
    let taper = window::hann(frames_from_seconds(FRAME_SECONDS, rate_hz));
    let mut fft = Fft::new(fast_size(taper.len()));
    let bin_hz = rate_hz / fft.size() as f64;
    let mut powers = |samples: &[f64]| -> Vec<f64> {
        let mean = samples[..taper.len()].iter().sum::<f64>() / taper.len() as f64;
        let frame: Vec<f64> = samples.iter().zip(&taper).map(|(x, w)| (x - mean) * w).collect();
        fft.forward(&frame).iter().map(|bin| bin.norm_sqr()).collect()
    };
    let noise = powers(silence);
    let last_frame = (OCTAVES * FRAMES_PER_OCTAVE - 1) as f64;
    std::array::from_fn(|octave| {
        let mut sums = [[0.0; 2]; 3];
        for frame in octave * FRAMES_PER_OCTAVE..(octave + 1) * FRAMES_PER_OCTAVE {
            let start = ((probe.len() - taper.len()) as f64 * frame as f64 / last_frame) as usize;
            let middle = (start + taper.len() / 2) as f64 / probe.len() as f64;
            let hz = PROBE.low_hz * (PROBE.high_hz / PROBE.low_hz).powf(middle);
            let edges_hz = [0.6 * hz, 1.45 * hz + 1.0 / FRAME_SECONDS, RATTLE_HZ, rate_hz];
            let edges = edges_hz.map(|hz| ((hz / bin_hz).ceil() as usize).min(noise.len()));
            let heard = powers(&probe[start..]);
            for (sum, band) in sums.iter_mut().zip(edges.windows(2)) {
                sum[0] += heard[band[0]..band[1]].iter().sum::<f64>();
                sum[1] += noise[band[0]..band[1]].iter().sum::<f64>();
            }
        }
        let clear = |[heard, noise]: [f64; 2]| {
            if heard > power_from_db(CLEAR_DB) * noise { heard } else { 0.0 }
        };
        let [fundamental, harmonics, rattle] = sums.map(clear);
        Octave { fundamental, harmonics, rattle }
    })
}
