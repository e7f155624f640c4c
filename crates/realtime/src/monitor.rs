//! The monitor controls, smoothed. They belong to the engine, so a swap does not disturb them.

use crate::Controls;
use crate::chunk::{CHUNK_FRAMES, Chunk};
use crate::fade::Fade;
use lineal_profile::MAX_CHANNELS;

const SWITCH_MS: f64 = 20.0;
const GLIDE_MS: f64 = 8.0;
/// A glide that is this near its target has arrived, so that a gain of 1 is exact again.
const ARRIVED: f64 = 1e-7;

/// Follows a value through two low-passes, so that neither it nor its slope has a step.
struct Glide {
    stages: [f64; 2],
    share: f64,
}

impl Glide {
    fn new(rate_hz: f64) -> Self {
        Self { stages: [1.0; 2], share: 1000.0 / (GLIDE_MS * rate_hz) }
    }

    fn values(&mut self, target: f32, frames: usize) -> [f32; CHUNK_FRAMES] {
        let (mut values, target) = ([target; CHUNK_FRAMES], f64::from(target));
        for value in &mut values[..frames] {
            if self.stages.iter().all(|stage| (stage - target).abs() < ARRIVED) {
                self.stages = [target; 2];
                break;
            }
            self.stages[0] += self.share * (target - self.stages[0]);
            self.stages[1] += self.share * (self.stages[0] - self.stages[1]);
            *value = self.stages[1] as f32;
        }
        values
    }
}

/// For each frame of a chunk, how much goes round the correction, and in what way.
pub(crate) struct Shares {
    /// Whether any frame has some.
    pub is_any_uncorrected: bool,
    pub uncorrected: [f32; CHUNK_FRAMES],
    /// Of the uncorrected share: without the taste too.
    pub bypassed: [f32; CHUNK_FRAMES],
    /// Of the bypassed share: as loud as the correction.
    pub matched: [f32; CHUNK_FRAMES],
}

impl Shares {
    pub const CORRECTED: Self = Self {
        is_any_uncorrected: false,
        uncorrected: [0.0; CHUNK_FRAMES],
        bypassed: [0.0; CHUNK_FRAMES],
        matched: [0.0; CHUNK_FRAMES],
    };
}

pub(crate) struct Monitor {
    volume: Glide,
    strength: Glide,
    mono: Fade,
    bypass: Fade,
    match_loudness: Fade,
    heard: [Fade; MAX_CHANNELS],
    /// The first chunk takes its controls without a fade.
    is_fresh: bool,
}

impl Monitor {
    pub fn new(rate_hz: f64) -> Self {
        let switch = Fade::new(SWITCH_MS, rate_hz);
        Self {
            volume: Glide::new(rate_hz),
            strength: Glide::new(rate_hz),
            mono: switch,
            bypass: switch,
            match_loudness: switch,
            heard: [switch; MAX_CHANNELS],
            is_fresh: true,
        }
    }

    pub fn reset(&mut self) {
        self.is_fresh = true;
    }

    /// Applies Mono and the volume.
    pub fn process_inputs(
        &mut self,
        inputs: &mut Chunk,
        controls: &Controls,
        outputs: usize,
    ) -> Shares {
        let (frames, gain) = (inputs.frames(), controls.gain());
        let strength =
            if controls.strength.is_nan() { 1.0 } else { controls.strength.clamp(0.0, 1.0) };
        if std::mem::take(&mut self.is_fresh) {
            (self.volume.stages, self.strength.stages) = ([gain.into(); 2], [strength.into(); 2]);
            self.mono.jump(controls.mono);
            self.bypass.jump(controls.bypass);
            self.match_loudness.jump(controls.match_loudness);
            for (output, heard) in self.heard.iter_mut().enumerate() {
                heard.jump(controls.is_heard(output, outputs));
            }
        }
        if controls.mono || !self.mono.is_off() {
            let shares = self.mono.gains(controls.mono, frames);
            inputs.apply(|channels| {
                let [left, right, ..] = channels else { return };
                for ((left, right), share) in left.iter_mut().zip(right.iter_mut()).zip(shares) {
                    let side = 0.5 * share * (*left - *right);
                    (*left, *right) = (*left - side, *right + side);
                }
            });
        }
        inputs.scale(&self.volume.values(gain, frames));
        let bypassed = self.bypass.gains(controls.bypass, frames);
        let mut uncorrected = self.strength.values(strength, frames);
        for (share, bypassed) in uncorrected[..frames].iter_mut().zip(bypassed) {
            *share = 1.0 - *share * (1.0 - bypassed);
        }
        Shares {
            is_any_uncorrected: uncorrected[..frames].iter().any(|&share| share > 0.0),
            uncorrected,
            bypassed,
            matched: self.match_loudness.gains(controls.match_loudness, frames),
        }
    }

    /// Fills `gains` with each output's Mute and Solo. Returns false, and leaves it, if all are heard.
    pub fn output_gains(&mut self, gains: &mut Chunk, controls: &Controls) -> bool {
        let outputs = gains.channels().count();
        let is_heard = |output| controls.is_heard(output, outputs);
        if (0..outputs).all(|output| is_heard(output) && self.heard[output].is_on()) {
            return false;
        }
        for (output, (gains, heard)) in gains.channels_mut().zip(&mut self.heard).enumerate() {
            let is_heard = is_heard(output);
            gains.fill_with(|| heard.step(is_heard));
        }
        true
    }
}
