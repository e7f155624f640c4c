//! A stored FIR filter.

use lineal_signal::{Error, Result, check_rate, packed, peak};
use serde::{Deserialize, Serialize};

pub const MAX_FIR_TAPS: usize = 1 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fir {
    pub rate_hz: f64,
    /// The tap that counts as no delay, so the filter's latency.
    pub lead_frames: usize,
    /// Such a filter is made again from its magnitude at another rate, and so keeps zero latency.
    pub minimum_phase: bool,
    #[serde(with = "packed")]
    pub taps: Vec<f64>,
}

impl Fir {
    pub(crate) fn validate(&self) -> Result<()> {
        check_rate(self.rate_hz)?;
        let taps = self.taps.len() as f64;
        Error::check_within("An FIR filter's length", taps, 1.0, MAX_FIR_TAPS as f64, "taps")?;
        let lead = self.lead_frames as f64;
        Error::check_within("An FIR filter's lead", lead, 0.0, taps - 1.0, "frames")?;
        if self.taps.iter().any(|tap| tap.is_nan()) {
            return Err(Error::invalid("An FIR filter has a tap that is not a number."));
        }
        Error::check_within("An FIR filter's largest tap", peak(&self.taps), 0.0, 1e9, "")
    }
}
