use crate::{Folder, assert_refused, savings};
use lineal_formats::limits::{MAX_TEXT_BYTES, MAX_TEXT_LINES};
use lineal_formats::{read_calibration, read_curve, read_measurements};
use lineal_signal::{Curve, Result};

const POINTS: [(f64, f64); 3] = [(20.5, -3.25), (1000.0, 0.5), (12_500.0, 2.0)];
pub const REW: &str = "* Measurement data, Küche at 20 °C\n* Start Frequency: 20.5 Hz\n*\n\
    * Freq(Hz) SPL(dB) Phase(degrees)\n20.500 -3.250 10.1\n1000.000 0.500 -20.2\n12500.000 2.000 0.3\n";

fn read(text: impl AsRef<[u8]>) -> Result<Curve> {
    read_curve(&Folder::new().file("curve.txt", text))
}

#[track_caller]
fn assert_reads(name: &str, text: impl AsRef<[u8]>) {
    assert_eq!(read(text), Curve::from_points(POINTS), "{name}");
}

#[test]
fn any_encoding_and_line_end_gives_the_same_curve() {
    assert_reads("plain", REW);
    for (name, bytes) in savings(REW) {
        assert_reads(name, bytes);
    }
}

#[test]
fn any_layout_gives_the_same_curve() {
    for (name, text) in [
        ("commas", "20.5,-3.25\n1000,0.5\n12500,2"),
        ("comma and space", "20.5, -3.25, 1.5\n1000, 0.5, 2\n12500, 2, 3"),
        ("the same with decimal commas", "20,5, -3,25\n1000, 0,5\n12500, 2"),
        ("semicolons", "Frequenz;Pegel\n20,5;-3,25;\n1000;0,5;\n12500;2;"),
        ("quoted cells", "\"Hz\",\"dB\"\n\"20,5\",\"-3,25\"\n\"1000\",\"0,5\"\n\"12500\",\"2\""),
        ("lined up", "   20.5\t\t-3.25\n 1000   0.5\n12500 \t 2"),
        ("points in thousands", "20,5;-3,25\n1.000;0,5\n12.500,0;2"),
        ("commas in thousands", "20.5\t-3.25\n1,000\t0.5\n12,500.0\t2"),
        ("spaces in thousands", "20,5;-3,25\n1 000;0,5\n12\u{202f}500;2"),
        (
            "FRD",
            "# Frequency(Hz) Magnitude(dB) Phase\n2.05e+01\t-3.25E0\t0\n1e3\t.5\t0\n1.25e4\t+2\t0",
        ),
        ("AutoEq", "frequency,smoothed,raw,target\n20.5,0,-3.25,1\n1000,0,0.5,1\n12500,0,2,1"),
        ("an index column", ",frequency,level\n0,20.5,-3.25\n1,1000,0.5\n2,12500,2"),
        ("level first", "SPL (dB),Frequency (Hz)\n-3.25,20.5\n0.5,1000\n2,12500"),
        ("phase second", "Freq Phase Mag\n20.5 9 -3.25\n1000 9 0.5\n12500 9 2"),
        ("an empty first column", ";20,5;-3,25\n;1000;0,5\n;12500;2"),
        ("kilohertz", "Frequency (kHz);dB\n0.0205;-3.25\n1;0.5\n12.5;2"),
        ("typed with units", "20.5 Hz -3.25 dB\n1k +0.5dB # mids\n12.5 kHz 2 dB"),
        ("titles", "sep=,\n2024 living room\n01.02.2024 10:30\n20.5,-3.25\n1000,.5\n12500,2\nEnd"),
        ("descending", "12500 2\n1000 0.5\n20.5 -3.25"),
        ("repeated", "20.5 -3.25\n1000 0\n1000 1\n12500 2\n12500 2"),
        ("0 Hz", "0 -inf\n20.5 -3.25\n1000 0.5\n12500 2"),
        ("no level", "10 * *\n20.5 -3.25 0\n500 * *\n1000 0.5 0\n12500 2 0\n20000 * *"),
        ("units below", "Freq;THD;Level\nHz;dB;dB\n20.5;-9;-3.25\n1000;-9;0.5\n12500;-9;2"),
        ("mixed marks", "20,5;-3.25\n1.000;0.5\n12.500;2"),
        ("a heading again", "Hz dB\n20.5 -3.25\nHz dB\n1000 0.5\n12500 2"),
        ("distortion", "Hz, THD (dB), Fundamental\n20.5, -9, -3.25\n1000, -9, 0.5\n12500, -9, 2"),
        ("a remark between rows", "20.5 -3.25\n; treble\n1000 0.5\n* more\n12500 2"),
    ] {
        assert_reads(name, text);
    }
}

#[test]
fn a_calibration_leaves_its_sensitivity_out() {
    let folder = Folder::new();
    for heading in [
        "\"Sens Factor =-.7dB, AGain =18dB, SERNO: 7000001\"\n\"For 90 degrees\"\n",
        "*1000Hz\t-40.3\n\t\n",
        "\"Hz\", \"dB\"\n",
        "Sensitivity 12.5 mV/Pa\n",
        "",
    ] {
        let path = folder.file("mic 7.cal", format!("{heading}20.5\t-3.25\n1000\t0.5\n12500\t2\n"));
        let calibration = read_calibration(&path).unwrap();
        assert_eq!(calibration.name, "mic 7");
        assert_eq!(Ok(calibration.response), Curve::from_points(POINTS), "{heading}");
    }
}

#[test]
fn what_is_unclear_or_faulty_is_refused_with_its_line() {
    for (text, words) in [
        ("20,5,-3,25\n1000,0,5", ["line 1", "unclear"]),
        ("20.5,1.5\n1,000,0.5", ["line 2", "unclear"]),
        ("20 1\n1 000 2", ["line 2", "unclear"]),
        ("20\t1\n1.250\t2", ["line 2", "fraction or thousands"]),
        ("20 1\n\n30 abc\n40 2", ["line 3", "\"abc\" is not a level"]),
        ("Hz;dB\n20;\n30;1", ["line 2", "has no level"]),
        ("20\tabout 3\n30\t1", ["line 1", "not a level"]),
        ("Hz,dB,deg\n,1.5,2.5\n30,1.5,2.5", ["line 2", "has no frequency"]),
        ("20,1.5\n#VALUE!,2.5\n40,1.5", ["line 2", "not a frequency"]),
        ("20 #N/A\n30 1", ["line 1", "not a level"]),
        ("20 NaN\n30 1", ["line 1", "not a level"]),
        ("20 1\n30 2\n40 n/a", ["line 3", "not a level"]),
        ("20 1\n30 2\n4O 3", ["line 3", "not a frequency"]),
        ("20\t1\t90\n30\t\t80\n40\t2\t70", ["line 2", "has no level"]),
        ("20 1\n30 2\n40", ["line 3", "has no level"]),
        ("20 1\nRight\n20 2", ["line 2", "not a frequency"]),
        ("-20 1\n30 2", ["line 1", "frequency"]),
        ("20 1e9\n30 2", ["line 1", "level"]),
        ("Hz,Left,Right\n20,1.0,2.0", ["line 1", "left and a right"]),
        ("* Freq(Hz) Z(Ohms)\n20 6.1", ["line 1", "impedance"]),
        ("* Freq(Hz) Group delay(ms)\n20 6.1", ["line 1", "\"delay(ms)\" is a time"]),
        ("Freq[Hz]\tTHD[%]\n20\t6.1", ["line 1", "distortion"]),
        ("Hz;Level (%)\n20;6.1", ["line 1", "percentage"]),
        ("frequency_Hz,coherence\n20,0.9", ["line 1", "a coherence"]),
        ("Freq Phase\n20 90", ["line 1", "a phase"]),
        ("Hz,Magnitude (V)\n20,0.5", ["line 1", "linear"]),
        ("Time(ms)\tAmplitude\n0\t0.1\n1\t0.5", ["line 1", "not a frequency"]),
        ("Hz,dB,Hz,dB\n20,1.0,20,2.0", ["line 1", "side by side"]),
        ("* L\n20 1\n30 2\n* R\n20 3\n30 4", ["line 4", "second curve starts at \"* R\""]),
        ("L\nHz dB\n20 1\n30 2\nR\nHz dB\n20 3\n30 4", ["line 5", "second curve"]),
        ("Hz;dB\n20;1\n;2,5\n40;3", ["line 3", "has no frequency"]),
        (",1.5,9.5,0.9\n30,2.5,9.5,0.9\n40,2.5,9.5,0.9", ["line 1", "has no frequency"]),
        ("Hz,dB\n,1.5\n30,2.5", ["line 2", "has no frequency"]),
        ("20\t1\n30\t2\n\t3", ["line 3", "has no frequency"]),
        ("Filter 1: ON PK Fc 50 Hz Gain 1 dB Q 1", ["lists filters", "import"]),
        ("Nothing here", ["no rows", "Hz"]),
        ("PK\u{3}\u{4}\0\0\u{8}\u{1}abcdefgh", ["not plain text", "CSV"]),
    ] {
        assert_refused(read(text), &[&words[..], &["curve.txt"]].concat());
    }
}

#[test]
fn an_unsmoothed_export_loads_and_the_limits_hold() {
    let folder = Folder::new();
    let rows: String =
        (1..=65_536).map(|n| format!("{:.6} 75.0 0.0\n", 0.366 * f64::from(n))).collect();
    let measurements = read_measurements(&folder.file("fine.txt", rows)).unwrap();
    assert_eq!(measurements[0].response.levels_db(), vec![75.0; 65_536]);
    assert_refused(read("1 1\n".repeat(MAX_TEXT_LINES as usize + 1)), &["1000000 lines"]);
    assert_refused(read("1 ".repeat(1 << 20)), &["bytes in one line"]);
    let huge = std::fs::File::create(folder.path("huge.txt")).unwrap();
    huge.set_len(MAX_TEXT_BYTES + 1).unwrap();
    assert_refused(read_curve(&folder.path("huge.txt")), &["huge.txt", "bytes"]);
}

#[test]
fn pascals_and_complex_numbers_become_decibels() {
    let levels_db =
        |text| read(text).unwrap().levels_db().iter().map(|db| db.round()).collect::<Vec<_>>();
    assert_eq!(levels_db("Frequency (Hz)\tMagnitude (Pa)\n20\t0.2\n40\t2"), [80.0, 100.0]);
    assert_eq!(levels_db("Hz;Real;Imag\n20;0,6;-0,8\n40;0;10"), [0.0, 20.0]);
}

#[test]
fn two_curves_without_a_heading_are_refused_and_one_pasted_twice_is_not() {
    let rows = |db: i32| (1..=10).map(move |n| format!("{} {db}\n", 100 * n));
    assert_refused(read(rows(1).chain(rows(2)).collect::<String>()), &["line 11", "second curve"]);
    let in_turn: String = rows(1).zip(rows(2)).map(|(left, right)| left + &right).collect();
    assert_refused(read(in_turn), &["several curves"]);
    assert_eq!(read(rows(1).chain(rows(1)).collect::<String>()).unwrap().levels_db(), [1.0; 10]);
}
