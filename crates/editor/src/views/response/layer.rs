//! The sets of bands that can be edited on the plot.

use lineal_profile::Profile;
use lineal_signal::Band;
use lineal_tune::Source;

const USUAL_RATE_HZ: f64 = 48_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layer {
    Taste,
    Correction(Source),
}

impl Layer {
    pub fn bands(self, profile: &Profile) -> Vec<Band> {
        match self {
            Self::Taste => profile.setup().taste.bands.clone(),
            Self::Correction(source) => source.correction(profile).eq.bands,
        }
    }

    /// An empty rig gains the one loudspeaker that plays on every channel.
    pub fn bands_mut(self, profile: &mut Profile) -> &mut Vec<Band> {
        profile.cover_channels(1);
        match self {
            Self::Taste => &mut profile.setup_mut().taste.bands,
            Self::Correction(source) => &mut source.correction_mut(profile).eq.bands,
        }
    }

    /// The rate at which the bands have the shape that is played.
    pub fn rate_hz(self, profile: &Profile) -> f64 {
        match self {
            Self::Taste => USUAL_RATE_HZ,
            Self::Correction(source) => {
                source.correction(profile).eq.rate_hz.unwrap_or(USUAL_RATE_HZ)
            }
        }
    }
}

/// What the set-up plays: the sums and the loudspeakers that stand alone, and then the sums' parts.
pub fn sources(profile: &Profile) -> (Vec<Source>, Vec<Source>) {
    let mut whole = Source::all(profile);
    whole.retain(|source| matches!(source, Source::Input(_)));
    let is_whole =
        |&channel: &usize| Source::of_output(profile, channel) == Source::Output(channel);
    let (alone, parts): (Vec<_>, Vec<_>) =
        profile.played_channels().into_iter().partition(is_whole);
    whole.extend(alone.into_iter().map(Source::Output));
    if whole.is_empty() {
        whole.push(Source::Output(0));
    }
    (whole, parts.into_iter().map(Source::Output).collect())
}
