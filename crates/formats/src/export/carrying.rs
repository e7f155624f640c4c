//! What an export cannot carry. Routes and protection are never left out in silence.

use super::draft::{Draft, Place};
use super::plan::is_plain_gain;
use super::{ExportFormat, WITH_MIXERS};
use lineal_profile::Profile;
use lineal_profile::graph::Link;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Error, ErrorKind, Result};

/// At the level that it has among the others, but without their latency.
pub(super) fn active_setup_alone(
    profile: &Profile,
    rate_hz: f64,
    notes: &mut Vec<String>,
) -> Result<Profile> {
    let mut setup = profile.setup().clone();
    if profile.setups.len() > 1 {
        setup.level_db = profile.graph(rate_hz, profile.channels())?.level_db.clamp(-60.0, 0.0);
        notes.push(format!("This is the set-up {}.", super::draft::one_line(&setup.name)));
    }
    if setup.simulated.take().is_some() {
        notes.push("Hearing the loudspeakers on headphones is not exported.".into());
    }
    if profile.rig.outputs.iter().any(|output| output.model.is_some()) {
        notes.push(
            "Predistortion is not exported: only Lineal can play the loudspeaker model.".into(),
        );
    }
    Ok(Profile { setups: vec![setup], active_setup: 0, ..profile.clone() })
}

fn check_limiters(draft: &mut Draft) -> Result<()> {
    for channel in draft.plan.played() {
        let output = draft.profile.rig.outputs.get(channel);
        let ceiling_dbfs = output.map_or(0.0, |output| output.protection.ceiling_dbfs);
        if ceiling_dbfs == 0.0 {
            continue;
        }
        let name = draft.name(Place::Output(channel));
        if !draft.options.protection_by_hand {
            let cause = format!(
                "No export carries the protection of {name} whole: it has a limiter at {ceiling_dbfs} dBFS."
            );
            return Err(Error::new(ErrorKind::Unsafe, cause).remedy(
                "Set such a limiter on the device, and export with --protection-by-hand.",
            ));
        }
        draft
            .warnings
            .push(format!("Set a limiter at {ceiling_dbfs} dBFS for {name} before you play."));
    }
    Ok(())
}

fn sources(draft: &Draft, output: usize) -> String {
    let source = |link: &Link| {
        let polarity = if link.filter.gain < 0.0 { ", inverted" } else { "" };
        let gain_db = db_from_gain(link.filter.gain);
        format!("input {} ({gain_db:+.2} dB{polarity})", link.input + 1)
    };
    draft.plan.links_to(output).map(source).collect::<Vec<_>>().join(" + ")
}

/// For a format without a mixer. Outputs that each have one source, or all the same, are only a
/// matter of cables.
fn check_routes(draft: &mut Draft) -> Result<()> {
    let (plan, played) = (&draft.plan, draft.plan.played());
    let refusal = |output: usize, fault: &str| {
        let (format, name) = (draft.options.format.name(), draft.name(Place::Output(output)));
        Error::new(
            ErrorKind::Unsupported,
            format!("The format {format} cannot carry the routes: {name} {fault}."),
        )
    };
    if let Some(link) = plan.links.iter().find(|link| !is_plain_gain(&link.filter)) {
        let fault = format!("takes input {} through a filter of its own", link.input + 1);
        return Err(refusal(link.output, &fault).remedy(WITH_MIXERS));
    }
    let sums = played.iter().find(|&&output| plan.links_to(output).count() > 1);
    if let Some(&output) = sums.filter(|_| !draft.options.routes_by_hand)
        && played.iter().any(|&other| sources(draft, other) != sources(draft, output))
    {
        let remedy = format!("{WITH_MIXERS} Or add --routes-by-hand, and set them on the device.");
        return Err(refusal(output, &format!("takes {}", sources(draft, output))).remedy(remedy));
    }
    for output in (0..plan.outputs.len()).filter(|_| plan.mixes()) {
        let subject = format!("Channel {} ({})", output + 1, draft.name(Place::Output(output)));
        let route = match played.contains(&output) {
            true => format!("{subject}: route {} to it.", sources(draft, output)),
            false => format!("{subject}: route nothing to it."),
        };
        draft.notes.push(route);
    }
    Ok(())
}

pub(super) fn check(draft: &mut Draft) -> Result<()> {
    if draft.options.format == ExportFormat::Rew {
        return Ok(());
    }
    if draft.plan.links.is_empty() {
        return Err(Error::invalid("The set-up plays nothing: no route reaches an output."));
    }
    check_limiters(draft)?;
    if draft.options.format.carries_fir() { Ok(()) } else { check_routes(draft) }
}
