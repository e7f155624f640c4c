//! Predistorters for loudspeakers that are hard to correct, played through their own models.

use crate::benefit::choose_inverse;
use crate::play::{Player, Radiated, radiate};
use crate::signals::tone;
use crate::tones::Windowed;
use lineal_profile::SpeakerModel;
use lineal_profile::driver_model::{
    Bend, Driver, DriverModel, Electronics, Hysteresis, Inverse, Port,
};
use lineal_profile::speaker_model::Body;
use lineal_realtime::SpeakerControls;
use lineal_signal::{Band, BandKind, Progress, peak};

const RATE_HZ: f64 = 6000.0;

fn port(frequency_hz: f64, stiffness: f64, air_bend: f64) -> Option<Port> {
    Some(Port { frequency_hz, stiffness, damping: 0.13, turbulence: 0.0, air_bend, radiator: None })
}

fn behind_dc_block(driver: Driver, hz: f64) -> DriverModel {
    let filters = vec![Band::new(BandKind::FirstOrderHighPass, hz, 0.0, 1.0)];
    DriverModel {
        electronics: Electronics { filters, limiter: None },
        driver,
        top_hz: 1500.0,
        rate_hz: RATE_HZ,
        path: vec![1.0],
        ..DriverModel::default()
    }
}

fn player(model: &DriverModel, level_dbfs: f64) -> Player {
    let whole = SpeakerModel::new(Body::Driver(Box::new(model.clone())), level_dbfs);
    Player::new(&whole, 0.0, RATE_HZ).unwrap()
}

/// A tone of 4 s, without the predistortion and with it.
fn sounds(model: &DriverModel, player: &mut Player, hz: f64, peak: f64) -> [Radiated; 2] {
    let plain: Vec<f64> = tone(hz, 4.0, RATE_HZ).iter().map(|sample| peak * sample).collect();
    let sent = player.play(&plain, &SpeakerControls::default());
    [plain, sent].map(|feed| radiate(model, &feed, RATE_HZ))
}

#[test]
fn a_half_faded_correction_raises_no_loud_tones_thd() {
    // Its cone travels furthest near 34 Hz.
    let driver = Driver {
        resonance_hz: 48.6,
        electrical_damping: 1.19,
        mechanical_damping: 0.21,
        port: port(47.0, 0.6, -0.01),
        hysteresis: Some(Hysteresis { stiffness: 0.125, slip: 0.094 }),
        travel: 0.36,
        reach: (-1.61, 1.69),
        force_factor: Bend(vec![-0.01, -0.155, 0.0, -0.016]),
        stiffness: Bend(vec![-0.07, 0.236, 0.008, -0.005]),
        amplifier: Bend(vec![0.0, -0.038]),
        input_peak: 0.708,
        ..Driver::default()
    };
    let mut model = behind_dc_block(driver, 8.6);
    assert_eq!(choose_inverse(&mut model, -3.0, -24.0, 40.0, &Progress::default()).unwrap(), None);
    let mut player = player(&model, -3.0);
    for (hz, peak) in (30..40).flat_map(|hz| [0.56, 0.65].map(|peak| (f64::from(hz), peak))) {
        let [off_db, on_db] = sounds(&model, &mut player, hz, peak)
            .map(|own| Windowed::new(&own.sound[6000..9000], RATE_HZ).thd_db(hz));
        assert!(on_db < off_db + 1.0, "{hz} Hz at {peak}: {off_db} dB, then {on_db} dB");
    }
}

/// Fitted at -9 dBFS.
fn bookshelf() -> DriverModel {
    let driver = Driver {
        resonance_hz: 54.5,
        electrical_damping: 2.0,
        mechanical_damping: 0.32,
        port: port(54.0, 1.1, 0.0),
        travel: 0.132,
        reach: (-1.34, 1.47),
        force_factor: Bend(vec![0.077, -0.23, -0.019, 0.028]),
        stiffness: Bend(vec![-0.104, 0.396]),
        input_peak: 0.355,
        ..Driver::default()
    };
    behind_dc_block(driver, 6.8)
}

#[test]
fn the_watchdog_stops_an_inverse_that_swings_up() {
    let mut model = bookshelf();
    // It is right above 50 Hz, and wrong by four times the correction near 20 Hz.
    let weights = [
        (-4.66, -9.81),
        (3.71, -10.48),
        (13.34, -4.81),
        (21.41, 16.0),
        (3.43, 6.45),
        (1.42, 1.79),
        (0.84, 0.71),
        (0.53, 0.27),
        (0.46, 0.09),
        (0.5, 0.18),
        (0.38, 0.36),
    ];
    let band = |(octave, (band, high)): (i32, (f64, f64))| {
        Band::new(BandKind::Mix { low: 0.0, band, high }, 2.5 * 2f64.powi(octave), 0.0, 0.9)
    };
    let bands = (0..).zip(weights).map(band).collect();
    model.inverse = Some(Inverse { bands, look_ahead: None });
    let worst = |mut player: Player| {
        let (mut travel, mut raised_db) = (0.0_f64, f64::MIN);
        for (hz, peak) in [(23.6, 0.09), (27.5, 0.14), (33.3, 0.2)] {
            let both = sounds(&model, &mut player, hz, peak);
            let [off_db, on_db] = both
                .each_ref()
                .map(|own| Windowed::new(&own.sound[9000..21_000], RATE_HZ).impurity_db(hz));
            travel = travel.max(both[1].travel / both[0].travel);
            raised_db = raised_db.max(on_db - off_db);
        }
        (travel, raised_db)
    };
    let (bare, watched) = (worst(player(&model, -9.0).unwatched()), worst(player(&model, -9.0)));
    assert!(bare.0 > 2.0 && bare.1 > 2.0, "{bare:?}");
    assert!(watched.0 < 1.6 && watched.1 < 0.5, "{watched:?}");
}

fn treble_peak(mut samples: Vec<f64>, from_hz: f64) -> f64 {
    for q in [0.51, 0.6, 0.9, 2.56] {
        Band::new(BandKind::HighPass, from_hz, 0.0, q).section(RATE_HZ).filter(&mut samples);
    }
    peak(&samples)
}

#[test]
fn a_note_below_the_tuning_sets_in_without_a_click_or_a_lunge() {
    let mut model = bookshelf();
    assert_eq!(choose_inverse(&mut model, -9.0, -30.0, 0.0, &Progress::default()).unwrap(), None);
    let mut player = player(&model, -9.0);
    for (hz, size) in [23.0, 26.0, 30.0, 36.0].into_iter().flat_map(|hz| [(hz, 0.14), (hz, 0.33)]) {
        let [off, on] = sounds(&model, &mut player, hz, size);
        let travel = on.travel / off.travel.max(model.driver.reach.1);
        let click = treble_peak(on.sound, 400.0) - treble_peak(off.sound, 400.0);
        assert!(travel < 1.1 && click < 0.002 * 0.355, "{hz} Hz at {size}: {travel}, {click}");
    }
}

#[test]
fn a_subwoofer_is_corrected_without_being_sent_treble() {
    let driver = Driver {
        resonance_hz: 45.0,
        electrical_damping: 1.2,
        mechanical_damping: 0.1,
        travel: 0.3,
        reach: (-1.6, 1.6),
        force_factor: Bend(vec![0.03, -0.17]),
        stiffness: Bend(vec![-0.02, 0.11]),
        input_peak: 0.5,
        ..Driver::default()
    };
    let mut model = behind_dc_block(driver, 3.0);
    model.electronics.filters.extend([Band::new(BandKind::LowPass, 100.0, 0.0, 0.7); 2]);
    assert_eq!(choose_inverse(&mut model, -6.0, -35.0, 40.0, &Progress::default()).unwrap(), None);
    let mut player = player(&model, -6.0);
    let [off_db, on_db] = sounds(&model, &mut player, 36.0, 0.25)
        .map(|own| Windowed::new(&own.sound[6000..9000], RATE_HZ).thd_db(36.0));
    assert!(on_db < off_db - 15.0, "{off_db} dB, then {on_db} dB");
    for low_hz in [25.0, 33.0, 41.0] {
        let [low, high] = [low_hz, low_hz + 2.0].map(|hz| tone(hz, 4.0, RATE_HZ));
        let beating: Vec<f64> = low.iter().zip(high).map(|(a, b)| 0.28 * (a + b)).collect();
        let treble = treble_peak(player.play(&beating, &SpeakerControls::default()), 1000.0);
        assert!(treble < 0.02, "{low_hz} Hz: {treble}");
    }
}
