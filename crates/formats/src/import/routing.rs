//! Equalizer APO's channel names, `Channel:` and `Copy:`.

use super::network::{Chain, Network, Signal};
use crate::positions;
use crate::text::{decimal, excerpt};
use lineal_profile::{Inputs, MAX_CHANNELS, Position, Profile};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Error, Result};

const MAX_SUMMANDS: usize = 32;

/// Which channel each name stands for.
pub(super) struct Layout {
    /// By channel.
    positions: Vec<Position>,
    /// Whether the user or the rig said so, or it is only the likeliest.
    pub is_known: bool,
    /// The names that the files have used.
    pub used: Vec<Position>,
}

impl Layout {
    pub fn of(inputs: Inputs, is_known: bool) -> Self {
        Self { positions: inputs.positions().into(), is_known, used: Vec::new() }
    }

    /// A described system's own, with any inputs that have no loudspeaker behind its outputs.
    pub fn of_rig(profile: &Profile) -> Self {
        let (inputs, count) = (profile.rig.inputs, profile.rig.outputs.len());
        let own = positions::of_outputs(profile).filter(|_| Inputs::NAMED.contains(&inputs));
        let Some(mut positions) = own else {
            let usual = Inputs::NAMED.into_iter().find(|usual| usual.count() == count && count > 2);
            return Self::of(usual.unwrap_or(Inputs::Surround51), false);
        };
        let unplayed = inputs.positions().iter().filter(|&own| !positions.contains(own));
        positions.extend(unplayed.collect::<Vec<_>>());
        Self { positions, is_known: true, used: Vec::new() }
    }

    /// The input that a channel carries before anything is copied.
    pub fn input_of(&self, channel: usize, inputs: Inputs) -> Option<usize> {
        if self.used.is_empty() || !Inputs::NAMED.contains(&inputs) {
            return (channel < inputs.count()).then_some(channel);
        }
        inputs.positions().iter().position(|own| Some(own) == self.positions.get(channel))
    }

    /// Where there is one pair of surrounds, Equalizer APO takes side and rear for each other.
    fn channel(&mut self, position: Position) -> Option<usize> {
        use Position::*;
        let pairs = [(SideLeft, RearLeft), (SideRight, RearRight)];
        let both_ways = pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
        let others = both_ways.filter(|pair| pair.0 == position).map(|pair| pair.1);
        self.used.push(position);
        [position]
            .into_iter()
            .chain(others)
            .find_map(|p| self.positions.iter().position(|&own| own == p))
    }

    fn signal(&mut self, name: &str) -> Result<Signal> {
        let name = name.to_uppercase();
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            let number = name.parse().ok().filter(|n| (1..=MAX_CHANNELS).contains(n));
            return number.map(|number: usize| Signal::Channel(number - 1)).ok_or_else(|| {
                let name = excerpt(&name);
                Error::invalid(format!("{name} is not a channel from 1 to {MAX_CHANNELS}."))
            });
        }
        let usual_name = if name == "SUB" { "LFE" } else { name.as_str() };
        let mut all = Inputs::Surround71.positions().iter();
        let Some(&position) = all.find(|&&own| positions::names(own).0 == Some(usual_name)) else {
            return Ok(Signal::Scratch(name));
        };
        self.channel(position).map(Signal::Channel).ok_or_else(|| {
            Error::invalid(format!("The system has no channel {name}."))
                .remedy("Give its layout with --layout, or name the channel by its number.")
        })
    }
}

fn known<'a>(
    network: &'a Network,
    layout: &mut Layout,
    name: &str,
) -> Result<(Signal, &'a [Chain])> {
    let signal = layout.signal(name)?;
    let chains = network.chains(&signal).ok_or_else(|| {
        Error::invalid(format!("{} is not a channel.", excerpt(name)))
            .remedy("Use L, R, C, LFE, RL, RR, SL, SR or a number.")
    })?;
    Ok((signal, chains))
}

pub(super) fn select(network: &mut Network, layout: &mut Layout, names: &str) -> Result<()> {
    let names: Vec<_> = names.split([' ', '\t', ',', ';']).filter(|n| !n.is_empty()).collect();
    if names.is_empty() {
        return Err(Error::invalid("No channel is named."));
    }
    if names.iter().any(|name| name.eq_ignore_ascii_case("all")) {
        network.selection = None;
        return Ok(());
    }
    let signals = names.into_iter().map(|name| Ok(known(network, layout, name)?.0));
    let mut signals: Vec<Signal> = signals.collect::<Result<_>>()?;
    signals.sort();
    signals.dedup();
    network.selection = Some(signals);
    Ok(())
}

/// `R`, `0.5*R`, `-6dB*R`, or `0.0` for silence.
fn summand(network: &Network, layout: &mut Layout, text: &str) -> Result<Vec<Chain>> {
    if decimal(text) == Some(0.0) {
        return Ok(Vec::new());
    }
    let (factor, name) = text.split_once('*').unwrap_or(("1", text));
    let factor = factor.to_lowercase();
    let gain =
        factor.strip_suffix("db").map_or(decimal(&factor), |db| decimal(db).map(gain_from_db));
    let gain = gain.ok_or_else(|| Error::invalid(format!("{} is no factor.", excerpt(&factor))))?;
    let scaled = |chain: &Chain| Chain { gain: gain * chain.gain, ..chain.clone() };
    Ok(known(network, layout, name)?.1.iter().map(scaled).collect())
}

pub(super) fn copy(network: &mut Network, layout: &mut Layout, assignments: &str) -> Result<()> {
    let mut sums = Vec::new();
    for assignment in assignments.split_whitespace() {
        let parts = assignment
            .split_once('=')
            .filter(|(target, sum)| !target.is_empty() && sum.matches('+').count() < MAX_SUMMANDS);
        let Some((target, sum)) = parts.filter(|_| sums.len() < MAX_CHANNELS.pow(2)) else {
            return Err(Error::invalid(format!("{} cannot be copied.", excerpt(assignment)))
                .remedy("Write it without spaces, like L=L+0.5*R."));
        };
        let target = layout.signal(target)?;
        let summands = sum.split('+').map(|text| summand(network, layout, text));
        sums.push((target, summands.collect::<Result<Vec<_>>>()?.concat()));
    }
    network.assign(sums)
}
