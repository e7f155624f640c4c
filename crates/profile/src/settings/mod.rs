//! What the user chose, kept so that a profile can be measured and tuned again in the same way.

pub mod live;
pub mod measure;
pub mod model;
pub mod reshape;
pub mod system;
pub mod tune;

use lineal_signal::Result;
use serde::{Deserialize, Serialize};

/// One set-up's. How to measure is kept with the measurements.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub tune: tune::TuneSettings,
    pub reshape: reshape::ReshapeSettings,
    pub system: system::SystemSettings,
    pub live: live::LiveSettings,
}

impl Settings {
    pub fn validate(&self) -> Result<()> {
        self.tune.validate()?;
        self.reshape.validate()?;
        self.system.validate()?;
        self.live.validate()
    }
}
