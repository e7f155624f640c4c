//! Changes what a profile's rig consists of, without losing protection or measurements.

use crate::wiring::{self, USUAL_CROSSOVER_HZ, linkwitz_riley};
use crate::{Inputs, Output, OutputId, Profile, Rig, Role, Route};
use lineal_signal::BandKind;

impl Profile {
    /// These outputs, all in one set-up with the usual routes and no correction.
    pub fn of_system(inputs: Inputs, outputs: &[(impl AsRef<str>, Role)]) -> Self {
        let mut profile = Self::default();
        profile.set_system(inputs, outputs);
        profile
    }

    /// A loudspeaker for each of `count` channels. One alone plays on every channel.
    pub fn with_loudspeakers(count: usize) -> Self {
        let mut profile = Self::default();
        profile.cover_channels(count);
        profile
    }

    /// The rig alone, with the usual routes: what can still play when all else is lost.
    pub fn of_rig(rig: Rig) -> Self {
        let mut profile = Self { rig, ..Self::default() };
        let is_played = |output: &&Output| output.role != Role::Headphones;
        let mut played: Vec<_> = profile.rig.outputs.iter().filter(is_played).collect();
        if played.is_empty() {
            played = profile.rig.outputs.iter().collect();
        }
        let played: Vec<_> = played.into_iter().map(|output| output.id).collect();
        profile.wire(&played);
        profile
    }

    /// Says what is on the first channels, and makes the set-up play them. Each channel keeps its
    /// protection and its measurements. Further outputs go, unless they have protection,
    /// measurements or another set-up.
    pub fn set_system(&mut self, inputs: Inputs, outputs: &[(impl AsRef<str>, Role)]) {
        if self.rig.inputs == Inputs::EachChannel {
            self.cover_channels(outputs.len());
        }
        let inputs_changed = std::mem::replace(&mut self.rig.inputs, inputs) != inputs;
        let mut changed =
            inputs_changed || self.played_channels() != Vec::from_iter(0..outputs.len());
        for (channel, (name, role)) in outputs.iter().enumerate() {
            if channel == self.rig.outputs.len() {
                self.rig.add("", *role);
            }
            let output = &mut self.rig.outputs[channel];
            changed |= output.role != *role;
            (output.name, output.role) = (name.as_ref().into(), *role);
        }
        let played: Vec<_> = self.rig.outputs[..outputs.len()].iter().map(|o| o.id).collect();
        if changed {
            self.wire(&played);
        }
        let active = self.active_setup;
        for other in (0..self.setups.len()).filter(|&other| inputs_changed && other != active) {
            self.active_setup = other;
            self.wire(&Vec::from_iter(self.setup().feeds.keys().copied()));
        }
        self.active_setup = active;
        while self.rig.outputs.last().is_some_and(|last| self.is_unused(last)) {
            self.remove_output(self.rig.outputs.len() - 1);
        }
    }

    fn is_unused(&self, output: &Output) -> bool {
        let is_measured = self.measurements.seats.get(&output.id).is_some_and(|s| !s.is_empty());
        let is_played = self.setups.iter().any(|setup| setup.feeds.contains_key(&output.id));
        !(is_measured || is_played || output.protection.is_set() || output.model.is_some())
    }

    /// Makes the set-up play these outputs, with the routes and the crossover that their roles ask
    /// for. What was fitted to the old routes goes; each output's own correction stays.
    pub fn wire(&mut self, played: &[OutputId]) {
        let Self { rig, setups, active_setup, .. } = self;
        let setup = &mut setups[*active_setup];
        let system = &setup.settings.system;
        setup.routes = wiring::routes(rig, played, system.bass_routing);
        setup.feeds.retain(|id, _| played.contains(id));
        setup.inputs.clear();
        setup.matrix.clear();
        setup.verified.clear();
        let outputs = || rig.outputs.iter().filter(|output| played.contains(&output.id));
        let is_main = |role| matches!(role, Role::Main | Role::Way);
        let manages_bass = outputs().any(|output| output.role == Role::Subwoofer)
            && outputs().any(|output| is_main(output.role));
        let crossover_hz = system.crossover_hz.unwrap_or(USUAL_CROSSOVER_HZ);
        for output in outputs() {
            let kind = if is_main(output.role) { BandKind::HighPass } else { BandKind::LowPass };
            let crosses = manages_bass && (is_main(output.role) || output.role == Role::Subwoofer);
            let crossover = &mut setup.feeds.entry(output.id).or_default().alignment.crossover;
            // The crossover between a loudspeaker's ways is the user's, and stays.
            if output.role != Role::Way {
                crossover.clear();
            }
            if crosses && crossover.iter().all(|band| band.kind != kind) {
                crossover.extend(linkwitz_riley(kind, crossover_hz, system.slope));
            }
        }
    }

    /// Gives each of `count` channels that only passes through, or shares the one loudspeaker, an
    /// output of its own, without changing what is played. A described system has no such channel.
    pub fn cover_channels(&mut self, count: usize) {
        let shared = match self.rig.inputs {
            Inputs::EachChannel => self.rig.outputs.first().cloned(),
            Inputs::Discrete(inputs) if inputs == self.rig.outputs.len() => None,
            _ => return,
        };
        if count <= self.rig.outputs.len() {
            return;
        }
        if count > 1 {
            self.rig.inputs = Inputs::Discrete(count);
        }
        for channel in self.rig.outputs.len()..count {
            let id = self.rig.add(self.rig.inputs.name(channel), Role::Main);
            match &shared {
                Some(shared) => self.copy_shared_output(shared, channel),
                None => self.setups.iter_mut().for_each(|setup| {
                    setup.feeds.entry(id).or_default();
                    setup.routes.push(Route::new(channel, id, 1.0));
                }),
            }
        }
        if shared.is_some() {
            self.rig.outputs[0].name = self.rig.inputs.name(0);
        }
    }

    fn copy_shared_output(&mut self, shared: &Output, channel: usize) {
        let Output { id, name, .. } = self.rig.outputs[channel].clone();
        let model = shared.model.clone().filter(|model| model.is_shared);
        self.rig.outputs[channel] = Output { id, name, model, ..shared.clone() };
        *self.seats_mut(channel) = self.seats(0).to_vec();
        for setup in &mut self.setups {
            setup.feeds.extend(setup.feeds.get(&shared.id).cloned().map(|feed| (id, feed)));
            setup.inputs.extend(setup.inputs.get(&0).cloned().map(|own| (channel, own)));
            let routes = setup.routes.clone().into_iter().filter(|own| own.output == shared.id);
            setup.routes.extend(routes.map(|own| Route { input: channel, output: id, ..own }));
            if let Some(mut path) = setup.matrix.iter().find(|p| p.output == shared.id).cloned() {
                (path.input, path.output) = (channel, id);
                setup.matrix.push(path);
            }
        }
    }

    /// Later outputs move down a channel, with their protection.
    pub fn remove_output(&mut self, channel: usize) {
        let id = self.rig.outputs.remove(channel).id;
        self.measurements.seats.remove(&id);
        for setup in &mut self.setups {
            setup.feeds.remove(&id);
            setup.routes.retain(|route| route.output != id);
            setup.matrix.retain(|path| path.output != id);
        }
    }

    /// Another must remain.
    pub fn remove_setup(&mut self, index: usize) {
        self.setups.remove(index);
        if self.active_setup >= index {
            self.active_setup = self.active_setup.saturating_sub(1);
        }
        for setup in &mut self.setups {
            setup.simulated.take_if(|own| own.setup == index);
            setup.simulated.iter_mut().for_each(|own| own.setup -= usize::from(own.setup > index));
        }
    }
}
