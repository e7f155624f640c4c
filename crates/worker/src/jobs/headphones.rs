//! Headphones as a set-up: from a measured curve and a target, or from AutoEq's filters.

use crate::context::JobContext;
use crate::edits::{add_setup, check_index};
use lineal_formats::{DEFAULT_RATE_HZ, ImportOptions, read_curve};
use lineal_profile::{Correction, Eq, MAX_CHANNELS, Profile, Role, Setup};
use lineal_signal::{Curve, Error, ErrorKind, Progress, Range, Result, band};
use lineal_tune::{BandLimits, BandRequest, Ceiling, fit_bands};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::{Path, PathBuf};

/// Higher up, an ear simulator's own resonances and the headphones' seating decide the curve.
const RANGE: Range = Range::new(20.0, 10_000.0);
/// Above this, only broad features are the same on every head.
const DETAIL_UP_TO_HZ: f64 = 4000.0;
const MAX_BOOST_DB: f64 = 6.0;
/// Putting the headphones on again changes more than a band of less benefit does.
const LEAST_BENEFIT_DB2: f64 = 0.015;
const MAX_OPPOSITION_DB: f64 = 3.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum HeadphoneSource {
    /// With no target, the curve is taken to be the difference from one.
    Curve { measured: PathBuf, target: Option<PathBuf> },
    /// Its parametric or graphic filters, or an impulse response.
    AutoEq { path: PathBuf },
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HeadphonesAdded {
    pub name: String,
    /// The RMS distance from the target without the correction and with it, where a curve was fitted.
    pub error_db: Option<[f64; 2]>,
    pub notes: Vec<String>,
}

impl fmt::Display for HeadphonesAdded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is playing.", self.name)?;
        if let Some([before_db, after_db]) = self.error_db {
            write!(f, " Its tone is {after_db:.2} dB from the target ({before_db:.2} dB before).")?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}

fn fit(measured: &Curve, target: &Curve, progress: &Progress) -> Result<(Correction, [f64; 2])> {
    let range = measured.range().overlap(RANGE).filter(|own| own.high_hz > 4.0 * own.low_hz);
    let range =
        range.ok_or_else(|| Error::invalid("The curve covers too little of 20 Hz to 10 kHz."))?;
    let grid_hz = range.log_grid(48.0);
    let octaves = |hz: f64| (hz / DETAIL_UP_TO_HZ).powi(2).max(1.0) / 12.0;
    let wanted =
        measured.map(|hz, db| db - target.at(hz)).smoothed(&grid_hz, octaves).map(|_, db| -db);
    let request = BandRequest {
        ceiling: Some(Ceiling::level(MAX_BOOST_DB, range)),
        least_benefit_db2: LEAST_BENEFIT_DB2,
        max_opposition_db: MAX_OPPOSITION_DB,
        ..BandRequest::new(&wanted, DEFAULT_RATE_HZ, BandLimits::default())
    };
    let bands = fit_bands(&request, progress)?.bands;
    let fitted = Curve::new(&grid_hz, band::levels_db(&bands, &grid_hz, DEFAULT_RATE_HZ));
    let left = wanted.map(|hz, db| db - fitted.at(hz));
    let eq = Eq { bands, gain_db: 0.0, rate_hz: Some(DEFAULT_RATE_HZ) };
    Ok((
        Correction { eq, ..Correction::default() },
        [wanted, left].map(|own| own.deviation_db(range)),
    ))
}

/// For each ear, with the reader's notes.
fn read_filters(path: &Path) -> Result<([Correction; 2], Vec<String>)> {
    let options = ImportOptions { rate_hz: Some(DEFAULT_RATE_HZ), ..ImportOptions::default() };
    let imported = lineal_formats::import(&Profile::with_loudspeakers(2), &[path.into()], &options);
    let imported = imported.map_err(|why| match read_curve(path) {
        Ok(_) => why.remedy("This is a curve: add the headphones from a measured curve."),
        Err(_) => why.remedy("Choose AutoEq's ParametricEQ.txt or GraphicEQ.txt."),
    })?;
    let profile = &imported.profile;
    let is_protection = profile.rig.outputs.iter().any(|output| output.protection.is_set());
    if is_protection || !profile.setup().matrix.is_empty() || profile.rig.outputs.len() != 2 {
        let cause =
            "It holds a crossover or mixes channels, so it is no correction for headphones.";
        return Err(Error::invalid(cause).about(path.display()));
    }
    let correction =
        |ear| profile.feed(ear).map(|feed| feed.correction.clone()).unwrap_or_default();
    let mut ears = [0, 1].map(correction);
    // Playing makes its own headroom, and a preamp's on top would turn every set-up down to match.
    let preamp_db = ears[0].eq.gain_db.max(ears[1].eq.gain_db);
    ears.iter_mut().for_each(|ear| ear.eq.gain_db -= preamp_db);
    Ok((ears, imported.notes))
}

/// Outputs that the loudspeakers use too stay as they are: many interfaces feed both from one pair.
fn add(
    profile: &mut Profile,
    name: &str,
    outputs: [usize; 2],
    corrections: [Correction; 2],
) -> Result<()> {
    profile.cover_channels(2);
    for (channel, ear) in outputs.into_iter().zip(["left", "right"]) {
        while profile.rig.outputs.len() <= channel {
            profile.rig.add(format!("Output {}", profile.rig.outputs.len() + 1), Role::Main);
        }
        let output = &mut profile.rig.outputs[channel];
        if matches!(output.role, Role::Subwoofer | Role::Way) {
            let cause = format!(
                "Output {} drives {}, which must not get the full range.",
                channel + 1,
                output.name
            );
            return Err(
                Error::new(ErrorKind::Unsafe, cause).remedy("Choose the headphones' outputs.")
            );
        }
        if !profile.setups.iter().any(|setup| setup.feeds.contains_key(&output.id)) {
            (output.name, output.role) = (format!("Headphones {ear}"), Role::Headphones);
        }
    }
    add_setup(profile, name)?;
    let name = profile.setup().name.clone();
    *profile.setup_mut() = Setup { name, headphones: true, ..Setup::default() };
    let ids = outputs.map(|channel| profile.rig.outputs[channel].id);
    profile.wire(&ids);
    if outputs[0] > outputs[1] {
        let routes = profile.setup_mut().routes.iter_mut();
        routes.for_each(|route| route.output = ids[usize::from(route.output == ids[0])]);
    }
    for (channel, correction) in outputs.into_iter().zip(corrections) {
        profile.feed_mut(channel).correction = correction;
    }
    Ok(())
}

pub(crate) fn run(
    job: &JobContext,
    name: &str,
    outputs: [usize; 2],
    source: &HeadphoneSource,
) -> Result<HeadphonesAdded> {
    let count = job.format().map_or(MAX_CHANNELS, |format| format.channels.outputs);
    outputs.iter().try_for_each(|&output| check_index("output", output, count))?;
    if outputs[0] == outputs[1] {
        return Err(Error::invalid("Headphones need two different outputs."));
    }
    let (corrections, error_db, notes) = match source {
        HeadphoneSource::AutoEq { path } => {
            read_filters(path).map(|(corrections, notes)| (corrections, None, notes))?
        }
        HeadphoneSource::Curve { measured, target } => {
            job.progress().announce("Fitting bands");
            let curve = target.as_deref().map_or_else(|| Ok(Curve::flat()), read_curve)?;
            let (correction, error_db) = fit(&read_curve(measured)?, &curve, job.progress())?;
            let note = "With no target the curve was made flat. A raw measurement on an ear simulator needs one.";
            let notes = target.is_none().then(|| note.into()).into_iter().collect();
            ([correction.clone(), correction], Some(error_db), notes)
        }
    };
    let name = if name.trim().is_empty() { "Headphones" } else { name.trim() };
    job.commit("Add headphones", |profile| add(profile, name, outputs, corrections))?;
    Ok(HeadphonesAdded { name: name.into(), error_db, notes })
}
