//! A two-channel analyser that takes whatever is playing as its stimulus.

mod array;
mod clipping;
mod clock;
mod compare;
mod spectra;
mod transfer;
mod wind;

use crate::Delay;
pub use array::Array;
use clipping::Clipping;
use clock::{BLOCK_SECONDS, Clock};
use lineal_signal::delay::SILENT_RMS;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Result, check_rate, rms};
use spectra::{Bin, Spectra};
pub use transfer::Transfer;
pub(crate) use transfer::weighted_mean;

/// The average grows until it spans about this much programme.
const MEMORY_SECONDS: f64 = 120.0;
/// A second, short average shows when the system has changed.
const RECENT_SECONDS: f64 = 3.0;
/// With less than this, the average cannot judge a block.
const JUDGING_SECONDS: f64 = 1.0;
const SEARCH_EVERY_SECONDS: f64 = 1.0;
const LEAST_AGREEMENT: f64 = 0.3;
/// After disagreeing for so long, the microphone is taken to have moved.
const MOVED_SECONDS: f64 = 4.0;
const CHANGED_SECONDS: f64 = 1.0;
/// A block this many times louder than its programme usually is holds a burst of noise, and counts for less.
const BURST_POWER: f64 = 2.0;

/// What the last half second was like. Only while `Measuring` does the average move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hearing {
    #[default]
    NoProgramme,
    /// The programme has not been found in the microphone's signal.
    Searching,
    /// The microphone no longer hears what it did.
    Lost,
    Clipping,
    Measuring,
}

pub struct Analyser {
    rate_hz: f64,
    clock: Clock,
    clipping: Clipping,
    spectra: Spectra,
    average: Vec<Bin>,
    recent: Vec<Bin>,
    hearing: Hearing,
    /// Whether a change of the system starts the average again.
    follows_changes: bool,
    restarts: u64,
    averaged_seconds: f64,
    lost_seconds: f64,
    changed_seconds: f64,
    unsearched_seconds: f64,
}

impl Analyser {
    pub fn new(rate_hz: f64) -> Result<Self> {
        check_rate(rate_hz)?;
        let spectra = Spectra::new(rate_hz);
        let empty = vec![Bin::default(); spectra.frequencies_hz().len()];
        Ok(Self {
            rate_hz,
            clock: Clock::new(rate_hz),
            clipping: Clipping::new(frames_from_seconds(BLOCK_SECONDS, rate_hz)),
            spectra,
            average: empty.clone(),
            recent: empty,
            hearing: Hearing::default(),
            follows_changes: true,
            restarts: 0,
            averaged_seconds: 0.0,
            lost_seconds: 0.0,
            changed_seconds: 0.0,
            unsearched_seconds: 0.0,
        })
    }

    /// For a recording of a system that does not change.
    pub(crate) fn steady(rate_hz: f64) -> Result<Self> {
        Ok(Self { follows_changes: false, ..Self::new(rate_hz)? })
    }

    pub fn hearing(&self) -> Hearing {
        self.hearing
    }

    pub fn delay(&self) -> Option<Delay> {
        self.clock.delay()
    }

    /// How much faster the microphone's clock runs.
    pub fn drift_ppm(&self) -> f64 {
        self.clock.drift_ppm()
    }

    /// Rises each time the average starts again.
    pub(crate) fn restarts(&self) -> u64 {
        self.restarts
    }

    pub(crate) fn transfer_seconds(&self) -> f64 {
        self.averaged_seconds
    }

    pub fn transfer(&self) -> Option<Transfer> {
        let transfer =
            || Transfer::of(&self.average, self.spectra.frequencies_hz(), self.averaged_seconds);
        (self.averaged_seconds > JUDGING_SECONDS).then(transfer)
    }

    /// Frames were lost from both signals.
    pub fn interrupt(&mut self) {
        self.clock.interrupt();
        self.spectra.interrupt();
    }

    /// What was sent to the loudspeakers and what the microphone gave meanwhile, in pieces of any length.
    pub fn add(&mut self, sent: &[f64], heard: &[f64]) {
        let frames = frames_from_seconds(BLOCK_SECONDS, self.rate_hz);
        for (sent, heard) in sent.chunks(frames).zip(heard.chunks(frames)) {
            let length = sent.len().min(heard.len());
            self.clipping.push(&heard[..length]);
            self.clock.push(&sent[..length], &heard[..length]);
            self.unsearched_seconds += length as f64 / self.rate_hz;
            if self.clock.delay().is_none() && length > 0 {
                self.hearing =
                    if rms(sent) < SILENT_RMS { Hearing::NoProgramme } else { Hearing::Searching };
            }
            let searching = self.clock.delay().is_none() || self.lost_seconds >= MOVED_SECONDS;
            if searching && self.unsearched_seconds >= SEARCH_EVERY_SECONDS {
                self.unsearched_seconds = 0.0;
                if self.clock.search() {
                    self.spectra.interrupt();
                    self.restart();
                }
            }
            while let Some([sent, heard]) = self.clock.next_block() {
                self.hearing = self.add_block(&sent, &heard);
                if self.hearing != Hearing::Measuring {
                    self.spectra.interrupt();
                }
            }
        }
    }

    fn restart(&mut self) {
        self.average.fill(Bin::default());
        self.recent.fill(Bin::default());
        (self.averaged_seconds, self.lost_seconds, self.changed_seconds) = (0.0, 0.0, 0.0);
        self.restarts += 1;
    }

    fn add_block(&mut self, sent: &[f64], heard: &[f64]) -> Hearing {
        if rms(sent) < SILENT_RMS {
            return Hearing::NoProgramme;
        }
        if self.clipping.is_present() {
            return Hearing::Clipping;
        }
        let block = self.spectra.add(sent, heard);
        let likeness = compare::likeness(&block, &self.average, self.spectra.frequencies_hz());
        let agrees =
            likeness.as_ref().is_some_and(|likeness| likeness.agreement >= LEAST_AGREEMENT);
        // An average of noise knows nothing, and must not hold on to its delay for ever.
        self.lost_seconds = if agrees { 0.0 } else { self.lost_seconds + BLOCK_SECONDS };
        match likeness {
            Some(likeness) if agrees => self.clock.correct(likeness.late_seconds * self.rate_hz),
            Some(_) if self.averaged_seconds > JUDGING_SECONDS => return Hearing::Lost,
            _ if rms(heard) == 0.0 => return Hearing::Lost,
            _ => {}
        }
        self.accumulate(&block);
        let changed = self.follows_changes
            && compare::has_changed(&self.recent, &self.average, self.spectra.frequencies_hz());
        self.changed_seconds = if changed { self.changed_seconds + BLOCK_SECONDS } else { 0.0 };
        if self.changed_seconds >= CHANGED_SECONDS {
            self.restart();
        }
        Hearing::Measuring
    }

    fn accumulate(&mut self, block: &[Bin]) {
        // How much the average expects to hear of this block's programme, noise included.
        let expected = |(new, known): (&Bin, &Bin)| {
            let usual = known.gain().norm_sqr() * new.sent
                + known.unexplained() * new.averages / known.averages;
            (usual > 0.0).then(|| new.heard / usual)
        };
        let excesses: Vec<f64> = block.iter().zip(&self.average).filter_map(expected).collect();
        let excess = excesses.iter().sum::<f64>() / excesses.len().max(1) as f64;
        let weight = if self.averaged_seconds > JUDGING_SECONDS {
            (BURST_POWER / excess).min(1.0)
        } else {
            1.0
        };
        for (sums, seconds) in
            [(&mut self.average, MEMORY_SECONDS), (&mut self.recent, RECENT_SECONDS)]
        {
            let kept = (-BLOCK_SECONDS / seconds).exp();
            for (sum, new) in sums.iter_mut().zip(block) {
                *sum = sum.scaled(kept);
                sum.add(new, weight);
            }
        }
        self.averaged_seconds += BLOCK_SECONDS;
    }
}
