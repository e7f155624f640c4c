//! Whether results still describe the profile. It is computed from what they were made from.

use lineal_profile::{Fingerprint, Profile};
use serde::Serialize;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Freshness {
    Missing,
    Current,
    Stale,
}

/// Of one profile's active set-up. It takes milliseconds for a large one, so it is kept.
#[derive(Clone)]
pub(crate) struct Assessment {
    pub profile: Arc<Profile>,
    pub tuning: Freshness,
    pub verification: Freshness,
    pub sound: Fingerprint,
}

impl Assessment {
    pub fn of(profile: Arc<Profile>) -> Self {
        let (setup, sound) = (profile.setup(), profile.sound_fingerprint());
        let tuning = match setup.tuned_from {
            None => Freshness::Missing,
            Some(_) if profile.is_tuning_stale() => Freshness::Stale,
            Some(_) => Freshness::Current,
        };
        let verification = match setup.verified.values().all(|own| own.made_from == Some(sound)) {
            _ if setup.verified.is_empty() => Freshness::Missing,
            true => Freshness::Current,
            false => Freshness::Stale,
        };
        Self { profile, tuning, verification, sound }
    }
}
