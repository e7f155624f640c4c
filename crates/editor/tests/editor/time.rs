use crate::bench::{self, Bench};
use lineal_profile::settings::reshape::Layout;
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Measurement, Profile};
use lineal_signal::Curve;
use std::sync::Arc;

fn open(profile: Profile) -> Bench {
    let mut bench = Bench::new(profile);
    bench.click("Time");
    bench
}

#[test]
fn it_says_why_there_is_nothing_to_show() {
    let mut profile = Profile::with_loudspeakers(1);
    let mut bench = open(profile.clone());
    assert!(bench.shows("Nothing is measured yet"));
    bench.shoot("time-empty");

    let curve = Measurement::from_curve("Imported", Curve::flat());
    profile.seats_mut(0).push(Arc::new(curve));
    let mut bench = open(profile);
    assert!(bench.shows("says nothing about reverberation"));
    bench.click("Reshape");
    bench.finish();
    assert!(bench.shows("Imported: A frequency response"));
    bench.shoot("time-failed");
}

#[test]
fn reshaping_shows_its_left_out_score_and_its_prediction() {
    let mut bench = open(bench::measured(2));
    assert!(!bench.shows("predicted"));
    bench.click("Reshape");
    bench.shoot("time-busy");
    bench.finish();
    let profile = bench.session.profile();
    assert_eq!(profile.setup().settings.tune.fir, FirMode::Reshape);
    assert!((0..2).all(|channel| profile.feed(channel).unwrap().correction.fir.is_some()));
    assert!(bench.shows("left out") && bench.shows("Audible reverberation, predicted"));
    bench.shoot("time");
    bench.click("Decay");
    bench.shoot("time-decay");
    for (page, plot) in
        [("Waterfall", "Waterfall, predicted"), ("Phase", "Group delay"), ("Step", "Step response")]
    {
        bench.click(page);
        assert!(bench.shows(&format!("{plot} plot")), "{page}");
        bench.shoot(&format!("time-{}", page.to_lowercase()));
    }
    bench.click("Figures");
    bench.click("Expert settings");
    assert!(bench.shows("T30") && bench.shows("Robustness"));
    bench.shoot("time-figures");
}

#[test]
fn crosstalk_takes_the_ears_from_the_positions() {
    let mut profile = bench::measured(3);
    profile.setup_mut().settings.reshape.layout = Layout::Crosstalk;
    let mut bench = open(profile);
    bench.click("Use only these two");
    bench.click("Cancel crosstalk");
    bench.finish();
    assert!(bench.session.profile().setup().matrix.len() == 4 && bench.shows("Separation"));
    bench.shoot("time-crosstalk");
}
