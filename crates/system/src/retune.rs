//! Fits the correction that a set-up's FIR mode asks for, and describes it.

use lineal_profile::settings::reshape::Layout;
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Profile, Reshaping};
use lineal_signal::{Progress, Result};
use lineal_tune::{Source, Tuning};
use serde::Serialize;
use std::fmt;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Retuned {
    /// It describes sources one by one, so it lists none where they work together.
    #[serde(flatten)]
    pub tuning: Tuning,
    /// For each source that was reshaped or inverted.
    pub reshaping: Vec<Reshaped>,
    pub latency_ms: f64,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Reshaped {
    pub name: String,
    #[serde(flatten)]
    pub outcome: Reshaping,
}

/// The layout to reshape with, and why if it is not the one that was asked for. Between the first
/// ear and the second, say, a measurement should still get its correction.
fn layout(profile: &Profile) -> Option<(Layout, Option<String>)> {
    let settings = &profile.setup().settings;
    matches!(settings.tune.fir, FirMode::Inverse | FirMode::Reshape).then(|| {
        match lineal_room::check_layout(profile) {
            Ok(()) => (settings.reshape.layout, None),
            Err(why) => {
                (Layout::Separate, Some(format!("Each loudspeaker is corrected alone. {why}")))
            }
        }
    })
}

pub(crate) fn cancels_crosstalk(profile: &Profile) -> bool {
    matches!(layout(profile), Some((Layout::Crosstalk, _)))
}

pub(crate) fn retune(profile: &mut Profile, progress: &Progress) -> Result<()> {
    let patch = match layout(profile) {
        Some((layout, _)) => lineal_room::correct(profile, layout, progress)?,
        None => lineal_tune::tune(profile, progress)?,
    };
    profile.setup_mut().apply(patch);
    Ok(())
}

/// Of the active set-up's own filters.
pub(crate) fn latency_ms(profile: &Profile) -> f64 {
    let setup = profile.setup();
    let longest = |firs: Vec<&lineal_profile::Fir>| {
        firs.iter().map(|fir| 1000.0 * fir.lead_frames as f64 / fir.rate_hz).fold(0.0, f64::max)
    };
    longest(setup.inputs.values().filter_map(|own| own.fir.as_deref()).collect())
        + longest(setup.matrix.iter().map(|path| &*path.fir).collect())
        + longest(setup.feeds.values().filter_map(|own| own.correction.fir.as_deref()).collect())
}

impl Retuned {
    pub fn of(profile: &Profile) -> Result<Self> {
        let setup = profile.setup();
        let mut notes: Vec<String> = layout(profile).and_then(|own| own.1).into_iter().collect();
        let tuning = if setup.matrix.is_empty() {
            Tuning::of(profile)?
        } else {
            let paths = setup.matrix.len();
            notes.push(format!("The loudspeakers work together through {paths} FIR filters."));
            Tuning { target: setup.settings.tune.target.name.clone(), loudspeakers: Vec::new() }
        };
        let reshaped = |source: Source| {
            Some(Reshaped {
                name: source.name(profile),
                outcome: source.correction(profile).reshaping?,
            })
        };
        let reshaping = Source::all(profile).into_iter().filter_map(reshaped).collect();
        Ok(Self { tuning, reshaping, latency_ms: latency_ms(profile), notes })
    }
}

impl fmt::Display for Retuned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tuning.fmt(f)?;
        for Reshaped { name, outcome } in &self.reshaping {
            write!(f, "\n{name}. {outcome}")?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))?;
        if self.tuning.loudspeakers.is_empty() {
            write!(f, "\nThe latency is {:.1} ms.", self.latency_ms)?;
        }
        Ok(())
    }
}
