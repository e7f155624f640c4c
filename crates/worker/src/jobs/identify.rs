//! A short, quiet noise from each output, to hear which loudspeaker it is.

use super::measure::covered;
use super::noise::pink;
use crate::context::JobContext;
use crate::edits::check_index;
use crate::playing::{Microphone, TestSignal, Watch};
use lineal_profile::Role;
use lineal_signal::units::{frames_from_seconds, gain_from_db};
use lineal_signal::window::{fade_in, fade_out};
use lineal_signal::{Cue, Range, Result, peak};

/// Nothing is known yet of how loud the loudspeakers are, or of which one is a tweeter.
const PEAK_DBFS: f64 = -30.0;
const NOISE_SECONDS: f64 = 0.8;
const PAUSE_SECONDS: f64 = 0.4;
/// Wide enough that any one way of a loudspeaker is heard.
const BAND: Range = Range::new(200.0, 6000.0);
const SUBWOOFER_BAND: Range = Range::new(40.0, 120.0);

pub(crate) fn run(job: &JobContext, output: Option<usize>) -> Result<()> {
    let format = job.format()?;
    let profile = covered(&job.profile(), format);
    let count = profile.rig.outputs.len().min(format.channels.outputs);
    output.map_or(Ok(()), |output| check_index("output", output, count))?;
    let frames = |seconds| frames_from_seconds(seconds, format.rate_hz);
    let peak_gain = gain_from_db(PEAK_DBFS.min(profile.measurements.settings.level_dbfs));
    let turn_frames = frames(NOISE_SECONDS + PAUSE_SECONDS);
    let cue = |(turn, channel): (usize, usize)| {
        let is_subwoofer = profile.rig.outputs[channel].role == Role::Subwoofer;
        let band = if is_subwoofer { SUBWOOFER_BAND } else { BAND };
        let mut noise = pink(band, frames(NOISE_SECONDS), format.rate_hz, PEAK_DBFS);
        noise.truncate(frames(NOISE_SECONDS));
        let gain = peak_gain / peak(&noise);
        noise.iter_mut().for_each(|sample| *sample *= gain);
        fade_in(&mut noise, frames(0.1));
        fade_out(&mut noise, frames(0.1));
        Cue::new(channel, turn * turn_frames, &noise)
    };
    let outputs = output.map_or_else(|| profile.played_channels(), |output| vec![output]);
    let cues =
        outputs.into_iter().filter(|&channel| channel < count).enumerate().map(cue).collect();
    let signal = TestSignal { microphone: Microphone::Ignored, ..TestSignal::new(cues, 0) };
    job.play_signal(&signal, job.progress(), |_| Ok(Watch::GoOn)).map(drop)
}
