//! Profiles to play.

use lineal_profile::{Fir, Profile};
use lineal_signal::{Band, Random};
use std::sync::Arc;

/// Bands and an FIR filter on each loudspeaker, with `lead_frames` of latency at 48 kHz.
pub fn correction(seed: u64, loudspeakers: usize, lead_frames: usize) -> Profile {
    let mut random = Random::new(seed);
    let mut profile = Profile::with_loudspeakers(loudspeakers);
    for channel in 0..loudspeakers {
        let correction = &mut profile.feed_mut(channel).correction;
        let band = |_| Band::peak(random.uniform(5.5, 13.0).exp2(), random.uniform(-5.0, 2.0), 2.0);
        correction.eq.bands = (0..8).map(band).collect();
        let mut taps = random.noise(5000, 0.001);
        taps[lead_frames] = 1.0;
        let minimum_phase = lead_frames == 0;
        correction.fir = Some(Arc::new(Fir { rate_hz: 48e3, lead_frames, minimum_phase, taps }));
    }
    profile
}
