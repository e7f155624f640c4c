//! What can be compared, and the level-matched pair that is played for it.

use crate::background::Same;
use lineal_profile::{Correction, Profile};
use lineal_realtime::{Format, Listen};
use lineal_signal::{Curve, Range, Result};
use lineal_worker::{Audition, Session};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The profile, heard in one of the Listen modes.
    Current(Listen),
    Uncorrected,
    Reference,
}

pub const MODES: [(Listen, &str, &str); 4] = [
    (Listen::Corrected, "Corrected", "What the loudspeaker should be fed"),
    (Listen::Speaker, "Modelled speaker", "The loudspeaker's model, with its distortion"),
    (Listen::Linearized, "Linearized speaker", "The same model without its distortion"),
    (Listen::Distortion, "Distortion alone", "The difference between the two, at its true level"),
];

impl Side {
    pub fn mode(self) -> Listen {
        if let Self::Current(mode) = self { mode } else { Listen::Corrected }
    }
}

/// A second profile to compare with.
#[derive(Clone)]
pub struct Reference {
    pub name: String,
    pub profile: Arc<Profile>,
}

/// All that a pair is made from.
#[derive(PartialEq)]
pub struct Recipe {
    pub sides: [Side; 2],
    pub current: Same<Profile>,
    pub reference: Option<Same<Profile>>,
    pub format: Format,
}

pub struct Pair {
    pub auditions: [Arc<Audition>; 2],
    /// Of each side and output, with the trim that matches the levels.
    pub corrections: [Vec<Curve>; 2],
}

/// As in Bypass, the routes, the alignment and the protection stay.
fn uncorrected(profile: &Profile) -> Profile {
    let mut bare = profile.clone();
    bare.rig.outputs.iter_mut().for_each(|output| output.model = None);
    let setup = bare.setup_mut();
    (setup.taste, setup.inputs, setup.matrix) = Default::default();
    setup.feeds.values_mut().for_each(|feed| feed.correction = Correction::default());
    bare
}

fn corrections(audition: &Audition) -> Vec<Curve> {
    let (graph, grid_hz) = (audition.graph(), Range::AUDIBLE.log_grid(64.0));
    let of = |output: usize| {
        let input = graph
            .links_to(output)
            .map(|link| link.input)
            .min_by_key(|input| input.abs_diff(output));
        input.map_or_else(Curve::flat, |input| graph.feed_curve(input, output, &grid_hz))
    };
    (0..graph.outputs.len()).map(of).collect()
}

impl Recipe {
    pub fn pair(&self, session: &Session) -> Result<Pair> {
        let bare = uncorrected(&self.current.0);
        let profiles = self.sides.map(|side| match (side, &self.reference) {
            (Side::Uncorrected, _) => &bare,
            (Side::Reference, Some(reference)) => &*reference.0,
            _ => &*self.current.0,
        });
        let auditions = session.matched_pair(profiles)?;
        Ok(Pair { corrections: auditions.each_ref().map(|own| corrections(own)), auditions })
    }
}
