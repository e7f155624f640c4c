//! Puts a voice's bands into an ordinary profile.

use lineal_profile::{Eq, Profile};
use lineal_signal::{Error, Result};

/// Refuses a profile whose bands belong to a loudspeaker's correction, which would be lost.
pub fn check_room_for_bands(profile: &Profile) -> Result<()> {
    let setup = profile.setup();
    let mut corrections = setup.inputs.values().chain(setup.feeds.values().map(|f| &f.correction));
    if setup.matrix.is_empty() && corrections.all(|c| c.fir.is_none() && c.tuned_range.is_none()) {
        return Ok(());
    }
    Err(Error::invalid("This profile holds a loudspeaker's correction, which would be replaced.")
        .remedy("Shape the sound in another instance of Lineal, or start a new profile."))
}

/// Replaces every channel's bands, but for the locked ones.
pub fn install(profile: &mut Profile, eq: &Eq) -> Result<()> {
    check_room_for_bands(profile)?;
    profile.cover_channels(1);
    for feed in profile.setup_mut().feeds.values_mut() {
        let locked = feed.correction.eq.bands.iter().filter(|band| band.locked);
        let bands = locked.chain(&eq.bands).copied().collect();
        feed.correction.eq = Eq { bands, ..*eq };
    }
    Ok(())
}
