//! Joins the ways of one loudspeaker, on their direct sound at the first seat.

use super::Draft;
use crate::arrival::grid_on_bins;
use crate::evidence::Loudspeaker;
use crate::junction::{Change, Junction, Meeting};
use lineal_profile::wiring::linkwitz_riley;
use lineal_profile::{Profile, high_pass_hz};
use lineal_signal::{BandKind, Range, Result};

const POINTS_PER_OCTAVE: f64 = 24.0;
/// The direct sound is taken to last this many periods of the crossover frequency.
const DIRECT_PERIODS: f64 = 8.0;
/// A crossover of Lineal's own choosing stays this far above the lowest that the upper way plays.
const CLEARANCE: f64 = 1.5;
/// A filter that takes this much at the crossover frequency is one side of the crossover already.
const FILTERED_DB: f64 = 2.5;

/// Whether an output's protection already does a crossover's work at this frequency.
pub(super) fn is_protected_at(profile: &Profile, channel: usize, hz: f64) -> bool {
    let level = profile.rig.outputs[channel].protection.level();
    level.at(hz) < level.highest_db() - FILTERED_DB
}

/// The channels from the lowest way up, each with the frequencies that it plays.
pub(super) fn in_order(draft: &Draft, loudspeaker: &Loudspeaker) -> Result<Vec<(usize, Range)>> {
    let usable =
        |&channel: &usize| Ok((channel, draft.evidence.survey(&draft.profile, channel)?.usable));
    let mut ways = loudspeaker.channels.iter().map(usable).collect::<Result<Vec<_>>>()?;
    ways.sort_by(|a, b| (a.1.low_hz * a.1.high_hz).total_cmp(&(b.1.low_hz * b.1.high_hz)));
    Ok(ways)
}

/// Each way gets the delay, level and polarity that meet the one below it. Filters that the user
/// has set, as protection or as crossover, stay; a side that has none gets one.
pub(crate) fn align(draft: &mut Draft, loudspeaker: &Loudspeaker) -> Result<()> {
    let (evidence, ways) = (draft.evidence, in_order(draft, loudspeaker)?);
    for (&(lower, lower_plays), &(upper, upper_plays)) in ways.iter().zip(&ways[1..]) {
        draft.reset(&[upper]);
        let crossover_hz = cross(draft, (lower, lower_plays), (upper, upper_plays));
        let high_hz = (4.0 * crossover_hz).min(0.45 * evidence.rate_hz);
        let grid_hz = grid_on_bins(Range::new(0.25 * crossover_hz, high_hz), POINTS_PER_OCTAVE);
        let graph = evidence.graph(&draft.profile)?;
        let direct_ms = 1000.0 * DIRECT_PERIODS / crossover_hz;
        let direct = |channel: usize| {
            let heard = evidence.heard(&graph, loudspeaker.input, &[channel], 0);
            heard.map(|own| own.around_onset((direct_ms, direct_ms)))
        };
        let (low, high) = (direct(lower)?, direct(upper)?);
        let meeting =
            Meeting { upper: high.response(&grid_hz), lower: low.response(&grid_hz), weight: 1.0 };
        let junction = Junction { grid_hz: &grid_hz, crossover_hz, meetings: vec![meeting] };
        let gain_db = junction.matching_gain_db(&draft.profile.setup().settings.tune.target.curve);
        let likely = Change { delay_ms: high.onset_ms() - low.onset_ms(), gain_db, inverts: false };
        let best = junction.best(likely);
        draft.change(&[upper], Change { delay_ms: -best.delay_ms, gain_db: -gain_db, ..best });
    }
    Ok(())
}

/// Completes the crossover between two ways, and returns its frequency.
fn cross(
    draft: &mut Draft,
    (lower, lower_plays): (usize, Range),
    (upper, upper_plays): (usize, Range),
) -> f64 {
    let profile = &draft.profile;
    let set_hz = |channel: usize, kind: BandKind| {
        let bands = profile.feed(channel).map_or(&[][..], |feed| &feed.alignment.crossover);
        let own = bands.iter().filter(|band| band.kind == kind).map(|band| band.frequency_hz);
        // Bass management's high-pass lies far below where the way plays.
        own.filter(|&hz| hz > 0.5 * upper_plays.low_hz).reduce(f64::max)
    };
    let protection = &profile.rig.outputs[upper].protection;
    let protected_hz = high_pass_hz(&protection.bands, protection.fir.as_deref());
    let (high_pass, low_pass) =
        (set_hz(upper, BandKind::HighPass), set_hz(lower, BandKind::LowPass));
    let middle_hz = (lower_plays.high_hz * upper_plays.low_hz).sqrt();
    let clear_hz = middle_hz.max((CLEARANCE * upper_plays.low_hz).min(lower_plays.high_hz));
    let protected_hz = protected_hz.filter(|&hz| hz > 0.5 * upper_plays.low_hz);
    let crossover_hz = high_pass.or(protected_hz).or(low_pass).unwrap_or(clear_hz);
    let crossover_hz = crossover_hz.clamp(30.0, 0.25 * draft.evidence.rate_hz);
    let slope = profile.setup().settings.system.slope;
    for (channel, kind, set) in
        [(upper, BandKind::HighPass, high_pass), (lower, BandKind::LowPass, low_pass)]
    {
        let filter = linkwitz_riley(kind, crossover_hz, slope);
        if set.is_none()
            && !filter.is_empty()
            && !is_protected_at(&draft.profile, channel, crossover_hz)
        {
            let crossover = &mut draft.profile.feed_mut(channel).alignment.crossover;
            crossover.retain(|band| band.kind != kind);
            crossover.extend(filter);
            let (name, kind) = (draft.names(&[channel]), kind.name().to_lowercase());
            draft
                .notes
                .push(format!("{name} had no {kind}, and gets one at {crossover_hz:.0} Hz."));
        }
    }
    if !draft.profile.rig.outputs[upper].protection.is_set() {
        let name = draft.names(&[upper]);
        draft.notes.push(format!("{name} has no protection, so test signals reach it unfiltered. Give it a high-pass there."));
    }
    crossover_hz
}
