//! The Feedback Guard: finds a howl in the signal itself, turns it down and notches it.
//!
//! The analysis is one short transform for each 11 ms, on the audio thread. So it waits for nobody,
//! and acts alike at any block size and in a host that runs faster than real time.

mod cuts;
mod detector;
mod dip;
mod filter;
mod list;
mod probe;
mod spectrum;
#[cfg(test)]
mod tests;
mod track;

use cuts::Cuts;
use detector::Detector;
use filter::{Effect, Resonator};
pub use list::{MOST_NOTCHES, Notch, NotchList};
use spectrum::Spectrum;
use std::sync::Arc;

const PROBE_Q: f64 = 5.0;

pub struct FeedbackGuard {
    spectrum: Spectrum,
    detector: Detector,
    cuts: Cuts,
    probe_filter: Resonator,
    list: Arc<NotchList>,
    was_on: bool,
}

impl FeedbackGuard {
    pub fn new(rate_hz: f64, channels: usize, list: Arc<NotchList>) -> Self {
        Self {
            spectrum: Spectrum::new(rate_hz),
            detector: Detector::new(),
            cuts: Cuts::new(rate_hz, channels),
            probe_filter: Resonator::new(Effect::Lag, rate_hz, channels),
            list,
            was_on: false,
        }
    }

    /// Forgets the sound. The notches stay, as the room does.
    pub fn reset(&mut self) {
        self.spectrum.reset();
        self.detector.reset();
        self.cuts.reset();
        self.probe_filter.reset();
        self.probe_filter.mix.target = 0.0;
    }

    /// In place, on finite samples. It listens to the channels' mix and treats them all alike.
    /// Switching it off clears the notches.
    pub fn process(&mut self, channels: &mut [&mut [f32]], on: bool) {
        if std::mem::replace(&mut self.was_on, on) && !on {
            self.spectrum.reset();
            self.detector.reset();
            self.list.clear_all();
            self.set_filters(0.0);
        }
        if !on {
            self.detector.miss();
        }
        let frames = channels.iter().map(|channel| channel.len()).min().unwrap_or(0);
        let mut start = 0;
        while start < frames {
            let span = start..frames.min(start + self.spectrum.frames_to_next_hop());
            let mut hop_ended = false;
            for frame in span.clone().filter(|_| on) {
                let sum: f64 = channels.iter().map(|channel| f64::from(channel[frame])).sum();
                hop_ended = self.spectrum.push(sum / channels.len() as f64);
            }
            self.cuts.process(channels, span.clone());
            self.probe_filter.process(channels, span.clone());
            if hop_ended {
                self.detector.examine(&self.spectrum, |finding| self.cuts.act_on(finding));
                self.set_filters(self.spectrum.hop_seconds());
            }
            start = span.end;
        }
    }

    fn set_filters(&mut self, seconds_passed: f64) {
        self.cuts.update(seconds_passed, self.detector.dip_db(), &self.list);
        let probe = self.detector.probe();
        if let Some(probe) = probe.filter(|_| self.probe_filter.mix.is_zero()) {
            self.probe_filter.tune(probe.hz, probe.hz / PROBE_Q);
        }
        self.probe_filter.mix.target = probe.map_or(0.0, |probe| probe.lag_radians);
    }
}
