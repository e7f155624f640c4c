//! What `system` and `align` share: which loudspeaker does what, and how they meet.

use lineal_profile::settings::system::{BassRouting, Slope, SystemSettings};
use lineal_profile::{Inputs, Profile, Role};
use lineal_signal::{Error, Result};
use lineal_system::{describe, find_subwoofers};

#[derive(clap::Args)]
pub struct SystemFlags {
    /// A subwoofer, by name or by number from 1 [default: any that plays only bass]
    #[arg(long, value_name = "LOUDSPEAKER")]
    subwoofer: Vec<String>,
    /// A delay speaker, by name or by number from 1
    #[arg(long, value_name = "LOUDSPEAKER")]
    delay_speaker: Vec<String>,
    /// A fill, by name or by number from 1
    #[arg(long, value_name = "LOUDSPEAKER")]
    fill: Vec<String>,
    /// One driver of a multi-way loudspeaker; list each loudspeaker's ways in a row
    #[arg(long, value_name = "LOUDSPEAKER")]
    way: Vec<String>,
    /// mono, stereo, quad, 5.1, 7.1, 7.1.4 or a number [default: what the mains suggest]
    #[arg(long, value_name = "LAYOUT")]
    inputs: Option<Inputs>,
    /// The crossover frequency [default: the one that sums best over the seats]
    #[arg(long, value_name = "HZ")]
    crossover: Option<f64>,
    /// The Linkwitz-Riley filters' dB per octave, or none to set no filters [default: 24]
    #[arg(long, value_enum)]
    slope: Option<Steepness>,
    /// Which subwoofers play an input's bass [default: mono]
    #[arg(long, value_enum)]
    bass: Option<Bass>,
    /// How much later than the mains a fill or a delay speaker is heard [default: 0]
    #[arg(long, value_name = "MS")]
    precedence: Option<f64>,
    /// Leave the mains' timing and levels among themselves, as a PA measured off its centre needs
    #[arg(long)]
    keep_mains: bool,
    /// What each seat counts for in the bass, such as 2,1,1 [default: all alike]
    #[arg(long, value_name = "W,...", value_delimiter = ',')]
    seat_weights: Vec<f64>,
    /// The most by which one subwoofer is delayed against another [default: 25]
    #[arg(long, value_name = "MS")]
    max_delay: Option<f64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Steepness {
    None,
    #[value(name = "12")]
    Db12,
    #[value(name = "24")]
    Db24,
    #[value(name = "48")]
    Db48,
}

impl From<Steepness> for Slope {
    fn from(steepness: Steepness) -> Self {
        match steepness {
            Steepness::None => Self::Unchanged,
            Steepness::Db12 => Self::Db12,
            Steepness::Db24 => Self::Db24,
            Steepness::Db48 => Self::Db48,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Bass {
    /// All of them
    Mono,
    /// Those on its side; subwoofers are left and right in turn
    BySide,
}

fn channel_named(profile: &Profile, name: &str) -> Result<usize> {
    let outputs = &profile.rig.outputs;
    let named = outputs.iter().position(|output| output.name.eq_ignore_ascii_case(name));
    let numbered = || name.parse::<usize>().ok()?.checked_sub(1).filter(|&n| n < outputs.len());
    named.or_else(numbered).ok_or_else(|| {
        let known: Vec<&str> = outputs.iter().map(|output| output.name.as_str()).collect();
        Error::invalid(format!("No loudspeaker is called \"{name}\"."))
            .remedy(format!("There are: {}.", known.join(", ")))
    })
}

impl SystemFlags {
    /// A flag that is not given leaves the profile's setting. Unless it is to `route_all`, a rig
    /// with no subwoofer or way keeps an input for each output.
    pub fn apply_to(&self, profile: &mut Profile, route_all: bool) -> Result<()> {
        self.change_settings(&mut profile.setup_mut().settings.system);
        profile.validate()?;
        let seats = profile.played_channels().into_iter().map(|n| profile.seats(n).len()).max();
        if Some(self.seat_weights.len()) > seats.or(Some(0)) {
            let (weights, seats) = (self.seat_weights.len(), seats.unwrap_or(0));
            return Err(Error::invalid(format!("There are {weights} weights for {seats} seats.")));
        }
        let count = profile.rig.outputs.len();
        let is_undescribed =
            [Inputs::EachChannel, Inputs::Discrete(count)].contains(&profile.rig.inputs);
        let mut roles = self.roles(profile)?;
        let is_split =
            |roles: &[Role]| roles.contains(&Role::Subwoofer) || roles.contains(&Role::Way);
        if is_undescribed && !is_split(&roles) {
            for channel in find_subwoofers(profile) {
                if roles[channel] == Role::Main {
                    roles[channel] = Role::Subwoofer;
                }
            }
        }
        let outputs = &mut profile.rig.outputs;
        let has_changed = outputs.iter().zip(&roles).any(|(output, role)| output.role != *role);
        let keeps_routes = is_undescribed && !is_split(&roles) && (count < 2 || !route_all);
        if self.inputs.is_none() && keeps_routes {
            outputs.iter_mut().zip(roles).for_each(|(output, role)| output.role = role);
        } else if self.inputs.is_some() || is_undescribed || has_changed {
            describe(
                profile,
                &roles,
                self.inputs.or((!is_undescribed).then_some(profile.rig.inputs)),
            );
        }
        Ok(())
    }

    fn change_settings(&self, own: &mut SystemSettings) {
        own.crossover_hz = self.crossover.or(own.crossover_hz);
        own.slope = self.slope.map_or(own.slope, Slope::from);
        own.bass_routing = match self.bass {
            None => own.bass_routing,
            Some(Bass::Mono) => BassRouting::Mono,
            Some(Bass::BySide) => BassRouting::BySide,
        };
        own.precedence_ms = self.precedence.unwrap_or(own.precedence_ms);
        own.align_mains &= !self.keep_mains;
        own.max_delay_ms = self.max_delay.unwrap_or(own.max_delay_ms);
        if !self.seat_weights.is_empty() {
            own.seat_weights.clone_from(&self.seat_weights);
        }
    }

    /// Naming any for a role replaces those that the profile has in it.
    fn roles(&self, profile: &Profile) -> Result<Vec<Role>> {
        let flags = [
            (Role::Subwoofer, &self.subwoofer),
            (Role::Delay, &self.delay_speaker),
            (Role::Fill, &self.fill),
            (Role::Way, &self.way),
        ];
        let mut named = vec![None; profile.rig.outputs.len()];
        for (role, name) in flags.iter().flat_map(|(role, names)| names.iter().map(|n| (*role, n)))
        {
            if named[channel_named(profile, name)?].replace(role).is_some_and(|own| own != role) {
                return Err(Error::invalid(format!("\"{name}\" cannot have both roles.")));
            }
        }
        let is_replaced = |role: Role| flags.iter().any(|own| own.0 == role && !own.1.is_empty());
        let stored = profile.rig.outputs.iter().map(|output| output.role);
        let stored = stored.map(|role| if is_replaced(role) { Role::Main } else { role });
        Ok(stored.zip(named).map(|(stored, named)| named.unwrap_or(stored)).collect())
    }
}
