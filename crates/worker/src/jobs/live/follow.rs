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
/// The sound is analysed in pieces of one length, so that no result depends on when the thread wakes.
const PIECE_SECONDS: f64 = 0.25;
const PIECES_PER_STEP: usize = 4;
/// All of the tuner's steps in a row are one step of undo.
const GESTURE: u64 = u64::from_le_bytes(*b"autotune");

/// What belongs to one stream and one choice of channels.
struct Stream {
    format: Format,
    followed: Vec<usize>,
    array: Array,
    tuner: Tuner,
    /// What falls short of a piece: the programme, then each microphone.
    pending: Vec<Vec<f64>>,
    untuned_pieces: usize,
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
            pending: vec![Vec::new(); 1 + microphones],
            untuned_pieces: 0,
        })
    }

    /// Returns whether a piece was completed.
    fn hear(&mut self, tapped: &Tapped) -> bool {
        if tapped.gap {
            self.array.interrupt();
            self.pending.iter_mut().for_each(Vec::clear);
        }
        let frames = tapped.output[0].len();
        let mix = |frame: usize| {
            let samples = self.followed.iter().map(|&channel| tapped.output[channel][frame]);
            samples.map(f64::from).sum::<f64>() / self.followed.len() as f64
        };
        self.pending[0].extend((0..frames).map(mix));
        for (microphone, pending) in self.pending[1..].iter_mut().enumerate() {
            let heard = tapped.microphones.get(microphone);
            pending.extend((0..frames).map(|frame| heard.map_or(0.0, |it| f64::from(it[frame]))));
        }
        let length = (PIECE_SECONDS * self.format.rate_hz) as usize;
        let pieces = self.pending[0].len() / length;
        for _ in 0..pieces {
            let piece: Vec<Vec<f64>> =
                self.pending.iter_mut().map(|lane| lane.drain(..length).collect()).collect();
            self.array.add(&piece[0], &piece[1..]);
        }
        self.untuned_pieces += pieces;
        pieces > 0
    }

    fn show(&self, status: &Locked<LiveStatus>, profile: &Profile) {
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
        let pieces = std::mem::take(&mut self.untuned_pieces).min(2 * PIECES_PER_STEP);
        let seconds = pieces as f64 * PIECE_SECONDS;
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
    job.profile().check_loudspeakers()?;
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
        let kept = stream.take().filter(fits);
        let is_new = kept.is_none();
        let current = kept.map_or_else(|| Stream::new(format, followed, microphones), Ok)?;
        let (current, tapped) = (stream.insert(current), tap.read());
        if current.hear(&tapped) || is_new {
            current.show(status, &profile);
        }
        if current.untuned_pieces >= PIECES_PER_STEP {
            current.tune(job, status, &profile)?;
        }
        status.lock().seconds += tapped.output[0].len() as f64 / format.rate_hz;
    }
    Ok(())
}

pub(super) fn run(job: &JobContext, status: &Locked<LiveStatus>) -> Result<()> {
    status.lock().before = None;
    let followed = follow(job, status);
    status.lock().set_auto_tune(AutoTune::Frozen);
    followed
}
