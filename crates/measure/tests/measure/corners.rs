//! Every stimulus that Lineal offers measures, at the corners of what it offers.

use crate::rig::*;
use lineal_measure::{Plan, deconvolve, stimulus};
use lineal_profile::settings::measure::{MeasureSettings, Phases, StimulusKind};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Audio, Band, BandKind, Progress, Random, Range, peak_index};
use std::f64::consts::FRAC_1_SQRT_2;

/// Loudspeakers that are each a delay and a gain, measured through files. Each response must have both.
fn check_through_files(settings: &MeasureSettings, rate_hz: f64, paths: &[(f64, f64)]) {
    let played = stimulus(settings, rate_hz, paths.len(), &Progress::default()).unwrap().audio;
    let frames = |seconds: f64| (seconds * rate_hz).round() as usize;
    let mut take = Random::new(1).noise(played.frames() + frames(2.0), 3e-6);
    for (feed, &(seconds, db)) in played.channels.iter().zip(paths) {
        add(&mut take, frames(seconds), &scaled(feed, db));
    }
    let outcomes = deconvolve(&played, &Audio::mono(rate_hz, take), &Progress::default()).unwrap();
    assert_eq!(outcomes.len(), paths.len());
    for ((channel, outcome), &(seconds, db)) in outcomes.into_iter().zip(paths) {
        let what = format!(
            "{} {:?} s, {rate_hz} Hz, {channel} of {paths:.2?}",
            settings.stimulus, settings.seconds
        );
        let found = outcome.unwrap_or_else(|why| panic!("{what}: {why}"));
        assert_eq!(found.disturbed, None, "{what}");
        let impulse = found.impulse.unwrap();
        let arrival = frames(
            impulse.start_ms.unwrap() / 1000.0 + peak_index(&impulse.samples) as f64 / rate_hz,
        );
        assert_eq!(arrival, frames(seconds), "{what}");
        let level_db = found.response.mean_db(Range::new(200.0, 0.25 * rate_hz.min(40_000.0)));
        assert!((level_db - db).abs() < 0.1, "{what}: {level_db} dB");
    }
}

#[test]
fn loudspeakers_may_be_at_any_distance_and_level() {
    let mut random = Random::new(3);
    let sweep = MeasureSettings::default();
    for second in [(0.34, 1.0), (0.4, 20.0), (0.1, 30.0), (0.9, -30.0)] {
        check_through_files(&sweep, 4000.0, &[(0.4, -20.0), (second.0, second.1 - 20.0)]);
    }
    for &kind in StimulusKind::ALL {
        // At 2.5 s, a turn is a whole number of the chirps' spacings.
        for (count, seconds) in [(2, 1.0), (3, 2.5), (5, 7.0), (16, 1.0)] {
            let phases = Phases::Random;
            let settings =
                MeasureSettings { stimulus: kind, phases, seconds: Some(seconds), ..sweep.clone() };
            // Loudspeakers that play at once must arrive within a response's length.
            let furthest = if kind == StimulusKind::Averaged { 0.5 } else { 0.75 };
            let path = |_| (random.uniform(0.3, furthest), random.uniform(-30.0, 0.0));
            check_through_files(&settings, 2000.0, &(0..count).map(path).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_sweep_of_millions_of_samples_measures() {
    let settings = MeasureSettings { seconds: Some(120.0), ..Default::default() };
    check_through_files(&settings, 44_100.0, &[(0.3, -6.0)]);
}

#[test]
fn sixteen_outputs_behind_their_protection_share_one_clock() {
    let rate_hz = 8000.0;
    let plan = Plan::new(&MeasureSettings::default(), rate_hz, 16).unwrap();
    let filtered = |mut response: Vec<f64>, kind, hz| {
        let section = Band::new(kind, hz, 0.0, FRAC_1_SQRT_2).section(rate_hz);
        (0..2).for_each(|_| section.filter(&mut response));
        response
    };
    let mut random = Random::new(1);
    let output = |channel: u64| {
        let main = room(rate_hz, Range::new(28.0, 3800.0), 0.4, channel);
        let (response, band) = match channel % 4 {
            0 => (
                scaled(&filtered(main, BandKind::HighPass, 2000.0), -20.0),
                Range::new(2000.0, 3500.0),
            ),
            1 => (filtered(main, BandKind::LowPass, 70.0), Range::new(30.0, 80.0)),
            _ => (main, Range::new(60.0, 3500.0)),
        };
        ([vec![0.0; random.below(800)], response].concat(), band)
    };
    let (rooms, bands): (Vec<_>, Vec<_>) = (0..16).map(output).unzip();
    let take = Recorder { drift_ppm: 180.0, snr_db: 45.0, ..RECORDER }.take(&plan, &rooms);
    for ((outcome, room), band) in analyse(&plan, &take).into_iter().zip(&rooms).zip(bands) {
        let found = outcome.unwrap();
        // At 50 Hz, 0.1 ms is an error of -30 dB.
        assert_below(waveform_error_db(&found, room, 700, band), -32.0, band);
        assert_eq!(found.disturbed, None);
    }
}

#[test]
fn a_subwoofer_whose_chirps_are_lost_in_noise_is_timed_by_a_main() {
    let (rate_hz, bass) = (4000.0, Range::new(30.0, 70.0));
    let settings = MeasureSettings { seconds: Some(20.0), ..Default::default() };
    let plan = Plan::new(&settings, rate_hz, 2).unwrap();
    let subwoofer = room(rate_hz, bass, 0.4, 2).into_iter().map(|tap| tap * gain_from_db(-27.0));
    let rooms = [room(rate_hz, Range::new(80.0, 1900.0), 0.3, 1), subwoofer.collect()];
    let take = Recorder { drift_ppm: 300.0, snr_db: 20.0, ..RECORDER }.take(&plan, &rooms);
    let found = analyse(&plan, &take).remove(1).unwrap();
    assert_below((found.drift_ppm.unwrap() - 300.0).abs(), 0.1, "ppm");
    assert_below(waveform_error_db(&found, &rooms[1], 700, bass), -17.0, "waveform");
}
