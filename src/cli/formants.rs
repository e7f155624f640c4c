//! `lineal formants`: the resonances of a voice, an instrument or a cabinet, and moving them.

use super::Summary;
use super::inputs::{learn, refuse_to_overwrite};
use lineal_envelope::{Analysis, Change, Estimator, Formant, Formants, Model, install};
use lineal_formats::write_profile;
use lineal_profile::Profile;
use lineal_signal::{Error, Progress, Result};
use serde_json::json;
use std::path::PathBuf;

/// Find a sound's formants, and write a profile that moves them
///
/// A change applies to all formants, or with N= to formant N alone, as in --shift 2=-150. Each
/// may be given several times.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("changes").multiple(true).requires("output"))]
pub struct Arguments {
    /// A held vowel or note; pauses are skipped
    #[arg(value_name = "VOICE.wav")]
    file: PathBuf,
    /// How the envelope is drawn
    #[arg(long, value_enum, default_value = "discrete")]
    estimator: EstimatorName,
    /// What is fitted to it
    #[arg(long, value_enum, default_value = "serial")]
    model: ModelName,
    /// Poles, or cepstral coefficients [default: from the pitch]
    #[arg(long, value_name = "N")]
    order: Option<usize>,
    /// The top of the analysed band
    #[arg(long, value_name = "HZ", default_value_t = Analysis::default().up_to_hz)]
    up_to: f64,
    /// Above this, the fit counts for less and less
    #[arg(long, value_name = "HZ", default_value_t = Analysis::default().weight_corner_hz)]
    weight_corner: f64,
    /// Multiply frequency and bandwidth: 1.15 is 15 % higher
    #[arg(long, value_name = "[N=]RATIO", group = "changes", value_parser = addressed)]
    scale: Vec<Addressed>,
    /// Add to the frequency
    #[arg(long, value_name = "[N=]HZ", group = "changes", value_parser = addressed, allow_negative_numbers = true)]
    shift: Vec<Addressed>,
    /// Multiply the bandwidth
    #[arg(long, value_name = "[N=]RATIO", group = "changes", value_parser = addressed)]
    width: Vec<Addressed>,
    /// Add to the depth
    #[arg(long, value_name = "[N=]DB", group = "changes", value_parser = addressed, allow_negative_numbers = true)]
    depth: Vec<Addressed>,
    /// The most gain at any frequency; a formant that needs more comes out lower and broader
    #[arg(long, value_name = "DB", default_value_t = 6.0)]
    max_boost: f64,
    /// Write the model itself, which gives any sound these formants
    #[arg(long, group = "changes")]
    as_filter: bool,
    /// The profile to write: the new envelope over the old
    #[arg(short, long, value_name = "P.json", requires = "changes")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EstimatorName {
    /// Linear prediction
    Prediction,
    /// Discrete all-pole modelling
    Discrete,
    /// Cepstral smoothing
    Cepstral,
    /// The true envelope
    True,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ModelName {
    /// Two-pole sections in series
    Serial,
    /// The same filter as a sum of sections
    Parallel,
    /// Parametric bands with an overall gain
    Bands,
}

/// A value for one formant, counted from 1, or for all.
type Addressed = (Option<usize>, f64);

fn addressed(text: &str) -> Result<Addressed, Box<dyn std::error::Error + Send + Sync>> {
    Ok(match text.split_once('=') {
        Some((number, value)) => (Some(number.parse()?), value.parse()?),
        None => (None, text.parse()?),
    })
}

impl Arguments {
    fn analysis(&self) -> Analysis {
        Analysis {
            estimator: match self.estimator {
                EstimatorName::Prediction => Estimator::LinearPrediction,
                EstimatorName::Discrete => Estimator::DiscreteAllPole,
                EstimatorName::Cepstral => Estimator::Cepstral,
                EstimatorName::True => Estimator::TrueEnvelope,
            },
            model: match self.model {
                ModelName::Serial => Model::Serial,
                ModelName::Parallel => Model::Parallel,
                ModelName::Bands => Model::Bands,
            },
            order: self.order,
            up_to_hz: self.up_to,
            weight_corner_hz: self.weight_corner,
        }
    }

    fn changes(&self, count: usize) -> Result<Vec<Change>> {
        let none = Change::default();
        let asked = (self.scale.iter().map(|&(n, scale)| (n, Change { scale, ..none })))
            .chain(self.shift.iter().map(|&(n, shift_hz)| (n, Change { shift_hz, ..none })))
            .chain(self.width.iter().map(|&(n, width)| (n, Change { width, ..none })))
            .chain(self.depth.iter().map(|&(n, depth_db)| (n, Change { depth_db, ..none })));
        let mut changes = vec![none; count];
        for (number, change) in asked {
            let chosen = match number {
                None => 0..count,
                Some(number) if (1..=count).contains(&number) => number - 1..number,
                Some(number) => {
                    let cause = format!("There is no formant {number}: the sound has {count}.");
                    return Err(Error::invalid(cause));
                }
            };
            changes[chosen].iter_mut().for_each(|own| *own = own.and(change));
        }
        Ok(changes)
    }
}

fn table(formants: &[Formant]) -> String {
    let row = |(number, formant): (usize, &Formant)| {
        let Formant { frequency_hz, bandwidth_hz, level_db, depth_db } = formant;
        format!(
            "{number:>7} {frequency_hz:>7.0} Hz {bandwidth_hz:>7.0} Hz {level_db:>7.1} dB {depth_db:>5.1} dB\n"
        )
    };
    let rows: String = (1..).zip(formants).map(row).collect();
    format!("Formant  Frequency  Bandwidth      Level    Depth\n{rows}")
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let Arguments { file, max_boost, .. } = &arguments;
    let sound = learn(file, &progress.part(0.0, 0.5))?;
    progress.announce("Finding formants");
    let analysis = arguments.analysis();
    let found = Formants::find(&sound, &analysis, &progress.part(0.5, 1.0))
        .map_err(|error| error.about(file.display()))?;
    let pitch = sound.pitch_hz.map_or("no pitch".into(), |hz| format!("a pitch of {hz:.1} Hz"));
    let mut text = format!(
        "{}{:.1} s of sound with {pitch}. Order {}; the model is {:.1} dB from the envelope.\n",
        table(&found.formants),
        sound.seconds,
        found.envelope.order,
        found.error_db
    );
    let mut json = json!({
        "formants": found.formants,
        "pitch_hz": sound.pitch_hz,
        "seconds": sound.seconds,
        "estimator": analysis.estimator,
        "model": analysis.model,
        "order": found.envelope.order,
        "error_db": found.error_db,
    });
    let Some(output) = &arguments.output else { return Ok(Summary { text, json }) };
    refuse_to_overwrite([file], output)?;
    let changes = arguments.changes(found.formants.len())?;
    let mut profile = Profile::default();
    if arguments.as_filter {
        profile = found.as_filter(&changes)?;
    } else {
        let moved = found.moved(&changes, *max_boost)?;
        install(&mut profile, &moved.eq)?;
        profile.setup_mut().settings.tune.max_boost_db = *max_boost;
        text += &format!("\nAfter the change:\n{}", table(&moved.formants));
        if moved.wanted_boost_db > *max_boost {
            text += &format!(
                "The boost limit of {max_boost} dB leaves formants lower and broader. In full, the change takes --max-boost {:.0}.\n",
                moved.wanted_boost_db.ceil()
            );
        }
        (json["moved"], json["wanted_boost_db"]) =
            (json!(moved.formants), json!(moved.wanted_boost_db));
    }
    write_profile(output, &profile)?;
    json["output"] = json!(output.to_string_lossy());
    Ok(Summary { text: format!("{text}Wrote {}.", output.display()), json })
}
