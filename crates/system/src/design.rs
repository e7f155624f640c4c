//! The order of the steps, and which of them a set-up and its measurements allow.

use crate::align::{Draft, bass_management, fills, mains, ways};
use crate::evidence::Evidence;
use crate::retune::{Retuned, cancels_crosstalk, retune};
use crate::subwoofers::{self, Findings};
use crate::{SystemReport, clock, roles, support};
use lineal_live::keep_ring_out;
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{MAX_DELAY_MS, Patch, Profile, Role};
use lineal_signal::{BandKind, Error, ErrorKind, Progress, Result};
use lineal_tune::{Source, clear_for_tuning};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steps {
    /// Routes, aligns, makes the subwoofers one source, and tunes.
    All,
    /// Routes and aligns. Corrections stay.
    Align,
    /// Tunes. Routes, alignment and what makes the subwoofers one source stay.
    Tune,
}

#[derive(Clone, Debug)]
pub struct Design {
    /// For the set-up that was active.
    pub patch: Patch,
    pub report: SystemReport,
}

/// Reads the rig, the measurements and the active set-up.
pub fn design(profile: &Profile, steps: Steps, progress: &Progress) -> Result<Design> {
    profile.validate()?;
    profile.check_loudspeakers()?;
    let evidence = &Evidence::new(profile)?;
    let notes = roles::check(profile, evidence)?;
    let mut draft = Draft { profile: profile.clone(), evidence, notes };
    let loudspeakers = evidence.loudspeakers(profile);
    let subwoofers = evidence.with_role(&[Role::Subwoofer]);
    if steps == Steps::Align
        && (loudspeakers.is_empty() && subwoofers.len() < 2 || evidence.members().len() < 2)
    {
        let cause =
            "Aligning needs a main loudspeaker and one more, or two subwoofers, all measured.";
        return Err(
            Error::new(ErrorKind::NotMeasured, cause).remedy("Measure them at one position.")
        );
    }
    let is_subwoofer = |&channel: &usize| profile.rig.outputs[channel].role == Role::Subwoofer;
    let only_subwoofers =
        !subwoofers.is_empty() && profile.played_channels().iter().all(is_subwoofer);
    let aligns = steps != Steps::Tune && can_align(&mut draft, steps, only_subwoofers)?;
    let tunes = match steps {
        Steps::All => !(aligns && only_subwoofers),
        Steps::Align => false,
        Steps::Tune => true,
    };
    let several = subwoofers.len() > 1 && aligns;
    let tuning_from = if !tunes {
        1.0
    } else if several {
        0.6
    } else if aligns {
        0.1
    } else {
        0.0
    };
    let (mut findings, mut support) = (Vec::new(), None);
    if aligns {
        let supports = tunes && profile.setup().settings.tune.fir == FirMode::Reshape;
        let support_from = if supports { 0.8 * tuning_from } else { tuning_from };
        findings = align(&mut draft, steps == Steps::All, &progress.part(0.0, support_from))?;
        if supports {
            support = support::lend(&mut draft, &progress.part(support_from, tuning_from))?;
        }
    }
    if tunes {
        retune(&mut draft.profile, &progress.part(tuning_from, 1.0))?;
        bass_management::level_lfe(&mut draft)?;
    }
    if aligns {
        if tunes && aligns_mains(&draft) && draft.profile.setup().matrix.is_empty() {
            mains::level_corrections(&mut draft)?;
        }
        align_fills(&mut draft, steps, progress)?;
    }
    let Draft { profile: mut designed, mut notes, .. } = draft;
    if tunes {
        notes.extend(keep_ring_out(&mut designed, evidence.rate_hz, &progress.part(1.0, 1.0))?);
    }
    designed.validate()?;
    progress.check()?;
    let mut report = match steps {
        Steps::Tune => SystemReport::empty(&designed),
        _ => SystemReport::of_alignment(&designed, evidence)?,
    };
    notes.extend(
        report.subwoofers.iter_mut().zip(findings).filter_map(|(own, found)| own.add(found?)),
    );
    report.tuning = tunes.then(|| Retuned::of(&designed)).transpose()?;
    (report.support, report.notes) = (support, notes);
    progress.set(1.0)?;
    let made_from = (steps != Steps::Align).then(|| profile.tuning_fingerprint());
    Ok(Design {
        patch: Patch { made_from, ..Patch::between(profile.setup(), designed.setup()) },
        report,
    })
}

/// Subwoofers and ways cannot be tuned without timing, so their want of it is refused. Mains can.
fn can_align(draft: &mut Draft, steps: Steps, only_subwoofers: bool) -> Result<bool> {
    let (profile, evidence) = (&draft.profile, draft.evidence);
    let members = evidence.members();
    let near = evidence.with_role(&[Role::Main, Role::Way, Role::Subwoofer]);
    let is_near = |role| matches!(role, Role::Main | Role::Way | Role::Subwoofer);
    let mut unmeasured = profile.played_channels();
    unmeasured.retain(|&n| !members.contains(&n) && is_near(profile.rig.outputs[n].role));
    let is_split = profile
        .played_channels()
        .iter()
        .any(|&n| matches!(profile.rig.outputs[n].role, Role::Subwoofer | Role::Way));
    if is_split && !unmeasured.is_empty() && !members.is_empty() {
        let cause =
            format!("Nothing is aligned until this is measured too: {}.", draft.names(&unmeasured));
        if steps == Steps::Align {
            return Err(Error::new(ErrorKind::NotMeasured, cause));
        }
        draft.notes.push(cause);
        return Ok(false);
    }
    if members.len() < 2 && !only_subwoofers {
        return Ok(false);
    }
    let Err(why) = clock::check(profile, &near, clock::NEAR_MS) else {
        let (fewest, most) =
            (evidence.seat_count(&near), near.iter().map(|&n| evidence.seats[n].len()).max());
        if is_split && most > Some(fewest) {
            draft.notes.push(format!("Only the first {fewest} of the seats have every loudspeaker, so only they are used."));
        }
        return Ok(true);
    };
    if steps == Steps::Align || is_split && members.len() > 1 {
        return Err(why);
    }
    if members.len() > 1 {
        draft.notes.push(format!("The loudspeakers are not aligned. {why}"));
    }
    Ok(false)
}

/// For crosstalk the first seat is one ear, which is no place to centre an image.
fn aligns_mains(draft: &Draft) -> bool {
    draft.profile.setup().settings.system.align_mains
        && draft.evidence.loudspeakers(&draft.profile).len() > 1
        && !cancels_crosstalk(&draft.profile)
}

/// All but fills and delay speakers. Returns what was found for each group that the report shows.
fn align(draft: &mut Draft, corrects: bool, progress: &Progress) -> Result<Vec<Option<Findings>>> {
    let evidence = draft.evidence;
    progress.announce("Aligning");
    let were_joined = |group: &[usize]| {
        group.iter().all(|&n| Source::Output(n).correction(&draft.profile).tuned_range.is_some())
    };
    let mut joined = evidence.subwoofer_groups(&draft.profile);
    joined.retain(|group| !corrects && were_joined(group));
    bass_management::route(draft);
    if corrects {
        let mut sources = Source::all(&draft.profile);
        let outputs: Vec<usize> =
            sources.iter().flat_map(|own| own.outputs(&draft.profile)).collect();
        sources.extend(outputs.into_iter().map(Source::Output));
        clear_for_tuning(&mut draft.profile, &sources);
    }
    let loudspeakers = evidence.loudspeakers(&draft.profile);
    let aligns_mains = aligns_mains(draft);
    for loudspeaker in &loudspeakers {
        if aligns_mains {
            draft.reset(&loudspeaker.channels);
        }
        if loudspeaker.channels.len() > 1 {
            ways::align(draft, loudspeaker)?;
        }
    }
    if aligns_mains {
        mains::align(draft)?;
    }
    let groups = evidence.subwoofer_groups(&draft.profile);
    let manages_bass = !groups.is_empty() && !loudspeakers.is_empty();
    let crossovers_hz =
        if manages_bass { bass_management::crossovers_hz(draft)? } else { Vec::new() };
    let mut findings = Vec::new();
    for (step, group) in groups.iter().enumerate() {
        if group.len() == 1 && manages_bass {
            draft.reset(group);
            draft
                .profile
                .feed_mut(group[0])
                .alignment
                .crossover
                .retain(|band| band.kind != BandKind::AllPass);
        } else if joined.contains(group) {
            findings.push(None);
        } else {
            progress.announce("Making the subwoofers one source");
            let part = progress.part(0.0, 0.9).step(step, groups.len());
            findings.push(Some(subwoofers::join(
                draft,
                group,
                crossovers_hz.first().copied(),
                corrects,
                &part,
            )?));
        }
    }
    if manages_bass {
        progress.announce("Choosing the crossover");
        bass_management::align(draft, &crossovers_hz, &progress.part(0.9, 1.0))?;
    }
    Ok(findings)
}

/// They come last, as they follow the mains' corrected level.
fn align_fills(draft: &mut Draft, steps: Steps, progress: &Progress) -> Result<()> {
    let mains = draft.evidence.with_role(&[Role::Main, Role::Way]);
    for channel in draft.evidence.with_role(&[Role::Fill, Role::Delay]) {
        match clock::check(
            &draft.profile,
            &[&mains[..], &[channel]].concat(),
            MAX_DELAY_MS - clock::NEAR_MS,
        ) {
            Ok(()) => fills::align(draft, channel, progress)?,
            Err(why) if steps == Steps::Align => return Err(why),
            Err(why) => {
                draft.notes.push(format!("{} is not aligned. {why}", draft.names(&[channel])))
            }
        }
    }
    Ok(())
}
