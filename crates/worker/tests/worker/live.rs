use super::*;
use lineal_profile::settings::live::{Span, Weighting};
use lineal_signal::Range;
use lineal_worker::jobs::live::{self, AutoTune, LiveStatus};
use std::time::Duration;

fn send<W>(host: &Rehearsal<W>, command: live::Command) {
    host.session.send(Command::Live(command)).unwrap();
}

fn wait_until<W>(host: &Rehearsal<W>, is_there: impl Fn(&LiveStatus) -> bool) {
    let looks = (0..20_000).map(|_| std::thread::sleep(Duration::from_millis(3)));
    assert!(looks.map(|()| host.session.status().live).any(|live| is_there(&live)));
}

#[test]
fn the_loop_is_the_same_when_it_is_measured_through_cuts_and_a_correction() {
    let mut host = in_room(1, SessionOptions::default());
    host.session.edit("Short", |own| own.measurements.settings.seconds = Some(1.0)).unwrap();
    let measure = |host: &mut Rehearsal<VirtualRoom>| {
        run(host, Command::Live(live::Command::MeasureLoop { cuts: 4 })).unwrap();
        host.session.profile().setup().settings.live.ring_out.clone().unwrap()
    };
    let first = measure(&mut host);
    assert!((1..=4).contains(&first.cuts.len()), "{:?}", first.cuts);
    let band = lineal_signal::Band::peak(900.0, -6.0, 1.0);
    host.session.edit("Cut", |own| own.feed_mut(0).correction.eq.bands.push(band)).unwrap();
    let second = measure(&mut host);
    let gap = first.loop_gain.map(|hz, db| db - second.loop_gain.at(hz));
    assert!(gap.deviation_db(Range::new(80.0, 10_000.0)) < 0.2);
}

#[test]
fn the_hosts_switches_freeze_and_revert_a_tuning_from_two_microphones() {
    let mut host = in_room(1, SessionOptions::default());
    host.session.edit("Few", |own| own.setup_mut().settings.tune.bands.count = 3).unwrap();
    host.connect_microphones(2);
    send(&host, live::Command::Follow);
    send(&host, live::Command::SetAutoTune(AutoTune::Continuous));
    while host.session.status().live.seconds == 0.0 {
        host.play(&[&[0.0]]);
        std::thread::sleep(Duration::from_millis(5));
    }
    let music: Vec<f32> = lineal_sim::music(RATE_HZ, 13.0, 1).iter().map(|&s| s as f32).collect();
    let is_tuned = |host: &Rehearsal<VirtualRoom>| {
        host.session.profile().feed(0).is_some_and(|feed| !feed.correction.eq.bands.is_empty())
    };
    for (second, piece) in music.chunks(51_200).enumerate() {
        host.controls.freeze = second < 9;
        let until = host.session.status().live.seconds + piece.len() as f64 / (RATE_HZ + 1.0);
        host.play(&[piece]);
        wait_until(&host, |live| live.seconds >= until);
        assert!(!(host.controls.freeze && is_tuned(&host)));
    }
    assert!(is_tuned(&host) && host.session.status().live.microphones.len() == 2);
    host.controls.revert = true;
    host.play(&[&[0.0]]);
    wait_until(&host, |live| live.before.is_none() && live.auto_tune == AutoTune::Frozen);
    assert!(!is_tuned(&host));
}

#[test]
fn the_meter_reads_and_logs_the_microphone_in_db_spl() {
    let (session, folder) = (session(), tempfile::tempdir().unwrap());
    session.edit("Sensitivity", |own| own.measurements.full_scale_db_spl = Some(120.0)).unwrap();
    let (mut host, path) =
        (on_tape(&session, Format::square(RATE_HZ, 1)), folder.path().join("a.csv"));
    send(&host, live::Command::StartMeter);
    let nowhere = live::Command::LogLevels { path: Some(folder.path().join("none/a.csv")) };
    assert!(session.send(Command::Live(nowhere)).is_err());
    send(&host, live::Command::LogLevels { path: Some(path.clone()) });
    host.play(&[&tone(1000.0, 0.4, 2.5, RATE_HZ)]);
    wait_until(&host, |live| live.levels().is_some_and(|levels| levels.seconds == 2));
    let fast_db = session.status().live.levels().unwrap().db(Weighting::A, Span::Fast);
    assert!((fast_db - 100.0).abs() < 0.1, "{fast_db}");
    send(&host, live::Command::StopMeter);
    let log = std::fs::read_to_string(path).unwrap();
    assert!(log.lines().count() == 3 && log.contains("Z,dB SPL,2,100.0,"), "{log}");
}
