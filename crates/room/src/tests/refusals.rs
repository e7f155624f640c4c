use super::*;
use crate::level::Level;
use crate::request::{Aim, Request};
use lineal_profile::settings::reshape::Layout;
use lineal_signal::{Curve, ErrorKind, Random};
use lineal_tune::Survey;

#[track_caller]
fn assert_refused(profile: Profile, layout: Layout, cause: &str) {
    let error = correct(&profile, layout, &Progress::default()).unwrap_err();
    assert!(error.cause.contains(cause), "{error}");
}

fn with_response(samples: Vec<f64>) -> Profile {
    let mut profile = measured(1, &[]);
    profile.seats_mut(0).push(position(0, RATE_HZ, samples));
    profile
}

#[test]
fn what_is_no_impulse_response_is_refused() {
    assert_refused(with_response(vec![0.0; 500]), Layout::Separate, "silent");
    assert_refused(
        with_response(Random::new(1).noise(8000, 0.1)),
        Layout::Separate,
        "no clear onset",
    );
    assert_refused(measured(1, &[]), Layout::Separate, "no measurement");
    let mut profile = measured(1, &[0]);
    profile.seats_mut(0).push(Arc::new(Measurement::from_curve("Text", Curve::flat())));
    assert_refused(profile, Layout::Separate, "Text: A frequency response");
}

#[test]
fn layouts_that_the_measurements_cannot_serve_are_refused() {
    assert_refused(measured(1, &[0, 1]), Layout::Together, "Only one loudspeaker");
    assert_refused(measured(2, &[0, 1, 2]), Layout::Crosstalk, "in pairs");
    let mut profile = measured(2, &[0, 1]);
    profile.setup_mut().settings.reshape.ears = Some(["0".into(), "Gone".into()]);
    assert_refused(profile.clone(), Layout::Crosstalk, "no position \"Gone\"");
    profile.feed_mut(1).alignment.delay_ms = 80.0;
    assert_refused(profile.clone(), Layout::Together, "ms apart");
    profile.seats_mut(1).pop();
    assert_refused(profile, Layout::Together, "different numbers");
}

#[test]
fn too_few_taps_shorten_the_usual_latency_but_not_a_chosen_one() {
    let mut profile = measured(1, &[0]);
    profile.setup_mut().settings.reshape.taps = Some(32);
    let (settings, survey) = (&profile.setup().settings, Survey::new(profile.seats(0)).unwrap());
    let level = Level::new(&survey, &settings.tune).unwrap();
    let request = Request { settings: &settings.reshape, aim: Aim::Reshape, level };
    assert_eq!(request.filter_frames(RATE_HZ), Ok((32, 16)));
    assert_eq!(fir(&corrected(profile.clone())).taps.len(), 32);
    profile.setup_mut().settings.reshape.latency_ms = Some(4.0);
    assert_refused(profile, Layout::Separate, "32 taps are too few");
    let mut profile = measured(2, &[0, 1]);
    profile.feed_mut(1).alignment.delay_ms = 30.0;
    assert_refused(profile, Layout::Crosstalk, "too late to cancel");
}

#[test]
fn extreme_but_valid_input_gives_a_playable_profile_that_does_no_harm() {
    let changes: [fn(&mut Profile); 6] = [
        |profile| *profile = with_response(vec![0.5]),
        |profile| profile.setup_mut().settings.tune.max_boost_db = 0.0,
        |profile| profile.setup_mut().settings.tune.max_cut_db = 0.0,
        |profile| profile.setup_mut().settings.reshape.latency_ms = Some(0.0),
        |profile| profile.setup_mut().settings.reshape.seat_radius_cm = Some(200.0),
        |profile| profile.setup_mut().settings.reshape.dont_care = vec![Range::AUDIBLE],
    ];
    for change in changes {
        let mut profile = measured(1, &[0]);
        change(&mut profile);
        let profile = corrected(profile);
        let score = profile.feed(0).unwrap().correction.reshaping.unwrap();
        assert!(score.corrected.nprq_db <= score.bare.nprq_db, "{score}");
        let headroom_db = profile.graph(48_000.0, Channels::square(2)).unwrap().headroom_db;
        assert!(
            headroom_db > -profile.setup().settings.tune.max_boost_db - 1.0,
            "{headroom_db} dB"
        );
    }
}

#[test]
fn a_cancelled_design_gives_no_patch() {
    let (profile, progress) = (measured(1, &[0]), Progress::default());
    progress.cancel();
    let error = correct(&profile, Layout::Separate, &progress).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Cancelled);
}
