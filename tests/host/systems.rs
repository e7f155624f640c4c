//! A stereo mix through mains and subwoofers, with nothing but the Measure switch.

use crate::measuring::measure_in;
use crate::support::host::Host;
use lineal_profile::{Channels, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Curve, Range, fft, peak};
use lineal_sim::room::{System, VirtualRoom};
use lineal_worker::Freshness;

/// Low, to save time.
const RATE_HZ: f64 = 16_000.0;
const BASS: Range = Range::new(30.0, 200.0);
/// It is never measured, and lies 45 cm from the nearest seat that is.
const SOFA_MIDDLE: usize = 4;

/// What each output plays for a click at one input.
fn feeds(host: &mut Host, input: usize) -> Vec<Vec<f64>> {
    host.play(&[0.0; 16_000], || 512);
    let mut feeds = vec![Vec::new(); host.channels];
    for block in 0..32 {
        let mut inputs = vec![vec![0.0; 512]; host.inputs];
        inputs[input][0] = if block == 0 { 0.25 } else { 0.0 };
        for (whole, part) in feeds.iter_mut().zip(host.process_each(inputs, &[0.0; 512])) {
            whole.extend(part.into_iter().map(|sample| 4.0 * f64::from(sample)));
        }
    }
    feeds
}

fn heard(room: &VirtualRoom, feeds: &[Vec<f64>], seat: usize) -> Curve {
    let mut sum = vec![0.0; 2 * RATE_HZ as usize];
    for (output, feed) in feeds.iter().enumerate() {
        let own = fft::convolve(feed, &room.impulse_response(output, seat));
        sum.iter_mut().zip(own).for_each(|(sum, sample)| *sum += sample);
    }
    Curve::of_impulse(&sum, RATE_HZ, &Range::new(20.0, 4000.0).log_grid(24.0), |_| 1.0 / 3.0)
}

/// Measures these seats, and returns the bass's tone error in the middle of the sofa: bare, and then tuned.
fn tone_errors_db(system: System, channels: Channels, seats: &[usize]) -> [f64; 2] {
    let (mut host, mut room) = (Host::load_layout(channels), VirtualRoom::of(RATE_HZ, system, 7));
    host.activate(RATE_HZ);
    for &seat in seats {
        room.set_position(seat);
        measure_in(&mut host, &mut room, 1.0);
        host.wait_for_jobs().unwrap();
    }
    let (profile, status) = (host.profile(), host.session.status());
    assert_eq!((status.tuning, status.problem), (Freshness::Current, None));
    let roles: Vec<_> = profile.rig.outputs.iter().map(|output| output.role).collect();
    assert!(roles[..2] == [Role::Main; 2] && roles[2..].iter().all(|&own| own == Role::Subwoofer));

    let (left, right) = (feeds(&mut host, 0), feeds(&mut host, 1));
    let at_35_hz = |feed: &[f64]| Curve::of_impulse(feed, RATE_HZ, &[34.0, 36.0], |_| 0.1).at(35.0);
    assert!(at_35_hz(&left[2]) > at_35_hz(&left[0]) + 6.0, "the mains' bass goes to the subwoofer");
    assert!(db_from_gain(peak(&left[1])) < -100.0);
    let middle_db = |feeds| heard(&room, feeds, seats[0]).mean_db(Range::new(300.0, 3000.0));
    assert!((middle_db(&left) - middle_db(&right)).abs() < 1.0, "the image is centred");

    let bare: Vec<_> = (0..channels.outputs).map(|output| vec![f64::from(output != 1)]).collect();
    let errors_db = [&bare, &left].map(|feeds| heard(&room, feeds, SOFA_MIDDLE).deviation_db(BASS));
    println!("{system:?}: {errors_db:.2?} dB");
    errors_db
}

#[test]
fn two_mains_and_a_subwoofer_are_found_routed_aligned_and_tuned() {
    let channels = Channels { inputs: 2, outputs: 3 };
    let [bare_db, tuned_db] = tone_errors_db(System::TwoOne, channels, &[0, 2]);
    assert!(tuned_db < 0.7 * bare_db, "{bare_db} to {tuned_db} dB");
}

#[test]
fn two_subwoofers_on_a_square_layout_become_one_source() {
    // All four corners: from three, the middle lies outside what was measured.
    let [bare_db, tuned_db] = tone_errors_db(System::TwoTwo, Channels::square(4), &[0, 1, 2, 3]);
    assert!(tuned_db < 0.7 * bare_db, "{bare_db} to {tuned_db} dB");
}
