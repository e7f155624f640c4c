//! Tones that last, on a fine grid up to the driver's resonance.
//!
//! Where the cone reaches its fitted travel the correction settles at a part of itself. That part
//! pushes the cone further and cancels little, which can do harm in a band a semitone wide. And below a
//! port's tuning, even a moderate tone can set a bold inverse swinging.

use crate::play::{Player, radiate};
use crate::signals::tone;
use crate::tones::{WINDOW_SECONDS, Windowed};
use lineal_profile::driver_model::DriverModel;
use lineal_realtime::SpeakerControls;
use lineal_signal::Range;
use lineal_signal::units::frames_from_seconds;
use rayon::prelude::*;

const SECONDS: f64 = 2.0;
/// While the correction returns from the tone's onset, and when it has settled.
const WINDOWS_START_SECONDS: [f64; 2] = [0.7, 1.4];
const TONES_PER_OCTAVE: f64 = 12.0;
/// Over the fitted peak.
const LEVELS: [f64; 6] = [0.85, 0.98, 0.72, 0.5, 0.35, 0.24];
/// Distortion that stays below 1 % is no harm to a bass tone.
const NEGLIGIBLE_DB: f64 = -40.0;

struct HeldTone {
    hz: f64,
    peak: f64,
    plain_db: [f64; 2],
}

pub struct HeldTones(Vec<HeldTone>);

fn feed(hz: f64, peak: f64, rate_hz: f64) -> Vec<f64> {
    tone(hz, SECONDS, rate_hz).into_iter().map(|sample| peak * sample).collect()
}

fn impurities_db(model: &DriverModel, feed: &[f64], hz: f64) -> [f64; 2] {
    let sound = radiate(model, feed, model.rate_hz).sound;
    WINDOWS_START_SECONDS.map(|start| {
        let [start, frames] =
            [start, WINDOW_SECONDS].map(|s| frames_from_seconds(s, model.rate_hz));
        Windowed::new(&sound[start..][..frames], model.rate_hz).impurity_db(hz)
    })
}

impl HeldTones {
    pub fn new(model: &DriverModel, fitted_peak: f64, range: Range) -> Self {
        let at_levels = |hz: f64| {
            LEVELS.map(|level| level * fitted_peak).map(|peak| {
                let plain_db = impurities_db(model, &feed(hz, peak, model.rate_hz), hz);
                HeldTone { hz, peak, plain_db }
            })
        };
        Self(range.log_grid(TONES_PER_OCTAVE).into_par_iter().flat_map_iter(at_levels).collect())
    }

    pub fn are_no_worse(
        &self,
        model: &DriverModel,
        player: &mut Player,
        most_harm_db: f64,
    ) -> bool {
        self.0.iter().all(|&HeldTone { hz, peak, plain_db }| {
            let sent = player.play(&feed(hz, peak, model.rate_hz), &SpeakerControls::default());
            let mut pairs = impurities_db(model, &sent, hz).into_iter().zip(plain_db);
            pairs.all(|(on_db, off_db)| on_db < (off_db + most_harm_db).max(NEGLIGIBLE_DB))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::benefit::choose_inverse;
    use lineal_profile::SpeakerModel;
    use lineal_profile::driver_model::{Bend, Driver, Electronics, Hysteresis, Port};
    use lineal_profile::speaker_model::Body;
    use lineal_signal::{Band, BandKind, Progress};

    const RATE_HZ: f64 = 6000.0;

    /// Little gets past its DC block, and its cone travels furthest near 34 Hz.
    fn vented() -> DriverModel {
        let port = Port {
            frequency_hz: 47.0,
            stiffness: 0.6,
            damping: 0.13,
            turbulence: 0.0,
            air_bend: -0.01,
            radiator: None,
        };
        let driver = Driver {
            resonance_hz: 48.6,
            electrical_damping: 1.19,
            mechanical_damping: 0.21,
            port: Some(port),
            hysteresis: Some(Hysteresis { stiffness: 0.125, slip: 0.094 }),
            travel: 0.36,
            reach: (-1.61, 1.69),
            force_factor: Bend(vec![-0.01, -0.155, 0.0, -0.016]),
            stiffness: Bend(vec![-0.07, 0.236, 0.008, -0.005]),
            amplifier: Bend(vec![0.0, -0.038]),
            input_peak: 0.708,
            ..Driver::default()
        };
        let filters = vec![Band::new(BandKind::FirstOrderHighPass, 8.6, 0.0, 1.0)];
        let electronics = Electronics { filters, limiter: None };
        DriverModel {
            electronics,
            driver,
            top_hz: 1500.0,
            rate_hz: RATE_HZ,
            path: vec![1.0],
            ..DriverModel::default()
        }
    }

    #[test]
    fn a_half_faded_correction_raises_no_loud_tones_thd() {
        let mut model = vented();
        let objection = choose_inverse(&mut model, -3.0, -24.0, 40.0, &Progress::default());
        assert_eq!(objection.unwrap(), None);
        let whole = SpeakerModel::new(Body::Driver(Box::new(model.clone())), -3.0);
        let mut player = Player::new(&whole, 0.0, RATE_HZ).unwrap();
        for (hz, peak) in (30..40).flat_map(|hz| [0.56, 0.65].map(|peak| (f64::from(hz), peak))) {
            let plain = feed(hz, peak, RATE_HZ);
            let [off_db, on_db] = [&plain, &player.play(&plain, &SpeakerControls::default())]
                .map(|feed| radiate(&model, feed, RATE_HZ).sound)
                .map(|sound| Windowed::new(&sound[6000..9000], RATE_HZ).thd_db(hz));
            assert!(on_db < off_db + 1.0, "{hz} Hz at {peak}: {off_db} dB, then {on_db} dB");
        }
    }
}
