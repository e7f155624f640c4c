//! Lets the mains help the subwoofers make the seats alike, round the crossover.
//!
//! A main's filter is its output's correction, so Bypass removes it, headroom counts it, and the
//! crossover and the protection still follow it.

use crate::align::{Draft, present_crossover_hz};
use crate::bass::{self, FEWEST_SEATS_TO_LEAVE_ONE_OUT, Request, Subwoofer, TRANSITION_OCTAVES};
use crate::evidence::feed_spectrum;
use crate::junction::{product, sum};
use crate::subwoofers::seat_shifts;
use lineal_profile::graph::Filter;
use lineal_profile::{Fir, Role};
use lineal_signal::{Complex, Progress, Range, Result};
use lineal_tune::Source;
use serde::Serialize;
use std::fmt;
use std::sync::Arc;

/// Mains and subwoofers both count from half to twice the crossover.
const REACH: f64 = 2.0;
const LEAST_GAIN_DB: f64 = 0.05;
/// Most bass is the same in left and right, so both together count as much as the two apart.
const TOGETHER: f64 = 2.0;

/// By seat and bin.
type Paths = Vec<Vec<Complex>>;

/// What came of letting the front mains support the subwoofers.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SupportReport {
    pub names: String,
    /// Where they may be boosted, and by how much at most.
    pub range: Range,
    pub max_boost_db: f64,
    /// The tone error that tuning would leave at seats left out of trial designs.
    pub before_db: f64,
    pub after_db: f64,
    pub is_applied: bool,
}

impl fmt::Display for SupportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { names, range, before_db, after_db, .. } = self;
        let (does, went) = match self.is_applied {
            true => (
                format!(
                    "Support of the bass by {names}, {range}, with boosts of up to {} dB ahead of the crossover",
                    self.max_boost_db
                ),
                "goes",
            ),
            false => (format!("No support of the bass by {names}"), "would go"),
        };
        write!(f, "{does}: at seats left out, the tone error {went} ")?;
        write!(f, "from {before_db:.2} to {after_db:.2} dB.")
    }
}

fn sum_at_seats(a: Paths, b: Paths) -> Paths {
    a.iter().zip(&b).map(|(a, b)| sum(a, b)).collect()
}

/// The mains of the first two inputs, each with what it plays of `range` clear of its roll-off.
fn helpers(draft: &Draft, players: &[usize], range: Range) -> Result<Vec<(usize, Range)>> {
    let (profile, mut found) = (&draft.profile, Vec::new());
    for &channel in players {
        let survey = draft.evidence.survey(profile, channel)?;
        // The leave to boost fades out below this, and must be gone where the main stops.
        let low_hz = survey.passband.low_hz.max(survey.usable.low_hz * TRANSITION_OCTAVES.exp2());
        let safe = Range::new(low_hz, survey.passband.high_hz).overlap(range);
        // A filter on an output that plays further inputs would change their sums too.
        let is_free = profile.rig.outputs[channel].role != Role::Subwoofer
            && matches!(Source::Output(channel).inputs(profile)[..], [0 | 1]);
        found.extend(safe.filter(|_| is_free).map(|safe| (channel, safe)));
    }
    Ok(found)
}

/// Nothing is tried without subwoofers, a main that reaches them, and seats enough to judge by.
pub(crate) fn lend(draft: &mut Draft, progress: &Progress) -> Result<Option<SupportReport>> {
    let (profile, evidence) = (&draft.profile, draft.evidence);
    let (inputs, settings) = (profile.rig.inputs.count().min(2), &profile.setup().settings);
    let mut players: Vec<usize> =
        (0..inputs).flat_map(|input| Source::Input(input).outputs(profile)).collect();
    players.sort_unstable();
    players.dedup();
    let seats = evidence.seat_count(&players);
    if seats < FEWEST_SEATS_TO_LEAVE_ONE_OUT || evidence.with_role(&[Role::Subwoofer]).is_empty() {
        return Ok(None);
    }
    let crossover_hz = present_crossover_hz(profile, evidence);
    let range = Range::new(crossover_hz / REACH, crossover_hz * REACH);
    let (mains, safe): (Vec<_>, Vec<_>) = helpers(draft, &players, range)?.into_iter().unzip();
    let widest = |a: Range, b: Range| Range::new(a.low_hz.min(b.low_hz), a.high_hz.max(b.high_hz));
    let Some(mut lent) = safe.iter().copied().reduce(widest) else { return Ok(None) };
    lent.low_hz /= TRANSITION_OCTAVES.exp2();
    progress.announce("Letting the mains support the bass");

    let (mut graph, shifts) = (evidence.graph(profile)?, seat_shifts(evidence, &players)?);
    // A main's crossover counts as its drive, and so is no part of its path.
    let crossover = |&channel: &usize| Filter {
        bands: std::mem::take(&mut graph.outputs[channel].alignment.bands),
        ..Filter::default()
    };
    let crossovers = mains.iter().map(crossover).collect();
    let paths = |channel: usize| -> Result<Paths> {
        let mut feeds: Vec<_> = (0..inputs).map(|n| feed_spectrum(&graph, n, channel)).collect();
        if let [left, right] = &feeds[..] {
            feeds.push(left.iter().zip(right).map(|(a, b)| 0.5 * (a + b)).collect());
        }
        let bare = |seat: usize| {
            progress.check()?;
            Ok(evidence.bare(channel, seat)?.earlier(shifts[seat]).spectrum(3.0 * range.high_hz))
        };
        let bare = (0..seats).map(bare).collect::<Result<Paths>>()?;
        Ok(feeds.iter().flat_map(|feed| bare.iter().map(|seat| product(seat, feed))).collect())
    };
    let others = players.iter().filter(|channel| !mains.contains(channel)).map(|&n| paths(n));
    let Some(fixed) = others.collect::<Result<Vec<_>>>()?.into_iter().reduce(sum_at_seats) else {
        return Ok(None);
    };
    let source = |seats, passband| Subwoofer { seats, arrival_ms: 0.0, passband };
    let sources = mains.iter().zip(safe).map(|(&channel, safe)| Ok(source(paths(channel)?, safe)));
    let sources = sources.chain([Ok(source(fixed, range))]).collect::<Result<_>>()?;
    let mut request = Request::new(sources, range, settings);
    for (n, weight) in request.seat_weights.iter_mut().enumerate() {
        let share = if n / seats == inputs { TOGETHER } else { 1.0 };
        *weight = share * settings.system.seat_weight(n % seats);
    }
    let max_boost_db = request.max_boost_db;
    let (rate_hz, latency_ms) = (graph.rate_hz, settings.system.latency_ms);
    let support = bass::Support { request, seats, inputs, crossovers, rate_hz, latency_ms };

    let [before_db, after_db] = support.trials_db(&progress.part(0.0, 0.8))?;
    let is_applied = after_db < before_db - LEAST_GAIN_DB;
    if is_applied {
        let filters = support.filters(&progress.part(0.8, 1.0))?;
        for (&channel, (taps, lead_frames)) in mains.iter().zip(filters) {
            let fir = Fir { rate_hz, lead_frames, minimum_phase: false, taps };
            draft.profile.feed_mut(channel).correction.fir = Some(Arc::new(fir));
        }
    }
    let names = draft.names(&mains);
    Ok(Some(SupportReport { names, range: lent, max_boost_db, before_db, after_db, is_applied }))
}
