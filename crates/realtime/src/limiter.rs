//! The last stage: nothing above an output's ceiling, and nothing that is not a number, gets past it.

use crate::chunk::{CHUNK_FRAMES, Chunk, peak};
use lineal_profile::{MAX_CHANNELS, Role};
use lineal_signal::units::frames_from_ms;

/// Longer than half a period at 10 Hz, so that the gain does not follow a bass note's waveform.
const HOLD_MS: f64 = 60.0;
const RELEASE_MS: f64 = 150.0;
const SHARED_GROUPS: usize = 3;

#[derive(Clone, Copy)]
pub(crate) struct Ceiling {
    pub peak: f32,
    /// Outputs of one group are turned down together.
    group: usize,
}

impl Ceiling {
    /// Limiters are linked, so that neither the stereo image nor the subwoofers' balance shifts.
    pub fn new(peak: f32, role: Role, channel: usize) -> Self {
        let group = match role {
            Role::Main | Role::Way => 0,
            Role::Subwoofer => 1,
            Role::Headphones => 2,
            Role::Fill | Role::Delay => SHARED_GROUPS + channel,
        };
        Self { peak, group }
    }
}

#[derive(Clone, Copy)]
struct Group {
    gain: f64,
    held_frames: usize,
}

const AT_REST: Group = Group { gain: 1.0, held_frames: 0 };

/// It has no look-ahead, so no latency. Until it is needed it does not touch a sample.
pub(crate) struct Limiter {
    groups: [Group; SHARED_GROUPS + MAX_CHANNELS],
    hold_frames: usize,
    release_share: f64,
}

impl Limiter {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            groups: [AT_REST; _],
            hold_frames: frames_from_ms(HOLD_MS, rate_hz),
            release_share: 1000.0 / (RELEASE_MS * rate_hz),
        }
    }

    pub fn reset(&mut self) {
        self.groups.fill(AT_REST);
    }

    /// Returns the lowest gain that it applied: 1 if it did not act.
    pub fn process(&mut self, chunk: &mut Chunk, ceilings: &[Ceiling]) -> f32 {
        let mut is_needed = self.groups.map(|group| group.gain < 1.0);
        for (samples, ceiling) in chunk.channels().zip(ceilings) {
            is_needed[ceiling.group] |= peak(samples) > ceiling.peak;
        }
        let needed = (0..is_needed.len()).filter(|&group| is_needed[group]);
        needed.map(|group| self.limit(group, chunk, ceilings)).fold(1.0, f32::min)
    }

    fn limit(&mut self, group: usize, chunk: &mut Chunk, ceilings: &[Ceiling]) -> f32 {
        let mut gains = [0.0f32; CHUNK_FRAMES];
        let gains = &mut gains[..chunk.frames()];
        let is_member = |(_, ceiling): &(_, &Ceiling)| ceiling.group == group;
        for (samples, ceiling) in chunk.channels_mut().zip(ceilings).filter(is_member) {
            for (sample, excess) in samples.iter_mut().zip(&mut *gains) {
                *sample = if sample.is_finite() { *sample } else { 0.0 };
                *excess = excess.max(sample.abs() / ceiling.peak);
            }
        }
        gains.iter_mut().for_each(|excess| *excess = self.gain_for(group, (*excess).into()) as f32);
        for (samples, ceiling) in chunk.channels_mut().zip(ceilings).filter(|m| m.1.group == group)
        {
            for (sample, gain) in samples.iter_mut().zip(&*gains) {
                // Rounding can leave the last bit above the ceiling.
                *sample = (*sample * gain).clamp(-ceiling.peak, ceiling.peak);
            }
        }
        gains.iter().copied().fold(1.0, f32::min)
    }

    fn gain_for(&mut self, group: usize, excess: f64) -> f64 {
        let Group { gain, held_frames } = &mut self.groups[group];
        if *held_frames > 0 {
            *held_frames -= 1;
        } else {
            // Aiming just past 1 ends the release, so that transparency returns.
            *gain = (*gain + (1.001 - *gain) * self.release_share).min(1.0);
        }
        if excess * *gain > 1.0 {
            (*gain, *held_frames) = (1.0 / excess, self.hold_frames);
        }
        *gain
    }
}
