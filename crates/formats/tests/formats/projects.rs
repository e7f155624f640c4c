//! REW projects, written here as Java would write them.

use crate::measurements::{response_of, truth};
use crate::{Folder, assert_refused};
use lineal_formats::{file_of, list_measurements, read_impulse_responses, read_measurements};
use lineal_signal::{Complex, fft};
use std::f64::consts::TAU;

const START: &[u8] = b"\xac\xed\0\x05";
const MICROPHONE_DB: f64 = 2.0;
const OFFSET_DB: f64 = 100.0;

/// A type code, a name and the value as written.
type Field = (u8, &'static str, Vec<u8>);

fn counted(text: &str) -> Vec<u8> {
    [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat()
}

fn string(text: &str) -> Vec<u8> {
    [vec![0x74], counted(text)].concat()
}

fn class(name: &str, flags: u8, fields: &[Field]) -> Vec<u8> {
    let mut bytes =
        [vec![0x72], counted(name), vec![0; 8], vec![flags, 0, fields.len() as u8]].concat();
    for (code, name, _) in fields {
        bytes.extend([vec![*code], counted(name)].concat());
        bytes.extend(if *code == b'L' { string("Ljava/lang/Object;") } else { Vec::new() });
    }
    [bytes, vec![0x78, 0x70]].concat()
}

fn object(name: &str, fields: &[Field]) -> Vec<u8> {
    let values = fields.iter().flat_map(|field| field.2.clone());
    [0x73].into_iter().chain(class(name, 2, fields)).chain(values).collect()
}

fn number(name: &'static str, value: f64) -> Field {
    (b'D', name, value.to_be_bytes().into())
}

fn floats(name: &'static str, values: impl IntoIterator<Item = f64>) -> Field {
    let bytes: Vec<u8> = values.into_iter().flat_map(|x| (x as f32).to_be_bytes()).collect();
    let count = (bytes.len() as u32 / 4).to_be_bytes();
    (b'L', name, [vec![0x75], class("[F", 2, &[]), count.into(), bytes].concat())
}

/// The impulse response is at 3 kHz from -0.5 s, and has the microphone in it, as REW's has.
fn measurement(name: &str, frames: usize, rows: u32, is_timed: bool) -> Vec<u8> {
    let gain = 10f64.powf((MICROPHONE_DB - OFFSET_DB + 3.0103) / 20.0);
    let bin = |n: usize| {
        let hz = n as f64 * 3000.0 / frames as f64;
        gain * truth(hz) * Complex::cis(-TAU * hz * 0.5) * (-(hz / 1000.0).powi(12)).exp()
    };
    let mut spectrum: Vec<_> = (0..=frames / 2).map(bin).collect();
    spectrum[frames / 2] = Complex::ZERO;
    let sampled = [
        number("T", 1.0 / 3000.0),
        number("startTime", -0.5),
        floats("data", fft::waveform(&spectrum, frames)),
    ];
    let data = [
        number("splOffset", OFFSET_DB),
        (b'L', "ir", object("roomeqwizard.SampledData", &sampled)),
        (
            b'L',
            "usedTimingRef",
            object("java.lang.Boolean", &[(b'Z', "value", vec![is_timed.into()])]),
        ),
    ];
    let calibration =
        [floats("freqArray", [10.0, 20_000.0]), floats("gainArray", [MICROPHONE_DB; 2])];
    let shown = || (0..rows).map(|n| truth(10.0 + 2.0 * f64::from(n)));
    let fields = [
        number("startFreq", 10.0),
        number("freqStep", 2.0),
        (b'L', "shortDesc", string(name)),
        (b'L', "rawValues", vec![0x70]),
        floats("splValues", shown().map(|gain| 20.0 * gain.norm().log10())),
        floats("phaseValues", shown().map(|gain| gain.arg().to_degrees())),
        (b'L', "irData", object("roomeqwizard.IRData", &data)),
        (b'L', "meterCal", object("roomeqwizard.CalData", &calibration)),
    ];
    object("roomeqwizard.MeasData", &fields)
}

fn project(measurements: &[Vec<u8>]) -> Vec<u8> {
    let icon = [
        vec![0x73],
        class("javax.swing.ImageIcon", 3, &[]),
        b"\x77\x02ab\x71\0\x7e\0\0\x78".into(),
    ];
    [START, &string("REW Measurement Data File V2"), &icon.concat(), &measurements.concat()]
        .concat()
}

pub fn small() -> Vec<u8> {
    project(&[measurement("Sub", 16, 4, true)])
}

#[test]
fn a_measurement_comes_with_its_level_calibration_and_time() {
    let folder = Folder::new();
    let both = [measurement("Left #1", 4096, 150, false), measurement("Sub", 4096, 150, true)];
    let path = folder.file("room #2.mdat", project(&both));
    let listed = list_measurements(&path).unwrap().measurements;
    assert_eq!([&listed[0].name, &listed[1].name], ["Left #1", "Sub"]);
    for (choice, place) in [("Left #1", 0), ("sub", 1), ("2", 1)] {
        let named = folder.path(&format!("room #2.mdat#{choice}"));
        assert!(read_measurements(&named).unwrap() == listed[place..=place]);
        assert_eq!(file_of(&named), path);
    }
    assert_eq!([listed[0].untimed, listed[1].untimed], [true, false]);
    let impulse = listed[1].impulse.as_ref().unwrap();
    assert!(listed[1].calibrated_elsewhere && impulse.rate_hz == 48_000.0);
    for hz in [20.0, 44.0, 100.0, 290.0] {
        assert!((response_of(impulse, hz) / truth(hz) - 1.0).norm() < 0.01, "{hz} Hz");
        assert!((listed[1].response.at(hz) - 20.0 * truth(hz).norm().log10()).abs() < 0.01);
    }
    let audio = read_impulse_responses(&folder.path("room #2.mdat#Sub")).unwrap();
    assert!(audio.channels[0] == impulse.samples);
    assert_refused(read_measurements(&path), &["2 measurements", "#NAME", "1  Left #1", "2  Sub"]);
    assert_refused(
        read_measurements(&folder.path("room #2.mdat#Right")),
        &["no measurement named"],
    );
}

#[test]
fn nesting_and_claimed_sizes_are_bounded() {
    let array =
        |name, count: u32| [vec![0x75], class(name, 2, &[]), count.to_be_bytes().into()].concat();
    let ancestry = [class("A", 2, &[]).strip_suffix(&[0x70]).unwrap().repeat(30), vec![0x70]];
    for (content, cause) in [
        (array("[LA;", 1).repeat(10_000), "nesting"),
        (array("[D", u32::MAX), "cut short"),
        ([array("[LA;", u32::MAX), vec![0x70; 1 << 23]].concat(), "values"),
        (ancestry.concat(), "classes above"),
        (b"\x71\0\x7e\0\x09".into(), "damaged"),
        (string("Something else"), "no measurements"),
    ] {
        let file = [START, &content].concat();
        assert_refused(
            list_measurements(&Folder::new().file("bad.mdat", file)),
            &["bad.mdat", cause],
        );
    }
}
