//! Whether a signal is an impulse response.

use lineal_signal::{Error, ErrorKind, Result, energy, peak};

const BLOCKS: usize = 32;
/// Shorter blocks of steady noise differ too much to be told from a decay.
const SHORTEST_BLOCK_FRAMES: usize = 16;

/// Refuses silence, and steady sound such as noise or a sweep that was not deconvolved.
pub(crate) fn check_impulse_response(samples: &[f64], rate_hz: f64) -> Result<()> {
    if !energy(samples).is_finite() {
        return Err(Error::invalid("The impulse response holds a sample that is not a number."));
    }
    if peak(samples) < 1e-20 {
        return Err(Error::new(ErrorKind::NoSignal, "The impulse response is silent.")
            .remedy("Check the file and its channel, or measure again."));
    }
    let block_frames = samples.len().div_ceil(BLOCKS).max(SHORTEST_BLOCK_FRAMES);
    let blocks: Vec<f64> = samples.chunks(block_frames).map(energy).collect();
    let within_6_db = 0.25 * peak(&blocks);
    if blocks.iter().filter(|&&block| block > within_6_db).count() > BLOCKS / 3 {
        return Err(Error::new(
            ErrorKind::Noisy,
            "The response has no clear onset: over a third of it is within 6 dB of its loudest part.",
        )
        .remedy("Give an impulse response, not a recording; if it is one, measure it louder."));
    }
    lineal_tune::refuse_recording(samples, rate_hz)
}
