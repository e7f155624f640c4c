use super::*;
use Role::{Main, Subwoofer};
use lineal_signal::{Error, ErrorKind, peak_index};

fn two_one() -> Profile {
    measured(Inputs::Stereo, &[Main, Main, Subwoofer], &paths(System::TwoOne, &[0, 1, 2], &[0, 1]))
}

fn refusal(profile: &Profile, steps: Steps) -> Error {
    lineal_system::design(profile, steps, &Progress::default()).unwrap_err()
}

fn changed(mut profile: Profile, change: impl Fn(usize, usize, &mut Measurement)) -> Profile {
    for channel in 0..profile.rig.outputs.len() {
        for (seat, taken) in profile.seats_mut(channel).iter_mut().enumerate() {
            change(channel, seat, Arc::make_mut(taken));
        }
    }
    profile
}

#[test]
fn measurements_on_different_clocks_are_refused_with_how_to_measure() {
    type Change = fn(usize, usize, &mut Impulse);
    let changes: [(Change, &str); 4] = [
        (|_, _, own| own.start_ms = Some(-(peak_index(&own.samples) as f64) / 12.0), "own arrival"),
        (|n, _, own| own.start_ms = own.start_ms.map(|ms| ms + 300.0 * n as f64), "ms apart"),
        (|n, _, own| own.start_ms = own.start_ms.filter(|_| n > 0), "audio files"),
        (
            |n, seat, own| {
                let frames = 12.0 * own.start_ms.take().unwrap();
                own.samples = late(&own.samples, frames as usize + 1200 * (n / 2) * seat, 1.0);
            },
            "from seat to seat",
        ),
    ];
    let profile = two_one();
    for (change, cause) in changes {
        let wrong =
            changed(profile.clone(), |n, seat, own| change(n, seat, own.impulse.as_mut().unwrap()));
        let error = refusal(&wrong, Steps::All);
        assert!(error.kind == ErrorKind::Untimed && error.cause.contains(cause), "{error}");
        assert!(error.remedy.contains("timing reference"));
    }
    let untimed = changed(profile, |n, _, own| own.untimed = n == 2);
    assert!(refusal(&untimed, Steps::All).cause.starts_with("Subwoofer 3, Seat 1"));
}

#[test]
fn a_pair_of_curves_is_tuned_and_said_not_to_be_aligned() {
    let pair = measured(Inputs::Stereo, &[Main; 2], &paths(System::Stereo, &[0, 1], &[0]));
    let mut profile = changed(pair, |_, _, own| own.impulse = None);
    assert_eq!(refusal(&profile, Steps::Align).kind, ErrorKind::Untimed);
    let report = design(&mut profile, Steps::All);
    assert!(report.notes[0].contains("not aligned") && report.tuning.is_some());
}

#[test]
fn what_is_not_measured_is_named() {
    let mut profile = two_one();
    profile.seats_mut(2).clear();
    assert!(refusal(&profile, Steps::Align).cause.contains("Subwoofer 3"));
    assert!(design(&mut profile, Steps::All).notes[0].contains("Subwoofer 3"));
    profile.seats_mut(1).clear();
    assert!(refusal(&profile, Steps::Align).cause.contains("needs a main"));
    assert!(refusal(&Profile::default(), Steps::All).cause.contains("no measurement"));
}

#[test]
fn a_silent_subwoofer_and_a_cancelled_design_give_no_patch() {
    let silent = |n: usize, _, own: &mut Measurement| {
        let impulse = Impulse { rate_hz: RATE_HZ, start_ms: Some(10.0), samples: vec![0.0; 99] };
        *own = if n == 2 { Measurement::from_impulse("Seat", impulse) } else { own.clone() };
    };
    assert_eq!(refusal(&changed(two_one(), silent), Steps::All).kind, ErrorKind::NoSignal);
    let progress = Progress::default();
    progress.cancel();
    let error = lineal_system::design(&two_one(), Steps::All, &progress).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Cancelled);
}

#[test]
fn two_takes_with_the_microphone_unmoved_share_a_clock() {
    let unmoved = paths(System::TwoOne, &[0, 1, 2], &[0, 0]);
    let profile = measured(Inputs::Stereo, &[Main, Main, Subwoofer], &unmoved);
    // Lineal's own takes however they differ, and files that differ by their noise.
    for (level_dbfs, gain) in [(Some(-20.0), 0.5), (None, 0.99)] {
        let mut again = changed(profile.clone(), |_, seat, own| {
            let impulse = own.impulse.as_mut().unwrap();
            impulse.samples = late(&impulse.samples, 0, if seat == 1 { gain } else { 1.0 });
            own.level_dbfs = level_dbfs;
        });
        assert!(design(&mut again, Steps::Align).summation.unwrap().after_db > -2.0);
    }
}
