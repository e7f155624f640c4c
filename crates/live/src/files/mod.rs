//! The analyser on a programme and its recording, of any length.

mod search;
mod stream;

use crate::{Analyser, Delay, Hearing, Transfer};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, ErrorKind, Progress, Result};
use stream::Stream;
pub use stream::{Reader, Source};

const LEAST_SECONDS: f64 = 3.0;
/// With so much programme, it is not for want of length that too little could be used.
const AMPLE_SECONDS: f64 = 8.0;
const LOST_SECONDS: u32 = 5;

#[derive(Clone, Debug)]
pub struct Analysis {
    pub transfer: Transfer,
    pub delay: Delay,
    /// How much faster the recorder's clock runs.
    pub drift_ppm: f64,
    /// When the microphone stopped hearing the programme for good, in seconds of the two together.
    pub lost_after_seconds: Option<u32>,
}

/// Either may begin first, and their rates may differ.
pub fn analyse_recording(
    programme: &dyn Source,
    recording: &dyn Source,
    progress: &Progress,
) -> Result<Analysis> {
    let rate_hz = programme.rate_hz();
    let mut analyser = Analyser::steady(rate_hz)?;
    let (delay, most_seconds) = search::first_delay(programme, recording, progress)?;
    let (mut sent, mut heard) =
        (Stream::new(programme, rate_hz)?, Stream::new(recording, rate_hz)?);
    let earlier = if delay.ms < 0.0 { &mut sent } else { &mut heard };
    earlier.skip(frames_from_seconds(delay.ms.abs() / 1000.0, rate_hz));
    let (mut clipped, mut played_seconds) = (false, 0.0);
    // The longest average that a loss has ended, as the analyser starts again after one.
    let (mut before_loss, mut last_heard, mut last_played) = (None, 0, 0);
    let longer = |a: Option<Transfer>, b: Option<Transfer>| {
        a.into_iter().chain(b).max_by(|a, b| a.seconds.total_cmp(&b.seconds))
    };
    for second in 0..u32::MAX {
        progress.set(f64::from(second) / most_seconds)?;
        let (sent, heard) = (sent.read(rate_hz as usize)?, heard.read(rate_hz as usize)?);
        if sent.is_empty() || heard.is_empty() {
            break;
        }
        let was_lost = analyser.hearing() == Hearing::Lost;
        analyser.add(&sent, &heard);
        match analyser.hearing() {
            Hearing::Lost if !was_lost => before_loss = longer(before_loss, analyser.transfer()),
            Hearing::Measuring if analyser.transfer_seconds() >= LEAST_SECONDS => {
                last_heard = second + 1
            }
            _ => {}
        }
        last_played = if analyser.hearing() == Hearing::NoProgramme { last_played } else { second };
        clipped |= analyser.hearing() == Hearing::Clipping;
        played_seconds += f64::from(analyser.hearing() != Hearing::NoProgramme);
    }
    let lost_after_seconds = Some(last_heard).filter(|&heard| heard + LOST_SECONDS < last_played);
    match longer(before_loss, analyser.transfer()).filter(|transfer| transfer.seconds >= LEAST_SECONDS) {
        Some(transfer) => Ok(Analysis { transfer, delay, drift_ppm: analyser.drift_ppm(), lost_after_seconds }),
        None if clipped => Err(Error::new(ErrorKind::Clipped, "The recording is clipped.")
            .remedy("Record again with less microphone gain.")),
        None if played_seconds >= AMPLE_SECONDS => Err(Error::new(
            ErrorKind::Noisy,
            format!(
                "A crowd or other noise drowns the programme: of its {played_seconds} s, less than {LEAST_SECONDS} s can be used."
            ),
        )
        .remedy("Play louder, or move the microphone nearer the loudspeaker and above the crowd.")),
        None => Err(Error::new(
            ErrorKind::CutShort,
            format!(
                "The recording holds less than {LEAST_SECONDS} s of the programme that can be used."
            ),
        )
        .remedy("Record half a minute or more.")),
    }
}
