//! A measured loudspeaker and its room, to be heard on headphones.

use super::{Compiler, Graph, Simulated};
use crate::{Fir, MAX_FIR_TAPS, Measurement, Profile, Setup};
use lineal_signal::units::{frames_from_ms, gain_from_db};
use lineal_signal::{Error, ErrorKind, Range, onset, phase};
use std::sync::Arc;

const MIDRANGE: Range = Range::new(200.0, 5000.0);
const BEFORE_ONSET_MS: f64 = 0.5;
const ONSET_SHARE: f64 = 0.1;
/// Of the filter that stands for a measurement that is only a curve.
const CURVE_TAPS: usize = 8192;

/// From the direct sound on, with the midrange at 0 dB.
fn response(measurement: &Measurement, rate_hz: f64) -> Fir {
    let curve = &measurement.response;
    let gain = gain_from_db(-curve.smoothed(&MIDRANGE.log_grid(3.0), |_| 1.0).mean_db(MIDRANGE));
    let (rate_hz, mut taps) = match &measurement.impulse {
        Some(impulse) => {
            let lead = frames_from_ms(BEFORE_ONSET_MS, impulse.rate_hz);
            let start = onset::first_reaching(&impulse.samples, ONSET_SHARE).saturating_sub(lead);
            (impulse.rate_hz, impulse.samples[start..].iter().copied().take(MAX_FIR_TAPS).collect())
        }
        None => (rate_hz, phase::minimum_phase_fir(CURVE_TAPS, rate_hz, |hz| curve.at(hz))),
    };
    taps.iter_mut().for_each(|tap| *tap *= gain);
    Fir { rate_hz, lead_frames: 0, minimum_phase: false, taps }
}

impl Compiler {
    pub(super) fn simulate(&mut self, graph: &mut Graph, profile: &Profile, setup: &Setup) {
        for (&input, &id) in setup.simulated.range(..graph.inputs.len()) {
            let Some(channel) = profile.rig.channel_of(id) else { continue };
            let output = &profile.rig.outputs[channel];
            let unmeasured = || {
                let cause =
                    format!("{} has not been measured, so it cannot be heard.", output.name);
                Error::new(ErrorKind::NotMeasured, cause)
            };
            let seat = profile.seats(channel).first().ok_or_else(unmeasured);
            match seat.and_then(|seat| self.fir(&Arc::new(response(seat, graph.rate_hz)))) {
                Ok(response) => {
                    graph.simulated[input] =
                        Some(Simulated { model: output.model.clone(), response });
                }
                Err(why) => graph.faults.push(why),
            }
        }
    }
}
