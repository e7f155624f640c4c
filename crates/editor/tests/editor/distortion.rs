use crate::bench::{Bench, FORMAT};
use lineal_profile::Profile;
use lineal_sim::room::VirtualRoom;

#[test]
fn distortion_is_measured_shown_verified_and_metered() {
    let mut bench = Bench::new(Profile::with_loudspeakers(FORMAT.channels.outputs));
    bench.rehearsal.world.room =
        VirtualRoom::new(FORMAT.rate_hz, FORMAT.channels.outputs, 1).with_woofers();
    bench.click("Distortion");
    bench.shoot("distortion-empty");

    bench.rehearsal.world.microphone_gain = 0.0;
    bench.click("Measure distortion");
    assert!(
        bench.shows("6 dB above") && bench.session.status().activity.is_none(),
        "{:?}",
        bench.texts()
    );
    bench.shoot("distortion-asking");
    bench.click("Play it that loud");
    bench.finish();
    assert!(bench.shows("no signal from the microphone"), "{:?}", bench.texts());
    bench.shoot("distortion-failed");

    bench.rehearsal.world.microphone_gain = 0.3;
    bench
        .session
        .edit("Level", |profile| profile.measurements.model_settings.level_dbfs = -6.0)
        .unwrap();
    bench.click("Measure distortion");
    bench.click("Play it that loud");
    bench.play_until(0.3);
    bench.shoot("distortion-busy");
    bench.finish();
    let model = |bench: &Bench| bench.session.profile().rig.outputs[0].model.clone().unwrap();
    assert!(bench.shows("THD plot") && model(&bench).applied, "{:?}", bench.texts());

    bench.click("Verify THD");
    bench.finish();
    assert!(
        bench.shows("helps, and is on") && bench.shows("On, in the room"),
        "{:?}",
        bench.texts()
    );
    bench.shoot("distortion-thd");
    let pages = [
        ("Harmonics", "3rd"),
        ("IMD", "Equivalent input"),
        ("Curves", "Force factor"),
        ("Fit", "vented driver"),
    ];
    for (page, text) in pages {
        bench.click(page);
        assert!(bench.shows(text), "{:?}", bench.texts());
        bench.shoot(&format!("distortion-{}", page.to_lowercase()));
    }

    let loud_bass: Vec<f32> = (0..24_000).map(|n| 0.9 * (0.005 * n as f32).sin()).collect();
    bench.rehearsal.play(&[&loud_bass]);
    bench.settle();
    assert!(bench.shows("has faded out"), "{:?}", bench.texts());
    bench.shoot("distortion-faded");
    bench.click("Predistortion");
    assert!(!model(&bench).applied);
    bench.click("Model settings");
    bench.shoot("distortion-settings");

    bench.click("Predistortion");
    let profile = bench.session.profile();
    bench.click(&profile.rig.outputs[1].name);
    bench.click(&format!("Use the model of {}", profile.rig.outputs[0].name));
    let twin = bench.session.profile().rig.outputs[1].model.clone().unwrap();
    assert!(model(&bench).applied && !twin.applied && twin.body == model(&bench).body);
    assert!(bench.shows("not alike"), "{:?}", bench.texts());
    bench.shoot("distortion-twin");
}
