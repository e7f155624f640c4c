//! The whole loop for a 2.1 system, from commands written as JSON.

use super::*;
use lineal_profile::Channels;
use lineal_signal::{Curve, Range};
use lineal_sim::room::System;
use serde_json::{Value, json};

fn ask(host: &mut Rehearsal<VirtualRoom>, command: Value) -> Value {
    let outcome = run(host, serde_json::from_value(command.clone()).unwrap());
    json!(outcome.unwrap_or_else(|why| panic!("{command}: {why}")))
}

/// Of a click at one input, as the microphone hears it through the engine and the room.
fn tone_error_db(host: &mut Rehearsal<VirtualRoom>, input: usize) -> f64 {
    let mut programme = [0, 1].map(|_| vec![0.0; LOW_RATE_HZ as usize]);
    host.play(&[&programme[0]]);
    programme[input][0] = 0.5;
    let heard: Vec<f64> =
        host.play(&[&programme[0], &programme[1]]).into_iter().map(f64::from).collect();
    let range = Range::new(30.0, 300.0);
    Curve::of_impulse(&heard, LOW_RATE_HZ, &range.log_grid(24.0), |_| 1.0 / 6.0).deviation_db(range)
}

#[test]
fn a_system_is_described_measured_tuned_and_verified_through_commands_alone() {
    let format = Format { rate_hz: LOW_RATE_HZ, channels: Channels { inputs: 2, outputs: 3 } };
    let room = VirtualRoom::of(LOW_RATE_HZ, System::TwoOne, 3);
    let mut host = Rehearsal::new(session(), format, room, VirtualRoom::process).unwrap();
    let outputs = json!([["Left", "main"], ["Right", "main"], ["Sub", "subwoofer"]]);
    ask(&mut host, json!({ "set_system": { "inputs": "stereo", "outputs": outputs } }));
    let protection = json!({ "bands": [], "fir": null, "trim_db": -3, "ceiling_dbfs": 0 });
    ask(&mut host, json!({ "set_protection": { "output": 2, "protection": protection } }));
    let before_db = [0, 1].map(|input| tone_error_db(&mut host, input));
    assert!(ask(&mut host, json!("find_level"))["level_found"]["snr_db"].as_f64().unwrap() > 30.0);
    for seat in [0, 1] {
        host.world.set_position(seat);
        let measured = ask(&mut host, json!({ "measure": {} }));
        assert_eq!(measured["measured"]["outputs"][2]["name"], "Sub");
    }
    assert_eq!(host.session.profile().seats(2)[1].protection.trim_db, -3.0);
    assert!(ask(&mut host, json!("tune"))["tuned"].is_object());
    assert!(host.session.status().tuned.is_some());

    host.world.set_position(0);
    let verified = ask(&mut host, json!({ "verify": {} }));
    assert_eq!(host.session.profile().setup().verified.len(), 2);
    for (input, before_db) in before_db.into_iter().enumerate() {
        let (after_db, error) = (
            tone_error_db(&mut host, input),
            &verified["verified"]["sources"][input]["tone_error"],
        );
        println!("input {input}: {before_db:.2} dB before, {after_db:.2} dB after; {error}");
        assert!(after_db < 0.6 * before_db, "{before_db} to {after_db} dB");
        assert!(
            error["verified_db"].as_f64().unwrap() < 0.7 * error["before_db"].as_f64().unwrap(),
            "{error}"
        );
    }
}
