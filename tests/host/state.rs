use crate::support::host::Host;
use crate::support::profiles::correction;
use lineal_signal::peak;
use lineal_signal::units::error_db;

#[test]
fn a_restored_state_plays_from_the_first_block_and_never_starts_a_measurement() {
    let mut first = Host::running(2, 48e3);
    first.restore_profile(&correction(1, 2, 50));
    let wanted = first.impulse_responses();
    first.set("Measure", 1.0);
    first.play(&[0.0; 64], || 64);
    let saved = first.save();
    assert_eq!(saved["params"]["measure"]["bool"], true);

    let (mut inactive, mut active) = (Host::load(2), Host::running(2, 48e3));
    inactive.restore(&saved);
    inactive.activate(48e3);
    active.play(&[0.0; 640], || 64);
    active.restore(&saved);
    for mut host in [inactive, active] {
        assert!(error_db(&host.impulse_responses()[1], &wanted[1]) < -120.0);
        // Some hosts send each restored value again.
        host.set("Measure", 1.0);
        assert!(peak(&host.play(&[0.0; 96_000], || 512)[0]) < 1e-6);
        assert_eq!(host.save(), saved);
    }
}

#[test]
fn a_damaged_or_newer_state_plays_its_rig_and_is_saved_back_intact() {
    let mut host = Host::running(2, 48e3);
    host.restore_profile(&correction(1, 2, 0));
    let good = host.save();
    let text = good["fields"]["profile"].as_str().unwrap();
    let newer = text.replace("\"version\": 2", "\"version\": 3");
    for (field, value) in [("profile", &text[..500]), ("profile", &newer), ("state_version", "3")] {
        let mut state = good.clone();
        state["fields"][field] = value.into();
        state["fields"]["from_the_future"] = "kept".into();
        host.restore(&state);
        host.activate(48e3);
        assert_eq!(host.play(&[0.5, -0.25, 0.0], || 3)[0], [0.5, -0.25, 0.0]);
        assert_eq!(host.save(), state);
    }
}
