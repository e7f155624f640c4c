//! CamillaDSP configurations, imported.

use crate::exports::{options, written};
use crate::profiles::{crosstalk, every_kind, graph, response, stereo};
use crate::{Folder, RATE_HZ, assert_refused, import_text, savings};
use lineal_formats::{ExportFormat, ImportOptions, Imported, import};
use lineal_profile::Profile;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Range, Result};

pub const TWO_WAY: &str = "devices: {samplerate: 48000, capture: {device: 'hw:1'}}
filters:
  low: {type: BiquadCombo, parameters: {type: LinkwitzRileyLowpass, freq: 2000, order: 4}}
  high: {type: BiquadCombo, parameters: {type: ButterworthHighpass, freq: 2000, order: 3}}
  mode: {type: Biquad, parameters: {type: Peaking, freq: 50, gain: -3, bandwidth: 1}}
  late: {type: Delay, parameters: {delay: 343, unit: mm}}
  half: {type: Conv, parameters: {type: Values, values: [0.5, 0]}}
mixers:
  ways:
    channels: {in: 1, out: 2}
    mapping:
      - {dest: 0, sources: [{channel: 0}]}
      - {dest: 1, sources: [{channel: 0, gain: -10, inverted: true}]}
pipeline:
  - {type: Filter, channel: 0, names: [mode]}
  - {type: Mixer, name: ways}
  - {type: Filter, channels: [0], names: [low, half]}
  - {type: Filter, channels: [1], names: [high, late]}
  - {type: Filter, names: [mode], bypassed: true}
";

fn read(text: impl AsRef<[u8]>) -> Result<Imported> {
    import_text(&Profile::default(), text, &ImportOptions::default())
}

#[test]
fn a_two_way_crossover_becomes_routes_and_protection() {
    let profile = read(TWO_WAY).unwrap().profile;
    let played = graph(&profile, RATE_HZ);
    for (output, hz, wanted_db) in
        [(0, 50.0, -9.02), (0, 2000.0, -12.04), (1, 2000.0, -13.01), (1, 200.0, -70.3)]
    {
        let level_db = db_from_gain(response(&played, (0, output), hz).norm());
        assert!((level_db - wanted_db).abs() < 0.1, "{level_db} dB at {hz} Hz");
    }
    let (alignment, protection) =
        (&profile.feed(1).unwrap().alignment, &profile.rig.outputs[1].protection);
    assert!(alignment.inverted && alignment.delay_ms == 1.0);
    assert!(protection.bands.len() == 2 && (protection.trim_db + 10.0).abs() < 0.01);
    // YAML itself allows no other case, spacing or decimal mark.
    for (name, bytes) in savings(TWO_WAY).into_iter().take(9) {
        assert_eq!(read(bytes).unwrap().profile, profile, "{name}");
    }
}

#[test]
fn exports_come_back_with_their_sound() {
    for profile in [every_kind(), stereo(), crosstalk()] {
        let folder = Folder::new();
        written(&folder, &profile, &options(ExportFormat::CamillaDsp));
        let back =
            import(&Profile::default(), &[folder.path("room.yml")], &ImportOptions::default());
        let (wanted, mut played) =
            (graph(&profile, RATE_HZ), graph(&back.unwrap().profile, RATE_HZ));
        played.headroom_db = 0.0;
        for (hz, link) in Range::AUDIBLE.log_grid(1.0).into_iter().zip(wanted.links.iter().cycle())
        {
            let [a, b] = [&played, &wanted].map(|own| response(own, (link.input, link.output), hz));
            assert!((a - b).norm() < 1e-4, "{hz} Hz");
        }
    }
}

#[test]
fn what_cannot_be_played_is_refused_by_its_name() {
    for (from, to, words) in [
        ("type: Delay", "type: Loudness", ["Step 4", "\"late\"", "Loudness"]),
        ("[low, half]", "[low, hlaf]", ["Step 3", "hlaf", "not among the filters"]),
        ("channels: [1]", "channels: [2]", ["Step 4", "channel", "below 2"]),
        ("freq: 50,", "", ["Step 1", "\"mode\"", "freq"]),
        ("  ways:", "  ways: [", ["CamillaDSP", "YAML", "line"]),
    ] {
        assert_refused(read(TWO_WAY.replace(from, to)), &words);
    }
    assert_refused(read(format!("filters: {}", "[".repeat(100_000))), &["nesting"]);
}
