//! Mutes the input when the measurement microphone feeds it too, and the loop howls.
//!
//! Some hosts copy the input to an unconnected sidechain, so the likeness of the two proves nothing
//! alone. A howl also grows out of a noise floor, ends as a tone or a clipped wave, and never decays.
//! Should programme do all of that, it goes on while the output is muted, which ends the mute.

use crate::chunk::{Chunk, peak};
use lineal_profile::MAX_CHANNELS;
use lineal_signal::dot;
use lineal_signal::units::frames_from_ms;

/// Short enough to catch the noise that a fast howl grows from.
const SLICE_MS: f64 = 5.0;
const SLICES_IN_WINDOW: usize = 20;
/// The share of an input's power that the microphone must explain.
const LIKENESS: f32 = 0.98;
/// The peak's square over the power: 2 for a sine, 4 for two, and more for music.
const MOST_CREST: f32 = 3.6;
/// The floor forgets at 2 dB a second.
const FLOOR_RISE: f32 = 1.0023;
/// A howl may beat by 1.5 dB. A note that falls further is decaying.
const STEADY_SHARE: f32 = 0.7;
const LOUD_PEAK: f32 = 0.7;
const CLIPPED_PEAK: f32 = 0.99;
const QUIETEST_POWER: f32 = 1e-3;
/// In windows of 100 ms.
const LOUD_WINDOWS: usize = 4;
const QUIET_WINDOWS: usize = 8;
const RELEASE_WINDOWS: usize = 5;

/// The sums that tell a slice's energy, and whether it is noise.
#[derive(Default)]
struct Slice {
    frames: usize,
    energy: f32,
    /// Of the sum of each sample's two neighbours, which for a tone is a multiple of the sample.
    neighbours_energy: f32,
    product: f32,
}

impl Slice {
    /// Not digital silence, and not a tone that is fading in.
    fn is_noise(&self) -> bool {
        let [energy, neighbours, product] =
            [self.energy, self.neighbours_energy, self.product].map(f64::from);
        product * product < 0.99 * energy * neighbours
    }
}

#[derive(Default)]
struct Window {
    slices: usize,
    microphone_peak: f32,
    microphone_energy: f32,
    input_energies: [f32; MAX_CHANNELS],
    products: [f32; MAX_CHANNELS],
}

enum State {
    /// For how many windows it has sounded like a howl, and the most power among them.
    Watching { windows: usize, power: f32 },
    /// The input's energy in the last window of the howl, and for how many windows it has
    /// seemed safe since.
    Muted { energy: f32, windows: usize },
    /// The sound went on with no output, so it is programme for as long as it lasts.
    Programme,
}

const WATCHING: State = State::Watching { windows: 0, power: 0.0 };

pub(crate) struct HowlMute {
    slice_frames: usize,
    slice: Slice,
    last_samples: [f32; 2],
    /// The least power of the microphone's noise lately.
    floor: f32,
    window: Window,
    state: State,
}

impl HowlMute {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            slice_frames: frames_from_ms(SLICE_MS, rate_hz),
            slice: Slice::default(),
            last_samples: [0.0; 2],
            floor: f32::MAX,
            window: Window::default(),
            state: WATCHING,
        }
    }

    pub fn is_muted(&self) -> bool {
        matches!(self.state, State::Muted { .. })
    }

    pub fn unmute(&mut self) {
        self.state = WATCHING;
    }

    pub fn listen(&mut self, inputs: &Chunk, microphone: &[f32]) {
        let mut start = 0;
        while start < microphone.len() {
            let end = microphone.len().min(start + self.slice_frames - self.slice.frames);
            let (heard, window) = (&microphone[start..end], &mut self.window);
            for &sample in heard {
                let [older, middle] = self.last_samples;
                self.slice.energy += middle * middle;
                self.slice.neighbours_energy += (older + sample) * (older + sample);
                self.slice.product += (older + sample) * middle;
                self.last_samples = [middle, sample];
            }
            window.microphone_energy += dot(heard, heard);
            window.microphone_peak = window.microphone_peak.max(peak(heard));
            for (index, input) in inputs.channels().map(|input| &input[start..end]).enumerate() {
                window.input_energies[index] += dot(input, input);
                window.products[index] += dot(input, heard);
            }
            self.slice.frames += end - start;
            start = end;
            if self.slice.frames == self.slice_frames {
                self.end_slice();
            }
        }
    }

    fn end_slice(&mut self) {
        let slice = std::mem::take(&mut self.slice);
        self.floor = (self.floor * FLOOR_RISE).min(f32::MAX);
        if slice.is_noise() {
            self.floor = self.floor.min(slice.energy / slice.frames as f32);
        }
        self.window.slices += 1;
        if self.window.slices == SLICES_IN_WINDOW {
            let window = std::mem::take(&mut self.window);
            self.state = self.next_state(&window);
        }
    }

    fn next_state(&self, window: &Window) -> State {
        let peak = window.microphone_peak;
        let power = window.microphone_energy / (SLICES_IN_WINDOW * self.slice_frames) as f32;
        let is_copy = |(product, energy): (&f32, &f32)| {
            product * product > LIKENESS * energy * window.microphone_energy
        };
        let least_rise = if peak > LOUD_PEAK { 100.0 } else { 3000.0 };
        let is_like_howl = power > QUIETEST_POWER
            && peak * peak < MOST_CREST * power
            && (power > least_rise * self.floor || peak > CLIPPED_PEAK)
            && window.products.iter().zip(&window.input_energies).any(is_copy);
        let input_energy: f32 = window.input_energies.iter().sum();
        match self.state {
            State::Muted { energy, windows } => {
                let is_unrouted = input_energy == 0.0 || power == 0.0;
                match (input_energy > 0.5 * energy, is_unrouted) {
                    (false, false) => State::Muted { energy, windows: 0 },
                    _ if windows + 1 < RELEASE_WINDOWS => {
                        State::Muted { energy, windows: windows + 1 }
                    }
                    (_, true) => WATCHING,
                    (true, false) => State::Programme,
                }
            }
            _ if !is_like_howl => WATCHING,
            State::Programme => State::Programme,
            State::Watching { power: most, .. } if power < STEADY_SHARE * most => WATCHING,
            State::Watching { windows, power: most } => {
                if windows + 1 >= if peak > LOUD_PEAK { LOUD_WINDOWS } else { QUIET_WINDOWS } {
                    return State::Muted { energy: input_energy, windows: 0 };
                }
                State::Watching { windows: windows + 1, power: most.max(power) }
            }
        }
    }
}
