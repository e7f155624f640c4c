//! How well a loudspeaker's reshaping filter or inverse did when it was designed.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Less audible reverberation than this is not worth the latency.
const WORTHWHILE_DB: f64 = 0.5;

/// Where the scores were taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScoredAt {
    /// The last position, with a filter designed on the others.
    LeftOut,
    /// Random neighbours of the only position.
    Simulated,
    /// The only position, which the filter was designed on.
    Fitted,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RoomScore {
    /// Audible reverberation.
    pub nprq_db: f64,
    /// The RMS distance of the sixth-octave response from the target.
    pub tone_error_db: f64,
    /// The wanted ear's peak over the other's, where crosstalk is cancelled.
    #[serde(default)]
    pub dscr_db: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reshaping {
    pub scored_at: ScoredAt,
    pub bare: RoomScore,
    pub corrected: RoomScore,
    /// The share of the tone correction that was kept so as to add no audible reverberation.
    /// Absent where every filter did harm, and there is none.
    pub strength: Option<f64>,
    /// Reshaping did harm, to this loudspeaker or to its partner, and was given up.
    #[serde(default)]
    pub is_tone_only: bool,
}

impl Reshaping {
    /// In whole sentences, how it falls short of a plain success.
    pub fn verdict(&self) -> Option<String> {
        let won_db = self.bare.nprq_db - self.corrected.nprq_db;
        Some(match self.strength {
            None => "Every filter tried did worse than the bare room, so there is none.".into(),
            Some(_) if self.is_tone_only => {
                "Only the tone is corrected: reshaping did harm, here or to this loudspeaker's partner.".into()
            }
            Some(share) if share < 1.0 => format!(
                "The tone correction is held to {:.0} %, as more would add audible reverberation.",
                100.0 * share
            ),
            Some(_) if self.corrected.dscr_db.is_some() || won_db >= WORTHWHILE_DB => return None,
            Some(_) if won_db > -WORTHWHILE_DB => {
                "Reshaping won next to nothing: a plain tuning does as much, with no latency.".into()
            }
            Some(_) => format!(
                "The target's tone brings the reverberation out by {:.1} dB more than reshaping takes back.",
                -won_db
            ),
        })
    }
}

impl fmt::Display for ScoredAt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LeftOut => "At a position left out of the design",
            Self::Simulated => {
                "At simulated positions round the seat (measure more for a real figure)"
            }
            Self::Fitted => "At the measured point only",
        })
    }
}

impl fmt::Display for Reshaping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scored_at, bare, corrected, .. } = self;
        write!(
            f,
            "{scored_at}: audible reverberation (nPRQ) {:.1} to {:.1} dB, tone error {:.1} to {:.1} dB",
            bare.nprq_db, corrected.nprq_db, bare.tone_error_db, corrected.tone_error_db
        )?;
        if let Some((before, after)) = bare.dscr_db.zip(corrected.dscr_db) {
            write!(f, ", ear separation (DSCR) {before:.1} to {after:.1} dB")?;
        }
        f.write_str(".")?;
        self.verdict().map_or(Ok(()), |verdict| write!(f, " {verdict}"))
    }
}
