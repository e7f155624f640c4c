//! Brings fills and delay speakers into line with the mains, where their own listeners are.

use super::{Draft, midrange};
use crate::junction::Change;
use lineal_signal::{Progress, Result};
use lineal_tune::Source;

/// It is judged at the seat where it is loudest against the loudest main there.
pub(crate) fn align(draft: &mut Draft, channel: usize, progress: &Progress) -> Result<()> {
    let (evidence, range) = (draft.evidence, midrange(draft.evidence.rate_hz));
    let Some(&input) = Source::Output(channel).inputs(&draft.profile).first() else {
        return Ok(());
    };
    draft.reset(&[channel]);
    let graph = evidence.graph(&draft.profile)?;
    let precedence_ms = draft.profile.setup().settings.system.precedence_ms;
    let mut at_seats = Vec::new();
    for seat in 0..evidence.seat_count(&[channel]) {
        let own = evidence.heard(&graph, input, &[channel], seat)?;
        let (own_db, mut against_mains) = (own.level_db(range), Vec::new());
        for main in evidence.loudspeakers(&draft.profile) {
            progress.check()?;
            if seat < evidence.seat_count(&main.channels) {
                let main = evidence.heard(&graph, main.input, &main.channels, seat)?;
                let (lag, gain_db) = (own.lag_behind(&main), main.level_db(range) - own_db);
                against_mains.push(Change {
                    delay_ms: precedence_ms - lag.ms,
                    gain_db,
                    inverts: lag.is_inverted,
                });
            }
        }
        at_seats.extend(against_mains.into_iter().max_by(|a, b| a.gain_db.total_cmp(&b.gain_db)));
    }
    if let Some(change) = at_seats.into_iter().min_by(|a, b| a.gain_db.total_cmp(&b.gain_db)) {
        draft.change(&[channel], change);
    }
    Ok(())
}
