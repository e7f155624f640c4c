//! Another set-up's loudspeakers in their room, to be heard on headphones.

use super::{Channels, Compiler, Filter, Graph, Link, loudness};
use crate::{Fir, Inputs, MAX_FIR_TAPS, Measurement, Output, Profile, Role, Side, Simulation};
use lineal_signal::units::{frames_from_ms, gain_from_db, ms_from_frames};
use lineal_signal::{Band, BandKind, Error, ErrorKind, Result, onset, phase};
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

const ONSET_SHARE: f64 = 0.1;
/// What is kept ahead of the onset. A subwoofer's sound rises more slowly.
const LEAD_MS: f64 = 0.5;
const SUBWOOFER_LEAD_MS: f64 = 3.0;
/// Arrivals further apart than this were not measured on one clock.
const MOST_SPREAD_MS: f64 = 500.0;
/// Of the filter that stands for a measurement that is only a curve.
const CURVE_TAPS: usize = 8192;
/// A room's reflections raise the peaks. Headphones keep it whichever room they play, or none, so
/// that all compare fairly.
const HEADROOM_DB: f64 = -6.0;
/// What bends round the head to the far ear. This makes the bass 3.5 dB softer there and 0.3 ms
/// later, about as from a loudspeaker at 30 degrees.
const CROSSFEED: f64 = 0.4;
const HEAD_SHADOW: Band = Band::new(BandKind::FirstOrderLowPass, 900.0, 0.0, FRAC_1_SQRT_2);

/// Takes the place of the inputs. In the order played: `loudspeakers` up to where their protection
/// begins, their models' distortion, `rooms`, `ears`.
#[derive(Clone, Debug)]
pub struct Simulated {
    /// On all the rig's outputs. One has a model only where its distortion is heard.
    pub loudspeakers: Graph,
    /// From each of those outputs to the seat, protection included.
    pub rooms: Vec<Filter>,
    /// From those outputs to the inputs whose place they have.
    pub ears: Vec<Link>,
}

impl Profile {
    /// At how many seats a set-up can be heard on headphones: those that all its loudspeakers have.
    pub fn simulated_seats(&self, setup: usize) -> usize {
        let Some(setup) = self.setups.get(setup).filter(|own| !own.headphones) else { return 0 };
        let plays = |&channel: &usize| setup.feeds.contains_key(&self.rig.outputs[channel].id);
        let played = (0..self.rig.outputs.len()).filter(plays);
        played.filter(|&n| self.is_simulated(n)).map(|n| self.seats(n).len()).min().unwrap_or(0)
    }

    /// Fills and delay speakers have listeners of their own, and a host's further channel that only
    /// passes through is no loudspeaker.
    fn is_simulated(&self, channel: usize) -> bool {
        let passes_through = matches!(self.rig.inputs, Inputs::Discrete(count) if channel < count)
            && channel >= 2
            && self.seats(channel).is_empty();
        let role = self.rig.outputs[channel].role;
        matches!(role, Role::Main | Role::Way | Role::Subwoofer) && !passes_through
    }
}

/// From just ahead of the direct sound, with the time at which it starts if that is known.
fn response(seat: &Measurement, role: Role, rate_hz: f64) -> (Fir, Option<f64>) {
    let fir = |rate_hz, taps| Fir { rate_hz, lead_frames: 0, minimum_phase: false, taps };
    let Some(impulse) = &seat.impulse else {
        let taps = phase::minimum_phase_fir(CURVE_TAPS, rate_hz, |hz| seat.response.at(hz));
        return (fir(rate_hz, taps), None);
    };
    let ringing = seat.protection.fir.as_ref();
    let lead_ms = if role == Role::Subwoofer { SUBWOOFER_LEAD_MS } else { LEAD_MS }
        + ringing.map_or(0.0, |fir| ms_from_frames(fir.lead_frames as f64, fir.rate_hz));
    let start = onset::first_reaching(&impulse.samples, ONSET_SHARE)
        .saturating_sub(frames_from_ms(lead_ms, impulse.rate_hz));
    let start_ms = impulse.start_ms.unwrap_or(0.0) + ms_from_frames(start as f64, impulse.rate_hz);
    let taps = impulse.samples[start..].iter().copied().take(MAX_FIR_TAPS).collect();
    (fir(impulse.rate_hz, taps), (!seat.untimed).then_some(start_ms))
}

/// A loudspeaker is heard at its own input, but for what crosses to the far ear, and a subwoofer
/// evenly at the front inputs that it takes. So the ears together get what the microphone did.
fn ears(graph: &Graph) -> Vec<Link> {
    let mut ears = Vec::new();
    for (output, path) in graph.outputs.iter().enumerate() {
        let routed: Vec<usize> =
            graph.routes.iter().filter(|own| own.output == output).map(|own| own.input).collect();
        let front = 0..graph.inputs.len().min(2);
        let mut inputs: Vec<usize> = front.clone().filter(|own| routed.contains(own)).collect();
        match routed.first() {
            Some(_) if inputs.is_empty() && path.role == Role::Subwoofer => inputs.extend(front),
            Some(&first) if inputs.is_empty() => inputs.push(first),
            _ => (),
        }
        let filter = Filter { gain: 1.0 / inputs.len() as f64, ..Filter::default() };
        let link = |&ear: &usize| Link { input: output, output: ear, filter: filter.clone() };
        ears.extend(inputs.iter().map(link));
        let &[near] = &inputs[..] else { continue };
        let far = match graph.layout.side(near) {
            Some(side) => usize::from(side == Side::Left),
            None if near < 2 && graph.inputs.len() > 1 => 1 - near,
            None => continue,
        };
        for (ear, gain) in [(far, CROSSFEED), (near, -CROSSFEED)] {
            let filter = Filter { bands: vec![HEAD_SHADOW], gain, ..Filter::default() };
            ears.push(Link { input: output, output: ear, filter });
        }
    }
    ears
}

impl Compiler {
    /// Gives the graphs of headphones their loudspeakers' latency, and the active one their sound.
    pub(super) fn simulate(&mut self, graphs: &mut [Graph], profile: &Profile) {
        let has_room = (0..graphs.len()).any(|setup| profile.simulated_seats(setup) > 0);
        for (graph, setup) in graphs.iter_mut().zip(&profile.setups) {
            if has_room && (setup.headphones || setup.simulated.is_some()) {
                graph.headroom_db = graph.headroom_db.min(HEADROOM_DB);
            }
        }
        for (index, setup) in profile.setups.iter().enumerate() {
            let Some(wanted) = setup.simulated else { continue };
            if wanted.seat >= profile.simulated_seats(wanted.setup) {
                let cause =
                    "The loudspeakers to be heard on the headphones are not measured there.";
                let why = Error::new(ErrorKind::NotMeasured, cause);
                graphs[index].faults.push(why.remedy("Choose others under Monitor."));
                continue;
            }
            if wanted.corrected {
                let latency_frames = graphs[wanted.setup].correction_latency_frames;
                graphs[index].correction_latency_frames += latency_frames;
            }
            if index == profile.active_setup {
                let matching_db = loudness::matching_db(profile, graphs, wanted.setup);
                let graph = &mut graphs[index];
                match self.simulated(profile, wanted, matching_db, graph) {
                    Ok(simulated) => graph.simulated = Some(Box::new(simulated)),
                    Err(why) => graph.faults.push(why),
                }
            }
        }
    }

    /// The loudspeakers are driven as hard as they would be, and heard as loud as the input.
    fn simulated(
        &mut self,
        profile: &Profile,
        Simulation { setup, seat, corrected }: Simulation,
        matching_db: f64,
        headphones: &Graph,
    ) -> Result<Simulated> {
        let (rate_hz, setup) = (headphones.rate_hz, &profile.setups[setup]);
        let channels = Channels { outputs: profile.rig.outputs.len(), ..headphones.channels() };
        let mut graph = self.setup(profile, setup, channels);
        graph.faults.retain(|why| why.kind != ErrorKind::RigMismatch);
        let mut graph = graph.whole()?;
        graph.level_db = matching_db + setup.level_db;
        for links in [&mut graph.links, &mut graph.routes] {
            links.retain(|link| profile.is_simulated(link.output));
        }
        if !corrected {
            graph = Graph { level_db: graph.loudness_db().min(0.0), ..graph.bypassed() };
        }
        let mut seats: Vec<Option<Arc<Measurement>>> = Vec::new();
        for (channel, output) in profile.rig.outputs.iter().enumerate() {
            let is_heard = graph.links_to(channel).next().is_some();
            seats.push(is_heard.then(|| profile.protected_seat(channel, seat)).transpose()?);
            let is_cancelled = corrected && output.model.as_ref().is_some_and(|own| own.applied);
            graph.outputs[channel].model.take_if(|_| is_cancelled || !is_heard);
        }
        let response = |(seat, output): (&Option<Arc<Measurement>>, &Output)| {
            Some(response(seat.as_ref()?, output.role, rate_hz))
        };
        let responses: Vec<_> = seats.iter().zip(&profile.rig.outputs).map(response).collect();
        let first_ms = responses.iter().flatten().filter_map(|own| own.1).fold(f64::MAX, f64::min);
        let gain = gain_from_db(-graph.heard_db(&seats));
        let mut rooms = vec![Filter { gain: 0.0, ..Filter::default() }; responses.len()];
        for (room, response) in rooms.iter_mut().zip(responses) {
            let Some((fir, start_ms)) = response else { continue };
            let late_ms = start_ms.map(|ms| ms - first_ms).filter(|&ms| ms <= MOST_SPREAD_MS);
            room.delay_frames = frames_from_ms(late_ms.unwrap_or(0.0), rate_hz);
            (room.fir, room.gain) = (Some(self.fir(&Arc::new(fir))?), gain);
        }
        if !gain.is_finite() {
            return Err(Error::invalid(format!("{} plays nothing to be heard.", setup.name)));
        }
        Ok(Simulated { ears: ears(&graph), rooms, loudspeakers: graph })
    }
}
