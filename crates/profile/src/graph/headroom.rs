//! How far a graph must be turned down for nothing to pass full scale.

use super::level::Gains;
use super::{Graph, OutputPath};
use crate::Inputs;
use lineal_signal::units::db_from_gain;
use lineal_signal::{BandKind, Range};

/// Fine enough that straight lines between the points follow any band that tuning gives.
const POINTS_PER_OCTAVE: f64 = 96.0;
/// Rounding in a correction that only cuts must not cost its bit-transparency.
const NEGLIGIBLE_DB: f64 = 1e-6;
const PIECE_STEPS: usize = 4096;

fn higher(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].max(b[1])]
}

impl Graph {
    /// Brings the highest gain to 0 dB where each protection begins, so that no boost can undo it,
    /// and where it ends.
    pub(super) fn needed_headroom_db(&self, boost_into_protection_db: f64) -> f64 {
        let [ahead_db, behind_db] = self.highest_gains_db();
        let excess_db = (ahead_db - boost_into_protection_db).max(behind_db);
        if excess_db > NEGLIGIBLE_DB { -excess_db } else { 0.0 }
    }

    /// At any frequency and output: ahead of the protection, and behind it.
    pub(crate) fn highest_gains_db(&self) -> [f64; 2] {
        let coarse_hz = self.band_grid_hz();
        let inputs = self.input_gains(&coarse_hz);
        let flat = self.flat_gains(&coarse_hz);
        let mut highest = [0.0f64; 2];
        for (index, output) in self.outputs.iter().enumerate().filter(|(_, o)| !o.is_silent()) {
            let OutputPath { correction, alignment, protection, .. } = output;
            let sources: Vec<(usize, Gains)> = (self.links_to(index))
                .map(|link| (link.input, inputs[link.input].clone().with(&link.filter)))
                .collect();
            let own = flat.clone().with(correction).with(alignment);
            let protection = flat.clone().with(protection);
            let all = sources.iter().map(|(_, gains)| gains).chain([&own, &protection]);
            let steps = all.map(Gains::fine_steps).max().unwrap_or(0);
            let step_hz = 0.5 * self.rate_hz / steps.max(1) as f64;
            let highest_of = |read: &dyn Fn(&Gains) -> Vec<f64>| {
                let summed = self.summed_gains(index, &sources, read);
                let stages = summed.into_iter().zip(read(&own)).zip(read(&protection));
                stages.fold([0.0; 2], |most, ((summed, own), protection)| {
                    higher(most, [summed * own, summed * own * protection])
                })
            };
            highest = higher(highest, highest_of(&|gains| gains.on(&coarse_hz)));
            // A long filter has millions of steps. Most pieces are ruled out by their bounds.
            let hz = |step: usize| step as f64 * step_hz;
            let bounded = |first: usize| {
                let last = steps.min(first + PIECE_STEPS - 1);
                (highest_of(&|gains| vec![gains.bound(hz(first), hz(last))]), first..=last)
            };
            let mut pieces: Vec<_> = (0..=steps).step_by(PIECE_STEPS).map(bounded).collect();
            pieces.sort_by(|a, b| b.0[0].total_cmp(&a.0[0]));
            for (bounds, piece) in pieces {
                if higher(highest, bounds) != highest {
                    let grid_hz: Vec<f64> = piece.map(hz).collect();
                    highest = higher(highest, highest_of(&|gains| gains.on(&grid_hz)));
                }
            }
        }
        highest.map(db_from_gain)
    }

    /// What the inputs of one output add up to. Real programme may have one sound at full scale in
    /// two channels, or in the LFE, but not in all at once; the output's limiter takes the rest.
    /// Discrete channels and an FIR matrix's inputs are all taken in the worst phase.
    fn summed_gains(
        &self,
        output: usize,
        sources: &[(usize, Gains)],
        read: &dyn Fn(&Gains) -> Vec<f64>,
    ) -> Vec<f64> {
        let worst_phase = matches!(self.layout, Inputs::Discrete(_))
            || self.links_to(output).any(|link| link.filter.fir.is_some());
        let mut by_input: Vec<Vec<f64>> = vec![Vec::new(); self.inputs.len()];
        for (input, gains) in sources {
            let gains = read(gains);
            by_input[*input].resize(gains.len(), 0.0);
            by_input[*input].iter_mut().zip(gains).for_each(|(sum, own)| *sum += own);
        }
        let points = by_input.iter().map(Vec::len).max().unwrap_or(0);
        let lfe = self.layout.lfe().filter(|_| !worst_phase).and_then(|lfe| by_input.get_mut(lfe));
        let lfe = lfe.map(std::mem::take).unwrap_or_default();
        by_input.retain(|gains| !gains.is_empty());
        let at = |point: usize| {
            let gains = by_input.iter().map(|gains| gains[point]);
            if worst_phase {
                return gains.sum();
            }
            let two_highest = |(a, b): (f64, f64), gain: f64| (a.max(gain), b.max(a.min(gain)));
            let (first, second) = gains.fold((0.0, 0.0), two_highest);
            (first + second).max(lfe.get(point).copied().unwrap_or(0.0))
        };
        (0..points).map(at).collect()
    }

    fn band_grid_hz(&self) -> Vec<f64> {
        let nyquist_hz = 0.5 * self.rate_hz;
        let bands = self.filters().flat_map(|filter| &filter.bands).chain(&self.taste);
        // A narrow band peaks at its frequency or, if it is a shelf or a pass, close beside it.
        let resonances_hz = bands.filter(|band| band.q > 2.0).flat_map(|band| {
            let reach = if band.kind == BandKind::Peak { 0.0 } else { band.gain_db / 80.0 };
            [-reach, 0.0, reach]
                .map(|decades| (band.frequency_hz * 10f64.powf(decades)).min(nyquist_hz))
        });
        let mut grid_hz = Range::new(2.0, nyquist_hz).log_grid(POINTS_PER_OCTAVE);
        grid_hz.extend(resonances_hz.chain([0.0]));
        grid_hz.sort_by(f64::total_cmp);
        grid_hz.dedup();
        grid_hz
    }
}
