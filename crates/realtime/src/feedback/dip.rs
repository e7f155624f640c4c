//! Asks a rising tone whether it goes round a loop.
//!
//! A crescendo can rise as straight as a howl. But a howl rises by the loop's excess on each round,
//! so it falls behind its line when the output dips a little. A note cannot know of the dip.

use super::probe::Answer;
use super::track::Track;

pub(super) const DIP_DB: f64 = 1.5;
const DIP_HOPS: usize = 28;
const READ_HOPS: usize = 8;
/// A loop whose round takes half a second falls behind by this much.
const LEAST_LAG_DB: f64 = 0.6;

pub(super) struct Dip {
    expected_dbfs: f64,
    hops: usize,
}

impl Dip {
    pub fn of(track: &Track, db_per_hop: f64) -> Self {
        let expected_dbfs = track.mean(0..READ_HOPS)[1] + db_per_hop * DIP_HOPS as f64;
        Self { expected_dbfs, hops: 0 }
    }

    /// Once for each hop, with the track that the dip was made for.
    pub fn listen(&mut self, track: &Track) -> Answer {
        self.hops += 1;
        match track.mean(0..READ_HOPS)[1] - self.expected_dbfs {
            _ if self.hops < DIP_HOPS => Answer::Pending,
            db if db.abs() < LEAST_LAG_DB => Answer::Note,
            _ => Answer::Howl,
        }
    }
}
