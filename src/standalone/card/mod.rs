//! The system's own devices, through cpal: one stream out, and one for each device that is listened to.

mod configuration;
mod input;
mod stream;

use crate::bridge::Purpose;
use crate::choice::{Choice, Device, Music, Offer, would_howl};
use crate::player::{Flags, Player, Running, Wiring};
use configuration::{Direction, Wish};
use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{FromSample, SizedSample};
use input::{Inlet, Input};
use lineal_profile::MAX_CHANNELS;
use lineal_signal::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use stream::{Source, Stream};

const BLOCK_FRAMES: usize = 512;

pub fn offer() -> Offer {
    let mut offer = Offer::default();
    for device in cpal::default_host().devices().into_iter().flatten() {
        let (Ok(id), Ok(description)) = (device.id(), device.description()) else { continue };
        // ALSA has several ways to one card, all under one name.
        let name = if cfg!(target_os = "linux") {
            format!("{} ({})", description.name(), id.id())
        } else {
            description.name().into()
        };
        let listed = Device { id: id.id().into(), name };
        offer.outputs.extend(device.supports_output().then(|| listed.clone()));
        offer.inputs.extend(device.supports_input().then_some(listed));
    }
    offer
}

/// The output's ID, then the microphone's.
pub fn defaults() -> [Option<String>; 2] {
    [Direction::Output, Direction::Input]
        .map(|direction| configuration::id(&configuration::default_device(direction)?))
}

struct Output {
    player: Player,
    music: Inlet,
    microphones: Inlet,
    flags: Arc<Flags>,
}

impl Source for Output {
    fn fill<T: SizedSample + FromSample<f32>>(&mut self, interleaved: &mut [T], stride: usize) {
        let (now, recording) = (stream::now(), self.flags.recording.load(Relaxed));
        for inlet in [&mut self.music, &mut self.microphones] {
            inlet.prepare(interleaved.len() / stride, now, recording);
        }
        for block in interleaved.chunks_mut(BLOCK_FRAMES * stride) {
            let frames = block.len() / stride;
            for (inlet, buffers) in
                [&mut self.music, &mut self.microphones].into_iter().zip(self.player.inputs())
            {
                let mut samples = [0.0; MAX_CHANNELS];
                for frame in 0..frames {
                    inlet.next(&mut samples);
                    buffers
                        .iter_mut()
                        .zip(samples)
                        .for_each(|(buffer, sample)| buffer[frame] = sample);
                }
            }
            let played = self.player.process(frames);
            for (index, sample) in block.iter_mut().enumerate() {
                let played = played.get(index % stride).map_or(0.0, |own| own[index / stride]);
                // Exactly full scale would wrap round in 24 bits.
                *sample = T::from_sample_(played.clamp(-1.0, 1.0 - f32::EPSILON));
            }
        }
    }
}

pub struct Card {
    output: Stream,
    inputs: Vec<Input>,
    flags: Arc<Flags>,
}

impl Running for Card {
    fn tend(&mut self) -> Option<Error> {
        self.flags.lost.fetch_or(self.output.is_lost(), Relaxed);
        let recording = self.flags.recording.load(Relaxed);
        self.inputs.iter_mut().fold(None, |first, input| first.or(input.tend(recording)))
    }
}

/// Only the output must be there: a correction plays well without a microphone.
pub fn start(choice: &Choice, wiring: &Wiring) -> Result<Card> {
    let (inputs, outputs) = (wiring.channels.inputs, wiring.channels.outputs);
    let wish = Wish {
        what: "output",
        direction: Direction::Output,
        least_channels: outputs,
        channels: outputs,
        rate_hz: None,
        buffer_frames: choice.buffer_frames as u32,
    };
    let how = wish.configure(choice.output.as_deref())?;
    let listen = |what, least_channels, channels| {
        let rate_hz = Some(how.stream.sample_rate);
        Wish { what, direction: Direction::Input, least_channels, channels, rate_hz, ..wish }
    };
    let heard = choice.microphone_channel..choice.microphone_channel + choice.microphones;
    let (to_microphones, microphones) = input::inlet(heard.clone(), Purpose::Microphone);
    let (to_music, music) = input::inlet(0..inputs, Purpose::Music);
    let (mut devices, mut feeds) = (Vec::new(), vec![to_microphones]);
    match &choice.music {
        Music::Input(id) if !heard.is_empty() && choice.microphone.as_ref() == Some(id) => {
            if heard.start < inputs {
                return Err(would_howl());
            }
            feeds.push(to_music);
        }
        Music::Input(id) => {
            devices.push(Input::new(
                Some(id.clone()),
                listen("music's input", 1, inputs),
                vec![to_music],
            ));
        }
        Music::None | Music::Demo => {}
    }
    if !heard.is_empty() {
        let wish = listen("microphone", heard.end, heard.end);
        devices.push(Input::new(choice.microphone.clone(), wish, feeds));
    }
    let player = Player::new(wiring, choice, how.stream.sample_rate.into(), BLOCK_FRAMES)?;
    let output = Output { player, music, microphones, flags: wiring.flags.clone() };
    let output = Stream::play(&how, output).map_err(|why| wish.refused(why))?;
    Ok(Card { output, inputs: devices, flags: wiring.flags.clone() })
}
