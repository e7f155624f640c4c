//! The usual systems, as the rigs that they stand for.

use lineal_profile::{Inputs, MAX_CHANNELS, Profile, Role, Setup};
use lineal_worker::Command;

pub const SURROUND: [Inputs; 4] =
    [Inputs::Quad, Inputs::Surround51, Inputs::Surround71, Inputs::Surround714];

/// Outputs come in the order of the inputs, with a subwoofer in the LFE's place, and then further
/// subwoofers, fills and delays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct System {
    pub inputs: Inputs,
    pub subwoofers: usize,
    pub fills: usize,
    pub delays: usize,
}

impl System {
    pub const fn stereo(subwoofers: usize) -> Self {
        Self { inputs: Inputs::Stereo, subwoofers, fills: 0, delays: 0 }
    }

    /// What the active set-up plays, unless it is none of the usual systems. A rig that nobody
    /// has described counts as stereo in a host with two channels.
    pub fn of(profile: &Profile, host_channels: Option<usize>) -> Option<Self> {
        let roles = profile.played_channels().into_iter().map(|n| profile.rig.outputs[n].role);
        let roles: Vec<Role> = roles.collect();
        let count = |role: Role| roles.iter().filter(|&&own| own == role).count();
        let inputs = match profile.rig.inputs {
            Inputs::EachChannel => {
                return (host_channels.unwrap_or(2) == 2).then_some(Self::stereo(0));
            }
            Inputs::Discrete(2) => Inputs::Stereo,
            Inputs::Discrete(_) => return None,
            inputs => inputs,
        };
        let (subwoofers, fills, delays) =
            (count(Role::Subwoofer), count(Role::Fill), count(Role::Delay));
        let system = Self { inputs, subwoofers, fills, delays };
        let in_order = profile.played_channels().into_iter().eq(0..roles.len());
        (in_order && system.outputs().iter().map(|output| output.1).eq(roles)).then_some(system)
    }

    pub fn outputs(self) -> Vec<(String, Role)> {
        let numbered = |role: Role, count: usize| {
            let name = move |n| {
                if count > 1 { format!("{} {n}", role.name()) } else { role.name().into() }
            };
            (1..=count).map(move |n| (name(n), role))
        };
        let mut subwoofers = numbered(Role::Subwoofer, self.subwoofers);
        let own = |input| match self.inputs.lfe() {
            Some(lfe) if lfe == input => subwoofers.next(),
            _ => Some((self.inputs.name(input), Role::Main)),
        };
        let mut outputs: Vec<_> = (0..self.inputs.count()).filter_map(own).collect();
        outputs.extend(subwoofers.chain(numbered(Role::Fill, self.fills)));
        outputs.extend(numbered(Role::Delay, self.delays));
        outputs
    }

    /// An output that keeps its role keeps a name that the user gave it.
    pub fn command(self, profile: &Profile) -> Command {
        let mut outputs = self.outputs();
        let usual = Self::of(profile, None).map_or(Vec::new(), Self::outputs);
        for ((new, usual), old) in outputs.iter_mut().zip(usual).zip(&profile.rig.outputs) {
            let shared = profile.rig.inputs == Inputs::EachChannel;
            if !shared && old.role == new.1 && old.name != usual.0 {
                new.0.clone_from(&old.name);
            }
        }
        Command::SetSystem { inputs: self.inputs, outputs }
    }
}

/// Gives an undescribed rig an output for each of the host's channels, and changes no sound.
pub fn describe(profile: &mut Profile, host_channels: usize) {
    if profile.rig.inputs == Inputs::EachChannel {
        profile.cover_channels(host_channels);
        profile.rig.inputs = Inputs::Discrete(profile.rig.outputs.len());
    }
}

/// Makes the set-up play one output more or fewer, with the usual routes.
pub fn set_played(profile: &mut Profile, channel: usize, played: bool) {
    let id = profile.rig.outputs[channel].id;
    let others = profile.setup().feeds.keys().copied().filter(|&other| other != id);
    profile.wire(&others.chain(played.then_some(id)).collect::<Vec<_>>());
}

/// Adds a set-up for a further pair of loudspeakers, on the rig's next two channels.
pub fn add_pair(profile: &mut Profile) {
    describe(profile, 2);
    let mains = profile.rig.outputs.iter().filter(|own| own.role == Role::Main);
    let number = mains.count().div_ceil(2) + 1;
    let played =
        ["Left", "Right"].map(|side| profile.rig.add(format!("{side} {number}"), Role::Main));
    let settings = profile.setup().settings.clone();
    profile.setups.push(Setup { name: format!("Pair {number}"), settings, ..Setup::default() });
    profile.active_setup = profile.setups.len() - 1;
    profile.wire(&played);
}

pub fn has_room_for_pair(profile: &Profile, host_channels: usize) -> bool {
    profile.rig.outputs.len().max(2) + 2 <= host_channels.min(MAX_CHANNELS)
}

/// Whether the set-up has any correction, tuned or not.
pub fn corrects(profile: &Profile) -> bool {
    let setup = profile.setup();
    let mut corrections =
        setup.inputs.values().chain(setup.feeds.values().map(|feed| &feed.correction));
    !setup.matrix.is_empty() || corrections.any(|own| !own.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_is_recognised_and_a_subwoofer_has_the_lfe_s_channel() {
        let surround = |inputs| System { inputs, ..System::stereo(2) };
        let pa = System { fills: 1, delays: 2, ..System::stereo(1) };
        for system in
            [System::stereo(0), System::stereo(1), pa].into_iter().chain(SURROUND.map(surround))
        {
            let profile = Profile::of_system(system.inputs, &system.outputs());
            assert_eq!(System::of(&profile, None), Some(system));
        }
        let outputs = surround(Inputs::Surround51).outputs();
        assert_eq!(
            [&outputs[3].0, &outputs[4].0, &outputs[6].0],
            ["Subwoofer 1", "Rear left", "Subwoofer 2"]
        );
    }
}
