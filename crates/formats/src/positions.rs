//! Where a rig's outputs stand among a surround device's channels, and which inputs reach them.

use lineal_profile::{Position, Profile, Role};

/// Equalizer APO's name, if it has one, and PipeWire's.
pub(crate) fn names(position: Position) -> (Option<&'static str>, &'static str) {
    match position {
        Position::Left => (Some("L"), "FL"),
        Position::Right => (Some("R"), "FR"),
        Position::Centre => (Some("C"), "FC"),
        Position::Lfe => (Some("LFE"), "LFE"),
        Position::RearLeft => (Some("RL"), "RL"),
        Position::RearRight => (Some("RR"), "RR"),
        Position::SideLeft => (Some("SL"), "SL"),
        Position::SideRight => (Some("SR"), "SR"),
        Position::TopFrontLeft => (None, "TFL"),
        Position::TopFrontRight => (None, "TFR"),
        Position::TopRearLeft => (None, "TRL"),
        Position::TopRearRight => (None, "TRR"),
    }
}

/// A main stands where the input that it plays most does, and a subwoofer at the LFE. None unless
/// each output has a place of its own, as two subwoofers or a loudspeaker's ways have not.
pub(crate) fn of_outputs(profile: &Profile) -> Option<Vec<Position>> {
    let (rig, mut found) = (&profile.rig, Vec::new());
    for output in &rig.outputs {
        let routes = profile.setup().routes.iter().filter(|route| route.output == output.id);
        let routes = routes.filter(|route| Some(route.input) != rig.inputs.lfe()).rev();
        let position = match output.role {
            Role::Subwoofer => Position::Lfe,
            Role::Main | Role::Headphones => {
                let strongest = routes.max_by(|a, b| a.gain.abs().total_cmp(&b.gain.abs()))?;
                *rig.inputs.positions().get(strongest.input)?
            }
            Role::Fill | Role::Delay | Role::Way => return None,
        };
        if found.contains(&position) {
            return None;
        }
        found.push(position);
    }
    found.contains(&Position::Left).then_some(found)
}

/// Whether the FIR matrix joins an input and an output that no route does.
pub(crate) fn cancels_crosstalk(profile: &Profile) -> bool {
    let setup = profile.setup();
    let is_routed =
        |input, id| setup.routes.iter().any(|own| (own.input, own.output) == (input, id));
    setup.matrix.iter().any(|path| !is_routed(path.input, path.output))
}
