//! The measured outputs of a set-up, by what they do in it.

use crate::arrival::{Arrival, BIN_HZ};
use crate::junction::{product, sum};
use lineal_profile::graph::Filter;
use lineal_profile::{Graph, Measurement, Profile, Role};
use lineal_signal::{Complex, Error, ErrorKind, Result};
use lineal_tune::{Source, Survey};
use std::sync::{Arc, OnceLock};

/// A main, or the ways of one.
#[derive(Clone)]
pub(crate) struct Loudspeaker {
    /// The first that it plays.
    pub input: usize,
    pub channels: Vec<usize>,
}

pub(crate) struct Evidence {
    /// By channel, through the present protection. Empty for an output that is not played.
    pub seats: Vec<Vec<Arc<Measurement>>>,
    roles: Vec<Role>,
    surveys: Vec<OnceLock<Result<Survey>>>,
    /// The highest of any impulse response.
    pub rate_hz: f64,
}

/// From an input to an output's protection, at every bin, without headroom or taste.
pub(crate) fn feed_spectrum(graph: &Graph, input: usize, channel: usize) -> Vec<Complex> {
    let (size, path) = ((graph.rate_hz / BIN_HZ).round() as usize, &graph.outputs[channel]);
    let spectrum = |filter: &Filter| filter.spectrum(size, graph.rate_hz);
    let links = graph.links_to(channel).filter(|link| link.input == input);
    let routed =
        links.fold(vec![Complex::ZERO; size], |all, own| sum(&all, &spectrum(&own.filter)));
    let in_series = [&graph.inputs[input], &path.correction, &path.alignment];
    in_series.into_iter().fold(routed, |all, own| product(&all, &spectrum(own)))
}

impl Evidence {
    pub fn new(profile: &Profile) -> Result<Self> {
        let of = |channel| {
            profile.feed(channel).map_or(Ok(Vec::new()), |_| profile.protected_seats(channel))
        };
        let seats: Vec<_> = (0..profile.rig.outputs.len()).map(of).collect::<Result<_>>()?;
        let rates_hz =
            seats.iter().flatten().filter_map(|seat| Some(seat.impulse.as_ref()?.rate_hz));
        Ok(Self {
            rate_hz: rates_hz.reduce(f64::max).unwrap_or(48_000.0),
            roles: profile.rig.outputs.iter().map(|output| output.role).collect(),
            surveys: vec![OnceLock::new(); seats.len()],
            seats,
        })
    }

    /// The measured channels that have one of these roles.
    pub fn with_role(&self, roles: &[Role]) -> Vec<usize> {
        let fits = |&channel: &usize| {
            roles.contains(&self.roles[channel]) && !self.seats[channel].is_empty()
        };
        (0..self.seats.len()).filter(fits).collect()
    }

    /// All that share the room's air.
    pub fn members(&self) -> Vec<usize> {
        self.with_role(&[Role::Main, Role::Way, Role::Subwoofer, Role::Fill, Role::Delay])
    }

    pub fn loudspeakers(&self, profile: &Profile) -> Vec<Loudspeaker> {
        let mut all: Vec<Loudspeaker> = Vec::new();
        for channel in self.with_role(&[Role::Main, Role::Way]) {
            let Some(input) = Source::Output(channel).input(profile) else { continue };
            let are_ways = |own: &Loudspeaker| {
                [channel, own.channels[0]].map(|n| self.roles[n]) == [Role::Way; 2]
            };
            match all.iter_mut().find(|own| own.input == input && are_ways(own)) {
                Some(own) => own.channels.push(channel),
                None => all.push(Loudspeaker { input, channels: vec![channel] }),
            }
        }
        all
    }

    /// The subwoofers that play the same inputs, and so can be one source.
    pub fn subwoofer_groups(&self, profile: &Profile) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let inputs = |channel: usize| Source::Output(channel).inputs(profile);
        for channel in self.with_role(&[Role::Subwoofer]) {
            match groups.iter_mut().find(|group| inputs(group[0]) == inputs(channel)) {
                Some(group) => group.push(channel),
                None => groups.push(vec![channel]),
            }
        }
        groups
    }

    /// At how many seats all these were measured.
    pub fn seat_count(&self, channels: &[usize]) -> usize {
        channels.iter().map(|&channel| self.seats[channel].len()).min().unwrap_or(0)
    }

    /// Files are often named for their loudspeaker, which is no name for a seat.
    pub fn seat_name(&self, channels: &[usize], seat: usize) -> String {
        let name = |channel: usize| &self.seats[channel][seat].name;
        match channels.iter().all(|&channel| name(channel) == name(channels[0])) {
            true => name(channels[0]).clone(),
            false => format!("Seat {}", seat + 1),
        }
    }

    pub fn survey(&self, profile: &Profile, channel: usize) -> Result<&Survey> {
        let survey = self.surveys[channel].get_or_init(|| Survey::new(&self.seats[channel]));
        survey.as_ref().map_err(|why| why.clone().about(&profile.rig.outputs[channel].name))
    }

    /// At this evidence's rate, without the cuts against feedback.
    pub fn graph(&self, profile: &Profile) -> Result<Graph> {
        let mut setup = profile.setup().clone();
        setup.settings.live = Default::default();
        let alone = Profile { setups: vec![setup], active_setup: 0, ..profile.clone() };
        alone.graph(self.rate_hz, profile.channels())?.whole()
    }

    /// As it was measured.
    pub fn bare(&self, channel: usize, seat: usize) -> Result<Arrival> {
        let taken = &self.seats[channel][seat];
        let untimed =
            || Error::new(ErrorKind::Untimed, "A curve holds no timing.").about(&taken.name);
        Ok(Arrival::new(taken.impulse.as_ref().ok_or_else(untimed)?, self.rate_hz))
    }

    /// Through the corrections and the alignment. Every output has the same latency in it.
    pub fn heard(
        &self,
        graph: &Graph,
        input: usize,
        channels: &[usize],
        seat: usize,
    ) -> Result<Arrival> {
        let one = |channel: usize| -> Result<Arrival> {
            let path = &graph.outputs[channel];
            Ok(self.bare(channel, seat)?.through(&path.correction).through(&path.alignment))
        };
        let sum =
            channels[1..].iter().try_fold(one(channels[0])?, |sum, &n| one(n).map(|n| sum.plus(n)));
        Ok(sum?.through(&graph.inputs[input]))
    }
}
