//! Puts what the files describe into a profile.

use super::fir::Taps;
use super::network::{Chain, Network, Signal};
use super::protect;
use super::routing::Layout;
use super::split::{Sum, split};
use lineal_profile::{Correction, Eq, Fir, FirPath, Profile, Route};
use lineal_signal::units::{db_from_gain, frames_from_ms, gain_from_db, ms_from_frames};
use lineal_signal::{Error, Result, peak};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A filter that peaks sooner than this counts as having no latency.
const SHORTEST_LATENCY_MS: f64 = 1.0;

/// The FIR filters and the delay of one input or output, or the paths of the matrix to one output.
struct Timed {
    /// By input.
    firs: BTreeMap<usize, Taps>,
    minimum_phase: bool,
    delay_ms: f64,
}

impl Timed {
    fn of_chain(chain: &Chain, rate_hz: f64) -> Result<Self> {
        let taps = (!chain.firs.is_empty()).then(|| Taps::in_series(&chain.firs, rate_hz));
        Ok(Self {
            firs: taps.transpose()?.map(|taps| (chain.input, taps)).into_iter().collect(),
            minimum_phase: chain.firs.iter().all(|fir| fir.minimum_phase),
            delay_ms: chain.delay_ms,
        })
    }

    fn of_matrix(sum: &Sum, rate_hz: f64) -> Result<Self> {
        let mut firs: BTreeMap<usize, Taps> = BTreeMap::new();
        for chain in sum.sources.iter().filter(|_| !sum.is_routed()) {
            let taps = Taps::of_chain(chain, rate_hz)?;
            let taps = firs.remove(&chain.input).into_iter().fold(taps, Taps::add);
            firs.insert(chain.input, taps);
        }
        Ok(Self { firs, minimum_phase: false, delay_ms: 0.0 })
    }

    /// How much of its delay could be latency.
    fn arrival_frames(&self, rate_hz: f64) -> usize {
        let strongest =
            self.firs.values().max_by(|a, b| peak(&a.samples).total_cmp(&peak(&b.samples)));
        let in_fir = strongest.filter(|_| !self.minimum_phase).map_or(0, Taps::arrival_frames);
        in_fir.saturating_add(frames_from_ms(self.delay_ms, rate_hz))
    }

    /// Its filters by input, with `latency_frames` of its delay as their lead, and the delay that is left.
    fn finish(self, latency_frames: usize, rate_hz: f64) -> (BTreeMap<usize, Arc<Fir>>, f64) {
        let Self { firs, minimum_phase, delay_ms } = self;
        let shortest = firs.values().map(|taps| taps.samples.len() - 1 - taps.origin).min();
        let in_fir = shortest.filter(|_| !minimum_phase).unwrap_or(0).min(latency_frames);
        let fir = |(input, Taps { samples: taps, origin })| {
            (input, Arc::new(Fir { rate_hz, lead_frames: origin + in_fir, minimum_phase, taps }))
        };
        let left_ms = delay_ms - ms_from_frames((latency_frames - in_fir) as f64, rate_hz);
        (firs.into_iter().map(fir).collect(), left_ms)
    }
}

/// The time to the earliest FIR peak of one stage becomes latency, so that a host makes up for it
/// and the channels keep their relative timing.
fn finish_stage(stage: Vec<Timed>, rate_hz: f64) -> Vec<(BTreeMap<usize, Arc<Fir>>, f64)> {
    let earliest = stage.iter().map(|own| own.arrival_frames(rate_hz)).min().unwrap_or(0);
    let has_lead = |own: &Timed| own.firs.values().any(|taps| taps.arrival_frames() >= earliest);
    let is_latency = earliest >= frames_from_ms(SHORTEST_LATENCY_MS, rate_hz)
        && stage.iter().any(|own| !own.minimum_phase && has_lead(own));
    stage
        .into_iter()
        .map(|own| own.finish(if is_latency { earliest } else { 0 }, rate_hz))
        .collect()
}

fn chains_of(network: &Network, channel: usize) -> &[Chain] {
    network.chains(&Signal::Channel(channel)).unwrap_or_default()
}

/// A channel may be silenced in so many words, but not by a filter.
fn sounding_chains(network: &Network, channel: usize) -> Result<Vec<Chain>> {
    let sounds =
        |chain: &&Chain| chain.gain != 0.0 && chain.firs.iter().all(|fir| peak(&fir.taps) > 0.0);
    let all = chains_of(network, channel);
    let sounding: Vec<Chain> = all.iter().filter(sounds).cloned().collect();
    if sounding.is_empty() && !all.is_empty() {
        return Err(Error::invalid(format!("The filters leave channel {} silent.", channel + 1)));
    }
    Ok(sounding)
}

fn has_correction(profile: &Profile, channel: usize) -> bool {
    let Some(feed) = profile.feed(channel) else { return false };
    let is_in_matrix = |path: &FirPath| path.output == profile.rig.outputs[channel].id;
    !feed.correction.eq.bands.is_empty()
        || feed.correction.fir.is_some()
        || profile.setup().matrix.iter().any(is_in_matrix)
}

/// The channels that the import replaces.
fn targets(
    network: &Network,
    profile: &Profile,
    only: Option<usize>,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let count = profile.rig.outputs.len();
    let is_used = |channel: &&usize| !chains_of(network, **channel).is_empty();
    let highest = only.or(network.addressed.iter().rfind(is_used).copied());
    if let Some(channel) = highest.filter(|&channel| channel >= count) {
        let cause = format!(
            "There are filters for channel {}, and the rig has {count} outputs.",
            channel + 1
        );
        return Err(Error::invalid(cause).remedy("Add the output, or choose one with --channel."));
    }
    let for_all = network.all_filtered || network.addressed.is_empty();
    let is_meant = |channel: usize| for_all || network.addressed.contains(&channel);
    if let Some(channel) = only {
        if !is_meant(channel) {
            return Err(Error::invalid(format!("It has no filters for channel {}.", channel + 1)));
        }
        return Ok(vec![channel]);
    }
    let mut chosen = Vec::new();
    for channel in
        (0..count).filter(|n| profile.feed(*n).is_some() || network.addressed.contains(n))
    {
        if is_meant(channel) || (network.all_scaled && !has_correction(profile, channel)) {
            chosen.push(channel);
        } else if network.all_scaled {
            notes.push(format!(
                "Channel {} keeps its correction and its level: the file has only a preamp for it.",
                channel + 1
            ));
        }
    }
    let feeds_chosen =
        |n: usize| chosen.iter().flat_map(|&to| chains_of(network, to)).any(|c| c.input == n);
    let joins = |n: &usize| feeds_chosen(*n) && !has_correction(profile, *n);
    Ok((0..count).filter(|n| chosen.contains(n) || joins(n)).collect())
}

fn check_no_matrix_is_split(network: &Network, profile: &Profile, chosen: &[usize]) -> Result<()> {
    let count = profile.rig.outputs.len();
    let old =
        profile.setup().matrix.iter().filter(|_| crate::positions::cancels_crosstalk(profile));
    let old = old.filter_map(|path| Some((path.input, profile.rig.channel_of(path.output)?)));
    let new =
        (0..count).flat_map(|to| chains_of(network, to).iter().map(move |chain| (chain.input, to)));
    let is_split =
        |(from, to): &(usize, usize)| *from < count && chosen.contains(from) != chosen.contains(to);
    match old.chain(new).find(is_split) {
        None => Ok(()),
        Some((from, to)) => Err(Error::invalid(format!(
            "Channel {} feeds channel {}, so one cannot be imported without the other.",
            from + 1,
            to + 1
        ))
        .remedy("Import filters for both, or start a new profile.")),
    }
}

fn correction(chain: &Chain, mut firs: BTreeMap<usize, Arc<Fir>>) -> Correction {
    let eq = Eq { bands: chain.bands.clone(), gain_db: db_from_gain(chain.gain), rate_hz: None };
    Correction { eq, fir: firs.pop_first().map(|only| only.1), ..Correction::default() }
}

/// An input's correction goes where the chosen outputs are all that play it.
fn clear_inputs(profile: &mut Profile, chosen: &[usize], notes: &mut Vec<String>) {
    let ids: Vec<_> = chosen.iter().map(|&channel| profile.rig.outputs[channel].id).collect();
    let setup = profile.setup_mut();
    setup.matrix.retain(|path| !ids.contains(&path.output));
    let routes = &setup.routes;
    let outputs_of =
        |input| routes.iter().filter(move |r| r.input == input).map(|r| ids.contains(&r.output));
    setup.verified.retain(|&input, _| !outputs_of(input).any(|is_chosen| is_chosen));
    setup.inputs.retain(|&input, own| {
        let (some, all) = (outputs_of(input).any(|is| is), outputs_of(input).all(|is| is));
        if some && !own.is_empty() {
            let fate = if all { "is replaced" } else { "stays, as other loudspeakers play it too" };
            notes.push(format!("The correction of input {} {fate}.", input + 1));
        }
        !all
    });
}

fn note_what_stays(profile: &Profile, channel: usize, notes: &mut Vec<String>) {
    let number = channel + 1;
    if has_correction(profile, channel) {
        notes.push(format!("Channel {number}'s earlier bands and FIR filter are replaced."));
    }
    if profile.feed(channel).is_some_and(|feed| feed.alignment != Default::default()) {
        notes.push(format!("Channel {number} keeps its crossover, trim, polarity and delay."));
    }
    if profile.rig.outputs[channel].protection.is_set() {
        notes.push(format!("Channel {number} keeps its protection."));
    }
}

/// Returns the channels that were replaced. FIR filters go to the highest rate among them.
pub(super) fn apply(
    network: &Network,
    layout: &Layout,
    profile: &mut Profile,
    only: Option<usize>,
    fallback_rate_hz: f64,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    profile.cover_channels(
        only.map_or(network.width, |channel| network.width.max(channel + 1).max(2)),
    );
    let chosen = targets(network, profile, only, notes)?;
    check_no_matrix_is_split(network, profile, &chosen)?;
    let chains = chosen.iter().map(|&channel| Ok((channel, sounding_chains(network, channel)?)));
    let chains: Vec<(usize, Vec<Chain>)> = chains.collect::<Result<_>>()?;
    let all = || chains.iter().flat_map(|(_, chains)| chains);
    if all().next().is_none() {
        return Err(Error::invalid("The filters leave every channel silent."));
    }
    let rate_hz = all().flat_map(|chain| &chain.firs).map(|fir| fir.rate_hz).reduce(f64::max);
    let rate_hz = rate_hz.unwrap_or(fallback_rate_hz);
    let stays_apart =
        |channel: usize, chains: &[Chain]| matches!(chains, [only] if only.input == channel);
    let mixes = !chains.iter().all(|(channel, chains)| stays_apart(*channel, chains));
    chosen.iter().for_each(|&channel| note_what_stays(profile, channel, notes));
    clear_inputs(profile, &chosen, notes);

    let rig_inputs = profile.rig.inputs;
    let input_of = |channel: usize| layout.input_of(channel, rig_inputs);
    let (inputs, sums) = split(chains);
    let stage = |timed: &mut dyn Iterator<Item = Result<Timed>>| {
        timed.collect::<Result<_>>().map(|all| finish_stage(all, rate_hz))
    };
    let of_outputs = stage(&mut sums.iter().map(|sum| Timed::of_chain(&sum.own, rate_hz)))?;
    let of_matrix = stage(&mut sums.iter().map(|sum| Timed::of_matrix(sum, rate_hz)))?;
    // An input that has no filter of its own has no lead either.
    let is_alone = sums
        .iter()
        .flat_map(|sum| &sum.sources)
        .any(|c| inputs.iter().all(|own| own.input != c.input));
    let plain = is_alone.then(|| Chain::plain(0));
    let of_inputs =
        stage(&mut inputs.iter().chain(&plain).map(|chain| Timed::of_chain(chain, rate_hz)))?;
    for (chain, (firs, _)) in inputs.iter().zip(of_inputs) {
        let own = Some(correction(chain, firs)).filter(|own| !own.is_empty());
        profile.setup_mut().inputs.extend(input_of(chain.input).zip(own));
    }
    for ((sum, (firs, delay_ms)), (paths, _)) in sums.iter().zip(of_outputs).zip(of_matrix) {
        let (channel, output) = (sum.channel, profile.rig.outputs[sum.channel].id);
        let mut feed = profile.feed_mut(channel).clone();
        feed.correction = correction(&sum.own, firs);
        feed.alignment.inverted |= sum.own.gain < 0.0;
        if frames_from_ms(delay_ms, rate_hz) > 0 {
            feed.alignment.delay_ms = delay_ms;
        }
        let protected = protect::sort(&mut feed, &mut profile.rig.outputs[channel].protection)?;
        notes.extend(protected.map(|sentence| format!("Channel {}: {sentence}", channel + 1)));
        let ends: Option<Vec<usize>> =
            sum.sources.iter().map(|chain| input_of(chain.input)).collect();
        let setup = profile.setup_mut();
        match ends {
            Some(ends) if mixes && sum.is_routed() => {
                // Bypass keeps the routes, so the balance between the outputs belongs in them.
                let level = gain_from_db(std::mem::take(&mut feed.correction.eq.gain_db));
                setup.routes.retain(|route| route.output != output);
                setup.routes.extend(sum.sources.iter().zip(ends).map(|(chain, input)| Route {
                    bands: chain.bands.clone(),
                    ..Route::new(input, output, level * chain.gain)
                }));
            }
            Some(_) => setup.matrix.extend(
                paths
                    .into_iter()
                    .filter_map(|(n, fir)| Some(FirPath { input: input_of(n)?, output, fir })),
            ),
            None if stays_apart(channel, &sum.sources) => {}
            None => {
                let cause = format!(
                    "Channel {} takes an input that a {rig_inputs} rig lacks.",
                    channel + 1
                );
                return Err(Error::invalid(cause).remedy("Import it into a new profile."));
            }
        }
        setup.feeds.insert(output, feed);
        let stand_in = protect::stand_in_for_matrix(profile, channel);
        notes.extend(stand_in.map(|sentence| format!("Channel {}: {sentence}", channel + 1)));
    }
    if mixes && sums.iter().any(Sum::is_routed) {
        notes.push("The routes to these channels are now the file's.".into());
    }
    profile.validate().map(|()| chosen)
}
