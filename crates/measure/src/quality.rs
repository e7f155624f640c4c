//! A measurement in a few figures, to tell at a glance whether it is a good one.

use crate::faults::snr_in_band_db;
use lineal_profile::Measurement;
use lineal_signal::onset::first_above_noise;
use lineal_signal::stats::median;
use lineal_signal::units::{ms_from_frames, power_from_db};
use lineal_signal::{Range, peak_index};
use serde::Serialize;
use std::fmt;

/// Figures of distortion and coherence are given where the response is within this of its highest.
const BAND_DEPTH_DB: f64 = 15.0;
/// No converter is so far above its noise: a gate or a codec has taken it out of the pauses.
const NOISELESS_DB: f64 = 150.0;

/// Each figure is `None` where the measurement cannot give it.
#[derive(Clone, Debug, Serialize)]
pub struct Quality {
    pub range: Option<Range>,
    /// Of the direct sound, the round trip included.
    pub delay_ms: Option<f64>,
    pub drift_ppm: Option<f64>,
    pub length_ms: Option<f64>,
    /// The median over the loudspeaker's band.
    pub snr_db: Option<f64>,
    /// Harmonics 2 to 5, and the noise under them.
    pub distortion: Option<Distortion>,
    /// The median over the loudspeaker's band, from 0 to 1.
    pub coherence: Option<f64>,
    pub periods_used: Option<usize>,
    pub periods_rejected: Option<usize>,
    /// Where some other sound came during the sweep.
    pub disturbed: Option<Range>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Distortion {
    pub median_percent: f64,
    pub highest_percent: f64,
    pub highest_at_hz: f64,
}

impl Quality {
    pub fn of(measurement: &Measurement) -> Self {
        let Measurement { response, impulse, range, noise, averaging, .. } = measurement;
        let covered = range.unwrap_or_else(|| response.range());
        let level = response.smoothed(&covered.log_grid(6.0), |_| 1.0 / 3.0);
        let weakest_db = level.highest_db() - BAND_DEPTH_DB;
        let band_hz: Vec<f64> = level.points().filter(|p| p.1 > weakest_db).map(|p| p.0).collect();
        let (impulse, averaging) = (impulse.as_ref(), averaging.as_ref());
        Self {
            range: *range,
            delay_ms: impulse.and_then(|impulse| {
                Some(
                    impulse.start_ms?
                        + ms_from_frames(
                            first_above_noise(&impulse.samples) as f64,
                            impulse.rate_hz,
                        ),
                )
            }),
            drift_ppm: measurement.drift_ppm,
            length_ms: impulse.map(|i| ms_from_frames(i.samples.len() as f64, i.rate_hz)),
            snr_db: noise
                .as_ref()
                .and_then(|n| snr_in_band_db(response, n, covered))
                .and_then(median)
                .filter(|&db| db < NOISELESS_DB),
            distortion: distortion(measurement, &band_hz),
            coherence: averaging.map(|a| {
                power_from_db(median(band_hz.iter().map(|&hz| a.coherence.at(hz))).unwrap_or(0.0))
            }),
            periods_used: averaging.map(|averaging| averaging.periods_used),
            periods_rejected: averaging.map(|averaging| averaging.periods_rejected),
            disturbed: measurement.disturbed,
        }
    }

    /// What is wrong with a measurement that is good enough to keep, in whole sentences.
    pub fn warning(&self) -> Option<String> {
        self.disturbed.map(|range| {
            format!(
                "The take was disturbed: some other sound, such as a voice, came during the sweep \
                 ({range}). The decay is cut short, and the distortion may read high. Measure again \
                 in silence if you need them."
            )
        })
    }
}

fn distortion(measurement: &Measurement, band_hz: &[f64]) -> Option<Distortion> {
    let covering =
        |hz| measurement.harmonics.iter().filter(move |curve| curve.range().contains(hz));
    let (points_hz, percents): (Vec<f64>, Vec<f64>) = (band_hz.iter().copied())
        .filter(|&hz| covering(hz).next().is_some())
        .map(|hz| (hz, 100.0 * covering(hz).map(|c| power_from_db(c.at(hz))).sum::<f64>().sqrt()))
        .unzip();
    let highest = peak_index(&percents);
    Some(Distortion {
        highest_percent: *percents.get(highest)?,
        highest_at_hz: points_hz[highest],
        median_percent: median(percents).unwrap_or(0.0),
    })
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let drift = self
            .drift_ppm
            .map_or("not known from this signal".into(), |ppm| format!("{ppm:+.1} ppm"));
        let distortion = self.distortion.map(|d| {
            let Distortion { median_percent, highest_percent, highest_at_hz } = d;
            format!("{median_percent:.2} %, at most {highest_percent:.2} % ({highest_at_hz:.0} Hz)")
        });
        let periods = self.periods_used.zip(self.periods_rejected);
        let rows = [
            ("Range", self.range.map(|range| range.to_string())),
            ("Delay", self.delay_ms.map(|ms| format!("{ms:.2} ms"))),
            ("Clock drift", Some(drift)),
            ("Length", self.length_ms.map(|ms| format!("{ms:.0} ms"))),
            ("Above the noise", self.snr_db.map(|db| format!("{db:.0} dB"))),
            ("THD and noise", distortion),
            ("Coherence", self.coherence.map(|coherence| format!("{coherence:.3}"))),
            ("Periods", periods.map(|(used, out)| format!("{used} averaged, {out} left out"))),
            ("Warning", self.warning()),
        ];
        let row = |(name, value): (&str, Option<String>)| Some(format!("{name:<17}{}", value?));
        f.write_str(&rows.into_iter().filter_map(row).collect::<Vec<_>>().join("\n"))
    }
}
