//! The plugin's own part of the state that a host stores. It embeds the profile and names no file.
//!
//! The rig is stored a second time under a key of its own, without its models, so that each
//! output's protection can be read when the profile is damaged or from a later release.

use crate::locked::Locked;
use crate::pool::contained;
use crate::problem::{Problem, ProblemKind};
use lineal_profile::{MAX_BANDS, MAX_CROSSOVER_BANDS, Opened, Profile, Rig};
use lineal_signal::{Band, BandKind, Error, ErrorKind, Result};
use std::collections::BTreeMap;
use std::sync::Arc;

pub type SavedState = BTreeMap<String, String>;

const STATE_VERSION: u64 = 2;
/// The plugin framework loads no CLAP state over 256 MiB.
const MOST_SAMPLE_BYTES: usize = 200_000_000;
/// Below this, the roles of mains and subwoofers bring a crossover back.
const HIGHEST_BASS_CROSSOVER_HZ: f64 = 250.0;
const VERSION_KEY: &str = "state_version";
const RIG_KEY: &str = "rig";
const PROFILE_KEY: &str = "profile";

/// The rig plays alone only when the set-ups are lost, and their crossovers with them. So one that
/// keeps bass from a tweeter is stored as its protection.
fn rig_to_play_alone(profile: &Profile) -> Rig {
    let mut rig = profile.rig.clone();
    for output in &mut rig.outputs {
        let feeds = profile.setups.iter().filter_map(|setup| setup.feeds.get(&output.id));
        let high_passes = feeds.map(|feed| {
            let is_high_pass = |band: &&Band| {
                matches!(band.kind, BandKind::HighPass | BandKind::FirstOrderHighPass)
                    && band.frequency_hz > HIGHEST_BASS_CROSSOVER_HZ
            };
            feed.alignment.crossover.iter().filter(is_high_pass).copied().collect::<Vec<_>>()
        });
        let bands = &mut output.protection.bands;
        bands.extend(high_passes.max_by_key(Vec::len).unwrap_or_default());
        bands.truncate(MAX_BANDS + MAX_CROSSOVER_BANDS);
    }
    rig
}

fn encode(profile: &Profile) -> Result<SavedState> {
    let rig = rig_to_play_alone(profile).to_json()?;
    let fields = [
        (VERSION_KEY, STATE_VERSION.to_string()),
        (RIG_KEY, rig),
        (PROFILE_KEY, profile.to_json()?),
    ];
    Ok(fields.map(|(key, text)| (key.into(), text)).into())
}

struct Encoded {
    profile: Arc<Profile>,
    state: SavedState,
}

/// Keeps the last state that it made: hosts save often, and mostly what has not changed.
#[derive(Default)]
pub(crate) struct Saver {
    last: Locked<Option<Encoded>>,
    failed: Locked<Option<(Arc<Profile>, Error)>>,
}

impl Saver {
    /// Should a fault have left a number that cannot be stored, only the last steps are lost.
    pub fn save(&self, newest_first: &[Arc<Profile>]) -> SavedState {
        let mut last = self.last.lock();
        for (steps_back, profile) in newest_first.iter().enumerate() {
            if let Some(last) = last.as_ref().filter(|last| Arc::ptr_eq(&last.profile, profile)) {
                return last.state.clone();
            }
            match encode(profile) {
                Ok(state) => {
                    return last.insert(Encoded { profile: profile.clone(), state }).state.clone();
                }
                Err(why) if steps_back == 0 => *self.failed.lock() = Some((profile.clone(), why)),
                Err(_) => {}
            }
        }
        SavedState::default()
    }

    pub fn problem(&self, profile: &Arc<Profile>) -> Option<Problem> {
        let failed = self.failed.lock().clone().filter(|failed| Arc::ptr_eq(&failed.0, profile));
        failed.map(|(_, why)| Problem::new(ProblemKind::NotSaved, why))
    }
}

pub(crate) fn profile_text(state: &SavedState) -> Option<&str> {
    state.get(PROFILE_KEY).map(String::as_str)
}

fn read_profile(state: &SavedState) -> Result<Opened> {
    let version = state.get(VERSION_KEY).and_then(|version| version.parse::<u64>().ok());
    match (version, profile_text(state)) {
        (Some(1..=STATE_VERSION), Some(text)) => Profile::salvage(text),
        (Some(version), _) if version > STATE_VERSION => {
            let cause = format!(
                "This project was saved by a newer Lineal: its state is version {version}, \
                 and this release reads up to {STATE_VERSION}."
            );
            Err(Error::new(ErrorKind::Newer, cause).remedy("Update Lineal to open it."))
        }
        _ => Err(Error::invalid(
            "The project's saved state is damaged: it lacks its version or its profile.",
        )
        .remedy("Load a profile or a recovery copy, or measure again.")),
    }
}

/// As much of a state as can be read, and what is wrong with it.
pub(crate) fn decode(state: &SavedState) -> (Profile, Option<Problem>) {
    let why = match contained(|| read_profile(state)) {
        Ok(Opened { profile, warnings }) if warnings.is_empty() => return (profile, None),
        Ok(Opened { profile, warnings }) => {
            let why =
                Error::invalid(warnings.join(" ")).remedy("All else was read, and is playing.");
            return (profile, Some(Problem::new(ProblemKind::StatePartlyLost, why)));
        }
        Err(why) => why,
    };
    let with = |sentence: &str| Error { cause: format!("{} {sentence}", why.cause), ..why.clone() };
    match contained(|| {
        Ok(state.get(RIG_KEY).map(|rig| Rig::from_json(rig)).transpose()?.map(Profile::of_rig))
    }) {
        Ok(Some(profile)) if profile.validate().is_ok() => {
            let why = with("The loudspeakers play behind their protection, with no correction.");
            (profile, Some(Problem::new(ProblemKind::StateUnreadable, why)))
        }
        _ => {
            let why = with("The outputs are silent, as their protection is unknown.");
            (Profile::default(), Some(Problem::silencing(ProblemKind::StateUnreadable, why)))
        }
    }
}

/// Nearly all of a state is its samples, in Base64: 16 bytes for three of them.
fn rough_bytes(profile: &Profile) -> usize {
    let verified =
        profile.setups.iter().flat_map(|setup| setup.verified.values().map(|own| &own.measurement));
    let measurements = || profile.measurements.seats.values().flatten().chain(verified.clone());
    let impulses =
        measurements().filter_map(|own| own.impulse.as_ref()).map(|own| own.samples.len());
    let filters = profile.stored_firs().chain(measurements().flat_map(|own| &own.protection.fir));
    impulses.chain(filters.map(|fir| fir.taps.len())).sum::<usize>() * 16 / 3
}

/// Refuses a change after which the project could be saved but not opened.
pub(crate) fn check_growth(before: &Profile, after: &Profile) -> Result<()> {
    if rough_bytes(after) <= MOST_SAMPLE_BYTES.max(rough_bytes(before)) {
        return Ok(());
    }
    let cause = format!(
        "The profile would hold over {} MB, too much for a project.",
        MOST_SAMPLE_BYTES / 1_000_000
    );
    Err(Error::invalid(cause).remedy("Remove some seats or set-ups."))
}
