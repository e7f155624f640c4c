//! The H1 estimate over one loudspeaker's periods: cross spectrum over the stimulus's own.

use super::comb::Comb;
use crate::faults;
use crate::response::leakage;
use crate::response::tail::Raw;
use crate::spectra::{powers, wrapped};
use crate::timing::Drift;
use lineal_profile::Averaging;
use lineal_signal::delay::{Copies, Lag};
use lineal_signal::fft::{self, Fft};
use lineal_signal::stats::quantile;
use lineal_signal::units::{db_from_power, frames_from_seconds, ms_from_frames, power_from_db};
use lineal_signal::{Complex, Curve, Progress, Range, Result, peak_index};
use std::f64::consts::{LN_10, SQRT_2, TAU};

/// A period holds a burst if an octave of it is this much noisier than usual.
const BURST_RATIO: f64 = 3.0;
/// Noise this far below the signal does no harm, burst or not.
const HARMLESS_SHARE: f64 = 1e-6;
const FEWEST_TONES_IN_BAND: usize = 32;
const LEAD_SECONDS: f64 = 0.15;
/// Short periods are compared in groups, so that the work stays bounded.
const MOST_COMPARISONS: usize = 48;

/// One steady period, on the tones of one loudspeaker.
#[derive(Clone, Debug)]
pub struct Heard {
    /// When it was played.
    pub start: usize,
    pub played: Vec<Complex>,
    pub recorded: Vec<Complex>,
}

#[derive(Clone, Debug)]
pub struct Periods {
    pub comb: Comb,
    pub rate_hz: f64,
    pub range: Range,
    /// The stimulus's delay as the periods were cut out; the arrival is a little later.
    pub lag: isize,
    pub heard: Vec<Heard>,
}

/// The average of the periods without bursts.
pub struct Estimate<'a> {
    periods: &'a Periods,
    pub kept: Vec<&'a Heard>,
    gains: Vec<Complex>,
    /// Of each gain.
    variances: Vec<f64>,
}

fn h1<'a>(heard: impl IntoIterator<Item = &'a Heard>, tones: usize) -> (Vec<Complex>, Vec<f64>) {
    let (mut cross, mut own) = (vec![Complex::ZERO; tones], vec![0.0; tones]);
    for period in heard {
        for (n, (played, recorded)) in period.played.iter().zip(&period.recorded).enumerate() {
            cross[n] += recorded * played.conj();
            own[n] += played.norm_sqr();
        }
    }
    // Another program's period may have nulls between its tones, where there is only noise.
    let own: Vec<f64> = (0..tones)
        .map(|n| own[n].max(0.005 * (own[n.saturating_sub(1)] + own[(n + 1).min(tones - 1)])))
        .map(|power| power.max(1e-100))
        .collect();
    (cross.iter().zip(&own).map(|(cross, own)| cross / own).collect(), own)
}

impl Heard {
    fn unexplained(&self, gains: &[Complex]) -> Vec<f64> {
        let tones = self.recorded.iter().zip(&self.played).zip(gains);
        tones.map(|((recorded, played), gain)| (recorded - gain * played).norm_sqr()).collect()
    }
}

impl Periods {
    fn lag_between(&self, earlier: &[Heard], later: &[Heard]) -> Option<(f64, Lag)> {
        let comb = &self.comb;
        let spectrum = |heard| {
            let (gains, own) = h1(heard, comb.count);
            comb.packed(gains.iter().zip(own).map(|(gain, own)| gain * own.sqrt()))
        };
        let middle = |heard: &[Heard]| (heard[0].start + heard[heard.len() - 1].start) as f64 / 2.0;
        let (fft, spectra) =
            (Fft::new(comb.response_frames()), [spectrum(earlier), spectrum(later)]);
        let mut comparison = Copies::of_spectra(fft, [&spectra[0], &spectra[1]], 1.0, self.rate_hz);
        Some((middle(later) - middle(earlier), comparison.lag(self.range, comb.frames)?))
    }

    /// Refuses periods from `from` on that do not arrive in step with those before.
    pub fn check_steady(&self, from: usize, progress: &Progress) -> Result<()> {
        let size = self.heard.len().div_ceil(MOST_COMPARISONS).max(1);
        let groups: Vec<&[Heard]> = self.heard.chunks(size).collect();
        for later in (from / size).max(1)..groups.len() {
            progress.check()?;
            // A burst can hide a period, so the comparison reaches back past it.
            let mut earlier = groups[..later].iter().rev().take(3);
            if let Some((_, lag)) = earlier.find_map(|group| self.lag_between(group, groups[later]))
                && lag.is_jump(self.rate_hz)
            {
                let ms = ms_from_frames(lag.frames.abs(), self.rate_hz);
                let seconds = groups[later][0].start as f64 / self.rate_hz;
                return Err(faults::dropout(format_args!(
                    "the delay jumps by {ms:.2} ms about {seconds:.1} s into the stimulus"
                )));
            }
        }
        Ok(())
    }

    /// The drift that is left, from the first periods against the last.
    pub fn drift(&self) -> Option<Drift> {
        let kept: Vec<Heard> = self.estimate().kept.into_iter().cloned().collect();
        let third = kept.len().div_ceil(3);
        let (distance, lag) = self.lag_between(&kept[..third], &kept[kept.len() - third..])?;
        (distance > 0.0).then(|| Drift::over(distance, lag))
    }

    /// Takes out a drift too small to matter within one period.
    pub fn retime(&mut self, ratio: f64) {
        for period in &mut self.heard {
            let middle = (period.start + self.comb.frames / 2) as f64 + self.lag as f64;
            let radians_per_bin = TAU * ratio * middle / self.comb.frames as f64;
            for (recorded, bin) in period.recorded.iter_mut().zip(self.comb.bins()) {
                *recorded *= Complex::cis(radians_per_bin * bin as f64);
            }
        }
    }

    /// There must be two periods at least.
    pub fn estimate(&self) -> Estimate<'_> {
        let mut kept: Vec<&Heard> = self.heard.iter().collect();
        loop {
            let (gains, own) = h1(kept.iter().copied(), self.comb.count);
            let spare = kept.len().saturating_sub((self.heard.len() / 2).max(2));
            let bursts = self.bursts(&kept, &gains, &own, spare);
            if bursts.is_empty() {
                let mut variances = vec![0.0; gains.len()];
                for period in &kept {
                    for (n, noise) in period.unexplained(&gains).into_iter().enumerate() {
                        variances[n] += noise / ((kept.len() - 1) as f64 * own[n]);
                    }
                }
                return Estimate { periods: self, kept, gains, variances };
            }
            kept.retain(|period| !bursts.contains(&period.start));
        }
    }

    /// The starts of at most `most` periods that stand out. A burst spoils the mean that the others
    /// are judged by, so only the worst go in each round.
    fn bursts(&self, kept: &[&Heard], gains: &[Complex], own: &[f64], most: usize) -> Vec<usize> {
        let bands = self.bands();
        let in_bands = |tones: Vec<f64>| -> Vec<f64> {
            bands.iter().map(|band| tones[band.clone()].iter().sum()).collect()
        };
        let noises: Vec<_> =
            kept.iter().map(|period| in_bands(period.unexplained(gains))).collect();
        let signals = in_bands(gains.iter().zip(own).map(|(g, own)| g.norm_sqr() * own).collect());
        let usual: Vec<f64> = (signals.iter().enumerate())
            .map(|(band, signal)| {
                let noise = quantile(noises.iter().map(|noise| noise[band]), 0.4).unwrap_or(0.0);
                noise.max(HARMLESS_SHARE * signal / kept.len() as f64)
            })
            .collect();
        let excess =
            |noise: &[f64]| noise.iter().zip(&usual).map(|(n, u)| n / u).fold(0.0, f64::max);
        let mut ranked: Vec<_> = noises.iter().map(|noise| excess(noise)).zip(kept).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let bar = BURST_RATIO.max(0.3 * ranked[0].0);
        ranked.iter().take(most).filter(|entry| entry.0 > bar).map(|entry| entry.1.start).collect()
    }

    /// Octaves, as ranges of tones, widened to hold enough of them.
    fn bands(&self) -> Vec<std::ops::Range<usize>> {
        let (below, count) = (self.comb.first / self.comb.stride, self.comb.count);
        let after = |from: usize| {
            let to = from + (below + from).max(FEWEST_TONES_IN_BAND);
            from..if to + FEWEST_TONES_IN_BAND > count { count } else { to }
        };
        std::iter::successors(Some(after(0)), |band| (band.end < count).then(|| after(band.end)))
            .collect()
    }
}

impl Estimate<'_> {
    fn curve(&self, power: &[f64], per_octave: f64, octaves: f64) -> Curve {
        let Periods { comb, rate_hz, range, .. } = self.periods;
        comb.curve(power, *rate_hz, &range.log_grid(per_octave), octaves)
    }

    /// The standard error of a tone's level that nine tenths of the loudspeaker's band stay within;
    /// `None` if nothing of the stimulus is heard.
    pub fn precision_db(&self) -> Option<f64> {
        let [response, noise] =
            [&powers(&self.gains), &self.variances].map(|power| self.curve(power, 12.0, 1.0 / 3.0));
        let ratios_db = faults::snr_in_band_db(&response, &noise, self.periods.range)?;
        Some(20.0 / LN_10 / SQRT_2 / power_from_db(quantile(ratios_db, 0.1).unwrap_or(0.0)).sqrt())
    }

    pub fn averaging(&self) -> Averaging {
        let [response, variance] =
            [&powers(&self.gains), &self.variances].map(|power| self.curve(power, 24.0, 1.0 / 6.0));
        let coherence = response.map(|hz, db| {
            let variance = power_from_db(variance.at(hz) - db);
            let signal = (1.0 - variance).max(1e-4);
            db_from_power(signal / (signal + variance * self.kept.len() as f64))
        });
        let periods_rejected = self.periods.heard.len() - self.kept.len();
        Averaging { coherence, periods_used: self.kept.len(), periods_rejected }
    }

    /// `expected` is the frame of the period within half a response of which the arrival lies.
    pub fn raw(&self, expected: usize) -> Raw {
        let Periods { comb, rate_hz, range, lag, .. } = self.periods;
        let mut spectrum = vec![Complex::ZERO; comb.frames / 2 + 1];
        comb.bins().zip(&self.gains).for_each(|(n, gain)| spectrum[n] = gain * comb.stride as f64);
        // Tones on every n-th bin give n copies of the response, and only one has the true phase.
        let (copies, frames) = (fft::waveform(&spectrum, comb.frames), comb.response_frames());
        let from = expected as isize - frames as isize / 2;
        let strongest = from + peak_index(&wrapped(&copies, from, frames)) as isize;
        let first =
            strongest - frames_from_seconds(LEAD_SECONDS, *rate_hz).min(frames / 8) as isize;
        let variance = self.curve(&self.variances, 12.0, 1.0 / 3.0);
        let mut samples = wrapped(&copies, first, frames);
        leakage::remove(&mut samples, *range, *rate_hz);
        Raw {
            samples,
            rate_hz: *rate_hz,
            start_frames: lag + first,
            noise_density: variance.map(|_, db| db - db_from_power(frames as f64)),
            range: *range,
            is_swept: false,
            chirp: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::periodic::comb::widened;
    use crate::periodic::ensemble::Ensemble;
    use crate::recording::Recording;
    use crate::score::Parts;
    use crate::stimulus::{compose, crest::Effort};
    use lineal_profile::settings::measure::{Colour, MeasureSettings, Phases, StimulusKind};
    use lineal_signal::units::db_from_power;
    use lineal_signal::{Progress, Range};

    /// Potchinkov's experiment, on the estimate itself: cutting the tail would hide most of its error.
    #[test]
    fn the_variance_that_intermodulation_leaves_falls_as_one_over_the_averages() {
        let progress = &Progress::default();
        for (phases, crest_limit) in [(Phases::Random, 3.7), (Phases::Zygmund, 3.3)] {
            let settings = MeasureSettings {
                stimulus: StimulusKind::Averaged,
                phases,
                colour: Colour::White,
                level_dbfs: 0.0,
                range: Range::new(10.0, 22_000.0),
                seconds: Some(12.8),
                period_seconds: Some(0.1),
                crest_limit: Some(crest_limit),
                ..Default::default()
            };
            let score = compose(&settings, 48_000.0, 1, Effort::Quick, progress).unwrap();
            let Parts::Runs(runs) = &score.parts else { panic!("not periodic") };
            let played = score.cues().into_iter().flat_map(|cue| widened(&cue.samples));
            let take: Vec<f64> = played.map(|x| x + 0.01 * x * x + 0.003 * x * x * x).collect();
            let take = Recording::new(&take, 48_000.0, 48_000.0).unwrap();
            let mut all = Ensemble::place(runs, score.range, &take, Some(0..1), progress).unwrap();
            all.listen(runs, &take, 1.0, progress).unwrap();
            let variances_db = [4, 16, 64].map(|averages| {
                let mut periods = all.voices[0].clone();
                periods.heard.truncate(averages);
                let levels: Vec<f64> = periods.estimate().gains.iter().map(|g| g.norm()).collect();
                let mean = levels.iter().sum::<f64>() / levels.len() as f64;
                assert!((1.0..1.00225).contains(&mean), "above a full-scale sine's gain: {mean}");
                let scatter: f64 = levels.iter().map(|level| (level - mean).powi(2)).sum();
                db_from_power(scatter / levels.len() as f64)
            });
            println!("{phases}: {variances_db:.1?}");
            for pair in variances_db.windows(2) {
                assert!((pair[0] - pair[1] - 6.02).abs() < 1.0, "{phases}: {variances_db:?}");
            }
        }
    }
}
