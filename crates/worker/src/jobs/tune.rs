//! Routes, aligns and tunes the active set-up.

use crate::context::JobContext;
use crate::locked::Locked;
use crate::retune::is_slow;
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Correction, Fingerprint, Profile};
use lineal_signal::{Band, Error, Progress, Result};
use lineal_system::{Design, Steps, SystemReport};
use std::sync::Arc;

/// With the sound that it describes.
pub(crate) type LastReport = Locked<Option<(Fingerprint, Arc<SystemReport>)>>;

/// A fit stays with the set-up that it was asked for, whichever the user listens to meanwhile.
fn with_active_of(asked_of: &Profile, profile: &Profile) -> Result<Profile> {
    let by_name = || profile.setups.iter().position(|own| own.name == asked_of.setup().name);
    let has_lost_one = profile.setups.len() < asked_of.setups.len();
    let setup = if has_lost_one { by_name() } else { Some(asked_of.active_setup) };
    let removed = || Error::invalid("The set-up was removed during the fit.");
    Ok(Profile { active_setup: setup.ok_or_else(removed)?, ..profile.clone() })
}

/// All that a design reads and does not replace. Names, taste and unlocked bands are no part of it.
fn inputs_of(profile: &Profile, steps: Steps) -> Fingerprint {
    let setup = profile.setup();
    let locked = |correction: &Correction| -> Vec<Band> {
        correction.eq.bands.iter().filter(|band| band.locked).copied().collect()
    };
    let corrections = setup.inputs.values().chain(setup.feeds.values().map(|f| &f.correction));
    let locked: Vec<_> = corrections.flat_map(locked).collect();
    let alignments: Vec<_> = setup.feeds.values().map(|feed| &feed.alignment).collect();
    let kept = matches!(steps, Steps::Tune).then_some((&setup.routes, alignments));
    Fingerprint::of(&(profile.tuning_fingerprint(), locked, kept))
}

/// With a `mode`, that becomes the FIR mode, and a layout that the seats cannot serve is refused.
pub(crate) fn run(
    job: &JobContext,
    steps: Steps,
    mode: Option<FirMode>,
    progress: &Progress,
    last_report: &LastReport,
) -> Result<Arc<SystemReport>> {
    let aligns_only = matches!(steps, Steps::Align);
    progress.announce(if aligns_only {
        "Aligning the loudspeakers"
    } else {
        "Fitting the correction"
    });
    if mode.is_some_and(|mode| !is_slow(mode)) {
        return Err(Error::invalid("A room is corrected by reshaping or by inverting."));
    }
    let describes_rig = !matches!(steps, Steps::Tune) && !job.shared.lock().is_rig_final;
    let prepared = |profile: &Profile| -> Result<Profile> {
        let mut profile = with_active_of(&job.asked_of, profile)?;
        let settings = &mut profile.setup_mut().settings.tune;
        settings.fir = mode.unwrap_or(settings.fir);
        if describes_rig {
            lineal_system::describe_rig(&mut profile);
        }
        Ok(profile)
    };
    let design = |profile: &Profile| {
        let profile = prepared(profile)?;
        if mode.is_some() {
            lineal_room::check_layout(&profile)?;
        }
        lineal_system::design(&profile, steps, progress)
    };
    let sound = Locked::<Option<Fingerprint>>::default();
    let apply = |design: &Design, profile: &mut Profile| {
        let mut tuned = prepared(profile)?;
        tuned.setup_mut().apply(design.patch.clone());
        *sound.lock() = Some(tuned.sound_fingerprint());
        *profile = Profile { active_setup: profile.active_setup, ..tuned };
        Ok(())
    };
    let reads =
        |profile: &Profile| Some(inputs_of(&with_active_of(&job.asked_of, profile).ok()?, steps));
    if !aligns_only {
        job.shared.lock().retune.cancel();
    }
    let label = if aligns_only { "Align" } else { "Tune" };
    let report = Arc::new(job.fit(label, reads, design, apply)?.report);
    *last_report.lock() = sound.lock().map(|sound| (sound, report.clone()));
    Ok(report)
}
