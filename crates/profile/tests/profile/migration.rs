use super::*;
use serde_json::{Value, json};

fn open(loudspeakers: Value, paths: &[(usize, usize, Arc<Fir>)]) -> Opened {
    let path = |(input, output, fir): &(usize, usize, Arc<Fir>)| {
        let mut stored = serde_json::to_value(fir).unwrap();
        (stored["input"], stored["output"]) = (json!(input), json!(output));
        stored
    };
    let fir: Vec<Value> = paths.iter().map(path).collect();
    let stored = json!({ "format": "lineal-profile", "version": 1, "loudspeakers": loudspeakers, "fir": fir });
    Profile::open(&stored.to_string()).unwrap()
}

fn scaled(taps: &[f64], gain: f64, lead_frames: usize) -> Arc<Fir> {
    fir(RATE_HZ, lead_frames, false, taps.iter().map(|tap| gain * tap).collect())
}

#[test]
fn crossovers_and_lowering_trims_become_protection_and_play_as_loud_as_they_did() {
    let tweeter = json!({
        "eq": { "bands": [Band::peak(8000.0, 6.0, 2.0)] },
        "alignment": { "gain_db": -20, "crossover": high_pass(2000.0), "delay_ms": 1 },
    });
    let mut profile = open(json!([{}, tweeter]), &[]).profile;
    let protection = Protection { bands: high_pass(2000.0), trim_db: -20.0, ..Default::default() };
    assert_eq!(profile.rig.outputs[1].protection, protection);
    assert_eq!(graph(&profile).headroom_db, 0.0);
    assert_near(level_db(&graph(&profile), 1, 1, 8000), -14.0, 0.1);
    // The boost that it came with is all that may lean on the trim.
    profile.feed_mut(1).correction.eq.gain_db = 14.0;
    assert!(level_db(&graph(&profile), 1, 1, 8000) < -13.4);
}

#[test]
fn a_misspelt_key_is_warned_of() {
    let warnings = open(json!([{ "alignment": { "crosover": high_pass(2000.0) } }]), &[]).warnings;
    assert!(warnings.len() == 1 && warnings[0].contains("loudspeakers.0.alignment.crosover"));
}

#[test]
fn an_fir_crossover_becomes_routes_and_protection_that_never_raises_a_test_signal() {
    let high = high_pass_taps(2000.0);
    let low: Vec<f64> = high.iter().enumerate().map(|(n, tap)| f64::from(n == 255) - tap).collect();
    let profile =
        open(json!([{}, {}]), &[(0, 0, scaled(&low, 4.0, 255)), (0, 1, scaled(&high, 2.0, 255))])
            .profile;
    let [woofer, tweeter] = [0, 1].map(|channel| &profile.rig.outputs[channel].protection);
    assert!(
        !woofer.is_set() && tweeter.level().highest_db() < 0.1 && profile.setup().matrix.is_empty()
    );
    let graph = graph(&profile);
    assert_near(level_db(&graph, 0, 1, 8000), -6.02, 0.05);
    assert!(level_db(&graph.bypassed(), 0, 1, 50) < -80.0);
    let arrivals =
        [0, 1].map(|output| lineal_signal::peak_index(&graph.impulse_response(0, output, 2000)));
    assert_eq!(arrivals, [graph.latency_frames(); 2]);
}

#[test]
fn one_tap_filters_become_routes() {
    let paths = [(0, 2, scaled(&[1.0], 0.5, 0)), (1, 2, scaled(&[1.0], -0.25, 0))];
    let profile = open(json!([{}, {}, {}]), &paths).profile;
    let gains = [0, 1, 2].map(|input| graph(&profile).impulse_response(input, 2, 1)[0]);
    assert!(error_db(&gains, &[0.5, -0.25, 0.0]) < -200.0 && profile.setup().matrix.is_empty());
}

#[test]
fn an_output_fed_by_unlike_high_passes_gets_no_bass_in_bypass_or_from_a_test_signal() {
    let [own, other] = [2000.0, 3000.0].map(|hz| scaled(&high_pass_taps(hz), 0.5, 255));
    let Opened { profile, warnings } = open(json!([{}, {}]), &[(1, 1, own), (0, 1, other)]);
    assert!(profile.rig.outputs[1].protection.level().at(50.0) < -70.0 && warnings.len() == 1);
    assert_eq!(graph(&profile).bypassed().links_to(1).count(), 0);
    assert_near(level_db(&graph(&profile), 1, 1, 5000), -6.02, 0.05);
}

#[test]
fn only_a_plain_high_pass_counts_as_one() {
    let shaped = |level_db: fn(f64) -> f64| {
        let taps = phase::minimum_phase_fir(32_768, RATE_HZ, level_db);
        high_pass_hz(&[], Some(&fir(RATE_HZ, 0, true, taps)))
    };
    fn slope_db(hz: f64, corner_hz: f64) -> f64 {
        (-10.0 * (1.0 + (corner_hz / hz.max(0.1)).powi(8)).log10()).max(-70.0)
    }
    assert_near(high_pass_hz(&high_pass(2000.0), None).unwrap(), 2000.0, 40.0);
    assert!(high_pass_hz(&high_pass(22.0), None).is_some());
    assert!(shaped(|hz| slope_db(hz, 300.0) + slope_db(3000.0, hz)).is_some(), "a midrange");
    assert!(shaped(|hz| slope_db(hz, 900.0) + 5.0 * (3.0 * hz.max(1.0).ln()).sin()).is_some());
    assert_eq!(shaped(|hz| slope_db(hz, 15.0) + 5.0 * (3.0 * hz.max(1.0).ln()).sin()), None);
    assert_eq!(shaped(|hz| slope_db(2000.0, hz)), None, "a low-pass");
    assert_eq!(high_pass_hz(&[Band::new(BandKind::LowShelf, 200.0, -15.0, 0.7)], None), None);
}
