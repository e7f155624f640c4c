//! Whether each loudspeaker can play the bass that its role would send it.

use crate::describe::HIGHEST_MAIN_HZ;
use crate::evidence::Evidence;
use lineal_profile::{Profile, Role, high_pass_hz};
use lineal_signal::{Error, Result};

/// A loudspeaker that starts above this is no subwoofer.
const HIGHEST_BASS_HZ: f64 = 150.0;

/// Refuses a subwoofer that plays no bass, and returns a warning for each such main that no
/// high-pass protects.
pub(crate) fn check(profile: &Profile, evidence: &Evidence) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for channel in evidence.with_role(&[Role::Main, Role::Subwoofer]) {
        // The step that needs a survey says why there is none.
        let Ok(survey) = evidence.survey(profile, channel) else { continue };
        let (output, low_hz) = (&profile.rig.outputs[channel], survey.usable.low_hz);
        let name = if output.name.is_empty() { "The loudspeaker" } else { &output.name };
        let cause = format!("{name} plays no bass: it was measured only from {low_hz:.0} Hz up.");
        let protection = &output.protection;
        if output.role == Role::Subwoofer && low_hz > HIGHEST_BASS_HZ {
            return Err(Error::invalid(format!("{cause} So it is no subwoofer."))
                .remedy("Give it another role, or check that the measurements are its own."));
        }
        if low_hz > HIGHEST_MAIN_HZ
            && high_pass_hz(&protection.bands, protection.fir.as_deref()).is_none()
        {
            warnings.push(format!(
                "Warning: {cause} As a main with no protecting high-pass it is sent bass, which can \
                 destroy a bare tweeter. If it is one, make it a way and protect it before you play."
            ));
        }
    }
    Ok(warnings)
}
