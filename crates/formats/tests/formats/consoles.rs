//! The X32's snippet and the graphic equaliser.

use crate::exports::{drafted, imported, options, written};
use crate::profiles::{graph, response, stereo_bands, with_bands};
use crate::{Folder, RATE_HZ, assert_refused};
use lineal_formats::ExportFormat::{Graphic, X32};
use lineal_formats::ExportOptions;
use lineal_profile::Profile;
use lineal_profile::settings::live::{RingOut, top_db};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, Curve, Range, band};

fn hall() -> Profile {
    let bands = [(63.0, -7.3, 2.2), (190.0, 3.1, 1.1), (870.0, -11.3, 3.3), (4300.0, -2.6, 0.45)];
    with_bands(bands.map(|(hz, gain_db, q)| Band::peak(hz, gain_db, q)).into())
}

fn error_db(profile: &Profile, played_db: impl Fn(f64) -> f64) -> f64 {
    let wanted = graph(profile, RATE_HZ);
    let gap_db = |hz| played_db(hz) - db_from_gain(response(&wanted, (0, 0), hz).norm());
    Curve::from_fn(&Range::AUDIBLE.log_grid(24.0), gap_db).deviation_db(Range::AUDIBLE)
}

/// As the desk takes it: each value goes to the nearest of its steps, and must be close to one.
fn desk_band(line: &str) -> Band {
    let [_, "PEQ", frequency, gain, q] = line.split(' ').collect::<Vec<_>>()[..] else {
        panic!("{line}")
    };
    let scale = if frequency.contains('k') { 1000.0 } else { 1.0 };
    let [hz, gain_db, q] =
        [&frequency.replace('k', "."), gain, q].map(|text| text.parse::<f64>().unwrap());
    let steps = [
        200.0 * (scale * hz / 20.0).log(1000.0),
        4.0 * (gain_db + 15.0),
        71.0 * (q / 10.0).log(0.03),
    ];
    for (step, (last, slack)) in steps.into_iter().zip([(200.0, 0.15), (120.0, 0.21), (71.0, 0.5)])
    {
        assert!(
            (0.0..=last).contains(&step.round()) && (step - step.round()).abs() <= slack,
            "{line}"
        );
    }
    let [hz, gain, q] = steps.map(f64::round);
    Band::peak(20.0 * 1000f64.powf(hz / 200.0), gain / 4.0 - 15.0, 10.0 * 0.03f64.powf(q / 71.0))
}

#[test]
fn a_snippet_has_the_desk_s_form_and_steps_and_follows_the_correction() {
    for (strips, header, address) in [
        (&[][..], "4 0 0 64 1", "/main/st"),
        (&["bus16"], "4 0 -2147483648 0 1", "/bus/16"),
        (&["matrix 2"], "4 0 0 2 1", "/mtx/02"),
    ] {
        let (folder, desk_strips) =
            (Folder::new(), strips.iter().map(|name| name.parse().unwrap()).collect());
        let export = written(&folder, &hall(), &ExportOptions { desk_strips, ..options(X32) });
        assert!(export.notes.iter().any(|note| note.contains("No desk has been tried")));
        let text = std::fs::read_to_string(folder.path("room.snp")).unwrap();
        let lines: Vec<&str> = text.split_terminator('\n').collect();
        assert_eq!(lines[0], format!("{:127}", format!("#4.0# \"room\" {header}")));
        assert_eq!((lines.len(), lines[1]), (8, format!("{address}/eq ON").as_str()));
        assert!((1..=6).all(|n| lines[n + 1].starts_with(&format!("{address}/eq/{n} "))));
        let bands: Vec<Band> = lines[2..].iter().map(|line| desk_band(line)).collect();
        let error_db = error_db(&hall(), |hz| band::levels_db(&bands, &[hz], RATE_HZ)[0]);
        assert!(error_db < 0.2, "{error_db}");
    }
}

#[test]
fn the_sliders_follow_the_correction_within_its_headroom() {
    let folder = Folder::new();
    let export = written(&folder, &hall(), &options(Graphic));
    assert_eq!(std::fs::read_to_string(export.paths()[0]).unwrap().matches("ON PK").count(), 31);
    let player = imported(&export.paths(), RATE_HZ, false);
    let played_db = |hz| db_from_gain(player(hz, 0)[0].norm());
    assert!(
        error_db(&hall(), played_db) < 0.2 * error_db(&hall(), |_| 0.0),
        "{}",
        error_db(&hall(), played_db)
    );
    assert!(Range::AUDIBLE.log_grid(24.0).into_iter().all(|hz| played_db(hz) < 0.01));
}

#[test]
fn a_console_leaves_no_crossover_or_protection_out_in_silence() {
    let mut protected = hall();
    protected.rig.outputs[0].protection.bands = vec![Band::new(BandKind::HighPass, 90.0, 0.0, 0.7)];
    for format in [X32, Graphic] {
        let by_hand =
            ExportOptions { routes_by_hand: true, protection_by_hand: true, ..options(format) };
        for (profile, what, words) in
            [(&protected, "protection", "at 90 Hz"), (&stereo_bands(), "crossover", "at 80 Hz")]
        {
            assert_refused(
                drafted(&Folder::new(), profile, &options(format)),
                &["cannot carry", what],
            );
            assert!(
                drafted(&Folder::new(), profile, &by_hand).unwrap().warnings[0].contains(words)
            );
        }
    }
    assert_refused(
        drafted(&Folder::new(), &Profile::with_loudspeakers(3), &options(X32)),
        &["--strip"],
    );
}

#[test]
fn a_ring_out_raises_no_slider_and_its_lost_gain_is_told() {
    for (q, is_lost) in [(2.0, false), (16.0, true)] {
        let (mut profile, grid_hz) = (Profile::with_loudspeakers(1), Range::AUDIBLE.log_grid(48.0));
        let peak_db = band::levels_db(&[Band::peak(1120.0, 10.0, q)], &grid_hz, RATE_HZ);
        let (loop_gain, cuts) = (Curve::new(&grid_hz, peak_db), vec![Band::peak(1120.0, -10.0, q)]);
        profile.setup_mut().settings.live.ring_out =
            Some(RingOut { loop_gain: loop_gain.clone(), top_db: 0.0, cuts, limits: None });
        let folder = Folder::new();
        let export = written(&folder, &profile, &options(Graphic));
        let text = std::fs::read_to_string(export.paths()[0]).unwrap();
        let gains = text.split("Gain ").skip(1).map(|rest| rest.split(' ').next().unwrap());
        assert_eq!(gains.filter(|db| db.parse::<f64>().unwrap() <= 0.0).count(), 31, "{text}");
        assert!(export.notes.concat().contains("own level to"));
        let player = imported(&export.paths(), RATE_HZ, false);
        let played = loop_gain.map(|hz, _| db_from_gain(player(hz, 0)[0].norm()));
        let lost_db = top_db(&loop_gain, &played) - top_db(&loop_gain, &loop_gain.map(|_, db| -db));
        let told = [export.notes, export.warnings.clone()].concat().concat();
        let told_db: f64 = told.split("bands lose up to ").nth(1).unwrap()[..3].parse().unwrap();
        assert!((told_db - lost_db).abs() < 0.2, "{told_db} dB against {lost_db}");
        assert!(!is_lost || export.warnings.concat().contains("Turn the microphones down"));
    }
}

#[test]
fn cuts_against_feedback_are_fitted_or_warned_of() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.setup_mut().settings.live.notches = vec![Band::peak(1000.0, -9.0, 8.0)];
    let folder = Folder::new();
    let warnings = written(&folder, &profile, &options(X32)).warnings.concat();
    let text = std::fs::read_to_string(folder.path("room.snp")).unwrap();
    let bands: Vec<Band> = text.lines().skip(2).map(desk_band).collect();
    assert!(
        band::levels_db(&bands, &[1000.0], RATE_HZ)[0] < -7.0 && !warnings.contains("feedback")
    );
    profile.setup_mut().settings.live.notches = vec![Band::peak(1120.0, -12.0, 40.0)];
    assert!(drafted(&folder, &profile, &options(Graphic)).unwrap().warnings[0].contains("1120 Hz"));
}
