//! Routes and protection in exports.

use crate::exports::{assert_reads_back, drafted, imported, options, written};
use crate::profiles::{fir, graph, response, ripple_db};
use crate::{Folder, RATE_HZ, assert_refused, at_rate, players};
use lineal_formats::ExportFormat::*;
use lineal_formats::{ExportOptions, ImportOptions, import};
use lineal_profile::{Inputs, Profile, Role};
use lineal_signal::{Band, BandKind};

/// The mains, then the subwoofers, with something on every input and output.
pub fn system(inputs: Inputs, subwoofers: usize) -> Profile {
    let mains = inputs.full_range().map(|input| (inputs.name(input), Role::Main));
    let bass = (1..=subwoofers).map(|number| (format!("Sub {number}"), Role::Subwoofer));
    let mut profile = Profile::of_system(inputs, &mains.chain(bass).collect::<Vec<_>>());
    profile.setup_mut().taste.bass_db = 2.0;
    for input in 0..inputs.count() {
        let own = profile.setup_mut().inputs.entry(input).or_default();
        own.eq.bands = vec![Band::peak(300.0 + 50.0 * input as f64, -4.0, 2.0)];
    }
    for channel in 0..profile.rig.outputs.len() {
        let feed = profile.feed_mut(channel);
        feed.correction.eq.bands = vec![Band::peak(700.0 + 90.0 * channel as f64, 3.0, 1.0)];
        (feed.alignment.delay_ms, feed.alignment.inverted) = (0.25 * channel as f64, channel == 2);
    }
    profile
}

fn with_protection(mut profile: Profile) -> Profile {
    let protection = &mut profile.rig.outputs[1].protection;
    protection.bands = vec![Band::new(BandKind::HighPass, 120.0, 0.0, 0.7)];
    protection.fir = Some(fir(30, |hz| (40.0 * (hz / 1500.0).log10()).clamp(-70.0, 0.0)));
    protection.trim_db = -9.0;
    profile
}

#[test]
fn formats_with_mixers_play_whole_systems() {
    let mut tuned = with_protection(system(Inputs::Stereo, 2));
    tuned.setup_mut().inputs.get_mut(&0).unwrap().fir = Some(fir(40, ripple_db));
    tuned.setup_mut().routes[0].gain = -0.5;
    for profile in [system(Inputs::Stereo, 1), system(Inputs::Surround51, 1), tuned] {
        for format in [Apo, CamillaDsp, PipeWire, Wav] {
            assert_reads_back(&profile, &options(format));
        }
    }
    for format in [Apo, CamillaDsp, PipeWire] {
        assert_reads_back(&system(Inputs::Surround714, 1), &options(format));
    }
}

#[test]
fn an_exported_system_imports_as_the_same_sound() {
    let profile = system(Inputs::Surround51, 1);
    let wanted = graph(&profile, RATE_HZ);
    for (format, base) in [(CamillaDsp, Profile::default()), (Apo, profile.clone())] {
        let folder = Folder::new();
        let path = written(&folder, &profile, &options(format)).paths()[0].to_owned();
        let mut base = base;
        base.setup_mut().taste = Default::default();
        let mut played = graph(&import(&base, &[path], &at_rate()).unwrap().profile, RATE_HZ);
        played.headroom_db = 0.0;
        for (ends, hz) in (0..36).flat_map(|n| [40.0, 100.0, 900.0].map(|hz| ((n / 6, n % 6), hz)))
        {
            let error = (response(&played, ends, hz) - response(&wanted, ends, hz)).norm();
            assert!(error < 2e-3, "{format:?} {ends:?} {hz} Hz: {error}");
        }
    }
}

#[test]
fn each_loudspeaker_is_at_its_position_unless_it_has_none_or_is_protected() {
    for (profile, inputs, outputs) in [
        (system(Inputs::Stereo, 1), "FL FR", "FL FR LFE"),
        (system(Inputs::Surround51, 1), "FL FR FC LFE RL RR", "FL FR FC RL RR LFE"),
        (system(Inputs::Stereo, 2), "FL FR", "AUX0 AUX1 AUX2 AUX3"),
        (with_protection(system(Inputs::Quad, 1)), "FL FR RL RR", "AUX0 AUX1 AUX2 AUX3 AUX4"),
    ] {
        let folder = Folder::new();
        written(&folder, &profile, &options(PipeWire));
        let arguments = &players::spa_json(&folder.path("room.conf"))["context.modules"][0]["args"];
        for (side, wanted) in [("capture.props", inputs), ("playback.props", outputs)] {
            assert_eq!(
                arguments[side]["audio.position"],
                serde_json::json!(Vec::from_iter(wanted.split(' ')))
            );
        }
    }
}

#[test]
fn what_cannot_carry_routes_or_protection_refuses_and_says_which() {
    let folder = Folder::new();
    let by_hand = |format| ExportOptions {
        routes_by_hand: true,
        protection_by_hand: true,
        ..options(format)
    };
    for format in [MiniDsp, Table, X32, Graphic] {
        assert_refused(
            drafted(&folder, &system(Inputs::Stereo, 1), &options(format)),
            &["routes", "Sub 1"],
        );
        let notes = drafted(&folder, &system(Inputs::Stereo, 1), &by_hand(format)).unwrap().notes;
        assert!(notes.iter().any(|note| note.contains("(Sub 1): route input 1")), "{notes:?}");
        let tweeter = with_protection(system(Inputs::Stereo, 0));
        assert_refused(
            drafted(&folder, &tweeter, &by_hand(format)),
            &["protection of Right", "FIR"],
        );
    }
    let mut limited = system(Inputs::Stereo, 0);
    limited.rig.outputs[0].protection.ceiling_dbfs = -12.0;
    for format in [Apo, CamillaDsp, PipeWire, Wav, MiniDsp] {
        assert_refused(
            drafted(&folder, &limited, &options(format)),
            &["protection of Left", "-12 dBFS"],
        );
        assert!(
            drafted(&folder, &limited, &by_hand(format)).unwrap().warnings[0].contains("limiter")
        );
    }
    let mut woofer = Profile::with_loudspeakers(1);
    woofer.rig.outputs[0].protection.bands = vec![Band::new(BandKind::HighPass, 40.0, 0.0, 0.7); 2];
    let short = ExportOptions { taps: Some(512), ..options(Wav) };
    assert_refused(drafted(&folder, &woofer, &short), &["protection"]);
}

#[test]
fn equalizer_apo_is_silent_at_a_rate_where_it_would_skip_the_protection() {
    let profile = with_protection(system(Inputs::Stereo, 0));
    for rates_hz in [vec![], vec![44_100.0, 48_000.0]] {
        let folder = Folder::new();
        written(&folder, &profile, &ExportOptions { rates_hz, ..options(Apo) });
        let other_rate = ImportOptions { rate_hz: Some(96_000.0), ..at_rate() };
        let silenced = import(&Profile::default(), &[folder.path("room.txt")], &other_rate);
        // Its 200 dB of attenuation is more than a profile holds.
        assert_refused(silenced, &["is -20", "it must be from -120"]);
    }
}

#[test]
fn subwoofers_with_all_passes_go_to_a_minidsp() {
    let outputs = [("Front", Role::Subwoofer), ("Rear", Role::Subwoofer)];
    let mut profile = Profile::of_system(Inputs::Mono, &outputs);
    let peaks =
        |count: u32| (1..=count).map(|n| Band::peak(15.0 * f64::from(n + 1), -2.0, 5.0)).collect();
    let rear = profile.feed_mut(1);
    rear.alignment.crossover = vec![Band::new(BandKind::AllPass, 45.0, 0.0, 1.5); 2];
    (rear.alignment.inverted, rear.correction.eq.bands) = (true, peaks(7));
    let small =
        ExportOptions { device: lineal_formats::MiniDsp::named("2x4").ok(), ..options(MiniDsp) };
    assert!(written(&Folder::new(), &profile, &small).notes.concat().contains("--sections 5"));
    let device = lineal_formats::MiniDsp::named("2x4hd").ok();
    for (shared_bands, files) in [(1, 2), (8, 3)] {
        profile.setup_mut().inputs.entry(0).or_default().eq.bands = peaks(shared_bands);
        let folder = Folder::new();
        let export = written(&folder, &profile, &ExportOptions { device, ..options(MiniDsp) });
        let (paths, wanted) = (export.paths(), graph(&profile, 96_000.0));
        assert_eq!(paths.len(), files);
        let (inputs, outputs) = paths.split_at(files - 2);
        for (output, hz) in [(0, 31.0), (1, 31.0), (1, 47.0), (1, 110.0)] {
            let of = |path: &&std::path::Path| imported(&[*path], 96_000.0, false)(hz, 0)[0];
            let played: lineal_signal::Complex =
                inputs.iter().chain([&outputs[output]]).map(of).product();
            assert!(
                (played - response(&wanted, (0, output), hz)).norm() < 1e-4,
                "{output} {hz} Hz"
            );
        }
    }
    profile.feed_mut(1).correction.fir = Some(fir(100, ripple_db));
    assert_refused(drafted(&Folder::new(), &profile, &options(MiniDsp)), &["Rear", "--fir off"]);
}

#[test]
fn equalizer_apo_warns_of_outputs_on_another_loudspeaker_s_socket() {
    let folder = Folder::new();
    let warnings = |profile: &Profile| written(&folder, profile, &options(Apo)).warnings.concat();
    assert_eq!(warnings(&system(Inputs::Surround51, 1)), "");
    let text = warnings(&with_protection(system(Inputs::Surround51, 1)));
    assert!(
        text.contains("on channel 4 (LFE)") && text.contains("Sub 1 is on channel 6 (RR)"),
        "{text}"
    );
    assert!(!text.contains("channel 3"), "{text}");
    let export = written(&folder, &with_protection(system(Inputs::Quad, 1)), &options(Apo));
    let text = std::fs::read_to_string(export.paths()[0]).unwrap();
    assert!(text.contains(" 3=5 4=6 "), "the rear inputs follow the LFE: {text}");
}
