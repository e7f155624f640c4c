use crate::Workspace;
use lineal_signal::{Band, Range, band};

fn with_curve() -> Workspace {
    let workspace = Workspace::new();
    let grid_hz = Range::AUDIBLE.log_grid(48.0);
    let bands = [Band::peak(150.0, 9.0, 2.0), Band::peak(5000.0, -4.0, 1.0)];
    let rows = grid_hz.iter().zip(band::levels_db(&bands, &grid_hz, 48_000.0));
    let text: String = rows.map(|(hz, db)| format!("{hz} {}\n", db + 80.0)).collect();
    std::fs::write(workspace.path("curve.txt"), text).unwrap();
    workspace
}

#[test]
fn the_bands_of_a_curve_are_written_for_equalizer_apo() {
    let workspace = with_curve();
    assert!(workspace.run("fit-eq curve.txt --tolerance 0.1 -o eq.txt").contains("RMS error 0.00"));
    let text = std::fs::read_to_string(workspace.path("eq.txt")).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    assert!(lines.len() == 3 && lines[0] == "Preamp: -9.00 dB", "{text}");
    assert!(lines[1].contains("ON PK Fc 150.00 Hz Gain 9.00 dB Q 2.0"), "{text}");
}

#[test]
fn limits_and_a_range_are_kept() {
    let flags = "--bands 1 --max-gain 3 --max-q 0.9 --no-shelves --range 1000:20000";
    let result = with_curve().json(&format!("fit-eq curve.txt {flags} -o eq.txt"));
    let bands: Vec<Band> = serde_json::from_value(result["bands"].clone()).unwrap();
    assert!(bands.len() == 1 && bands[0].gain_db == -3.0 && bands[0].q <= 0.9, "{bands:?}");
}

#[test]
fn bad_input_is_refused() {
    let workspace = with_curve();
    workspace.refuses("fit-eq missing.txt -o eq.txt", "missing.txt");
    workspace.refuses("fit-eq curve.txt --bands 99 -o eq.txt", "number of bands");
    workspace.refuses("fit-eq curve.txt --max-q NaN -o eq.txt", "highest Q");
    workspace.refuses("fit-eq curve.txt --range 30000:40000 -o eq.txt", "outside the range");
    workspace.refuses("fit-eq curve.txt -o curve.txt", "overwritten");
}

#[test]
fn graphic_sliders_allow_for_their_overlap_step_and_travel() {
    let workspace = with_curve();
    let sliders = |flags: &str| -> Vec<Band> {
        let result = workspace.json(&format!("fit-eq curve.txt --graphic 31 {flags} -o eq.txt"));
        serde_json::from_value(result["bands"].clone()).unwrap()
    };
    let wanted = lineal_formats::read_curve(&workspace.path("curve.txt")).unwrap();
    let error_db = |bands: &[Band]| {
        let gap_db = |hz, db| db - band::levels_db(bands, &[hz], 48_000.0)[0];
        wanted.map(gap_db).deviation_db(Range::AUDIBLE)
    };
    let stepped = sliders("--step 0.5");
    assert!(stepped.len() == 31 && stepped.iter().all(|band| band.gain_db % 0.5 == 0.0));
    let read_off = |band: &Band| Band { gain_db: wanted.at(band.frequency_hz) - 80.0, ..*band };
    let by_eye: Vec<Band> = stepped.iter().map(read_off).collect();
    assert!(
        error_db(&stepped) < 0.4 && error_db(&by_eye) > 2.0 * error_db(&stepped),
        "{}",
        error_db(&stepped)
    );
    let short = sliders("--max-gain 3 --q 2");
    assert!(short.iter().all(|band| band.gain_db.abs() <= 3.0 && band.q == 2.0), "{short:?}");
    workspace.refuses("fit-eq curve.txt --graphic 15 -o eq.txt", "31 sliders");
    workspace.refuses("fit-eq curve.txt --graphic 31 --step 0 -o eq.txt", "step");
}
