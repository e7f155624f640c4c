//! A model in words.

use crate::proof;
use lineal_profile::SpeakerModel;
use lineal_profile::driver_model::{Driver, Electronics, Inverse, Limiter};
use lineal_profile::speaker_model::{Body, Fit};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, BandKind};

const HIGHEST_DC_BLOCK_HZ: f64 = 20.0;

/// What was chosen, how well it predicts, and whether it is applied. Its tables need a fixed-width font.
pub fn describe(model: &SpeakerModel) -> String {
    let mut lines = vec![introduce(model)];
    lines.push("\nError on the held-out part of the recording".into());
    let errors = errors(&model.fit);
    let width = errors.iter().map(|own| own.0.len()).fold(42, usize::max);
    lines.extend(errors.iter().map(|(name, db)| format!("  {name:<width$}{db:>6.1} dB")));
    if !model.fit.tones.is_empty() {
        lines.push(format!(
            "\n{:<28}{:>10}{:>11}",
            "THD of held-out tones", "measured", "predicted"
        ));
        lines.extend(model.fit.tones.iter().map(|tone| {
            tone_row(tone.frequency_hz, tone.level_dbfs, [tone.measured_db, tone.predicted_db])
        }));
    }
    if !model.verified.is_empty() {
        lines.push(format!("\n{}", verified(model)));
    }
    lines.push(format!("\n{}", status(model)));
    lines.join("\n")
}

/// The kind of model, its level, and a driver's main figures.
pub fn introduce(model: &SpeakerModel) -> String {
    let kind =
        format!("Model: {}, fitted up to {:.1} dBFS.", model.fit.structure, model.level_dbfs);
    match &model.body {
        // Only the distortion shows a driver's figures.
        Body::Driver(body) if proof::beats_linear(&model.fit) => {
            let lines = [kind, describe_driver(&body.driver, &model.fit)].into_iter();
            lines
                .chain(describe_electronics(&body.electronics, &model.fit))
                .collect::<Vec<_>>()
                .join("\n")
        }
        _ => kind,
    }
}

/// Whether the predistortion plays, and if not, why.
pub fn status(model: &SpeakerModel) -> String {
    let state = match (model.applied, &model.objection) {
        (true, _) => {
            "Predistortion is applied. It holds for the amplifier gain of the measurement.".into()
        }
        (false, Some(why)) => format!("Predistortion is not applied. {why}"),
        (false, None) => "Predistortion is switched off.".into(),
    };
    let Body::Driver(body) = &model.body else { return state };
    match body.inverse.as_ref().map_or(0.0, Inverse::latency_ms) {
        0.0 => state,
        ms => {
            format!("{state} The predistorter looks {ms:.0} ms ahead, and adds that much latency.")
        }
    }
}

/// The linear model's error, each candidate's and the noise floor, in dB.
pub fn errors(fit: &Fit) -> Vec<(&str, f64)> {
    let candidates =
        fit.candidates.iter().map(|candidate| (&candidate.structure[..], candidate.error_db));
    let noise = fit.noise_db.map(|db| ("noise floor", db));
    [("linear", fit.linear_error_db)].into_iter().chain(candidates).chain(noise).collect()
}

/// A figure, unless the parameter of that name ended on its bound.
fn measured(fit: &Fit, name: &str, figure: String) -> String {
    if fit.on_bounds.iter().any(|own| own == name) {
        format!("{name} not determined")
    } else {
        format!("{name} {figure}")
    }
}

fn describe_driver(driver: &Driver, fit: &Fit) -> String {
    let q = 1.0 / (driver.electrical_damping + driver.mechanical_damping);
    let mut figures = vec![
        measured(fit, "resonance", format!("{:.1} Hz", driver.resonance_hz)),
        measured(fit, "Q", format!("{q:.2}")),
    ];
    figures.extend(driver.port.iter().map(|port| {
        let radiator = port.radiator.as_ref().map_or(0.0, |radiator| radiator.stiffness);
        let tuning = format!("at {:.1} Hz", port.frequency_hz * (1.0 + radiator).sqrt());
        let name = if fit.structure.contains("radiator") { "radiator" } else { "port" };
        measured(fit, "port", tuning).replacen("port", name, 1)
    }));
    let (inward, outward) = driver.reach;
    let percent = |name, value: f64| measured(fit, name, format!("{:.0} %", 100.0 * value));
    format!(
        "Driver: {}.\nAt full excursion, against rest: {}, {}.",
        figures.join(", "),
        percent(
            "force factor",
            driver.force_factor.at(inward).min(driver.force_factor.at(outward))
        ),
        percent("stiffness", driver.stiffness.at(inward).max(driver.stiffness.at(outward))),
    )
}

fn describe_electronics(electronics: &Electronics, fit: &Fit) -> Option<String> {
    let filter = |band: &Band| {
        let at = format!("at {:.1} Hz", band.frequency_hz);
        match band.kind {
            BandKind::FirstOrderHighPass if band.frequency_hz > HIGHEST_DC_BLOCK_HZ => {
                measured(fit, "DC block", at).replace("DC block", "first-order high-pass")
            }
            BandKind::FirstOrderHighPass => measured(fit, "DC block", at),
            BandKind::Peak => measured(fit, "boost", format!("of {:+.1} dB {at}", band.gain_db)),
            kind => measured(fit, &kind.name().to_lowercase(), at),
        }
    };
    let limiter = |limiter: &Limiter| {
        measured(fit, "limiter", format!("at {:.1} dBFS", limiter.threshold_dbfs))
    };
    let stages: Vec<_> = electronics
        .filters
        .iter()
        .map(filter)
        .chain(electronics.limiter.iter().map(limiter))
        .collect();
    (!stages.is_empty()).then(|| format!("Ahead of it: {}.", stages.join(", ")))
}

/// Why the model's distortion is not the loudspeaker's, if it is too poor to listen to.
pub fn listening_warning(model: &SpeakerModel) -> Option<String> {
    proof::doubt(&model.fit)
        .map(|why| format!("This model is too poor to judge the loudspeaker by. {why}"))
}

fn percent_row(name: String, levels_db: [f64; 2]) -> String {
    let [first, second] = levels_db.map(|db| 100.0 * gain_from_db(db));
    format!("  {name:<26}{first:>8.2} %{second:>9.2} %")
}

/// What the last verification measured. It needs a fixed-width font.
pub fn verified(model: &SpeakerModel) -> String {
    let tones = model
        .verified
        .iter()
        .map(|tone| tone_row(tone.frequency_hz, tone.level_dbfs, [tone.off_db, tone.on_db]));
    let music = model.verified_music.iter().map(|music| {
        percent_row(
            format!("   Music at {:>5.1} dBFS", music.level_dbfs),
            [music.off_db, music.on_db],
        )
    });
    let heading = format!("{:<28}{:>10}{:>11}", "With predistortion", "off", "on");
    [heading].into_iter().chain(tones).chain(music).collect::<Vec<_>>().join("\n")
}

fn tone_row(frequency_hz: f64, level_dbfs: f64, thds_db: [f64; 2]) -> String {
    percent_row(format!("{frequency_hz:>5.0} Hz at {level_dbfs:>5.1} dBFS"), thds_db)
}
