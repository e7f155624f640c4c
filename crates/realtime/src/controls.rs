//! What the user switches while sound plays. Each stage smooths the changes itself.

use crate::Entry;
use lineal_profile::MAX_CHANNELS;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Listen {
    /// What the loudspeaker should be fed: predistorted, where there is a model.
    #[default]
    Corrected,
    /// The modelled loudspeaker.
    Speaker,
    /// The model without its distortion.
    Linearized,
    /// The model less its linearized self.
    Distortion,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpeakerControls {
    pub listen: Listen,
    /// Whether the model is heard through the room that it was fitted in.
    pub listen_with_room: bool,
    /// The share of the predistortion, from 0 to 1.
    pub amount: f32,
    /// How much more gain there is after the plugin than when the model was measured.
    pub drive_offset_db: f32,
    /// Predistorts with a model that is not applied, to verify it.
    pub on_trial: bool,
}

impl SpeakerControls {
    pub const DRIVE_OFFSET_LIMIT_DB: f32 = 24.0;
}

impl Default for SpeakerControls {
    fn default() -> Self {
        Self {
            listen: Listen::default(),
            listen_with_room: true,
            amount: 1.0,
            drive_offset_db: 0.0,
            on_trial: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controls {
    pub bypass: bool,
    /// Whether Bypass is as loud as the correction, rather than at unity gain.
    pub match_loudness: bool,
    pub speaker: SpeakerControls,
    /// Zero or less, and ahead of everything else, so that a loudspeaker's model stays right.
    pub volume_db: f32,
    pub dim: bool,
    /// Left and right play their mean.
    pub mono: bool,
    /// The share of the linear correction, from 0 to 1. The taste stays whole.
    pub strength: f32,
    /// By output.
    pub mute: [bool; MAX_CHANNELS],
    pub solo: [bool; MAX_CHANNELS],
    pub feedback_guard: bool,
    /// Auto-tune holds while it is on. The engine only passes it, and `revert`, to the session.
    pub freeze: bool,
    /// From off to on, auto-tune takes back its changes.
    pub revert: bool,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            bypass: false,
            match_loudness: true,
            speaker: SpeakerControls::default(),
            volume_db: 0.0,
            dim: false,
            mono: false,
            strength: 1.0,
            mute: [false; MAX_CHANNELS],
            solo: [false; MAX_CHANNELS],
            feedback_guard: false,
            freeze: false,
            revert: false,
        }
    }
}

impl Controls {
    pub const DIM_DB: f32 = -20.0;

    /// Volume and Dim together. A volume that is not a number is silence.
    pub(crate) fn gain(&self) -> f32 {
        let gain_db = self.volume_db.min(0.0) + if self.dim { Self::DIM_DB } else { 0.0 };
        if self.volume_db.is_nan() { 0.0 } else { 10f32.powf(gain_db / 20.0) }
    }

    /// A Solo beyond the `outputs` that there are silences nothing.
    pub(crate) fn is_heard(&self, output: usize, outputs: usize) -> bool {
        !self.mute[output] && (self.solo[output] || !self.solo[..outputs].contains(&true))
    }

    /// What a test signal meets: the loudspeakers' own feed, and no Bypass, Mute or Solo.
    pub(crate) fn during(&self, take: Option<Entry>) -> Self {
        let Some(entry) = take else { return *self };
        let amount = if entry == Entry::Protection { 0.0 } else { self.speaker.amount };
        let on_trial = entry == Entry::Predistortion;
        let speaker =
            SpeakerControls { listen: Listen::Corrected, amount, on_trial, ..self.speaker };
        match entry {
            Entry::Inputs => {
                let none = [false; MAX_CHANNELS];
                Self { bypass: false, mute: none, solo: none, speaker, ..*self }
            }
            Entry::Protection | Entry::Predistortion => Self { speaker, ..*self },
        }
    }
}
