//! The one way from a profile to what plays.

use super::parallel::{self, LONG_FIR_TAPS};
use super::{Channels, Filter, Graph, Link, OutputPath, PlayedFir, loudness, transpose};
use crate::{
    Alignment, Correction, Fir, Inputs, MAX_CHANNELS, Output, Profile, Rig, Role, Setup,
    SpeakerModel,
};
use lineal_signal::units::{frames_from_ms, gain_from_db};
use lineal_signal::{Curve, Error, ErrorKind, Result, check_rate};
use std::sync::Arc;

/// Remembers the FIR filters of its last graph, so that the next costs only what has changed.
#[derive(Default)]
pub struct Compiler {
    rate_hz: f64,
    firs: Vec<KnownFir>,
    earlier_firs: Vec<KnownFir>,
}

struct KnownFir {
    stored: Arc<Fir>,
    added: Option<Curve>,
    played: Arc<PlayedFir>,
}

impl Profile {
    /// The active set-up on these channels. See `Graph::faults` for what does not fit them.
    pub fn graph(&self, rate_hz: f64, channels: Channels) -> Result<Graph> {
        Compiler::default().graph(self, rate_hz, channels)
    }

    /// Of the protection and of every set-up.
    pub fn stored_firs(&self) -> impl Iterator<Item = &Arc<Fir>> {
        let of_setups = self.setups.iter().flat_map(|setup| {
            let feeds = setup.feeds.values().map(|feed| &feed.correction);
            let corrections = setup.inputs.values().chain(feeds).flat_map(|own| &own.fir);
            corrections.chain(setup.matrix.iter().map(|path| &path.fir))
        });
        self.rig.outputs.iter().flat_map(|output| &output.protection.fir).chain(of_setups)
    }

    /// As many as the rig has, and at least one of each.
    pub fn channels(&self) -> Channels {
        Channels { inputs: self.rig.inputs.count(), outputs: self.rig.outputs.len().max(1) }
    }
}

impl Channels {
    pub fn validate(self) -> Result<()> {
        let most = MAX_CHANNELS as f64;
        Error::check_within("The number of input channels", self.inputs as f64, 1.0, most, "")?;
        Error::check_within("The number of output channels", self.outputs as f64, 1.0, most, "")
    }
}

impl Compiler {
    pub fn graph(&mut self, profile: &Profile, rate_hz: f64, channels: Channels) -> Result<Graph> {
        check_rate(rate_hz)?;
        channels.validate()?;
        profile.validate()?;
        self.earlier_firs = std::mem::take(&mut self.firs);
        if std::mem::replace(&mut self.rate_hz, rate_hz) != rate_hz {
            self.earlier_firs.clear();
        }
        let mut profile = profile.clone();
        profile.cover_channels(channels.inputs.min(channels.outputs));
        self.transpose_long_firs(&profile);
        let mut graphs: Vec<Graph> =
            profile.setups.iter().map(|setup| self.setup(&profile, setup, channels)).collect();
        self.simulate(&mut graphs, &profile);
        self.earlier_firs.clear();
        let latency_frames = graphs.iter().map(|graph| graph.correction_latency_frames).max();
        let matching_db = loudness::matching_db(&profile, &graphs, profile.active_setup);
        let mut graph = graphs.swap_remove(profile.active_setup);
        graph.raise_latency(latency_frames.unwrap_or(0));
        graph.level_db = matching_db + profile.setup().level_db;
        Ok(graph)
    }

    pub(super) fn setup(&mut self, profile: &Profile, setup: &Setup, channels: Channels) -> Graph {
        let rig = &profile.rig;
        let mut graph = Graph::silent(self.rate_hz, channels);
        graph.layout = rig.inputs;
        graph.faults.extend(misfit(rig, setup, channels));
        graph.taste = setup.taste.all_bands();
        for (&input, correction) in setup.inputs.range(..channels.inputs) {
            graph.inputs[input] = self.correction(correction, &mut graph.faults);
        }
        for (output, path) in rig.outputs.iter().zip(&mut graph.outputs) {
            *path = self.output(output, setup, &mut graph.faults);
        }
        self.link(&mut graph, rig, setup);
        if rig.inputs == Inputs::Mono && channels.inputs > 1 {
            mix_to_mono(&mut graph);
        }
        equalise_latencies(&mut graph);
        graph.headroom_db = graph.needed_headroom_db(setup.boost_into_protection_db);
        graph
    }

    pub(super) fn fir(&mut self, stored: &Arc<Fir>) -> Result<Arc<PlayedFir>> {
        self.fir_with(stored, None)
    }

    fn known(&self, stored: &Arc<Fir>, added: Option<&Curve>) -> Option<&KnownFir> {
        let mut known = self.firs.iter().chain(&self.earlier_firs);
        known.find(|own| own.added.as_ref() == added && is_same(&own.stored, stored))
    }

    /// All at once, ahead of their use. One that fails is left to fail there.
    fn transpose_long_firs(&mut self, profile: &Profile) {
        let (rate_hz, mut new) = (self.rate_hz, Vec::<&Arc<Fir>>::new());
        for fir in profile.stored_firs().filter(|fir| fir.taps.len() > LONG_FIR_TAPS) {
            if self.known(fir, None).is_none() && !new.iter().any(|own| is_same(own, fir)) {
                new.push(fir);
            }
        }
        let made = parallel::map(&new, |&stored| {
            let played = PlayedFir::new(transpose::fir(stored, rate_hz, None).ok()?);
            Some(KnownFir { stored: stored.clone(), added: None, played })
        });
        self.earlier_firs.extend(made.into_iter().flatten());
    }

    fn fir_with(&mut self, stored: &Arc<Fir>, added: Option<Curve>) -> Result<Arc<PlayedFir>> {
        let played = match self.known(stored, added.as_ref()) {
            Some(known) => known.played.clone(),
            None => PlayedFir::new(transpose::fir(stored, self.rate_hz, added.as_ref())?),
        };
        self.firs.push(KnownFir { stored: stored.clone(), added, played: played.clone() });
        Ok(played)
    }

    /// A correction plays whole or not at all. Its minimum-phase filter makes up for what its
    /// bands lose at another rate.
    fn correction(&mut self, correction: &Correction, faults: &mut Vec<Error>) -> Filter {
        let (bands, lacking) = transpose::bands(&correction.eq, self.rate_hz);
        let fir = correction.fir.as_ref().map(|fir| {
            // A long filter would be too slow to make again each time a treble band is moved.
            let can_make_up = fir.minimum_phase && fir.taps.len() <= LONG_FIR_TAPS;
            self.fir_with(fir, lacking.filter(|_| can_make_up))
        });
        match fir.transpose() {
            Ok(fir) => {
                Filter { bands, fir, delay_frames: 0, gain: gain_from_db(correction.eq.gain_db) }
            }
            Err(why) => {
                faults.push(left_out(why));
                Filter::default()
            }
        }
    }

    fn output(&mut self, output: &Output, setup: &Setup, faults: &mut Vec<Error>) -> OutputPath {
        let Output { protection, role, model, .. } = output;
        let fir = match protection.fir.as_ref().map(|fir| self.fir(fir)).transpose() {
            Ok(fir) => fir,
            Err(why) => {
                let cause =
                    format!("{} is silent, as its protection cannot be built.", output.name);
                let why = Error::new(ErrorKind::Unsafe, format!("{cause} {}", why.cause));
                faults.push(why.remedy("Choose a lower sample rate, or a shorter filter."));
                return OutputPath::silent();
            }
        };
        let feed = setup.feeds.get(&output.id).cloned().unwrap_or_default();
        let Alignment { delay_ms, gain_db, inverted, mut crossover } = feed.alignment;
        if *role != Role::Headphones {
            crossover.extend(setup.settings.live.feedback_cuts());
        }
        // Headphones that share a loudspeaker's output keep its latency, but not its predistortion.
        let model = model.clone().map(|own| match setup.headphones && own.applied {
            true => Arc::new(SpeakerModel { applied: false, ..(*own).clone() }),
            false => own,
        });
        OutputPath {
            correction: self.correction(&feed.correction, faults),
            alignment: Filter {
                bands: crossover,
                fir: None,
                delay_frames: frames_from_ms(delay_ms, self.rate_hz),
                gain: gain_from_db(gain_db) * if inverted { -1.0 } else { 1.0 },
            },
            protection: Filter {
                bands: protection.bands.clone(),
                fir,
                delay_frames: 0,
                gain: gain_from_db(protection.trim_db),
            },
            model,
            ceiling_dbfs: protection.ceiling_dbfs,
            role: *role,
        }
    }

    fn link(&mut self, graph: &mut Graph, rig: &Rig, setup: &Setup) {
        let Channels { inputs, outputs } = graph.channels();
        let link = |input: usize, id, filter| {
            let output = rig.channel_of(id).filter(|&output| input < inputs && output < outputs)?;
            Some(Link { input, output, filter })
        };
        for route in &setup.routes {
            let filter =
                Filter { bands: route.bands.clone(), gain: route.gain, ..Filter::default() };
            graph.routes.extend(link(route.input, route.output, filter));
        }
        for path in &setup.matrix {
            match self.fir(&path.fir) {
                Ok(fir) => {
                    let filter = Filter { fir: Some(fir), ..Filter::default() };
                    graph.links.extend(link(path.input, path.output, filter));
                }
                Err(why) => {
                    graph.faults.push(left_out(why));
                    graph.links.clear();
                    break;
                }
            }
        }
        let is_routed = |route: &&Link| graph.links_to(route.output).next().is_none();
        let routed: Vec<Link> = graph.routes.iter().filter(is_routed).cloned().collect();
        graph.links.extend(routed);
    }
}

fn is_same(a: &Arc<Fir>, b: &Arc<Fir>) -> bool {
    Arc::ptr_eq(a, b) || a == b
}

fn left_out(why: Error) -> Error {
    Error { cause: format!("A correction is left out. {}", why.cause), ..why }
        .remedy("Choose a lower sample rate, or a shorter filter.")
}

fn misfit(rig: &Rig, setup: &Setup, channels: Channels) -> Option<Error> {
    let beyond = rig.outputs.iter().skip(channels.outputs);
    let unheard: Vec<&str> =
        beyond.filter(|o| setup.feeds.contains_key(&o.id)).map(|o| o.name.as_str()).collect();
    let lacking = (channels.inputs..rig.inputs.count()).map(|input| rig.inputs.name(input));
    let lacking: Vec<String> = lacking.collect();
    let consequence = match (&unheard[..], &lacking[..]) {
        ([], []) => return None,
        ([], _) => format!("There is no input for {}.", lacking.join(", ")),
        _ => format!("Nothing reaches {}.", unheard.join(", ")),
    };
    let (inputs, outputs) = (rig.inputs.count(), rig.outputs.len());
    let cause = format!(
        "The rig has {inputs} in and {outputs} out, but there are {} in and {} out here. {consequence}",
        channels.inputs, channels.outputs
    );
    let remedy = format!("Give Lineal {inputs} input and {outputs} output channels.");
    Some(Error::new(ErrorKind::RigMismatch, cause).remedy(remedy))
}

/// A host has no layout of one input and several outputs, so a mono rig takes half of left and right.
fn mix_to_mono(graph: &mut Graph) {
    graph.layout = Inputs::Stereo;
    graph.inputs[1] = graph.inputs[0].clone();
    for links in [&mut graph.links, &mut graph.routes] {
        links.iter_mut().for_each(|link| link.filter.gain *= 0.5);
        links.extend(links.clone().into_iter().map(|link| Link { input: 1, ..link }));
    }
}

/// Delays each filter to the longest lead among them, and returns that.
fn equalise<'a>(filters: impl Iterator<Item = &'a mut Filter>) -> usize {
    let mut filters: Vec<_> = filters.collect();
    let lead_frames = filters.iter().map(|filter| filter.lead_frames()).max().unwrap_or(0);
    filters.iter_mut().for_each(|own| own.delay_frames += lead_frames - own.lead_frames());
    lead_frames
}

fn equalise_latencies(graph: &mut Graph) {
    let mut leads = Vec::new();
    for output in 0..graph.outputs.len() {
        let lead_frames = graph.links_to(output).map(|l| l.filter.lead_frames()).max().unwrap_or(0);
        let filters = graph.links.iter_mut().filter(|link| link.output == output);
        for fir in filters.filter_map(|link| link.filter.fir.as_mut()) {
            if fir.lead_frames < lead_frames {
                let taps = [&vec![0.0; lead_frames - fir.lead_frames], &fir.taps[..]].concat();
                *fir = PlayedFir::new(Arc::new(Fir { lead_frames, taps, ..***fir }));
            }
        }
        leads.push(lead_frames + graph.outputs[output].correction.lead_frames());
    }
    let longest = leads.iter().copied().max().unwrap_or(0);
    for (output, lead_frames) in graph.outputs.iter_mut().zip(leads) {
        output.correction.delay_frames += longest - lead_frames;
    }
    graph.correction_latency_frames = longest + equalise(graph.inputs.iter_mut());
    graph.protection_latency_frames = equalise(graph.outputs.iter_mut().map(|o| &mut o.protection));
}
