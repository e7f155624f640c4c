//! From seeded starts to each kind of design, for one choice of seats.

use super::cost::{Cost, Weights};
use super::descent::{Feeds, descend, settle};
use super::field::Field;
use super::fir::Fir;
use super::request::Request;
use super::sections::{Sections, logarithmic};
use crate::mean;
use lineal_signal::{Progress, Random, Result};
use rayon::prelude::*;

const SEED: u64 = 15;
/// Two subwoofers have few timings to try, and four have many.
const STARTS_PER_SUBWOOFER: usize = 8;
/// Starts lie within this many periods of the range's middle from arriving together.
const START_PERIODS: f64 = 0.3;
const MOST_ALL_PASSES: usize = 2;
const ALL_PASS_START_Q: f64 = 0.8;
const TIMING_STEPS: usize = 25;
const ALL_PASS_STEPS: usize = 60;
const GROWING_STEPS: usize = 25;
const SECTION_ROUNDS: [usize; 5] = [100, 100, 100, 50, 50];
const FIR_ROUNDS: [usize; 5] = [250, 150, 150, 75, 75];
/// What a dB of late energy is worth, in dB of tone error. Sections can do less about it.
const SECTIONS_LATE: f64 = 0.02;
const FIR_LATE: f64 = 0.06;
/// While timings are compared, an equaliser that is still to come will see to most of the tone.
const TIMING_TONE: f64 = 0.1;

pub(super) struct Search<'a> {
    request: &'a Request<'a>,
    weights: Weights,
    rough: Field,
    pub field: Field,
}

impl<'a> Search<'a> {
    pub fn new(request: &'a Request<'a>, seats: &[usize], max_loss_db: f64) -> Self {
        let weights = Weights {
            tone: 1.0,
            spread: 1.0,
            late: 0.0,
            loss: 1.0,
            loss_bound_db: max_loss_db,
            limits: 0.005,
            max_cut_db: request.max_cut_db,
        };
        let (rough, field) = (Field::rough(request, seats), Field::whole(request, seats));
        Self { request, weights, rough: rough.with_middle(), field: field.with_middle() }
    }

    fn start(&self, index: usize, all_passes: usize, random: &mut Random) -> Sections {
        let Request { subwoofers, range, max_delay_ms, .. } = self.request;
        let middle_ms = 0.5 * max_delay_ms + mean(subwoofers.iter().map(|own| own.arrival_ms));
        let reach_ms = 1000.0 * START_PERIODS / (range.low_hz * range.high_hz).sqrt();
        let timing = |n: usize| {
            let offset_ms = if index == 0 { 0.0 } else { random.uniform(-reach_ms, reach_ms) };
            // The starts go through every polarity of up to five subwoofers in turn.
            let inverted = if n < 5 { (2 * index) >> n & 1 == 1 } else { random.below(2) == 1 };
            (middle_ms - subwoofers[n].arrival_ms + offset_ms, inverted)
        };
        let timings: Vec<_> = (0..subwoofers.len()).map(timing).collect();
        let mut sections = Sections::new(self.request, &timings);
        for owner in (0..subwoofers.len()).flat_map(|n| vec![n; all_passes]) {
            let hz = range.low_hz * random.uniform(0.0, range.octaves()).exp2();
            sections.add(Some(owner), true, hz, ALL_PASS_START_Q);
        }
        sections
    }

    /// Delay and polarity have many local minima, so they are searched before all else.
    fn timing(&self, all_passes: usize, weights: Weights, progress: &Progress) -> Result<Sections> {
        let (count, mut random) = (self.field.subwoofers(), Random::new(SEED));
        let starts = 0..if count > 1 { STARTS_PER_SUBWOOFER * count } else { 1 };
        let starts = starts.map(|index| self.start(index, all_passes, &mut random)).collect();
        let steps = if all_passes == 0 { TIMING_STEPS } else { ALL_PASS_STEPS };
        best(starts, |sections| Ok(descend(sections, &self.rough, weights, steps, progress)?.0))
    }

    /// The delays, gains and polarities that give up the least output.
    pub fn loudest(&self, progress: &Progress) -> Result<Sections> {
        self.timing(0, Weights { loss: 1.0, loss_bound_db: -1.0, ..Weights::default() }, progress)
    }

    fn evenest(&self, all_passes: usize, progress: &Progress) -> Result<Sections> {
        self.timing(
            all_passes,
            Weights { tone: TIMING_TONE, limits: 0.0, ..self.weights },
            progress,
        )
    }

    /// Gives each of `owners` one more peak at a time, until no section is left. Returns the cost.
    fn grow(
        &self,
        sections: &mut Sections,
        owners: &[Option<usize>],
        progress: &Progress,
    ) -> Result<f64> {
        let (field, weights, mut left) = (&self.field, self.weights, 0.0);
        let peaks = self.request.bands.count - sections.bands(0).len();
        for peak in 0..peaks {
            let spectra = sections.spectra(field);
            let slopes = Cost::new(field, weights, &spectra).evaluate(&spectra).1;
            let slopes = logarithmic(&spectra, slopes);
            owners.iter().for_each(|&owner| sections.add_best_peak(owner, field, &slopes));
            left = descend(sections, field, weights, GROWING_STEPS, &progress.step(peak, peaks))?.0;
        }
        Ok(left)
    }

    fn settled(&self, mut sections: Sections, progress: &Progress) -> Result<Sections> {
        let weights = Weights { late: SECTIONS_LATE, ..self.weights };
        settle(&mut sections, &self.field, weights, &SECTION_ROUNDS, progress)?;
        Ok(sections)
    }

    /// A delay, gain and polarity for each subwoofer, and the same peaks for all.
    pub fn shared(&self, progress: &Progress) -> Result<Sections> {
        let mut sections = self.evenest(0, &progress.part(0.0, 0.2))?;
        self.grow(&mut sections, &[None], &progress.part(0.2, 0.5))?;
        self.settled(sections, &progress.part(0.5, 1.0))
    }

    /// All-passes and peaks of its own for each. The number of all-passes is that which does best.
    pub fn separate(&self, progress: &Progress) -> Result<Sections> {
        let owners: Vec<_> = (0..self.field.subwoofers()).map(Some).collect();
        let most = MOST_ALL_PASSES.min(self.request.bands.count / 4).min(2 * (owners.len() - 1));
        let starts =
            (0..=most).map(|all_passes| self.evenest(all_passes, &progress.part(0.0, 0.2)));
        let grow = |sections: &mut Sections| self.grow(sections, &owners, &progress.part(0.2, 0.6));
        self.settled(best(starts.collect::<Result<_>>()?, grow)?, &progress.part(0.6, 1.0))
    }

    /// An FIR filter for each, after its sections.
    pub fn filtered(
        &self,
        sections: &Sections,
        latency_ms: f64,
        progress: &Progress,
    ) -> Result<Fir> {
        let field = &self.field;
        let mut fir = Fir::new(sections.spectra(field), field.subwoofers(), field, latency_ms);
        let weights = Weights { late: FIR_LATE, ..self.weights };
        settle(&mut fir, &self.field, weights, &FIR_ROUNDS, progress)?;
        Ok(fir)
    }
}

/// Improves each start, and keeps the first that then costs least.
fn best(
    starts: Vec<Sections>,
    improve: impl Fn(&mut Sections) -> Result<f64> + Sync,
) -> Result<Sections> {
    let improved = starts.into_par_iter().map(|mut start| Ok((improve(&mut start)?, start)));
    let mut improved = improved.collect::<Result<Vec<_>>>()?;
    improved.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(improved.swap_remove(0).1)
}
