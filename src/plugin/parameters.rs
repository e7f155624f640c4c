//! The host parameters. Their IDs, and those of their values, are stored in users' projects.

use lineal_profile::{MAX_CHANNELS, MAX_SETUPS};
use lineal_realtime::{Controls, Listen, MAX_MICROPHONES, SpeakerControls};
use nice_plug::prelude::*;

const LEAST_VOLUME_DB: f32 = -60.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum MicSource {
    #[id = "sidechain"]
    Sidechain,
    #[id = "main_input"]
    #[name = "Main Input"]
    MainInput,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum ListenTo {
    #[id = "corrected"]
    Corrected,
    #[id = "speaker"]
    Speaker,
    #[id = "linearized"]
    Linearized,
    #[id = "distortion"]
    Distortion,
}

impl From<ListenTo> for Listen {
    fn from(listen: ListenTo) -> Self {
        match listen {
            ListenTo::Corrected => Self::Corrected,
            ListenTo::Speaker => Self::Speaker,
            ListenTo::Linearized => Self::Linearized,
            ListenTo::Distortion => Self::Distortion,
        }
    }
}

#[derive(Params)]
pub struct OutputSwitches {
    #[id = "mute"]
    pub mute: BoolParam,
    #[id = "solo"]
    pub solo: BoolParam,
}

#[derive(Params)]
pub struct Parameters {
    #[id = "bypass"]
    pub bypass: BoolParam,
    #[id = "measure"]
    pub measure: BoolParam,
    #[id = "mic_source"]
    pub mic_source: EnumParam<MicSource>,
    #[id = "active_in_bounce"]
    pub active_in_bounce: BoolParam,
    #[id = "match_loudness"]
    pub match_loudness: BoolParam,
    #[id = "listen"]
    pub listen: EnumParam<ListenTo>,
    #[id = "listen_with_room"]
    pub listen_with_room: BoolParam,
    /// From 0 to 1.
    #[id = "amount"]
    pub amount: FloatParam,
    /// In dB.
    #[id = "drive_offset"]
    pub drive_offset: FloatParam,
    /// From 1.
    #[id = "setup"]
    pub setup: IntParam,
    /// In dB.
    #[id = "volume"]
    pub volume: FloatParam,
    #[id = "dim"]
    pub dim: BoolParam,
    #[id = "mono"]
    pub mono: BoolParam,
    /// From 0 to 1.
    #[id = "strength"]
    pub strength: FloatParam,
    #[id = "feedback_guard"]
    pub feedback_guard: BoolParam,
    #[id = "freeze"]
    pub freeze: BoolParam,
    #[id = "revert"]
    pub revert: BoolParam,
    /// How many of the sidechain's channels count. Hosts often copy one microphone to two.
    #[id = "microphones"]
    pub microphones: IntParam,
    #[nested(array, group = "Output")]
    pub outputs: [OutputSwitches; MAX_CHANNELS],
}

fn percentage(name: &str, share: f32) -> FloatParam {
    FloatParam::new(name, share, FloatRange::Linear { min: 0.0, max: 1.0 })
        .with_unit(" %")
        .with_value_to_string(formatters::v2s_f32_percentage(0))
        .with_string_to_value(formatters::s2v_f32_percentage())
}

fn decibels(name: &str, level_db: f32, min: f32, max: f32) -> FloatParam {
    FloatParam::new(name, level_db, FloatRange::Linear { min, max })
        .with_unit(" dB")
        .with_value_to_string(formatters::v2s_f32_rounded(1))
}

fn number(name: &str, most: usize) -> IntParam {
    IntParam::new(name, 1, IntRange::Linear { min: 1, max: most as i32 })
}

impl Default for Parameters {
    fn default() -> Self {
        let Controls { bypass, match_loudness, speaker, volume_db, strength, .. } =
            Controls::default();
        let limit_db = SpeakerControls::DRIVE_OFFSET_LIMIT_DB;
        Self {
            bypass: BoolParam::new("Bypass", bypass).make_bypass(),
            measure: BoolParam::new("Measure", false),
            mic_source: EnumParam::new("Mic Source", MicSource::Sidechain),
            active_in_bounce: BoolParam::new("Active In Bounce", false),
            match_loudness: BoolParam::new("Match Loudness", match_loudness),
            listen: EnumParam::new("Listen", ListenTo::Corrected),
            listen_with_room: BoolParam::new("Listen With Room", speaker.listen_with_room),
            amount: percentage("Amount", speaker.amount),
            drive_offset: decibels("Drive Offset", speaker.drive_offset_db, -limit_db, limit_db),
            setup: number("Set-up", MAX_SETUPS),
            volume: decibels("Volume", volume_db, LEAST_VOLUME_DB, 0.0),
            dim: BoolParam::new("Dim", false),
            mono: BoolParam::new("Mono", false),
            strength: percentage("Strength", strength),
            feedback_guard: BoolParam::new("Feedback Guard", false),
            freeze: BoolParam::new("Freeze", false),
            revert: BoolParam::new("Revert", false),
            microphones: number("Microphones", MAX_MICROPHONES).non_automatable(),
            outputs: std::array::from_fn(|index| OutputSwitches {
                mute: BoolParam::new(format!("Mute {}", index + 1), false),
                solo: BoolParam::new(format!("Solo {}", index + 1), false),
            }),
        }
    }
}

/// A host or a saved state can hold any number, NaN too.
fn confined(parameter: &FloatParam) -> f32 {
    let value = parameter.value();
    if value.is_nan() {
        return parameter.default_plain_value();
    }
    value.clamp(parameter.preview_plain(0.0), parameter.preview_plain(1.0))
}

fn counted(parameter: &IntParam) -> usize {
    parameter.value().clamp(1, parameter.preview_plain(1.0)) as usize
}

impl Parameters {
    /// From 0.
    pub fn setup(&self) -> usize {
        counted(&self.setup) - 1
    }

    pub fn microphones(&self) -> usize {
        counted(&self.microphones)
    }

    pub fn controls(&self) -> Controls {
        Controls {
            bypass: self.bypass.value(),
            match_loudness: self.match_loudness.value(),
            volume_db: confined(&self.volume),
            dim: self.dim.value(),
            mono: self.mono.value(),
            strength: confined(&self.strength),
            mute: self.outputs.each_ref().map(|output| output.mute.value()),
            solo: self.outputs.each_ref().map(|output| output.solo.value()),
            feedback_guard: self.feedback_guard.value(),
            freeze: self.freeze.value(),
            revert: self.revert.value(),
            speaker: SpeakerControls {
                listen: self.listen.value().into(),
                listen_with_room: self.listen_with_room.value(),
                amount: confined(&self.amount),
                drive_offset_db: confined(&self.drive_offset),
                ..SpeakerControls::default()
            },
        }
    }
}
