//! The forms that a filter of formants can take.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Model {
    /// Two-pole sections in series.
    #[default]
    Serial,
    /// The same filter as a sum of two-pole sections.
    Parallel,
    /// Parametric peaks in series, with an overall gain.
    Bands,
}
