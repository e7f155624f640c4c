//! The sliders of a 31-band graphic equaliser, allowing for their overlap and their step.

use crate::BandFit;
use lineal_signal::optimise::{LeastSquares, NormalEquations, Stop, levenberg_marquardt};
use lineal_signal::{Band, Curve, Error, Progress, Range, Result, band, check_rate, energy};
use nalgebra::DMatrix;

/// The nominal centres of ISO 266.
pub const THIRD_OCTAVES_HZ: [f64; 31] = [
    20.0, 25.0, 31.5, 40.0, 50.0, 63.0, 80.0, 100.0, 125.0, 160.0, 200.0, 250.0, 315.0, 400.0,
    500.0, 630.0, 800.0, 1000.0, 1250.0, 1600.0, 2000.0, 2500.0, 3150.0, 4000.0, 5000.0, 6300.0,
    8000.0, 10_000.0, 12_500.0, 16_000.0, 20_000.0,
];
const POINTS_PER_OCTAVE: f64 = 48.0;
/// What a dB of a slider costs against a dB of RMS error. It keeps those at rest that would do nothing.
const SLIDER_COST: f64 = 0.004;
/// A slider beyond the curve's ends would only be heard where nothing is known.
const REACH_OCTAVES: f64 = 1.0 / 6.0;
const STOP: Stop = Stop { max_steps: 50, relative_gain: 1e-6 };
const MOST_PASSES: usize = 20;

/// What the equaliser's sliders do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Graphic {
    pub q: f64,
    pub max_gain_db: f64,
    pub step_db: f64,
    /// The curve's level that sliders at rest stand for. Without it, whichever fits best. At the
    /// curve's top, no slider goes up.
    pub rest_db: Option<f64>,
}

impl Default for Graphic {
    /// Each band is a third of an octave wide at half its gain.
    fn default() -> Self {
        Self { q: 4.318, max_gain_db: 15.0, step_db: 0.1, rest_db: None }
    }
}

impl Graphic {
    pub fn validate(&self) -> Result<()> {
        Error::check_within("The sliders' Q", self.q, 0.5, 20.0, "")?;
        Error::check_within("A band's gain limit", self.max_gain_db, 0.1, 60.0, "dB")?;
        Error::check_within("The sliders' step", self.step_db, 0.01, self.max_gain_db, "dB")
    }
}

struct Sliders {
    centres_hz: Vec<f64>,
    q: f64,
    rate_hz: f64,
    grid_hz: Vec<f64>,
    wanted_db: Vec<f64>,
    /// They add up to 1.
    weights: Vec<f64>,
    /// Without it, the overall level is free.
    fixed_level_db: Option<f64>,
}

impl Sliders {
    fn levels_db(&self, slider: usize, gain_db: f64) -> Vec<f64> {
        let band = Band::peak(self.centres_hz[slider], gain_db, self.q);
        band::levels_db(&[band], &self.grid_hz, self.rate_hz)
    }

    fn change_db(&self, slider: usize, from_db: f64, to_db: f64) -> Vec<f64> {
        let [from, to] = [from_db, to_db].map(|db| self.levels_db(slider, db));
        to.iter().zip(from).map(|(to, from)| to - from).collect()
    }

    fn gaps_db(&self, gains_db: &[f64]) -> Vec<f64> {
        let level_db = self.fixed_level_db.unwrap_or(0.0);
        let mut gaps_db: Vec<f64> = self.wanted_db.iter().map(|db| level_db - db).collect();
        for (slider, &gain_db) in gains_db.iter().enumerate() {
            gaps_db
                .iter_mut()
                .zip(self.levels_db(slider, gain_db))
                .for_each(|(gap, db)| *gap += db);
        }
        gaps_db
    }

    fn mean_db(&self, levels_db: &[f64]) -> f64 {
        levels_db.iter().zip(&self.weights).map(|(db, weight)| db * weight).sum()
    }

    /// Weighted, and with a free level taken out.
    fn levelled(&self, levels_db: &[f64]) -> Vec<f64> {
        let mean_db = if self.fixed_level_db.is_some() { 0.0 } else { self.mean_db(levels_db) };
        levels_db.iter().zip(&self.weights).map(|(db, w)| (db - mean_db) * w.sqrt()).collect()
    }

    fn residuals(&self, gaps_db: &[f64], gains_db: &[f64]) -> Vec<f64> {
        let costs = gains_db.iter().map(|db| SLIDER_COST * db);
        self.levelled(gaps_db).into_iter().chain(costs).collect()
    }

    /// Rounds, then moves single sliders by a step while that helps: neighbours make up for each other.
    fn on_steps(&self, gains_db: &[f64], step_db: f64, travel_db: (f64, f64)) -> Vec<f64> {
        let mut gains_db: Vec<f64> =
            gains_db.iter().map(|db| (db / step_db).round() * step_db).collect();
        let mut gaps_db = self.gaps_db(&gains_db);
        let mut cost = energy(&self.residuals(&gaps_db, &gains_db));
        for _ in 0..MOST_PASSES {
            let cost_before = cost;
            for (slider, step_db) in (0..gains_db.len()).flat_map(|n| [(n, step_db), (n, -step_db)])
            {
                let mut moved = gains_db.clone();
                moved[slider] += step_db;
                let mut new_gaps_db = self.change_db(slider, gains_db[slider], moved[slider]);
                new_gaps_db.iter_mut().zip(&gaps_db).for_each(|(new, old)| *new += old);
                let new_cost = energy(&self.residuals(&new_gaps_db, &moved));
                if new_cost < cost
                    && (travel_db.0 - 1e-9..travel_db.1 + 1e-9).contains(&moved[slider])
                {
                    (gains_db, gaps_db, cost) = (moved, new_gaps_db, new_cost);
                }
            }
            if cost == cost_before {
                break;
            }
        }
        gains_db
    }
}

impl LeastSquares for Sliders {
    fn cost(&mut self, gains_db: &[f64]) -> f64 {
        energy(&self.residuals(&self.gaps_db(gains_db), gains_db))
    }

    fn normal_equations(&mut self, gains_db: &[f64]) -> NormalEquations {
        const NUDGE_DB: f64 = 1e-3;
        let (points, residuals) =
            (self.grid_hz.len(), self.residuals(&self.gaps_db(gains_db), gains_db));
        let mut jacobian = DMatrix::zeros(residuals.len(), gains_db.len());
        for (slider, &db) in gains_db.iter().enumerate() {
            let change = self.levelled(&self.change_db(slider, db, db + NUDGE_DB));
            (0..points).for_each(|point| jacobian[(point, slider)] = change[point] / NUDGE_DB);
            jacobian[(points + slider, slider)] = SLIDER_COST;
        }
        NormalEquations::new(&jacobian, &residuals)
    }
}

/// Always gives 31 peaks, overall level aside. `weights` has one for each of the curve's points, or none.
pub fn fit_graphic(
    wanted: &Curve,
    weights: &[f64],
    rate_hz: f64,
    graphic: Graphic,
    progress: &Progress,
) -> Result<BandFit> {
    check_rate(rate_hz)?;
    graphic.validate()?;
    let playable = Range::new(Range::AUDIBLE.low_hz, Range::AUDIBLE.high_hz.min(0.49 * rate_hz));
    let range = wanted.range().overlap(playable).ok_or_else(|| {
        Error::invalid(format!("The curve covers {}, and the sliders {playable}.", wanted.range()))
    })?;
    let grid_hz = range.log_grid(POINTS_PER_OCTAVE);
    let reach =
        Range::new(range.low_hz / REACH_OCTAVES.exp2(), range.high_hz * REACH_OCTAVES.exp2());
    let mut sliders = Sliders {
        centres_hz: THIRD_OCTAVES_HZ.into_iter().filter(|&hz| reach.contains(hz)).collect(),
        q: graphic.q,
        rate_hz,
        wanted_db: wanted.on_grid(&grid_hz).levels_db().to_vec(),
        weights: weights_on(&grid_hz, wanted, weights)?,
        fixed_level_db: graphic.rest_db,
        grid_hz,
    };
    let limit_db = (graphic.max_gain_db / graphic.step_db + 1e-9).floor() * graphic.step_db;
    let count = sliders.centres_hz.len();
    let cuts_only = graphic.rest_db.is_some_and(|db| db >= wanted.highest_db());
    let travel_db = (-limit_db, if cuts_only { 0.0 } else { limit_db });
    let bounds = vec![travel_db; count];
    let free = levenberg_marquardt(&mut sliders, vec![0.0; count], &bounds, STOP, progress)?;
    let gains_db = sliders.on_steps(&free.parameters, graphic.step_db, travel_db);
    let band = |hz: f64| {
        let gain_db =
            sliders.centres_hz.iter().position(|&own| own == hz).map_or(0.0, |n| gains_db[n]);
        // Adding zero turns -0 into 0.
        Band::peak(hz, (1e4 * gain_db).round() / 1e4 + 0.0, graphic.q)
    };
    let gaps_db = sliders.gaps_db(&gains_db);
    Ok(BandFit {
        bands: THIRD_OCTAVES_HZ.map(band).to_vec(),
        gain_db: sliders.fixed_level_db.unwrap_or_else(|| -sliders.mean_db(&gaps_db)),
        error_db: energy(&sliders.levelled(&gaps_db)).sqrt(),
    })
}

fn weights_on(grid_hz: &[f64], wanted: &Curve, weights: &[f64]) -> Result<Vec<f64>> {
    if weights.is_empty() {
        return Ok(vec![1.0 / grid_hz.len() as f64; grid_hz.len()]);
    }
    if weights.len() != wanted.levels_db().len() {
        return Err(Error::invalid("The curve must have one weight for each point."));
    }
    weights
        .iter()
        .try_for_each(|&weight| Error::check_within("A weight", weight, 0.0, 1e30, ""))?;
    let on_grid = Curve::new(wanted.frequencies_hz(), weights.to_vec()).on_grid(grid_hz);
    let total = on_grid.levels_db().iter().sum::<f64>().max(f64::MIN_POSITIVE);
    Ok(on_grid.levels_db().iter().map(|weight| weight / total).collect())
}
