//! How filters are spelled.

use crate::{RATE_HZ, assert_refused, at_rate, import_text, savings};
use lineal_formats::{ImportOptions, Imported};
use lineal_profile::Profile;
use lineal_signal::{Band, BandKind, Result, Section, band};

pub const SETTINGS: &str = "Filter Settings file\n\nRoom EQ V5.31\nNotes: Küche, 3 dB down\n\n\
    Equaliser: Generic\nMay 1 10:00:00\nPreamp: -4.5 dB\n\
    Filter  1: ON  PK       Fc    63.5 Hz  Gain  -5.5 dB  Q  4.25\n\
    Filter  2: OFF PK       Fc     100 Hz  Gain  -9.0 dB  Q  1.00\n\
    Filter  3: ON  LSC      Fc    1250 Hz  Gain   3.0 dB  Q  0.71\nFilter  4: ON  None\n";
pub const BIQUADS: &str = "biquad1,\nb0=0.5,\nb1=-0.25,\nb2=0.125,\na1=1.5,\na2=-0.75,\n\
    biquad2,\nb0=1.0,\nb1=0.0,\nb2=0.0,\na1=0.0,\na2=0.0\n";

fn read(text: impl AsRef<[u8]>) -> Result<Imported> {
    import_text(&Profile::default(), text, &at_rate())
}

fn only_band(text: &str) -> Band {
    let profile = read(text).unwrap().profile;
    let (feed, protection) = (profile.feed(0).unwrap(), &profile.rig.outputs[0].protection);
    let bands =
        [&feed.correction.eq.bands[..], &feed.alignment.crossover, &protection.bands].concat();
    assert_eq!(bands.len(), 1, "{text}");
    bands[0]
}

#[test]
fn each_type_and_shelf_spelling_means_what_it_does_in_its_program() {
    use BandKind::*;
    for (spelling, kind, frequency_hz, gain_db, q) in [
        ("PK Fc 100 Hz Gain 6 dB Q 2", Peak, 100.0, 6.0, 2.0),
        ("PEQ Fc 100 Hz Gain 6 dB BW Oct 1", Peak, 100.0, 6.0, 1.414),
        ("PK Fc 12000 Hz Gain 6 dB BW Oct 1", Peak, 12_000.0, 6.0, 0.8746),
        ("PA Fc 100Hz ( 100 +0 ) Gain 6dB BW/60 60", Peak, 100.0, 6.0, 0.707),
        ("Modal Fc 100 Hz Gain 6 dB Q 5.41 T60 target 100 ms", Peak, 100.0, 6.0, 5.41),
        ("Modal Fc 100H z Gain 6,0 dB Q 5,41", Peak, 100.0, 6.0, 5.41),
        ("PK Fc 1.2kHz Gain +6dB Q 2", Peak, 1200.0, 6.0, 2.0),
        ("LP Fc 100 Hz", LowPass, 100.0, 0.0, 0.707),
        ("LPQ Fc 100 Hz Q 0.4", LowPass, 100.0, 0.0, 0.4),
        ("HP Fc 100 Hz", HighPass, 100.0, 0.0, 0.707),
        ("HP Q Fc 100 Hz Q 0.5", HighPass, 100.0, 0.0, 0.5),
        ("LP1 Fc 100 Hz", FirstOrderLowPass, 100.0, 0.0, 0.707),
        ("HP1 Fc 100 Hz", FirstOrderHighPass, 100.0, 0.0, 0.707),
        ("BP Fc 100 Hz", BandPass, 100.0, 0.0, 0.707),
        ("NO Fc 100 Hz", Notch, 100.0, 0.0, 30.0),
        ("Notch Q Fc 100 Hz Q 3", Notch, 100.0, 0.0, 3.0),
        ("AP Fc 100 Hz Q 0.9", AllPass, 100.0, 0.0, 0.9),
        ("All pass Fc 100 Hz Q 0.9", AllPass, 100.0, 0.0, 0.9),
        ("LS Fc 100 Hz Gain 6 dB", LowShelf, 100.0, 6.0, 0.669),
        ("HS Fc 100 Hz Gain 6 dB", HighShelf, 100.0, 6.0, 0.669),
        ("LSC Fc 100 Hz Gain 6 dB Q 0.6", LowShelf, 100.0, 6.0, 0.6),
        ("HSC 6 dB Fc 100 Hz Gain 6 dB", HighShelf, 100.0, 6.0, 0.493),
        ("LS 6dB Fc 100 Hz Gain 6 dB", LowShelf, 141.3, 6.0, 0.493),
        ("LS 12dB Fc 100 Hz Gain -6 dB", LowShelf, 118.9, -6.0, 0.707),
        ("HS 6dB Fc 100 Hz Gain 6 dB", HighShelf, 70.8, 6.0, 0.493),
        ("HS 12dB Fc 100 Hz Gain 6 dB", HighShelf, 84.1, 6.0, 0.707),
        ("LS Fc 100 Hz Gain 6 dB Q 0.707", LowShelf, 118.9, 6.0, 0.707),
        ("LS Q Fc 100 Hz Gain 6 dB Q 0.9", LowShelf, 100.0, 6.0, 0.9),
    ] {
        let band = only_band(&format!("Filter: ON {spelling}"));
        assert_eq!((band.kind, band.gain_db), (kind, gain_db), "{spelling}");
        assert!((band.frequency_hz - frequency_hz).abs() < 0.06, "{spelling}: {band:?}");
        assert!((band.q - q).abs() < 1e-3, "{spelling}: {band:?}");
    }
}

#[test]
fn a_linkwitz_transform_and_a_first_order_all_pass_have_their_responses() {
    let transform = only_band("Filter 1: ON L-T Fc 50 Hz Q 1.2 Fp 25 Qp 0.5");
    let levels_db = band::levels_db(&[transform], &[0.1, 50.0, 10_000.0], RATE_HZ);
    // At 50 Hz: (4 / 1.2) / |1 - 4 + 4j|.
    for (level_db, wanted_db) in levels_db.into_iter().zip([12.04, -3.52, 0.0]) {
        assert!((level_db - wanted_db).abs() < 0.01, "{level_db}");
    }
    let turned = only_band("Filter: ON AP1 Fc 500 Hz").section(RATE_HZ).response(500.0, RATE_HZ);
    assert!((turned.norm() - 1.0).abs() < 1e-9 && (turned.arg().to_degrees() + 90.0).abs() < 1e-6);
}

#[test]
fn three_digits_after_a_mark_are_settled_or_refused() {
    let line = |rest: &str| format!("Filter 1: ON PK Fc {rest}");
    for (rest, frequency_hz) in [
        ("1.250 Hz Gain 1.5 dB Q 2", 1250.0),
        ("12,500 Hz Gain 1.5 dB Q 2", 12_500.0),
        ("12.500 Hz Gain 1,5 dB Q 2", 12_500.0),
        ("1,250.5 Hz Gain 1.5 dB Q 2", 1250.5),
        ("1\u{a0}250 Hz Gain 1,5 dB Q 2", 1250.0),
        ("63.500 Hz Gain 1.5 dB Q 2", 63.5),
    ] {
        assert_eq!(only_band(&line(rest)).frequency_hz, frequency_hz, "{rest}");
    }
    assert_refused(read(line("20.000 Hz Gain 1.5 dB Q 2")), &["line 1", "20 Hz or 20000 Hz"]);
}

#[test]
fn any_saving_gives_the_same_filters() {
    let profile = read(SETTINGS).unwrap().profile;
    let eq = &profile.feed(0).unwrap().correction.eq;
    let wanted = [Band::peak(63.5, -5.5, 4.25), Band::new(BandKind::LowShelf, 1250.0, 3.0, 0.71)];
    assert_eq!(eq.bands, wanted);
    assert!((eq.gain_db + 4.5).abs() < 1e-9);
    for text in [SETTINGS, BIQUADS] {
        let clean = read(text).unwrap();
        assert_eq!(clean.notes, [""; 0]);
        let quoted: String = text.lines().map(|line| format!("\"{line}\",\"\"\n")).collect();
        for (name, bytes) in savings(text).into_iter().chain([("as CSV", quoted.into())]) {
            assert_eq!(read(bytes).map(|read| read.profile).as_ref(), Ok(&clean.profile), "{name}");
        }
    }
}

#[test]
fn rew_s_table_is_read() {
    let table = "Generic\nNumber\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\tBandwidth(Hz)\n\
        1\tTrue\tAuto\tPK\t66.0\t-12.0\t7.4\t8.92\n2\tFalse\tAuto\tPK\t80\t1\t1\n3\tTrue\tAuto\tNone\n";
    assert_eq!(only_band(table), Band::peak(66.0, -12.0, 7.4));
    assert_refused(read("1 True Manual High_pass 80 BU 24"), &["line 1", "REW's table"]);
}

#[test]
fn raw_biquads_keep_each_program_s_signs_and_need_a_rate() {
    let wanted = Section { b0: 0.5, b1: -0.25, b2: 0.125, a1: -1.5, a2: 0.75 };
    for text in [BIQUADS, "Filter: ON IIR Order 2 Coefficients 1 -0.5 0.25 2 -3 1.5"] {
        let section = only_band(text).section(RATE_HZ);
        for hz in [10.0, 3000.0, 20_000.0] {
            assert!((section.response(hz, RATE_HZ) - wanted.response(hz, RATE_HZ)).norm() < 1e-9);
        }
        let without_rate = import_text(&Profile::default(), text, &ImportOptions::default());
        assert_refused(without_rate, &["line 1", "--rate"]);
    }
}

#[test]
fn a_biquad_that_is_a_peak_becomes_one() {
    let Section { b0, b1, b2, a1, a2 } = Band::peak(80.0, -7.0, 3.0).section(RATE_HZ);
    let band = only_band(&format!("biquad1, b0={b0}, b1={b1}, b2={b2}, a1={}, a2={}", -a1, -a2));
    assert_eq!(band.kind, BandKind::Peak);
    assert!(
        (band.frequency_hz - 80.0).abs() + (band.gain_db + 7.0).abs() + (band.q - 3.0).abs() < 1e-6
    );
}

#[test]
fn no_filter_is_dropped_silently() {
    for (line, cause) in [
        ("Filter: ON XY Fc 100 Hz", "not a filter type"),
        ("Filter: ON PK Fc 100 Hz Q 1", "no gain"),
        ("Filter: ON PK Fc 100 Hz Gain 1 dB", "no Q"),
        ("Filter: ON PK Gain 1 dB Q 1", "no frequency"),
        ("Filter: ON PK Fc 100 Hz Gain - 1 dB Q 1", "not a number"),
        ("Filter: ON PK Fc 100 Hz Gain nan dB Q 1", "not a number"),
        ("Filter: ON PK Fc 100 Hz Gain 1 dB Q 1 Q 2", "twice"),
        ("Filter: ON PK Fc 100 Hz Gain 1 dB Q 0", "Q is 0"),
        ("Filter: ON PK Fc 100 Hz Gain 900 dB Q 1", "gain is 900"),
        ("Filter: ON HP 24dB Fc 100 Hz", "no slope"),
        ("Filter: ON BP Fc 100 Hz Gain 3 dB Q 1", "DCX2496"),
        ("Filter: ON LSC 90 dB Fc 100 Hz Gain 20 dB", "slope"),
        ("Filter: ON IIR Order 2 Coefficients 1 0 0 1 -2 1.1", "unstable"),
        ("Filter: ON IIR Order 3 Coefficients 1 0 0 0 1 0 0 0", "order"),
        ("Filtr 2: ON PK Fc 100 Hz Gain 1 dB Q 1", "not understood"),
        ("Filter 2: PK Fc 100 Hz Gain 1 dB Q 1", "not understood"),
        ("Preamp: loud", "not a number"),
        ("Delay: -1 ms", "delay"),
        ("Channel: 17", "not a channel"),
        ("Channel: LEFTT", "not a channel"),
        ("Copy: L=0.5", "not a channel"),
        ("GraphicEQ: 20 1; 30", "pairs"),
        ("Convolution: absent.wav", "absent.wav"),
        ("Include: filters.txt", "too deeply"),
        ("If: inputChannelCount == 2", "condition"),
        ("VSTPlugin: Library x.dll", "cannot play"),
    ] {
        assert_refused(read(format!("Preamp: -1 dB\n{line}")), &["filters.txt: line 2", cause]);
    }
    let notes = read("Preamb: -6 dB\nFilter: ON HP Fc 30 Hz").unwrap().notes;
    assert!(notes[0].contains("line 1") && notes[0].contains("not used"), "{notes:?}");
    assert_refused(read("Device: A\nPreamp: 0 dB\nDevice: B"), &["line 3", "more than one device"]);
    assert_refused(read("20 1\n30 2"), &["no filters", "fit-eq"]);
    assert_refused(read("Filter: ON AP Fc 90 Hz Q 1\n".repeat(33)), &["number of bands is 33"]);
    assert_refused(read(BIQUADS.replace("b2=0.125,\n", "")), &["line 1", "needs all"]);
    assert_refused(read(BIQUADS.replace("a2=-", "a2=")), &["line 1", "signs"]);
}
