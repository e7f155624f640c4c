//! Whether a sweep was recorded whole and undisturbed, by its loudspeaker's timing chirps.

use crate::faults;
use crate::recording::Recording;
use crate::score::{Chirps, Solo};
use crate::spectra::{smoothed, taper};
use crate::timing::chirps::{self, EDGE_SHARE};
use lineal_profile::Measurement;
use lineal_signal::delay::{Copies, Lag};
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_gain, db_from_power, ms_from_frames};
use lineal_signal::{Curve, Error, ErrorKind, Progress, Range, Result, energy};

/// A sweep that is this much stronger than both chirps in a band has caught some other sound.
const INTRUSION_DB: f64 = 3.0;
const LEVEL_CHANGE_DB: f64 = 2.0;
/// Bands are compared where they are within this of the strongest.
const STRONG_DB: f64 = 20.0;
/// A band of the opening chirp that is this much too weak was not played.
const MISSING_DB: f64 = 10.0;
/// A lost block moves the opening chirp by no more than this.
const MOVED_SECONDS: f64 = 0.7;
const IN_PLACE_SECONDS: f64 = 0.005;
/// A chirp that is this far above the noise is found, even if it holds only bass.
const AUDIBLE_CHIRP_DB: f64 = 12.0;
/// One chirp that matches the sweep this well is clear enough for the other to be missed.
const CLEAR_EVIDENCE: f64 = 200.0;

pub struct SweepCheck<'a> {
    pub solo: &'a Solo,
    pub chirps: &'a Chirps,
    pub range: Range,
    pub recording: &'a Recording<'a>,
    /// The step and the lag.
    pub clock: (f64, isize),
    pub measurement: &'a Measurement,
}

impl SweepCheck<'_> {
    /// `sweep` is the sweep's response over the compared lags.
    pub fn run(&self, mut sweep: Vec<f64>, progress: &Progress) -> Result<()> {
        let Self { chirps, recording, clock, .. } = *self;
        let covers = chirps.cover(self.range);
        let range = if covers { Some(self.range) } else { chirps.range.overlap(self.range) };
        let Some(range) = range.filter(|range| range.octaves() > 0.9) else { return Ok(()) };
        let rate_hz = recording.rate_hz;
        taper(&mut sweep, EDGE_SHARE);
        let mut heard = chirps::responses(chirps, range, recording, clock, progress)?;
        // The chirps are too short to be exact at the very ends of the range.
        let grid_hz = Range::new(1.3 * range.low_hz, range.high_hz / 1.3).log_grid(3.0);
        let [swept, mut opening, closing] =
            [&sweep, &heard[0], &heard[1]].map(|x| smoothed(x, rate_hz, &grid_hz, 0.5));
        if self.was_asleep([&opening, &swept, &closing], &heard[1], range, progress)? {
            // The closing chirp can vouch for the sweep, if the take has been timed without it.
            let is_whole = first_excess(&closing, &[&swept]).is_none();
            if !is_whole || self.measurement.drift_ppm.is_none() {
                return Err(faults::woke_late());
            }
            (heard[0], opening) = (heard[1].clone(), closing.clone());
        }
        let mut copies = heard.each_ref().map(|chirp| Copies::new(chirp, &sweep, rate_hz));
        let matches = copies.each_mut().map(|copies| copies.lag(range, sweep.len()));
        match matches {
            // A subwoofer plays nothing of another program's treble chirps.
            [None, None] if !covers => return Ok(()),
            [None, None] => return self.excuse_unheard_chirps(),
            [Some(one), None] | [None, Some(one)] if one.evidence > CLEAR_EVIDENCE => {
                return Err(faults::dropout("one of the two timing chirps is missing"));
            }
            _ => {}
        }
        for (copies, whole) in copies.iter_mut().zip(matches) {
            check_in_step(copies, whole, range, sweep.len(), rate_hz)?;
        }
        check_gain(&heard)?;
        match first_excess(&swept, &[&opening, &closing]) {
            Some(hz) => Err(faults::noisy(format_args!("a burst hit the sweep near {hz:.0} Hz"))
                .remedy("Measure again while the room is quiet, or use the averaged stimulus.")),
            None => Ok(()),
        }
    }

    /// Whether part of the opening chirp is not there: neither turned down, nor moved by a lost block.
    fn was_asleep(
        &self,
        [opening, swept, closing]: [&Curve; 3],
        closing_response: &[f64],
        range: Range,
        progress: &Progress,
    ) -> Result<bool> {
        let later = swept.map(|hz, db| db.min(closing.at(hz)));
        let strong_db = later.highest_db() - STRONG_DB;
        let is_missing =
            |&(hz, db): &(f64, f64)| db > strong_db && db - opening.at(hz) > MISSING_DB;
        let missing_hz: Vec<f64> = later.points().filter(is_missing).map(|point| point.0).collect();
        let [low_hz, .., high_hz] = missing_hz[..] else { return Ok(false) };
        let Self { chirps, recording, clock, .. } = *self;
        let moved = recording.frames_in(MOVED_SECONDS);
        let lags = (-(moved as isize), 2 * moved);
        let mut wide = chirps::response(chirps, 0, range, recording, clock, lags, progress)?;
        taper(&mut wide, 0.02);
        let mut copies = Copies::new(closing_response, &wide, recording.rate_hz);
        // Clear of the frequency at which the loudspeaker came on, with a click.
        let missing = Range::new(low_hz / 1.3, high_hz / 1.3);
        let Some(found) = copies.lag(missing, wide.len()) else { return Ok(true) };
        let in_place = moved as isize + chirps::compared_lags(recording).0;
        let is_in_place =
            (found.frames - in_place as f64).abs() < IN_PLACE_SECONDS * recording.rate_hz;
        let level = smoothed(&wide, recording.rate_hz, &missing_hz, 0.5);
        let lacking_db = median(level.points().map(|(hz, db)| later.at(hz) - db));
        Ok(!is_in_place && lacking_db.is_some_and(|db| db > 0.5 * MISSING_DB))
    }

    /// A quiet subwoofer's chirps are lost in noise that its longer sweep rises above. Another
    /// loudspeaker's chirps then time it. If they should have been heard, this was no sweep.
    fn excuse_unheard_chirps(&self) -> Result<()> {
        let Measurement { response, noise, drift_ppm, .. } = self.measurement;
        let ratios_db =
            noise.as_ref().and_then(|n| faults::snr_in_band_db(response, n, self.range));
        let shorter = self.chirps.samples.len() as f64 / self.solo.samples.len() as f64;
        let chirp_db = ratios_db.and_then(median).map(|db| db + db_from_power(shorter));
        match (chirp_db.is_some_and(|db| db < AUDIBLE_CHIRP_DB), drift_ppm) {
            (true, Some(_)) => Ok(()),
            (true, None) => Err(faults::noisy("the timing chirps are lost in it")),
            (false, _) => Err(faults::no_signal(&self.recording.samples)),
        }
    }
}

/// A lost block passes for drift between the chirps. But a sweep's octaves are played at different
/// times, and only under true drift do they all arrive in step with the chirps'.
fn check_in_step(
    copies: &mut Copies,
    whole: Option<Lag>,
    range: Range,
    reach: usize,
    rate_hz: f64,
) -> Result<()> {
    let jumps_ms: Vec<f64> = (range.log_grid(1.0).windows(2))
        .map(|edges| copies.lag(Range::new(edges[0], edges[1]), reach))
        .chain([whole])
        .filter_map(|lag| lag.filter(|lag| lag.is_jump(rate_hz)))
        .map(|lag| ms_from_frames(lag.frames.abs(), rate_hz))
        .collect();
    match (jumps_ms.len(), median(jumps_ms)) {
        (2.., Some(ms)) => Err(faults::dropout(format_args!(
            "the sweep is {ms:.2} ms out of step with its timing chirps"
        ))),
        _ => Ok(()),
    }
}

/// By projection, so that a noise which only adds to one chirp is not taken for gain.
fn check_gain([opening, closing]: &[Vec<f64>; 2]) -> Result<()> {
    let common: f64 = opening.iter().zip(closing).map(|(a, b)| a * b).sum();
    let change_db = db_from_gain(common / energy(opening).min(energy(closing)));
    if change_db > LEVEL_CHANGE_DB {
        let cause = format!("The level changed by {change_db:.1} dB during the measurement.");
        return Err(Error::new(ErrorKind::Unsteady, cause)
            .remedy("Switch off automatic gain, noise suppression and limiters; touch no fader."));
    }
    Ok(())
}

/// The first strong band in which `level` stands above all the others.
fn first_excess(level: &Curve, others: &[&Curve]) -> Option<f64> {
    let strong_db = others.iter().map(|own| own.highest_db()).fold(f64::MAX, f64::min) - STRONG_DB;
    let stands_out = |hz, db| others.iter().all(|other| db - other.at(hz) > INTRUSION_DB);
    level.points().find(|&(hz, db)| db > strong_db && stands_out(hz, db)).map(|point| point.0)
}
