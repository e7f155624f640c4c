//! What a measured position would hear through a profile's correction.

use crate::onset::check_impulse_response;
use lineal_profile::{Graph, Impulse, Measurement, Profile};
use lineal_signal::{Error, Result, fft, resample};
use lineal_tune::Source;

pub struct Prediction {
    pub rate_hz: f64,
    pub bare: Vec<f64>,
    /// With the correction's headroom and latency.
    pub corrected: Vec<f64>,
}

/// The impulse response that a source's input gives at one of its positions, through the source's
/// loudspeakers and all that help them. It starts no thread.
pub fn predict(profile: &Profile, source: Source, position: usize) -> Result<Prediction> {
    let lacking = || Error::invalid("A loudspeaker lacks this position.");
    let input = source.inputs(profile).first().copied();
    let input = input.ok_or_else(|| Error::invalid("No input is routed to this loudspeaker."))?;
    let mut outputs = source.outputs(profile);
    let helpers = profile.setup().matrix.iter().filter(|path| path.input == input);
    for channel in helpers.filter_map(|path| profile.rig.channel_of(path.output)) {
        if !outputs.contains(&channel) {
            outputs.push(channel);
        }
    }
    let seat = |&channel: &usize| {
        profile.protected_seats(channel)?.get(position).cloned().ok_or_else(lacking)
    };
    let seats = outputs.iter().map(seat).collect::<Result<Vec<_>>>()?;
    let impulses = seats.iter().map(|seat| impulse_of(seat)).collect::<Result<Vec<_>>>()?;
    let own = *impulses.first().ok_or_else(lacking)?;
    let (rate_hz, start_ms) = (own.rate_hz, |impulse: &Impulse| impulse.start_ms.unwrap_or(0.0));
    let heard = |graph: &Graph| {
        let mut sum = vec![0.0; own.samples.len() + graph.length_frames()];
        for (&output, other) in outputs.iter().zip(&impulses) {
            let mut path = resample::impulse_response(&other.samples, other.rate_hz, rate_hz);
            let later_ms = start_ms(other) - start_ms(own);
            if later_ms != 0.0 {
                path = resample::interpolate(&path, -later_ms * rate_hz / 1000.0, 1.0, sum.len());
            }
            let part = fft::convolve(&path, &graph.feed_response(input, output, sum.len()));
            sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
        sum
    };
    let graph = profile.graph(rate_hz, profile.channels())?;
    let bare = match source {
        Source::Input(_) => heard(&graph.bypassed()),
        Source::Output(_) => own.samples.clone(),
    };
    Ok(Prediction { rate_hz, bare, corrected: heard(&graph) })
}

/// Refuses a measurement that has no impulse response, or one that is not fit to use.
pub(crate) fn impulse_of(position: &Measurement) -> Result<&Impulse> {
    let impulse = position.impulse.as_ref().ok_or_else(|| {
        Error::invalid("A frequency response says nothing about reverberation.")
            .remedy("Measure or import an impulse response.")
    })?;
    check_impulse_response(&impulse.samples, impulse.rate_hz).map(|()| impulse)
}
