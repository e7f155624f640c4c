use crate::{RATE_HZ, in_room};
use lineal_profile::settings::reshape::Layout;
use lineal_profile::settings::tune::FirMode;
use lineal_room::analysis::dscr_db;
use lineal_signal::Progress;
use lineal_sim::room::VirtualRoom;
use lineal_worker::{Command, Rehearsal, SessionOptions};

/// What one ear hears, through the engine, of a click at the left input.
fn left_click_at(ear: usize, rehearsal: &mut Rehearsal<VirtualRoom>) -> Vec<f64> {
    let mut click = vec![0.0; RATE_HZ as usize];
    rehearsal.play(&[&click]);
    rehearsal.world.set_position(ear);
    click[0] = 0.5;
    rehearsal.play(&[&click]).into_iter().map(f64::from).collect()
}

#[test]
fn two_measured_ears_give_a_crosstalk_canceller_in_the_audio_path() {
    let (mut rehearsal, progress) = (in_room(2, SessionOptions::default()), Progress::default());
    let separation_db = |r: &mut Rehearsal<_>| dscr_db(&left_click_at(0, r), &left_click_at(1, r));
    let bare_db = separation_db(&mut rehearsal);
    let reshape = || Command::CorrectRoom { mode: FirMode::Reshape };
    let choose = |profile: &mut lineal_profile::Profile| {
        profile.setup_mut().settings.tune.fir = FirMode::Reshape;
        profile.setup_mut().settings.reshape.layout = Layout::Crosstalk;
        profile.setup_mut().settings.reshape.seat_radius_cm = Some(0.2);
    };
    rehearsal.session.edit("Choose", choose).unwrap();

    rehearsal.world.set_position(0);
    let told = rehearsal.run(Command::MEASURE_AND_TUNE, &progress).unwrap().to_string();
    assert!(told.contains("corrected alone") && told.contains("nPRQ"), "{told}");
    assert!(rehearsal.run(reshape(), &progress).unwrap_err().cause.contains("in pairs"));

    rehearsal.world.set_position(1);
    rehearsal.run(Command::MEASURE, &progress).unwrap();
    assert!(rehearsal.run(reshape(), &progress).unwrap().to_string().contains("DSCR"));
    let cancelled_db = separation_db(&mut rehearsal);
    assert!(cancelled_db > bare_db + 20.0, "{bare_db} to {cancelled_db} dB");

    rehearsal
        .session
        .edit("Choose", |profile| profile.setup_mut().settings.tune.fir = FirMode::Off)
        .unwrap();
    rehearsal.run(Command::Tune, &progress).unwrap();
    let profile = rehearsal.session.profile();
    assert!(
        profile.setup().matrix.is_empty()
            && profile.feed(0).unwrap().correction.reshaping.is_none()
    );
}
