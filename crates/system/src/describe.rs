//! Says what a rig's outputs are, where nobody has.

use lineal_profile::{Inputs, Profile, Role};
use lineal_signal::Range;
use lineal_tune::Survey;

/// A loudspeaker that stops below this is taken for a subwoofer.
const HIGHEST_SUBWOOFER_HZ: f64 = 500.0;
/// If the others start above this, it is their woofer instead.
pub(crate) const HIGHEST_MAIN_HZ: f64 = 250.0;

/// The played outputs whose measurements hold only bass.
pub fn find_subwoofers(profile: &Profile) -> Vec<usize> {
    let usable = |channel: usize| {
        let survey = Survey::new(&profile.protected_seats(channel).ok()?).ok()?;
        Some((channel, survey.usable))
    };
    let measured = profile.played_channels().into_iter().filter_map(usable);
    let (bass, others): (Vec<(usize, Range)>, Vec<_>) =
        measured.partition(|(_, usable)| usable.high_hz < HIGHEST_SUBWOOFER_HZ);
    let meets = others.is_empty() || others.iter().any(|(_, own)| own.low_hz < HIGHEST_MAIN_HZ);
    bass.into_iter().filter(|_| meets).map(|(channel, _)| channel).collect()
}

/// Gives every output a role and the rig its inputs, which by default are what the mains suggest.
/// The set-up plays the same outputs as before, and is routed anew if anything has changed.
pub fn describe(profile: &mut Profile, roles: &[Role], inputs: Option<Inputs>) {
    let played = profile.played_channels();
    let count = |role: Role| played.iter().filter(|&&n| roles.get(n) == Some(&role)).count();
    // Ways are taken for a pair where they can be one.
    let of_ways = match count(Role::Way) {
        0 => 0,
        ways if ways >= 4 && ways % 2 == 0 => 2,
        _ => 1,
    };
    let inputs = inputs.unwrap_or_else(|| Inputs::for_mains(count(Role::Main) + of_ways));
    let outputs = profile.rig.outputs.iter().zip(roles);
    if inputs == profile.rig.inputs && outputs.clone().all(|(output, role)| output.role == *role) {
        return;
    }
    let outputs: Vec<_> = outputs.map(|(output, role)| (output.name.clone(), *role)).collect();
    let ids: Vec<_> = played.iter().map(|&channel| profile.rig.outputs[channel].id).collect();
    profile.set_system(inputs, &outputs);
    profile.wire(&ids);
}

/// Where each channel only feeds its own output, finds the subwoofers among them and sends them
/// the mains' bass. A rig that has been described, or that lacks either, stays as it is.
pub fn describe_rig(profile: &mut Profile) {
    if profile.rig.inputs != Inputs::Discrete(profile.rig.outputs.len()) {
        return;
    }
    let mut roles: Vec<Role> = profile.rig.outputs.iter().map(|output| output.role).collect();
    if !roles.contains(&Role::Subwoofer) {
        for channel in find_subwoofers(profile) {
            if roles[channel] == Role::Main {
                roles[channel] = Role::Subwoofer;
            }
        }
    }
    if roles.contains(&Role::Subwoofer) && roles.contains(&Role::Main) {
        describe(profile, &roles, None);
    }
}
