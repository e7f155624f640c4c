//! The profile. Long arrays sit behind `Arc`, so a copy for undo is cheap.

use crate::{Feed, Fingerprint, Measurement, Measurements, Rig, Role, Setup, Verified};
use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const MAX_SETUPS: usize = 8;

/// The default holds nothing and leaves sound untouched. Methods take an output by its channel,
/// and speak of the active set-up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Profile {
    pub name: String,
    pub notes: String,
    pub rig: Rig,
    pub measurements: Measurements,
    /// At least one.
    pub setups: Vec<Setup>,
    pub active_setup: usize,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            name: String::new(),
            notes: String::new(),
            rig: Rig::default(),
            measurements: Measurements::default(),
            setups: vec![Setup { name: "Mains".into(), ..Setup::default() }],
            active_setup: 0,
        }
    }
}

impl Profile {
    pub fn setup(&self) -> &Setup {
        &self.setups[self.active_setup]
    }

    pub fn setup_mut(&mut self) -> &mut Setup {
        &mut self.setups[self.active_setup]
    }

    /// The channels of the outputs that the set-up plays, rising.
    pub fn played_channels(&self) -> Vec<usize> {
        (0..self.rig.outputs.len()).filter(|&channel| self.feed(channel).is_some()).collect()
    }

    /// Whether the set-up plays headphones, on outputs of their own or on the loudspeakers'.
    pub fn is_headphones(&self) -> bool {
        let played = self.played_channels();
        let is_ear = |&channel: &usize| self.rig.outputs[channel].role == Role::Headphones;
        self.setup().headphones || !played.is_empty() && played.iter().all(is_ear)
    }

    /// Refuses headphones, ahead of whatever measures a room or fits to one.
    pub fn check_loudspeakers(&self) -> Result<()> {
        if !self.is_headphones() {
            return Ok(());
        }
        let name = &self.setup().name;
        Err(Error::invalid(format!("The set-up {name} is for headphones, which have no room."))
            .remedy("Switch to a set-up with loudspeakers."))
    }

    /// Absent where the set-up does not play that output.
    pub fn feed(&self, channel: usize) -> Option<&Feed> {
        self.setup().feeds.get(&self.rig.outputs.get(channel)?.id)
    }

    /// The rig must have that output.
    pub fn feed_mut(&mut self, channel: usize) -> &mut Feed {
        let id = self.rig.outputs[channel].id;
        self.setup_mut().feeds.entry(id).or_default()
    }

    /// An output's measurements as they were taken. Fits want [`Self::protected_seats`].
    pub fn seats(&self, channel: usize) -> &[Arc<Measurement>] {
        let seats = self.rig.outputs.get(channel).and_then(|o| self.measurements.seats.get(&o.id));
        seats.map_or(&[], Vec::as_slice)
    }

    /// The rig must have that output.
    pub fn seats_mut(&mut self, channel: usize) -> &mut Vec<Arc<Measurement>> {
        self.measurements.seats.entry(self.rig.outputs[channel].id).or_default()
    }

    /// Changes with what tuning reads: its settings, and each played output's role, protection
    /// and measurements. Names, taste and the correction itself are no part of it.
    pub fn tuning_fingerprint(&self) -> Fingerprint {
        let output = |channel: usize| {
            let output = &self.rig.outputs[channel];
            let filter = (&output.protection.bands, &output.protection.fir);
            // The response stands for the impulse response, which takes far longer to hash.
            let seats = self.seats(channel).iter();
            let seats = seats.map(|own| (&own.response, own.impulse.as_ref().map(|i| i.start_ms)));
            (output.id, output.role, filter, output.protection.trim_db, seats.collect::<Vec<_>>())
        };
        let outputs: Vec<_> = self.played_channels().into_iter().map(output).collect();
        let settings = &self.setup().settings;
        let settings = (&settings.tune, &settings.reshape, &settings.system);
        Fingerprint::of(&(self.rig.inputs, outputs, settings))
    }

    /// Changes with the linear response from the inputs to the outputs, but for its overall level.
    pub fn sound_fingerprint(&self) -> Fingerprint {
        let Setup { taste, inputs, routes, matrix, feeds, simulated, .. } = self.setup();
        let protection = |channel: usize| (channel, &self.rig.outputs[channel].protection);
        let protections: Vec<_> = self.played_channels().into_iter().map(protection).collect();
        Fingerprint::of(&(taste, inputs, routes, matrix, feeds, simulated, protections))
    }

    /// Whether the set-up was tuned, and to other measurements or settings than it has now.
    pub fn is_tuning_stale(&self) -> bool {
        self.setup().tuned_from.is_some_and(|then| then != self.tuning_fingerprint())
    }

    pub fn is_stale(&self, verified: &Verified) -> bool {
        verified.made_from != Some(self.sound_fingerprint())
    }

    /// Refuses whatever could not be played or retuned. Loading and playing both call it.
    pub fn validate(&self) -> Result<()> {
        self.rig.validate()?;
        self.measurements.validate(&self.rig)?;
        let count = self.setups.len() as f64;
        Error::check_within("The number of set-ups", count, 1.0, MAX_SETUPS as f64, "")?;
        Error::check_within("The active set-up", self.active_setup as f64 + 1.0, 1.0, count, "")?;
        self.setups.iter().try_for_each(|setup| {
            let named = |why: Error| if count > 1.0 { why.about(&setup.name) } else { why };
            setup.validate(&self.rig).map_err(named)
        })
    }
}
