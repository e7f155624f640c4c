//! Brings the mains to one time and level at the first seat.

use super::{Draft, midrange};
use crate::arrival::Arrival;
use crate::junction::Change;
use crate::mean;
use lineal_signal::Result;
use lineal_tune::Source;

/// More is left only where the alignment has reached its own limit.
const MOST_TRIM_DB: f64 = 3.0;

fn at_first_seat(draft: &Draft) -> Result<Vec<Arrival>> {
    let (evidence, graph) = (draft.evidence, draft.evidence.graph(&draft.profile)?);
    let loudspeakers = evidence.loudspeakers(&draft.profile);
    loudspeakers.iter().map(|own| evidence.heard(&graph, own.input, &own.channels, 0)).collect()
}

/// The louder ones are turned down, and the nearer ones wait.
pub(crate) fn align(draft: &mut Draft) -> Result<()> {
    let (arrivals, range) = (at_first_seat(draft)?, midrange(draft.evidence.rate_hz));
    let levels_db: Vec<f64> = arrivals.iter().map(|own| own.level_db(range)).collect();
    let quietest_db = levels_db.iter().copied().fold(f64::MAX, f64::min);
    let lags: Vec<_> = arrivals.iter().map(|own| own.lag_behind(&arrivals[0])).collect();
    let is_first_wrong = 2 * lags.iter().filter(|lag| lag.is_inverted).count() > lags.len();
    let loudspeakers = draft.evidence.loudspeakers(&draft.profile);
    for ((own, lag), level_db) in loudspeakers.iter().zip(lags).zip(levels_db) {
        let inverts = lag.is_inverted != is_first_wrong;
        if inverts {
            let names = draft.names(&own.channels);
            draft.notes.push(format!("{names} is inverted against the other mains, and is turned round. Check the wiring."));
        }
        draft.change(
            &own.channels,
            Change { delay_ms: -lag.ms, gain_db: quietest_db - level_db, inverts },
        );
    }
    Ok(())
}

/// Each correction follows all the seats, and so moves the first seat's levels a little apart.
/// Their gains take that up, which leaves Bypass aligned too.
pub(crate) fn level_corrections(draft: &mut Draft) -> Result<()> {
    let range = midrange(draft.evidence.rate_hz);
    let levels_db: Vec<f64> = at_first_seat(draft)?.iter().map(|own| own.level_db(range)).collect();
    let loudspeakers = draft.evidence.loudspeakers(&draft.profile);
    let source = |channel: usize| Source::of_output(&draft.profile, channel);
    let sources: Vec<Source> = loudspeakers.iter().map(|own| source(own.channels[0])).collect();
    let common_db = mean(levels_db.iter().copied());
    for (source, level_db) in sources.iter().zip(&levels_db) {
        let sharing = sources.iter().filter(|other| *other == source).count() as f64;
        let gain_db = (common_db - level_db).clamp(-MOST_TRIM_DB, MOST_TRIM_DB);
        source.correction_mut(&mut draft.profile).eq.gain_db += gain_db / sharing;
    }
    Ok(())
}
