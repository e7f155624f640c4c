//! A graph's gain against frequency.

use super::parallel::{self, LONG_FIR_TAPS};
use super::{Filter, Graph, Link, PlayedFir};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, Complex, Curve, Section, band, fft, peak};
use std::sync::Arc;

/// The gain of filters in series. Bands are evaluated on a coarse grid, and read between its points.
#[derive(Clone)]
pub(super) struct Gains<'a> {
    coarse_hz: &'a [f64],
    rate_hz: f64,
    of_bands: Vec<f64>,
    fir_size: usize,
    firs: Vec<Arc<[f32]>>,
}

impl<'a> Gains<'a> {
    pub fn with_bands(mut self, bands: &[Band]) -> Self {
        let sections = band::sections(bands, self.rate_hz);
        for (gain, &hz) in self.of_bands.iter_mut().zip(self.coarse_hz) {
            if !sections.is_empty() {
                let hz = hz.min(0.5 * self.rate_hz);
                *gain *= Section::chain_response(&sections, hz, self.rate_hz).norm_sqr().sqrt();
            }
        }
        self
    }

    pub fn with(mut self, filter: &Filter) -> Self {
        self.of_bands.iter_mut().for_each(|gain| *gain *= filter.gain.abs());
        self.firs.extend(filter.fir.as_ref().map(|fir| fir.gains(self.fir_size)));
        self.with_bands(&filter.bands)
    }

    /// How many even steps up to half the rate its FIR filters need.
    pub fn fine_steps(&self) -> usize {
        if self.firs.is_empty() { 0 } else { self.fir_size / 2 }
    }

    pub fn on(&self, rising_hz: &[f64]) -> Vec<f64> {
        let (from_hz, values) = (self.coarse_hz, &self.of_bands);
        let mut below = 0;
        let of_bands = |&hz: &f64| {
            while below + 2 < from_hz.len() && from_hz[below + 1] < hz {
                below += 1;
            }
            let share = (hz - from_hz[below]) / (from_hz[below + 1] - from_hz[below]);
            values[below] + share.clamp(0.0, 1.0) * (values[below + 1] - values[below])
        };
        let mut gains: Vec<f64> = rising_hz.iter().map(of_bands).collect();
        for bins in &self.firs {
            let last = bins.len() - 1;
            let bins_per_hz = last as f64 / (0.5 * self.rate_hz);
            for (gain, hz) in gains.iter_mut().zip(rising_hz) {
                let position = (hz * bins_per_hz).min(last as f64);
                let below = (position as usize).min(last - 1);
                let (low, high) = (f64::from(bins[below]), f64::from(bins[below + 1]));
                *gain *= low + (position - below as f64) * (high - low);
            }
        }
        gains
    }

    /// No less than what `on` gives anywhere between these frequencies.
    pub fn bound(&self, low_hz: f64, high_hz: f64) -> f64 {
        let last = self.coarse_hz.len() - 1;
        let from = self.coarse_hz.partition_point(|&hz| hz < low_hz).saturating_sub(1);
        let to = self.coarse_hz.partition_point(|&hz| hz < high_hz).min(last);
        let of_fir = |bins: &Arc<[f32]>| {
            let last = bins.len() - 1;
            let bin = |hz: f64| ((hz * last as f64 / (0.5 * self.rate_hz)) as usize).min(last);
            // Gains are not negative, so their bits order as they do, and compare faster.
            let near = &bins[bin(low_hz)..=last.min(bin(high_hz) + 1)];
            f64::from(f32::from_bits(near.iter().fold(0, |most, gain| gain.to_bits().max(most))))
        };
        peak(&self.of_bands[from..=to]) * self.firs.iter().map(of_fir).product::<f64>()
    }
}

impl Graph {
    /// Every filter from the inputs on, the taste aside.
    pub fn filters(&self) -> impl Iterator<Item = &Filter> + Clone {
        let outputs =
            self.outputs.iter().flat_map(|o| [&o.correction, &o.alignment, &o.protection]);
        self.inputs.iter().chain(self.links.iter().map(|link| &link.filter)).chain(outputs)
    }

    /// No filter yet. `coarse_hz` rises, and has two points or more.
    pub(super) fn flat_gains<'a>(&self, coarse_hz: &'a [f64]) -> Gains<'a> {
        // The transform's size moves the headroom by thousandths of a dB. Stored profiles must
        // play the same, so it stays that of the longest filter with all leads made equal.
        let firs = self.filters().filter_map(|filter| filter.fir.as_ref());
        let lead_frames = firs.clone().map(|fir| fir.lead_frames).max().unwrap_or(0);
        let taps = firs
            .clone()
            .map(|fir| fir.taps.len() + lead_frames - fir.lead_frames)
            .fold(512, usize::max);
        // Eight bins a tap find a peak to 0.01 dB. Very long filters have decayed long before
        // their end, and so are oversampled already.
        let fir_size = fft::fast_size((8 * taps).min((2 * taps).max(1 << 20)));
        let is_slow = |fir: &&Arc<PlayedFir>| taps > LONG_FIR_TAPS && !fir.knows_gains(fir_size);
        parallel::map(&firs.filter(is_slow).collect::<Vec<_>>(), |fir| fir.gains(fir_size));
        let of_bands = vec![1.0; coarse_hz.len()];
        Gains { coarse_hz, rate_hz: self.rate_hz, of_bands, fir_size, firs: Vec::new() }
    }

    /// What each input has been through where the links begin.
    pub(super) fn input_gains<'a>(&'a self, coarse_hz: &'a [f64]) -> Vec<Gains<'a>> {
        let taste = self.flat_gains(coarse_hz).with_bands(&self.taste);
        self.inputs.iter().map(|input| taste.clone().with(input)).collect()
    }

    /// What Bypass plays, with no headroom or level, and none of the correction's latency.
    #[must_use]
    pub fn bypassed(&self) -> Self {
        let (links, taste) = (self.routes.clone(), Vec::new());
        let mut bare = Self { links, taste, ..self.clone() };
        (bare.headroom_db, bare.level_db, bare.correction_latency_frames) = (0.0, 0.0, 0);
        bare.inputs.fill(Filter::default());
        bare.outputs.iter_mut().for_each(|output| output.correction = Filter::default());
        bare
    }

    /// The level of filters in series.
    pub fn curve(&self, filters: &[&Filter], grid_hz: &[f64]) -> Curve {
        let coarse_hz = [&[0.0], grid_hz].concat();
        let flat = self.flat_gains(&coarse_hz);
        let gains = filters.iter().fold(flat, |gains, filter| gains.with(filter)).on(grid_hz);
        Curve::new(grid_hz, gains.into_iter().map(db_from_gain).collect())
    }

    /// The level from one input to where an output's protection begins, with headroom.
    pub fn feed_curve(&self, input: usize, output: usize, grid_hz: &[f64]) -> Curve {
        let taste = Filter { bands: self.taste.clone(), gain: self.gain(), ..Filter::default() };
        let path = &self.outputs[output];
        let common = [&taste, &self.inputs[input], &path.correction, &path.alignment];
        let links: Vec<&Link> = self.links_to(output).filter(|link| link.input == input).collect();
        if let [only] = links[..] {
            return self.curve(&[&common[..], &[&only.filter]].concat(), grid_hz);
        }
        self.curve(&common, grid_hz).map(|hz, db| {
            let sum: Complex =
                links.iter().map(|link| link.filter.response(hz, self.rate_hz)).sum();
            db + db_from_gain(sum.norm())
        })
    }

    /// The correction that an output plays: its own, its FIR matrix's for unrelated inputs, and that
    /// of its input if it has only one. Headroom, taste, routes and alignment are not in it.
    pub fn correction_curve(&self, output: usize, grid_hz: &[f64]) -> Curve {
        let own = &self.outputs[output].correction;
        let through =
            |link: &Link| self.curve(&[&self.inputs[link.input], &link.filter, own], grid_hz);
        match self.links_to(output).collect::<Vec<_>>()[..] {
            ref links if links.iter().any(|link| link.filter.fir.is_some()) => {
                let curves: Vec<Curve> = links.iter().map(|link| through(link)).collect();
                let count_db = 10.0 * (curves.len() as f64).log10();
                Curve::power_average(&curves, grid_hz).map(|_, db| db + count_db)
            }
            [only] => self.curve(&[&self.inputs[only.input], own], grid_hz),
            _ => self.curve(&[own], grid_hz),
        }
    }
}
