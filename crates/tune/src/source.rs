//! What is tuned as one: a loudspeaker by itself, or the sum of those that share an input's sound.

use crate::{Survey, correction};
use lineal_profile::{
    Correction, Impulse, Measurement, Prediction, Profile, Role, Route, response_grid_hz,
};
use lineal_signal::units::{db_from_power, ms_from_frames};
use lineal_signal::{Curve, Range, Result};
use serde::Serialize;
use std::sync::Arc;

/// Channels count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// Its mains, ways and subwoofers together. The input's correction serves them all.
    Input(usize),
    Output(usize),
}

/// The outputs that make up an input's sound. Fills and delay speakers have listeners of their own.
fn players(profile: &Profile, input: usize) -> Vec<usize> {
    let plays = |&channel: &usize| {
        let output = &profile.rig.outputs[channel];
        let joins = |route: &Route| route.input == input && route.output == output.id;
        matches!(output.role, Role::Main | Role::Way | Role::Subwoofer)
            && profile.setup().routes.iter().any(joins)
    };
    profile.played_channels().into_iter().filter(plays).collect()
}

/// The inputs that are split between measured outputs, and those that share an output with them.
fn summed_inputs(profile: &Profile) -> Vec<usize> {
    let players: Vec<_> = (0..profile.rig.inputs.count()).map(|n| players(profile, n)).collect();
    let is_measured = |own: &[usize]| own.iter().all(|&channel| !profile.seats(channel).is_empty());
    let is_split = |own: &&Vec<usize>| {
        let is_part = |&channel: &usize| profile.rig.outputs[channel].role != Role::Main;
        own.len() > 1 && own.iter().any(is_part) && is_measured(own)
    };
    let joined: Vec<usize> = players.iter().filter(is_split).flatten().copied().collect();
    let is_summed = |own: &[usize]| is_measured(own) && own.iter().any(|n| joined.contains(n));
    (0..players.len()).filter(|&input| is_summed(&players[input])).collect()
}

impl Source {
    /// All that the set-up plays and that is measured. Inputs come first, as their corrections
    /// reach the other outputs too. Headphones have none: the seats are the loudspeakers'.
    pub fn all(profile: &Profile) -> Vec<Self> {
        if profile.setup().headphones {
            return Vec::new();
        }
        let inputs = summed_inputs(profile);
        let mut alone = profile.played_channels();
        alone.retain(|&channel| !profile.seats(channel).is_empty());
        for &input in &inputs {
            let players = players(profile, input);
            alone.retain(|channel| !players.contains(channel));
        }
        inputs.into_iter().map(Self::Input).chain(alone.into_iter().map(Self::Output)).collect()
    }

    /// The first that an output is part of.
    pub fn of_output(profile: &Profile, channel: usize) -> Self {
        let mut inputs = summed_inputs(profile).into_iter();
        let summed = inputs.find(|&input| players(profile, input).contains(&channel));
        summed.map_or(Self::Output(channel), Self::Input)
    }

    pub fn name(self, profile: &Profile) -> String {
        match self {
            Self::Input(input) => profile.rig.inputs.name(input),
            Self::Output(channel) => {
                profile.rig.outputs.get(channel).map(|own| own.name.clone()).unwrap_or_default()
            }
        }
    }

    pub fn outputs(self, profile: &Profile) -> Vec<usize> {
        match self {
            Self::Input(input) => players(profile, input),
            Self::Output(channel) => vec![channel],
        }
    }

    /// The inputs that it plays, rising.
    pub fn inputs(self, profile: &Profile) -> Vec<usize> {
        let Self::Output(channel) = self else { return self.input(profile).into_iter().collect() };
        let id = profile.rig.outputs.get(channel).map(|output| output.id);
        let plays = |&input: &usize| {
            profile.setup().routes.iter().any(|own| own.input == input && Some(own.output) == id)
        };
        (0..profile.rig.inputs.count()).filter(plays).collect()
    }

    /// The input to play in order to hear it, and so the one whose Verify speaks of it.
    pub fn input(self, profile: &Profile) -> Option<usize> {
        match self {
            Self::Input(input) => Some(input),
            Self::Output(channel) => {
                let role = profile.rig.outputs.get(channel)?.role;
                let has_own_zone = matches!(role, Role::Fill | Role::Delay);
                self.inputs(profile).first().copied().filter(|_| !has_own_zone)
            }
        }
    }

    pub fn correction(self, profile: &Profile) -> Correction {
        let stored = match self {
            Self::Input(input) => profile.setup().inputs.get(&input),
            Self::Output(channel) => profile.feed(channel).map(|feed| &feed.correction),
        };
        stored.cloned().unwrap_or_default()
    }

    /// The rig must have that input or output.
    pub fn correction_mut(self, profile: &mut Profile) -> &mut Correction {
        match self {
            Self::Input(input) => profile.setup_mut().inputs.entry(input).or_default(),
            Self::Output(channel) => &mut profile.feed_mut(channel).correction,
        }
    }

    /// What each seat hears of it through all but its own correction, the FIR matrix and taste.
    pub fn positions(self, profile: &Profile) -> Result<Vec<Arc<Measurement>>> {
        match self {
            Self::Input(input) => sums(profile, input),
            Self::Output(channel) => {
                let seats = profile.protected_seats(channel)?;
                let inputs = self.inputs(profile);
                if inputs.iter().all(|&input| Self::Input(input).correction(profile).is_empty()) {
                    return Ok(seats);
                }
                let through = |seat: &Arc<Measurement>| through_inputs(seat, profile, &inputs);
                seats.iter().map(through).collect()
            }
        }
    }

    pub fn survey(self, profile: &Profile) -> Result<Survey> {
        let about = |why: lineal_signal::Error| why.about(self.name(profile));
        let mut survey = Survey::new(&self.positions(profile)?).map_err(about)?;
        if let Self::Input(input) = self {
            for own in
                players(profile, input).into_iter().map(|n| Self::Output(n).correction(profile))
            {
                let Some(range) = own.tuned_range else { continue };
                let level = correction::tuned_response(&own, survey.grid_hz(), survey.rate_hz);
                let mean_db = level.mean_db(range);
                let boost_db =
                    |hz: f64| if range.contains(hz) { level.at(hz) - mean_db } else { 0.0 };
                survey.spent_boost = survey.spent_boost.map(|hz, db| db.max(boost_db(hz)));
            }
        }
        Ok(survey)
    }
}

/// The active set-up alone, with nothing ahead of the inputs' corrections.
fn plain(profile: &Profile) -> Profile {
    let mut setup = profile.setup().clone();
    (setup.taste, setup.simulated, setup.matrix) = Default::default();
    // A tuning that saw the cuts against feedback would fill them in again.
    setup.settings.live = Default::default();
    Profile { setups: vec![setup], active_setup: 0, ..profile.clone() }
}

fn sums(profile: &Profile, input: usize) -> Result<Vec<Arc<Measurement>>> {
    let (players, mut bare) = (players(profile, input), plain(profile));
    let ids: Vec<_> = players.iter().map(|&channel| profile.rig.outputs[channel].id).collect();
    bare.setup_mut().inputs.clear();
    bare.setup_mut().feeds.retain(|id, _| ids.contains(id));
    bare.setup_mut().routes.retain(|route| route.input == input && ids.contains(&route.output));
    bare.measurements.seats.retain(|id, _| ids.contains(id));
    let mut prediction = bare.prediction()?;
    (prediction.graph.headroom_db, prediction.graph.level_db) = (0.0, 0.0);
    let Prediction { graph, seats } = &prediction;
    let grid_hz = response_grid_hz(graph.rate_hz);
    let feeds: Vec<Curve> = players.iter().map(|&n| graph.feed_curve(input, n, &grid_hz)).collect();
    let sum = |seat: usize| {
        let heard = prediction.heard(input, seat)?;
        let parts = || players.iter().map(|&channel| &seats[channel][seat]);
        let ranges: Option<Vec<Range>> = parts().map(|part| part.range).collect();
        let range = ranges.and_then(|ranges| ranges.into_iter().reduce(span));
        let noise_of = |(part, feed): (&Arc<Measurement>, &Curve)| {
            part.noise.as_ref().map(|noise| feed.map(|hz, db| db + noise.at(hz)))
        };
        let noises: Option<Vec<Curve>> = parts().zip(&feeds).map(noise_of).collect();
        let count_db = db_from_power(players.len() as f64);
        let noise =
            noises.map(|all| Curve::power_average(&all, &grid_hz).map(|_, db| db + count_db));
        Some(Arc::new(Measurement { range, noise, ..heard }))
    };
    Ok((0..).map_while(sum).collect())
}

fn span(a: Range, b: Range) -> Range {
    Range::new(a.low_hz.min(b.low_hz), a.high_hz.max(b.high_hz))
}

/// A measurement behind the corrections of inputs that all carry the same sound.
fn through_inputs(
    seat: &Measurement,
    profile: &Profile,
    inputs: &[usize],
) -> Result<Arc<Measurement>> {
    let rate_hz = seat.impulse.as_ref().map_or(48_000.0, |impulse| impulse.rate_hz);
    let graph = plain(profile).graph(rate_hz, profile.channels())?;
    let filters = || inputs.iter().map(|&input| &graph.inputs[input]);
    let grid_hz = response_grid_hz(rate_hz);
    let levels: Vec<Curve> = filters().map(|filter| graph.curve(&[filter], &grid_hz)).collect();
    let level = Curve::power_average(&levels, &grid_hz);
    let changed = |curve: &Curve| curve.map(|hz, db| db + level.at(hz));
    let filtered = |impulse: &Impulse| {
        let (mut padded, mut lead_frames) = (impulse.samples.clone(), 0);
        padded.resize(padded.len() + graph.correction_latency_frames, 0.0);
        let mut samples = vec![0.0; padded.len()];
        for filter in filters() {
            let parts = samples.iter_mut().zip(filter.apply(&padded, rate_hz));
            parts.for_each(|(sum, part)| *sum += part / inputs.len() as f64);
            lead_frames = filter.lead_frames() + filter.delay_frames;
        }
        let start_ms = impulse.start_ms.map(|ms| ms - ms_from_frames(lead_frames as f64, rate_hz));
        Impulse { rate_hz, start_ms, samples }
    };
    Ok(Arc::new(Measurement {
        response: changed(&seat.response),
        noise: seat.noise.as_ref().map(changed),
        impulse: seat.impulse.as_ref().map(filtered),
        ..seat.clone()
    }))
}
