//! A short stretch of all channels, in fixed memory. Hosts' blocks are cut to this size.

use lineal_profile::MAX_CHANNELS;

pub(crate) const CHUNK_FRAMES: usize = 256;

pub(crate) struct Chunk {
    samples: Box<[[f32; CHUNK_FRAMES]]>,
    frames: usize,
}

impl Chunk {
    pub fn new(channels: usize) -> Self {
        Self { samples: vec![[0.0; CHUNK_FRAMES]; channels].into(), frames: 0 }
    }

    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Leaves the samples as they are, to be overwritten.
    pub fn set_frames(&mut self, frames: usize) {
        self.frames = frames;
    }

    pub fn channels(&self) -> impl Iterator<Item = &[f32]> {
        self.samples.iter().map(|channel| &channel[..self.frames])
    }

    pub fn channels_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.samples.iter_mut().map(|channel| &mut channel[..self.frames])
    }

    /// Makes it so many frames of silence.
    pub fn clear(&mut self, frames: usize) {
        self.frames = frames;
        self.channels_mut().for_each(|channel| channel.fill(0.0));
    }

    pub fn channel(&self, channel: usize) -> &[f32] {
        &self.samples[channel][..self.frames]
    }

    pub fn channel_mut(&mut self, channel: usize) -> &mut [f32] {
        &mut self.samples[channel][..self.frames]
    }

    /// Lends the channels in the form that the kernels take.
    pub fn apply(&mut self, kernel: impl FnOnce(&mut [&mut [f32]])) {
        let count = self.samples.len();
        let mut channels = self.channels_mut();
        let mut slices: [&mut [f32]; MAX_CHANNELS] =
            std::array::from_fn(|_| channels.next().unwrap_or_default());
        kernel(&mut slices[..count]);
    }

    /// The channels that both have.
    pub fn copy_from(&mut self, other: &Self) {
        self.frames = other.frames;
        self.channels_mut().zip(other.channels()).for_each(|(to, from)| to.copy_from_slice(from));
    }

    /// Multiplies each frame by its gain.
    pub fn scale(&mut self, gains: &[f32]) {
        for channel in self.channels_mut() {
            channel.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
        }
    }

    /// Multiplies each sample by its own gain.
    pub fn multiply(&mut self, gains: &Self) {
        for (channel, gains) in self.channels_mut().zip(gains.channels()) {
            channel.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
        }
    }

    /// Replaces each frame's share of this chunk with `other`; shares of 0 and 1 are exact.
    pub fn blend(&mut self, other: &Self, shares: &[f32]) {
        for (ours, theirs) in self.channels_mut().zip(other.channels()) {
            for ((ours, theirs), share) in ours.iter_mut().zip(theirs).zip(shares) {
                *ours = *ours * (1.0 - share) + theirs * share;
            }
        }
    }

    /// Infinite if a sample is NaN.
    pub fn peak(&self) -> f32 {
        self.channels().map(peak).fold(0.0, f32::max)
    }
}

/// Infinite if a sample is NaN.
pub(crate) fn peak(samples: &[f32]) -> f32 {
    // Magnitudes order as their bits do, with NaN above infinity, and integers vectorise.
    let bits = samples.iter().map(|sample| sample.abs().to_bits()).fold(0, u32::max);
    f32::from_bits(bits.min(f32::INFINITY.to_bits()))
}
