//! From an input and its recording to a stored model: fits the candidates, and keeps the one that
//! best predicts a part of the recording that none of them has seen.

use crate::capture::Capture;
use crate::held_out::HeldOut;
use crate::{benefit, driver, gain_step, path, proof};
use lineal_blocks::{Effort, Example, Options};
use lineal_profile::SpeakerModel;
use lineal_profile::block_model::Structure;
use lineal_profile::driver_model::{Driver, DriverModel, Electronics, HIGHEST_TOP_HZ};
use lineal_profile::settings::model::{Choice, ModelSettings};
use lineal_profile::speaker_model::{Body, Candidate, Fit};
use lineal_realtime::speaker::Loudspeaker;
use lineal_signal::units::{db_from_gain, db_from_power, power_from_db};
use lineal_signal::{
    Audio, BandKind, Curve, Error, ErrorKind, Progress, Range, Result, band, peak,
};

const HELD_OUT_SHARE: f64 = 0.25;
/// A named block model is not chosen among others, so it may keep more of the recording.
const NAMED_HELD_OUT_SHARE: f64 = 0.08;
const AUTO_STRUCTURES: [&str; 2] = ["FTF", "3xFTF"];
/// The search ends with a model that is this far below the linear one, or this near the noise.
const CONVINCING_DB: f64 = 12.0;
const NEAR_NOISE_DB: f64 = 4.0;
/// A later candidate has latency, or more of it, so it must win by this much.
const MARGIN_DB: f64 = 2.0;
/// The silence kept ahead of the direct sound, unless a narrow band rings for longer than that.
const SHORT_LEAD_SECONDS: f64 = 0.001;
const FASTEST_DRIVER_RATE_HZ: f64 = 64_000.0;
/// The low-pass of a subwoofer hides its sound's true start by up to this.
const LOW_PASS_LEAD_SECONDS: f64 = 0.015;
/// A small driver plays the whole range, so its model acts up to so many times its resonance.
const SMALL_TOP_OVER_RESONANCE: f64 = 40.0;

struct Contender {
    body: Body,
    fit: Fit,
    objection: Option<String>,
}

/// What every candidate is measured against.
struct Contest<'a> {
    held_out: HeldOut<'a>,
    /// The linear model's prediction.
    linear: Vec<f64>,
    settings: &'a ModelSettings,
}

/// Fits a model to any input and its recording, which may be late and on a clock of its own.
pub fn fit(
    input: &Audio,
    recording: &Audio,
    settings: &ModelSettings,
    progress: &Progress,
) -> Result<SpeakerModel> {
    settings.validate()?;
    let mut capture = Capture::aligned(input, recording, &progress.part(0.0, 0.08))?;
    let is_named = matches!(settings.structure, Choice::Blocks(_));
    if !is_named && capture.rate_hz > FASTEST_DRIVER_RATE_HZ {
        capture = capture.slowed(
            capture.rate_hz / (capture.rate_hz / FASTEST_DRIVER_RATE_HZ).ceil(),
            progress,
        )?;
    }
    let share = if is_named { NAMED_HELD_OUT_SHARE } else { HELD_OUT_SHARE };
    capture.keep_loudest_from_end(share);
    let split = capture.start_of_last(share);
    let known = settings.electronics.as_ref().map(|known| known.bands().to_vec());
    let driver =
        (!is_named).then(|| driver::fit(&capture, split, known, &progress.part(0.08, 0.65)));
    let mut has_limiter = false;
    if let Some(Ok(driver::Fitted { drift, loudspeaker: (electronics, _), .. })) = &driver {
        capture.remove_drift(*drift, progress)?;
        if electronics.filters.iter().any(|band| band.kind == BandKind::LowPass) {
            capture.lengthen_lead(LOW_PASS_LEAD_SECONDS);
        }
        has_limiter = electronics.limiter.is_some();
    }
    let held_out = HeldOut::new(&capture, split);
    let unlike = proof::unlike_parts(&held_out);
    let linear = through_room(&held_out, &capture.input, 0, progress)?.1;
    let contest = Contest { held_out, linear, settings };
    let Contender { mut body, fit, objection } = contest.winner(
        driver,
        unlike.is_some(),
        &progress.part(if is_named { 0.1 } else { 0.65 }, 0.9),
    )?;

    let (level_dbfs, progress) = (db_from_gain(peak(&capture.input)), progress.part(0.9, 1.0));
    progress.announce("Inverting the model");
    let mut objection = unlike.or(objection);
    match &mut body {
        Body::Driver(model) => {
            let (unexplained_db, most_ms) =
                (proof::unexplained_db(&fit), settings.max_look_ahead_ms);
            // A model that is not applied is not worth any latency.
            let most_ms = if objection.is_none() { most_ms } else { 0.0 };
            let harm =
                benefit::choose_inverse(model, level_dbfs, unexplained_db, most_ms, &progress)?;
            objection = objection.or(harm);
        }
        Body::Blocks(model) if objection.is_none() => {
            let effort = if is_named { Effort::Thorough } else { Effort::Quick };
            match lineal_blocks::invert(model, &capture.input, effort, &progress) {
                Ok(predistorter) => model.predistorter = Some(predistorter),
                Err(why) if why.kind == ErrorKind::Invalid => objection = Some(why.to_string()),
                Err(why) => return Err(why),
            }
            objection = objection.or(has_limiter.then(|| LIMITED.into()));
        }
        Body::Blocks(_) => {}
    }
    let model = SpeakerModel {
        listen_gain_db: -loudness_db(&body),
        applied: objection.is_none(),
        objection,
        fit,
        ..SpeakerModel::new(body, level_dbfs)
    };
    model.validate().map_err(|why| why.about("The fit failed"))?;
    progress.set(1.0).map(|()| model)
}

const LIMITED: &str = "The loudspeaker seems to limit or clip at this level, and a block model's \
                       correction would drive it harder. Measure at a lower level, or verify it.";

impl Contest<'_> {
    /// The driver is a candidate if there is one. Where nothing can be proven, the first will do.
    fn winner(
        &self,
        driver: Option<Result<driver::Fitted>>,
        is_unprovable: bool,
        progress: &Progress,
    ) -> Result<Contender> {
        let (structures, effort, driver_share): (Vec<Structure>, _, _) =
            match &self.settings.structure {
                Choice::Auto => (
                    AUTO_STRUCTURES.iter().map(|name| name.parse()).collect::<Result<_>>()?,
                    Effort::Quick,
                    0.3,
                ),
                Choice::Driver => (Vec::new(), Effort::Quick, 1.0),
                Choice::Blocks(structure) => (vec![structure.clone()], Effort::Thorough, 0.0),
            };
        let driver = driver
            .into_iter()
            .map(|fitted| self.driver(fitted?, &progress.part(0.0, driver_share)));
        let blocks = structures.iter().enumerate().map(|(index, structure)| {
            let progress = progress.part(driver_share, 1.0).step(index, structures.len());
            self.blocks(structure.clone(), effort, &progress)
        });
        let (mut winner, mut candidates, mut refusal) = (None::<Contender>, Vec::new(), None);
        for fitted in driver.chain(blocks) {
            let contender = match fitted {
                Ok(contender) => contender,
                // An input that is too short for one kind of model may do for another.
                Err(why) if why.kind == ErrorKind::Invalid => {
                    refusal = Some(why);
                    continue;
                }
                Err(why) => return Err(why),
            };
            let Fit { structure, error_db, linear_error_db, noise_db, .. } = &contender.fit;
            candidates.push(Candidate { structure: structure.clone(), error_db: *error_db });
            let good_enough_db = noise_db
                .map_or(f64::MIN, |db| db + NEAR_NOISE_DB)
                .max(linear_error_db - CONVINCING_DB);
            let is_enough = is_unprovable || *error_db < good_enough_db;
            let beats = |winner: &Contender| {
                *error_db
                    < winner.fit.error_db - if winner.objection.is_none() { MARGIN_DB } else { 0.0 }
            };
            if winner.as_ref().is_none_or(beats) {
                winner = Some(contender);
            }
            if is_enough {
                break;
            }
        }
        let mut winner = winner.ok_or_else(|| {
            refusal.unwrap_or_else(|| Error::invalid("No model could be fitted."))
        })?;
        winner.fit.candidates = candidates;
        Ok(winner)
    }

    fn contender(&self, structure: String, body: Body, predicted: &[f64]) -> Result<Contender> {
        let held_out = &self.held_out;
        // A change of gain spoils every candidate, so the rest need not be waited for.
        gain_step::check(held_out, predicted, &self.linear)?;
        let fit = Fit {
            structure,
            error_db: held_out.error_db(predicted),
            linear_error_db: held_out.error_db(&self.linear),
            noise_db: held_out.noise_db(predicted),
            tones: held_out.tones(predicted),
            ..Fit::default()
        };
        Ok(Contender { objection: proof::objection(held_out, &fit, predicted), body, fit })
    }

    fn driver(&self, fitted: driver::Fitted, progress: &Progress) -> Result<Contender> {
        progress.announce("Fitting the room");
        let (held_out, capture) = (&self.held_out, self.held_out.capture);
        let model_of = |(electronics, driver): (Electronics, Driver)| {
            let small_top_hz = (SMALL_TOP_OVER_RESONANCE * driver.resonance_hz).min(HIGHEST_TOP_HZ);
            let top_hz =
                if driver::is_small(&driver) { small_top_hz } else { self.settings.top_hz };
            let model = DriverModel {
                electronics,
                driver,
                top_hz,
                has_gentle_top: true,
                rate_hz: capture.rate_hz,
                ..DriverModel::default()
            };
            let mut loudspeaker = Loudspeaker::new(&model, capture.rate_hz);
            let played = capture.input.iter().map(|&sample| loudspeaker.play(sample));
            (model, played.map(|(linear, distortion)| linear + distortion).collect::<Vec<_>>())
        };
        let (mut model, mut played) = model_of(fitted.loudspeaker);
        let attempt = |cut: usize| -> Result<_> {
            let (path, predicted) = through_room(held_out, &played, cut, progress)?;
            Ok((held_out.error_db(&predicted), cut, path, predicted))
        };
        let cut =
            capture.frames_in(Capture::LEAD_SECONDS - SHORT_LEAD_SECONDS).min(held_out.split / 2);
        let (prompt, late) = rayon::join(|| attempt(cut), || attempt(0));
        let (prompt, late) = (prompt?, late?);
        let (_, cut, mut path, predicted) =
            if prompt.0 < late.0 + MARGIN_DB { prompt } else { late };
        let limited = model.electronics.limiter.map(|limiter| {
            let linear = linear_part(&model.driver);
            let played = model_of((model.electronics.clone(), linear)).1;
            let grid_hz = Range::new(20.0, 500.0).log_grid(6.0);
            let gains_db = band::levels_db(&model.electronics.filters, &grid_hz, capture.rate_hz);
            // A boost ahead of the limiter makes it act on a lower input.
            let unlimited_dbfs = limiter.threshold_dbfs - gains_db.into_iter().fold(0.0, f64::max);
            let lower_dbfs = unlimited_dbfs.min(db_from_gain(peak(&capture.input)) - 1.0);
            (held_out.error_db(&delayed(path::through(&path, &played), cut)), lower_dbfs)
        });
        if let Some(extended) = fitted.extended {
            (model, played) = model_of(extended);
            path = path::solve(
                &played[..capture.frames() - cut],
                &capture.heard[cut..],
                capture.rate_hz,
                progress,
            )?;
        }
        let body = Body::Driver(Box::new(DriverModel { path, ..model }));
        let mut contender = self.contender(fitted.name, body, &predicted)?;
        contender.fit.on_bounds = fitted.on_bounds;
        let hidden =
            limited.and_then(|(db, dbfs)| proof::hidden_by_limiter(&contender.fit, db, dbfs));
        contender.objection = hidden.or(contender.objection);
        Ok(contender)
    }

    fn blocks(
        &self,
        structure: Structure,
        effort: Effort,
        progress: &Progress,
    ) -> Result<Contender> {
        let (HeldOut { capture, split, .. }, name) = (&self.held_out, structure.to_string());
        progress.announce(format!("Fitting {name}"));
        let lead = capture.frames_in(Capture::LEAD_SECONDS).min(split / 2);
        let (input, output) = (&capture.input[..capture.frames() - lead], &capture.heard[lead..]);
        let held_out = split - lead..input.len();
        let example = Example { input, output, rate_hz: capture.rate_hz, held_out: &[held_out] };
        let options =
            Options { structure, taps: self.settings.taps, order: self.settings.order, effort };
        let model = lineal_blocks::fit(&example, &options, progress)?;
        let predicted = delayed(lineal_blocks::predict(&model, &capture.input).total(), lead);
        let mut contender = self.contender(name, Body::Blocks(Box::new(model)), &predicted)?;
        if self.settings.structure == Choice::Auto {
            contender.objection =
                contender.objection.or_else(|| proof::rough_blocks(&contender.fit));
        }
        Ok(contender)
    }
}

/// The path from `input` to the recording, less its first `cut` frames, and what it predicts.
fn through_room(
    held_out: &HeldOut,
    input: &[f64],
    cut: usize,
    progress: &Progress,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let HeldOut { capture, split, .. } = *held_out;
    let path =
        path::solve(&input[..split - cut], &capture.heard[cut..split], capture.rate_hz, progress)?;
    let predicted = delayed(path::through(&path, input), cut);
    Ok((path, predicted))
}

/// A driver that adds no distortion.
fn linear_part(driver: &Driver) -> Driver {
    let Driver {
        resonance_hz,
        electrical_damping,
        mechanical_damping,
        travel,
        reach,
        input_peak,
        ..
    } = *driver;
    Driver {
        resonance_hz,
        electrical_damping,
        mechanical_damping,
        travel,
        reach,
        input_peak,
        ..Driver::default()
    }
}

fn delayed(mut samples: Vec<f64>, frames: usize) -> Vec<f64> {
    samples.rotate_right(frames);
    samples[..frames].fill(0.0);
    samples
}

/// The small-signal gain for pink noise, over the band that the model plays.
fn loudness_db(body: &Body) -> f64 {
    const PLAYED_DB: f64 = 20.0;
    let (filters, response, rate_hz) = match body {
        Body::Driver(model) => (&model.electronics.filters[..], &model.path, model.rate_hz),
        Body::Blocks(model) => (&[][..], &model.response, model.rate_hz),
    };
    let grid_hz = Range::new(40.0, (0.4 * rate_hz).min(10_000.0)).log_grid(6.0);
    let curve = Curve::of_impulse(response, rate_hz, &grid_hz, |_| 1.0 / 3.0);
    let curve = curve.map(|hz, db| db + band::levels_db(filters, &[hz], rate_hz)[0]);
    let played = curve.levels_db().iter().filter(|&&db| db >= curve.highest_db() - PLAYED_DB);
    let powers: Vec<f64> = played.map(|&db| power_from_db(db)).collect();
    db_from_power(powers.iter().sum::<f64>() / powers.len() as f64)
}
