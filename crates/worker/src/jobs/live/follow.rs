//! Measures and tunes from the programme.

use super::{AutoTune, LiveStatus, MicrophoneStatus};
use crate::connection::cover;
use crate::context::JobContext;
use crate::locked::Locked;
use lineal_live::{Analyser, Array, Tuner, followed_channels};
use lineal_profile::Profile;
use lineal_realtime::{Format, Tap, Tapped};
use lineal_signal::{Error, Result};
use std::sync::Arc;
use std::time::Duration;

const TAP_POLL: Duration = Duration::from_millis(10);
/// Of sound, between two pictures and between two steps of the tuner.
const PICTURE_SECONDS: f64 = 0.25;
const STEP_SECONDS: f64 = 1.0;
/// All of the tuner's steps in a row are one step of undo.
const GESTURE: u64 = u64::from_le_bytes(*b"autotune");

/// What belongs to one stream and one choice of channels.
struct Stream {
    format: Format,
    followed: Vec<usize>,
    array: Array,
    tuner: Tuner,
    unshown_seconds: f64,
    untuned_seconds: f64,
}

impl Stream {
    fn new(format: Format, followed: Vec<usize>, microphones: usize) -> Result<Self> {
        if followed.is_empty() {
            return Err(Error::invalid("None of this output's channels is chosen to be followed.")
                .remedy("Choose one."));
        }
        let array = Array::new(format.rate_hz, microphones)?;
        Ok(Self {
            format,
            followed,
            array,
            tuner: Tuner::default(),
            unshown_seconds: 0.0,
            untuned_seconds: 0.0,
        })
    }

    /// Returns the seconds heard.
    fn hear(&mut self, tapped: &Tapped) -> f64 {
        if tapped.gap {
            self.array.interrupt();
        }
        let mix = |frame: usize| {
            self.followed
                .iter()
                .map(|&channel| f64::from(tapped.output[channel][frame]))
                .sum::<f64>()
        };
        let sent: Vec<f64> = (0..tapped.output[0].len())
            .map(|frame| mix(frame) / self.followed.len() as f64)
            .collect();
        let widened =
            |samples: &Vec<f32>| samples.iter().copied().map(f64::from).collect::<Vec<_>>();
        self.array.add(&sent, &tapped.microphones.iter().map(widened).collect::<Vec<_>>());
        let seconds = sent.len() as f64 / self.format.rate_hz;
        self.unshown_seconds += seconds;
        self.untuned_seconds += seconds;
        seconds
    }

    fn show(&mut self, status: &Locked<LiveStatus>, profile: &Profile) {
        self.unshown_seconds = 0.0;
        let calibration = |microphone| profile.measurements.calibration_of(microphone);
        let transfer = self.array.transfer(calibration).map(Arc::new);
        let microphone = |one: &Analyser| MicrophoneStatus {
            hearing: one.hearing(),
            delay: one.delay(),
            drift_ppm: one.drift_ppm(),
        };
        let mut status = status.lock();
        (status.hearing, status.transfer) = (self.array.hearing(), transfer);
        status.microphones = self.array.analysers().iter().map(microphone).collect();
    }

    fn tune(
        &mut self,
        job: &JobContext,
        status: &Locked<LiveStatus>,
        seen: &Profile,
    ) -> Result<()> {
        // Time lost to a slow machine is not made up in one leap.
        let seconds = std::mem::take(&mut self.untuned_seconds).min(2.0 * STEP_SECONDS);
        if is_held_by_host(job) || status.lock().auto_tune == AutoTune::Frozen {
            self.tuner = Tuner::default();
            return Ok(());
        }
        let mut profile = seen.clone();
        cover(&mut profile, self.format);
        let progress = job.progress().part(0.0, 0.0);
        if let Some(tuned) = self.tuner.step(
            &self.array,
            &profile,
            &self.followed,
            self.format.rate_hz,
            seconds,
            &progress,
        )? {
            // Freeze, Revert or an edit during the fit wins over it.
            if is_held_by_host(job) {
                return Ok(());
            }
            let wanted = |current: &Profile| {
                let mut status = status.lock();
                let wanted = status.auto_tune != AutoTune::Frozen && std::ptr::eq(current, seen);
                if wanted {
                    let feeds = profile.setup().feeds.iter();
                    let bands = feeds.map(|(&id, feed)| (id, feed.correction.eq.clone()));
                    status.before.get_or_insert_with(|| (profile.active_setup, bands.collect()));
                }
                wanted
            };
            job.commit_if("Auto-tune", Some(GESTURE), wanted, |current| {
                *current = tuned;
                Ok(())
            })?;
        }
        let mut status = status.lock();
        status.at_rest = self.tuner.is_at_rest();
        if status.at_rest && status.auto_tune == AutoTune::Once {
            status.auto_tune = AutoTune::Frozen;
        }
        Ok(())
    }
}

fn is_held_by_host(job: &JobContext) -> bool {
    job.shared.lock().connection.as_ref().is_some_and(|own| own.remote.readings().freeze)
}

fn follow(job: &JobContext, status: &Locked<LiveStatus>) -> Result<()> {
    job.format()?;
    let (mut tap, mut stream) = (None::<Tap>, None::<Stream>);
    job.progress().announce("Measuring with the programme");
    while !job.progress().is_cancelled() {
        std::thread::sleep(TAP_POLL);
        let unbroken = job.follow(&mut tap);
        let Some(tap) = &mut tap else { continue };
        let (profile, format) = (job.profile(), tap.format());
        let followed = followed_channels(&profile, format.channels.outputs);
        let microphones = job.microphones();
        let fits = |stream: &Stream| {
            unbroken && stream.followed == followed && stream.array.analysers().len() == microphones
        };
        let current = match stream.take().filter(fits) {
            Some(current) => current,
            None => Stream::new(format, followed, microphones)?,
        };
        let current = stream.insert(current);
        let seconds = current.hear(&tap.read());
        if current.unshown_seconds >= PICTURE_SECONDS {
            current.show(status, &profile);
        }
        if current.untuned_seconds >= STEP_SECONDS {
            current.tune(job, status, &profile)?;
        }
        status.lock().seconds += seconds;
    }
    Ok(())
}

pub(super) fn run(job: &JobContext, status: &Locked<LiveStatus>) -> Result<()> {
    status.lock().before = None;
    let followed = follow(job, status);
    status.lock().set_auto_tune(AutoTune::Frozen);
    followed
}
