use lineal_profile::SpeakerModel;
use lineal_realtime::{Channels, Format};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, BandKind, ErrorKind, Progress};
use lineal_sim::room::VirtualRoom;
use lineal_worker::Command::Speaker;
use lineal_worker::jobs::speaker::Command::{CheckLevel, MeasureDistortion, VerifyDistortion};
use lineal_worker::{Rehearsal, Session, SessionOptions};

/// Low, to save time.
const FORMAT: Format = Format { rate_hz: 12_000.0, channels: Channels::square(2) };

struct Amplified {
    room: VirtualRoom,
    amplifier_db: f64,
    loudest: f32,
    clipping: f32,
}

fn host(amplifier_db: f64) -> Rehearsal<Amplified> {
    let sound = |world: &mut Amplified, feeds: &[&[f32]], microphone: &mut [f32]| {
        let gain = gain_from_db(world.amplifier_db) as f32;
        let amplified = |sample: &f32| (gain * sample).clamp(-world.clipping, world.clipping);
        let feeds = [0, 1].map(|n| feeds[n].iter().map(amplified).collect::<Vec<_>>());
        world.loudest =
            feeds.iter().flatten().fold(world.loudest, |peak, x| peak.max(x.abs() / gain));
        world.room.process(&[&feeds[0], &feeds[1]], microphone);
        microphone.iter_mut().for_each(|sample| *sample *= 0.1);
    };
    let room = VirtualRoom::new(FORMAT.rate_hz, FORMAT.channels.outputs, 3).with_woofers();
    Rehearsal::new(
        Session::new(SessionOptions::default()),
        FORMAT,
        Amplified { room, amplifier_db, loudest: 0.0, clipping: f32::MAX },
        sound,
    )
    .unwrap()
}

#[test]
fn a_turned_down_amplifier_fails_verify_until_the_level_is_checked() {
    let (mut host, progress) = (host(8.0), Progress::default());
    let verify = || Speaker(VerifyDistortion { output: 1, amount: 1.0, drive_offset_db: 0.0 });
    assert!(host.run(verify(), &progress).unwrap_err().cause.contains("no model"));
    host.run(Speaker(MeasureDistortion { output: 1 }), &progress).unwrap();
    let model = |host: &Rehearsal<_>| host.session.profile().rig.outputs[1].model.clone().unwrap();
    assert!(model(&host).verified_music.iter().any(|music| music.on_db < music.off_db - 6.0));
    assert!(model(&host).applied && host.session.profile().rig.outputs[0].model.is_none());

    host.world.amplifier_db = 0.0;
    let said = host.run(verify(), &progress).unwrap().to_string();
    assert!(!model(&host).applied && said.contains("switched off"), "{said}");
    let said = host.run(Speaker(CheckLevel { output: 1 }), &progress).unwrap().to_string();
    assert!((model(&host).drive_offset_db + 8.0).abs() < 0.5, "{said}");
    let said = host.run(verify(), &progress).unwrap().to_string();
    assert!(model(&host).applied, "{said}");

    let music: Vec<f32> =
        lineal_sim::music(FORMAT.rate_hz, 8.0, 1).iter().map(|&x| 0.6 * x as f32).collect();
    let play_until = |host: &mut Rehearsal<_>, is_done: &dyn Fn(&SpeakerModel) -> bool| {
        let mut seconds = music.chunks(FORMAT.rate_hz as usize).cycle().take(3000);
        while !is_done(&model(host)) {
            let second = seconds.next().expect("the volume is followed");
            host.play(&[second, second]);
            std::thread::sleep(std::time::Duration::from_millis(60));
        }
    };
    // The knob is turned, the microphone is moved, and the control is set wrong.
    host.world.room = VirtualRoom::new(FORMAT.rate_hz, FORMAT.channels.outputs, 4).with_woofers();
    (host.world.amplifier_db, host.controls.speaker.drive_offset_db) = (5.0, -2.0);
    play_until(&mut host, &|model| model.applied && (model.drive_offset_db + 1.0).abs() < 0.7);
    // Loudspeakers that distort otherwise than the model does.
    host.world.clipping = 0.1;
    play_until(&mut host, &|model| !model.applied);
    assert!(model(&host).objection.as_ref().unwrap().contains("faded out"));
    host.world.clipping = f32::MAX;
    play_until(&mut host, &|model| model.applied && (model.drive_offset_db + 1.0).abs() < 0.7);
    host.controls.speaker.drive_offset_db = 0.0;

    (host.world.amplifier_db, host.world.loudest) = (36.0, 0.0);
    assert_eq!(host.run(verify(), &progress).unwrap_err().kind, ErrorKind::Distress);
    assert!(f64::from(host.world.loudest) < gain_from_db(-22.0), "{}", host.world.loudest);
}

#[test]
fn a_loudspeaker_behind_a_high_pass_gets_no_bass() {
    let mut host = host(0.0);
    let protect = |profile: &mut lineal_profile::Profile| {
        profile.cover_channels(2);
        profile.rig.outputs[1].protection.bands =
            vec![Band::new(BandKind::HighPass, 2000.0, 0.0, 0.7)];
    };
    host.session.edit("Protect", protect).unwrap();
    let refusal =
        host.run(Speaker(MeasureDistortion { output: 1 }), &Progress::default()).unwrap_err();
    assert!(refusal.cause.contains("above 2000 Hz") && host.world.loudest == 0.0, "{refusal}");
}

#[test]
fn a_woofer_in_distress_never_gets_the_full_level() {
    let mut host = host(28.0);
    let refusal =
        host.run(Speaker(MeasureDistortion { output: 0 }), &Progress::default()).unwrap_err();
    assert_eq!(refusal.kind, ErrorKind::Distress, "{refusal}");
    assert!(f64::from(host.world.loudest) < gain_from_db(-19.0), "{}", host.world.loudest);
}
