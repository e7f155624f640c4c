//! The whole linear correction as one FIR filter for each channel, or for each path of a matrix.

use super::draft::Draft;
use super::plan::{Plan, taps_of};
use crate::audio::wav_bytes;
use crate::limits::MAX_AUDIO_CHANNELS;
use lineal_signal::units::{db_from_gain, db_from_power, ms_from_frames};
use lineal_signal::{Audio, Error, ErrorKind, Result, energy, fft, window};

/// A shorter filter that is further than this from the whole is no longer the correction.
const LARGEST_CUT_ERROR_DB: f64 = -10.0;
/// What may pass where the protection lets nothing through: -60 dB.
const LARGEST_LEAK: f64 = 1e-3;

/// Empty where no path leads from the input to the output.
fn taps(plan: &Plan, input: usize, output: usize) -> Vec<f64> {
    let mut sum = Vec::new();
    for taps in plan.paths(input, output).iter().map(|path| taps_of(path, plan.rate_hz)) {
        sum.resize(sum.len().max(taps.len()), 0.0);
        sum.iter_mut().zip(taps).for_each(|(sum, tap)| *sum += tap);
    }
    sum
}

/// Returns the energy of the change, against the filter's own.
fn cut(taps: &mut Vec<f64>, length: usize) -> f64 {
    if taps.len() <= length {
        return 0.0;
    }
    let whole = taps.clone();
    taps.truncate(length);
    window::fade_out(taps, length / 8);
    let faded: f64 = taps.iter().zip(&whole).map(|(kept, tap)| (kept - tap).powi(2)).sum();
    (faded + energy(&whole[length..])) / energy(&whole).max(f64::MIN_POSITIVE)
}

/// `filters` are by input, then by output. Each output counts with its inputs in the worst phase.
fn highest_gain(filters: &[Vec<f64>], outputs: usize, length: usize) -> f64 {
    let size = fft::fast_size(8 * length);
    let of_output = |output: usize| {
        let mut gains = vec![0.0; size / 2 + 1];
        for taps in filters.iter().skip(output).step_by(outputs) {
            gains
                .iter_mut()
                .zip(fft::spectrum(taps, size))
                .for_each(|(sum, bin)| *sum += bin.norm());
        }
        gains.into_iter().fold(0.0, f64::max)
    };
    (0..outputs).map(of_output).fold(0.0, f64::max)
}

/// Cutting a high-pass short lets the bass back in.
fn check_stays_protected(draft: &Draft, whole: &[Vec<f64>], short: &[Vec<f64>]) -> Result<()> {
    let outputs = draft.profile.rig.outputs.iter().zip(0..);
    for (output, channel) in outputs.filter(|(own, _)| own.protection.is_set()) {
        for (whole, short) in
            whole.iter().zip(short).skip(channel).step_by(draft.plan.outputs.len())
        {
            let size = fft::fast_size(whole.len().max(4096));
            let bins = fft::spectrum(whole, size).into_iter().zip(fft::spectrum(short, size));
            if bins
                .into_iter()
                .any(|(whole, short)| short.norm() > 2.0 * whole.norm() + LARGEST_LEAK)
            {
                let cause = format!("So few taps cannot carry the protection of {}.", output.name);
                return Err(Error::new(ErrorKind::Unsafe, cause).remedy("Allow more taps."));
            }
        }
    }
    Ok(())
}

/// Cutting changes the response, so the headroom is worked out again.
fn shorten(draft: &mut Draft, filters: &mut [Vec<f64>], length: usize) -> Result<()> {
    let whole = filters.to_vec();
    let error = filters.iter_mut().map(|taps| cut(taps, length)).fold(0.0, f64::max);
    if error == 0.0 {
        return Ok(());
    }
    let (error_db, rate_hz) = (db_from_power(error), draft.rate_hz());
    let finding =
        format!("At {rate_hz} Hz, cutting to {length} taps leaves an error of {error_db:.0} dB.");
    if error_db > LARGEST_CUT_ERROR_DB {
        return Err(Error::invalid(finding).remedy("Allow more taps, or export bands."));
    }
    draft.notes.push(finding);
    check_stays_protected(draft, &whole, filters)?;
    let (outputs, longest) = (draft.plan.outputs.len(), whole.iter().map(Vec::len).max());
    let allowed = highest_gain(&whole, outputs, longest.unwrap_or(1)).max(1.0);
    let excess = (highest_gain(filters, outputs, length) / allowed).max(1.0);
    filters.iter_mut().flatten().for_each(|tap| *tap /= excess);
    draft.plan.headroom_db -= db_from_gain(excess);
    Ok(())
}

pub(super) fn write(draft: &mut Draft) -> Result<()> {
    let (inputs, outputs) = (draft.plan.inputs.len(), draft.plan.outputs.len());
    let mixes = draft.plan.mixes();
    if mixes && (inputs * outputs) as u64 > MAX_AUDIO_CHANNELS {
        let cause = format!(
            "A WAV file cannot carry the routes from {inputs} inputs to {outputs} outputs."
        );
        return Err(Error::new(ErrorKind::Unsupported, cause).remedy(super::WITH_MIXERS));
    }
    let routes = (0..inputs).flat_map(|input| (0..outputs).map(move |to| (input, to)));
    let routes = routes.filter(|(input, output)| mixes || input == output);
    let mut filters: Vec<_> = routes.map(|(from, to)| taps(&draft.plan, from, to)).collect();
    if let Some(length) = draft.options.taps {
        shorten(draft, &mut filters, length)?;
    }
    let length = draft.options.taps.or(filters.iter().map(Vec::len).max()).unwrap_or(1);
    filters.iter_mut().for_each(|taps| taps.resize(length, 0.0));
    if mixes {
        draft.warnings.push(format!(
            "The channels are a matrix of {inputs} by {outputs}, by input and then by output: for \
             stereo LL, LR, RL, RR. The convolver must play it as one."
        ));
    }
    if draft.plan.latency_frames > 0 {
        let latency_ms = ms_from_frames(draft.plan.latency_frames as f64, draft.rate_hz());
        draft.notes.push(format!("The filter delays the sound by {latency_ms:.1} ms."));
    }
    draft
        .notes
        .push("Switch off the convolver's own normalising, which would undo the headroom.".into());
    let bytes = wav_bytes(&Audio { rate_hz: draft.rate_hz(), channels: filters })?;
    draft.files.push((draft.path.clone(), bytes));
    Ok(())
}
