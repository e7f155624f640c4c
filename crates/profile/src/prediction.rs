//! What the measurements say a listener will hear.

use crate::graph::{Filter, Graph};
use crate::{Channels, Impulse, Measurement, Profile, Protection, response_grid_hz};
use lineal_signal::units::{
    db_from_power, frames_from_ms, frames_from_seconds, ms_from_frames, power_from_db,
};
use lineal_signal::{Curve, Result, fft, resample};
use std::sync::Arc;

/// Where the old protection let less than this power through, the response cannot be won back.
const RECOVERABLE_POWER: f64 = 1e-6;
/// Room for the ringing of bands in the bass.
const RINGING_SECONDS: f64 = 0.5;
/// Arrivals further apart than this were not measured on one clock.
const MOST_SPREAD_MS: f64 = 5000.0;

/// A profile's set-up with its measurements.
pub struct Prediction {
    pub graph: Graph,
    /// By output, through its present protection.
    pub seats: Vec<Vec<Arc<Measurement>>>,
}

fn played(protection: &Protection, rate_hz: f64) -> Result<Filter> {
    let mut alone = Profile::with_loudspeakers(1);
    alone.rig.outputs[0].protection = protection.clone();
    let mut graph = alone.graph(rate_hz, Channels::square(1))?.whole()?;
    Ok(graph.outputs.remove(0).protection)
}

impl Measurement {
    /// As it would have been measured through other protection.
    pub fn through(&self, protection: &Protection) -> Result<Self> {
        // Bands that both have need not be divided out, which would lose what they stop.
        let (mut old, mut new) = (self.protection.clone(), protection.clone());
        old.bands.retain(|band| {
            let twin = new.bands.iter().position(|other| other == band);
            twin.map(|twin| new.bands.remove(twin)).is_none()
        });
        if old.fir == new.fir {
            (old.fir, new.fir) = (None, None);
        }
        (old.trim_db, new.trim_db) = (0.0, 0.0);
        let trim_db = protection.trim_db - self.protection.trim_db;
        let (old_level, new_level) = (old.level(), new.level());
        let change_db = |hz: f64| {
            let old_power = power_from_db(old_level.at(hz));
            let undone_db = db_from_power(old_power / (old_power + RECOVERABLE_POWER).powi(2));
            trim_db + new_level.at(hz) + undone_db
        };
        let changed = |curve: &Curve| curve.map(|hz, db| (db + change_db(hz)).max(-300.0));
        let impulse = self.impulse.as_ref().map(|impulse| {
            let rate_hz = impulse.rate_hz;
            let (old, new) = (played(&old, rate_hz)?, played(&new, rate_hz)?);
            let (lead, ringing) =
                (new.lead_frames(), frames_from_seconds(RINGING_SECONDS, rate_hz));
            let frames = impulse.samples.len() + new.length_frames();
            let size = fft::fast_size(frames + old.length_frames() + ringing);
            // Dividing by the old filter takes its lead away, so that is put back first.
            let delayed = [&vec![0.0; old.lead_frames()], &impulse.samples[..]].concat();
            let mut bins = fft::spectrum(&delayed, size);
            let ratios = old.spectrum(size, rate_hz).into_iter().zip(new.spectrum(size, rate_hz));
            let gain = power_from_db(trim_db).sqrt();
            for (bin, (old, new)) in bins.iter_mut().zip(ratios) {
                *bin *= gain * new * old.conj() / (old.norm_sqr() + RECOVERABLE_POWER);
            }
            let mut samples = fft::waveform(&bins, size);
            samples.truncate(frames);
            let lead_ms = ms_from_frames(lead as f64, rate_hz);
            let start_ms = if lead > 0 {
                Some(impulse.start_ms.unwrap_or(0.0) - lead_ms)
            } else {
                impulse.start_ms
            };
            Ok(Impulse { rate_hz, start_ms, samples })
        });
        Ok(Self {
            response: changed(&self.response),
            noise: self.noise.as_ref().map(changed),
            impulse: impulse.transpose()?,
            protection: protection.clone(),
            ..self.clone()
        })
    }
}

impl Profile {
    /// An output's measurements as they would be through the protection that it has now.
    pub fn protected_seats(&self, channel: usize) -> Result<Vec<Arc<Measurement>>> {
        (0..self.seats(channel).len()).map(|seat| self.protected_seat(channel, seat)).collect()
    }

    pub(crate) fn protected_seat(&self, channel: usize, seat: usize) -> Result<Arc<Measurement>> {
        let (seat, protection) =
            (&self.seats(channel)[seat], &self.rig.outputs[channel].protection);
        if seat.protection.filters_like(protection) {
            return Ok(seat.clone());
        }
        seat.through(protection).map(Arc::new)
    }

    /// At the rate of the first impulse response, or 48 kHz.
    pub fn prediction(&self) -> Result<Prediction> {
        let seats = (0..self.channels().outputs).map(|channel| self.protected_seats(channel));
        let seats: Vec<_> = seats.collect::<Result<_>>()?;
        let rate_hz =
            seats.iter().flatten().find_map(|seat| seat.impulse.as_ref()).map(|i| i.rate_hz);
        Ok(Prediction { graph: self.graph(rate_hz.unwrap_or(48_000.0), self.channels())?, seats })
    }
}

impl Prediction {
    /// The same with Bypass on, at the routes' own gain.
    #[must_use]
    pub fn bypassed(&self) -> Self {
        Self { graph: self.graph.bypassed(), seats: self.seats.clone() }
    }

    /// The outputs that play an input.
    pub fn outputs_of(&self, input: usize) -> Vec<usize> {
        let plays = |&output: &usize| self.graph.links_to(output).any(|link| link.input == input);
        (0..self.seats.len()).filter(plays).collect()
    }

    /// At how many seats all the outputs that play an input were measured.
    pub fn seat_count(&self, input: usize) -> usize {
        self.outputs_of(input).iter().map(|&output| self.seats[output].len()).min().unwrap_or(0)
    }

    /// The sum that one input makes at one seat, with headroom but without the latency. Where a
    /// measurement has no timing, powers add and there is no impulse response.
    pub fn heard(&self, input: usize, seat: usize) -> Option<Measurement> {
        let measured = |output: usize| Some((output, &**self.seats[output].get(seat)?));
        let paths: Vec<_> =
            self.outputs_of(input).into_iter().map(measured).collect::<Option<_>>()?;
        let name = paths.first()?.1.name.clone();
        Some(match self.summed_impulse(input, &paths) {
            Some(impulse) => Measurement::from_impulse(name, impulse),
            None => Measurement::from_curve(name, self.summed_power(input, &paths)),
        })
    }

    fn summed_impulse(&self, input: usize, paths: &[(usize, &Measurement)]) -> Option<Impulse> {
        let rate_hz = self.graph.rate_hz;
        let timed = |&(output, seat): &(usize, &'_ Measurement)| {
            let impulse = seat.impulse.as_ref().filter(|_| paths.len() == 1 || !seat.untimed)?;
            let samples = resample::impulse_response(&impulse.samples, impulse.rate_hz, rate_hz);
            Some((impulse.start_ms.unwrap_or(0.0), self.graph.corrected(input, output, &samples)))
        };
        let parts: Vec<(f64, Vec<f64>)> = paths.iter().map(timed).collect::<Option<_>>()?;
        let first_ms = parts.iter().map(|part| part.0).fold(f64::INFINITY, f64::min);
        let mut samples = Vec::new();
        for (start_ms, part) in parts {
            let late_ms = Some(start_ms - first_ms).filter(|&ms| ms <= MOST_SPREAD_MS)?;
            let offset = frames_from_ms(late_ms, rate_hz);
            samples.resize(samples.len().max(offset + part.len()), 0.0);
            samples[offset..].iter_mut().zip(part).for_each(|(sum, sample)| *sum += sample);
        }
        let latency_ms = ms_from_frames(self.graph.correction_latency_frames as f64, rate_hz);
        Some(Impulse { rate_hz, start_ms: Some(first_ms - latency_ms), samples })
    }

    fn summed_power(&self, input: usize, paths: &[(usize, &Measurement)]) -> Curve {
        let grid_hz = response_grid_hz(self.graph.rate_hz);
        let heard = |&(output, seat): &(usize, &Measurement)| {
            self.graph.feed_curve(input, output, &grid_hz).map(|hz, db| db + seat.response.at(hz))
        };
        let parts: Vec<Curve> = paths.iter().map(heard).collect();
        Curve::power_average(&parts, &grid_hz).map(|_, db| db + db_from_power(parts.len() as f64))
    }
}
