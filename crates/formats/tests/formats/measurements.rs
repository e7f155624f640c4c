//! Text that carries time: phase, and samples.

use crate::{Folder, assert_refused, savings};
use lineal_formats::{read_audio, read_measurement_file, read_measurements, read_sensitivity_db};
use lineal_profile::{Impulse, Measurement};
use lineal_signal::{Complex, Range};
use std::f64::consts::TAU;

/// A loudspeaker 23 ms away that rolls off below 40 Hz, with an echo 2 ms later.
pub fn truth(hz: f64) -> Complex {
    let s = Complex::new(0.0, hz / 40.0);
    let arrival = |ms: f64| Complex::cis(-TAU * hz * ms / 1000.0);
    -5000.0 * s * s / (s * s + s + 1.0) * (arrival(23.0) + 0.3 * arrival(25.0))
}

pub fn response_of(impulse: &Impulse, hz: f64) -> Complex {
    let step = Complex::cis(-TAU * hz / impulse.rate_hz);
    let sum = impulse.samples.iter().rev().fold(Complex::ZERO, |sum, tap| sum * step + tap);
    sum * Complex::cis(-TAU * hz * impulse.start_ms.unwrap() / 1000.0)
}

fn table(heading: &str, grid_hz: &[f64]) -> String {
    let row = |&hz: &f64| {
        let (gain, radians) = truth(hz).to_polar();
        format!("{hz:.6} {:.3} {:.4}\n", 20.0 * gain.log10(), radians.to_degrees())
    };
    heading.to_owned() + &grid_hz.iter().map(row).collect::<String>()
}

fn read(text: impl AsRef<[u8]>) -> Measurement {
    read_measurements(&Folder::new().file("taken.txt", text)).unwrap().remove(0)
}

#[test]
fn level_and_phase_give_the_impulse_response_and_its_time() {
    let even: Vec<f64> = (20..900).map(|n| 0.5 * f64::from(n)).collect();
    let logarithmic = Range::new(10.0, 20_000.0).log_grid(48.0);
    for (grid_hz, top_hz) in [(even, 400.0), (logarithmic, 3000.0)] {
        let impulse = read(table("", &grid_hz)).impulse.unwrap();
        for hz in Range::new(21.3, top_hz).log_grid(3.0) {
            let error = (response_of(&impulse, hz) / truth(hz) - 1.0).norm();
            assert!(error < 0.02, "{error} at {hz} Hz");
        }
    }
}

#[test]
fn a_heading_tells_of_calibration_and_timing() {
    let grid_hz = Range::new(20.0, 200.0).log_grid(12.0);
    let rews = "* Measurement data measured by REW V5.31\n* Freq(Hz) SPL(dB) Phase(degrees)\n";
    let plain = read(table(rews, &grid_hz));
    assert!(plain.calibrated_elsewhere && plain.impulse.is_some());
    for (name, bytes) in savings(&table(rews, &grid_hz)) {
        assert!(read(bytes) == plain, "{name}");
    }
    let file = read_measurement_file(&Folder::new().file("rew.txt", table(rews, &grid_hz)));
    assert!(file.unwrap().notes[0].contains("rew.txt: It comes from REW"));
    assert!(!read(table("", &grid_hz)).calibrated_elsewhere);
    assert!(read(table("* 1 sweep with no timing reference\n", &grid_hz)).impulse.is_none());
    for third in ["0", "0.9"] {
        let rows: String = grid_hz.iter().map(|hz| format!("{hz:.2} 75 {third}\n")).collect();
        assert!(read(rows).impulse.is_none());
    }
}

#[test]
fn a_few_rows_without_a_level_are_left_out_with_a_note() {
    let rows: String =
        (1..=30).map(|n| format!("{n}0,{}\n", if n == 7 { "NaN" } else { "1.5" })).collect();
    let file = read_measurement_file(&Folder::new().file("gaps.csv", rows)).unwrap();
    assert_eq!(file.measurements[0].response.levels_db(), [1.5; 29]);
    assert!(file.notes[0].contains("left out: 1, from line 7"), "{:?}", file.notes);
}

#[test]
fn samples_as_text_are_read_in_any_saving() {
    let heading = "* Impulse Response data saved by REW V5.31\n* IR is normalised\n\
        0.5 // Peak value before normalisation\n5 // Response length\n\
        2.2675736961451248E-5 // Sample interval (seconds)\n-0.25 // Start time (seconds)\n* Data start\n";
    let samples = "0\n1.0\n-5.0E-1\n0.25\n0\n";
    let expected = Impulse {
        rate_hz: 44_100.0,
        start_ms: Some(-250.0),
        samples: vec![0.0, 0.5, -0.25, 0.125, 0.0],
    };
    for (name, bytes) in savings(&format!("{heading}{samples}")) {
        let taken = read(bytes);
        assert_eq!(
            (taken.impulse.as_ref(), taken.calibrated_elsewhere),
            (Some(&expected), false),
            "{name}"
        );
    }
    let folder = Folder::new();
    let path = folder.file("taps.txt", samples);
    assert_refused(read_measurements(&path), &["taps as text", "@text:48000"]);
    let audio = read_audio(&folder.path("taps.txt@text:96000")).unwrap();
    assert_eq!(
        (audio.rate_hz, &audio.channels[0][..]),
        (96_000.0, &[0.0, 1.0, -0.5, 0.25, 0.0][..])
    );
    let cut = folder.file("cut.txt", format!("{heading}0\n1\n0\n0\n"));
    assert_refused(read_measurements(&cut), &["cut short"]);
    let faulty = folder.file("faulty.txt", format!("{heading}{samples}oops\n0\n"));
    assert_refused(read_measurements(&faulty), &["line 13", "not a sample"]);
}

#[test]
fn a_umiks_sensitivity_is_found_in_its_heading() {
    let read = |text| read_sensitivity_db(&Folder::new().file("mic.txt", text)).unwrap();
    assert_eq!(read("\"Sens Factor =-.7dB, AGain =18dB, SERNO: 1\"\n20 0\n"), Some(-0.7));
    assert_eq!(read("20 0\n"), None);
}
