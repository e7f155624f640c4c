//! Seeded properties, and mutated files for each parser. `LINEAL_FUZZ_CASES` lengthens the run.

use crate::exports::{assert_reads_back, options};
use crate::profiles::with_bands;
use crate::{Folder, at_rate, audio, curves, filters, projects};
use lineal_formats::ExportFormat::*;
use lineal_formats::{import, list_measurements, read_audio, read_curve, read_profile};
use lineal_profile::Profile;
use lineal_signal::{Band, BandKind, Curve, Random, Result};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use std::path::Path;

const CONFIGURATION: &str = "Channel: L 3\nPreamp: -3 dB\nFilter: ON LS 6dB Fc 1.250 Hz Gain 3 dB\n\
    If: sampleRate == 48000\nDelay: 10 samples\nElse:\nGraphicEQ: 20 1; 40 2\nEndIf:\n\
    Filter: ON IIR Order 1 Coefficients 1 0.5 2 0.1\nFilter: ON L-T Fc 500 Hz Q 1 Fp 300 Qp 0.5\n\
    1 True Auto PK 660 -1 2\nFilter: ON PEQ Fc 900 Hz Gain 1 dB BW Oct 1\nCopy: X=R L=L+-6dB*R\n";
const SPLINTERS: [&[u8]; 16] = [
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
    b"\n",
    b",",
    b";",
    b"\"",
    b"-",
    b"0",
    b".",
    b"e308",
    b"e-308",
    b"nan",
    b"\t",
    b":",
    "é\u{130}".as_bytes(),
];

fn mutated(seed: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for _ in 0..=random.below(4) {
        // Half the changes go to the start, where a binary file has its header.
        let reach = if random.below(2) == 0 { bytes.len() } else { bytes.len().min(100) };
        let at = random.below(reach + 1);
        let span = at..bytes.len().min(at + random.below(12));
        let splinter = SPLINTERS[random.below(SPLINTERS.len())];
        let (span, new) = match random.below(8) {
            0 => (at..bytes.len(), Vec::new()),
            1 => (span, Vec::new()),
            2 => (at..at, bytes[span].to_vec()),
            3 => (at..at, splinter.to_vec()),
            4 | 5 => (at..bytes.len().min(at + splinter.len()), splinter.to_vec()),
            _ => (at..bytes.len().min(at + 1), vec![random.below(256) as u8]),
        };
        bytes.splice(span, new);
    }
    bytes
}

/// Each mutation must be read, or refused by name; and some must go each way.
fn fuzz(seeds: &[Vec<u8>], read: impl Fn(&Path) -> Result<()>) {
    fuzz_within(2000, seeds, read);
}

fn fuzz_within(cases: usize, seeds: &[Vec<u8>], read: impl Fn(&Path) -> Result<()>) {
    let cases = std::env::var("LINEAL_FUZZ_CASES").map_or(cases, |cases| cases.parse().unwrap());
    let (folder, mut random, mut refused) = (Folder::new(), Random::new(7), 0);
    for case in 0..cases {
        let path = folder.file("mutant", mutated(&seeds[case % seeds.len()], &mut random));
        if let Err(error) = read(&path) {
            assert!(error.cause.contains("mutant"), "{error}");
            refused += 1;
        }
        std::fs::remove_file(path).unwrap();
    }
    assert!(0 < refused && refused < cases);
}

#[test]
fn mutated_audio_is_read_or_refused() {
    let seeds: Vec<_> = audio::sample_files().iter().map(|f| std::fs::read(f).unwrap()).collect();
    fuzz(&seeds, |path| {
        let audio = read_audio(path)?;
        for channel in &audio.channels {
            assert!(channel.len() == audio.frames() && channel.iter().all(|x| x.is_finite()));
        }
        Ok(())
    });
}

#[test]
fn mutated_phone_recordings_are_read_or_refused() {
    let seeds: Vec<_> = audio::phone_files().iter().map(|f| std::fs::read(f).unwrap()).collect();
    fuzz_within(600, &seeds, |path| read_audio(path).map(|audio| assert!(audio.frames() > 0)));
}

#[test]
fn mutated_projects_and_listed_samples_are_valid_or_refused() {
    let listed = "2e-5 // Sample interval\n-0.1 // Start time\n0\n1\n-0.5\n0.25\n0\n";
    fuzz(&[projects::small(), projects::small(), listed.into()], |path| {
        for taken in list_measurements(path)?.measurements {
            assert!(taken.response.at(1000.0).is_finite());
            assert!(taken.impulse.iter().flat_map(|i| &i.samples).all(|x| x.is_finite()));
        }
        Ok(())
    });
}

#[test]
fn mutated_curves_are_read_or_refused() {
    let csv = "\"Hz\",\"dB\"\n\"1,000\",2.5\n2 kHz,-3 dB\n3e3,4 # top\n";
    let seeds = [curves::REW, csv, "Hz;dB\n20,5;1\n1.000;2\n"].map(Vec::from);
    fuzz(&seeds, |path| read_curve(path).map(|curve| assert!(curve.at(1000.0).is_finite())));
}

#[test]
fn mutated_filters_are_playable_or_refused() {
    fuzz(
        &[filters::SETTINGS, filters::BIQUADS, CONFIGURATION, crate::camilladsp::TWO_WAY]
            .map(Vec::from),
        |path| {
            let profile = import(&Profile::default(), &[path.into()], &at_rate())?.profile;
            assert_eq!(profile.validate(), Ok(()));
            Ok(())
        },
    );
}

#[test]
fn mutated_profiles_are_valid_or_refused() {
    let json = crate::profiles::stereo_bands().to_json().unwrap();
    fuzz(&[json.into()], |path| read_profile(path).map(|read| assert_eq!(read.validate(), Ok(()))));
}

fn any_band() -> impl Strategy<Value = Band> {
    let kinds =
        select(&[BandKind::Peak, BandKind::Peak, BandKind::LowShelf, BandKind::HighShelf][..]);
    (kinds, 0.0..1.0, -12.0..12.0, 0.0..1.0).prop_map(|(kind, place, gain_db, sharpness)| {
        let highest_q: f64 = if kind == BandKind::Peak { 12.0 } else { 1.5 };
        Band::new(kind, 30.0 * 500f64.powf(place), gain_db, 0.3 * (highest_q / 0.3).powf(sharpness))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bands_read_back_from_every_format(bands in prop::collection::vec(any_band(), 1..=10)) {
        for format in [Apo, CamillaDsp, PipeWire, MiniDsp, Wav, Table] {
            assert_reads_back(&with_bands(bands.clone()), &options(format));
        }
    }

    #[test]
    fn any_curve_reads_back_in_any_dialect(
        points in prop::collection::vec((1.0..24_000.0, -120.0..120.0), 1..40),
        (delimiter, mark) in select(&[
            (",", "."), (", ", "."), (" ", "."), ("\t", "."), (";", "."),
            (", ", ","), (" ", ","), ("\t", ","), (";", ","),
        ][..]),
        decimals in 1..7_usize,
    ) {
        let cell = |value: f64| format!("{value:.decimals$}");
        let row = |&(hz, db): &(f64, f64)| {
            [hz, db, 90.0].map(|value| cell(value).replace('.', mark)).join(delimiter) + "\n"
        };
        let printed = points.iter().map(|&(hz, db)| (cell(hz).parse().unwrap(), cell(db).parse().unwrap()));
        let folder = Folder::new();
        let path = folder.file("curve.txt", points.iter().map(row).collect::<String>());
        prop_assert_eq!(read_curve(&path), Curve::from_points(printed));
    }
}
