use super::*;
use crate::analysis::{dscr_db, nprq_db};
use lineal_profile::settings::reshape::Layout;
use lineal_signal::units::{db_from_gain, error_db};
use lineal_signal::{peak, peak_index, resample};

fn with_layout(mut profile: Profile, layout: Layout) -> Profile {
    profile.setup_mut().settings.reshape.layout = layout;
    corrected(profile)
}

/// The poorer ear's.
fn separation_db(profile: &Profile) -> f64 {
    let of_ear = |ear: usize| dscr_db(&heard(profile, ear, ear), &heard(profile, ear, 1 - ear));
    of_ear(0).min(of_ear(1))
}

#[test]
fn crosstalk_is_cancelled_and_more_loudspeakers_do_better() {
    let [two, three] =
        [2, 3].map(|count| with_layout(measured_point(count, &[0, 1]), Layout::Crosstalk));
    assert!(separation_db(&measured(2, &[])) < 3.0);
    assert!(separation_db(&two) > 35.0, "{} dB", separation_db(&two));
    assert!(separation_db(&three) > separation_db(&two) + 3.0, "{} dB", separation_db(&three));
    let response = heard(&two, 0, 0);
    let gain_db = nprq_db(&room(0, 0), RATE_HZ) - nprq_db(&response, RATE_HZ);
    assert!(gain_db > 1.0, "{gain_db} dB");
    let early = &response[..peak_index(&response).saturating_sub(120)];
    assert!(db_from_gain(peak(early) / peak(&response)) < -50.0);
    let stored_db = two.feed(0).unwrap().correction.reshaping.unwrap().corrected.dscr_db.unwrap();
    assert!((stored_db - dscr_db(&response, &heard(&two, 0, 1))).abs() < 1.0);
}

#[test]
fn crosstalk_keeps_the_timing_of_named_ears_and_allows_for_the_alignment() {
    let mut profile = measured_point(2, &[5, 1, 0]);
    profile.setup_mut().settings.reshape.ears = Some(["0".into(), "1".into()]);
    // Each response is cut at a time of its own, and the recorder's clock jumped between the ears.
    for index in 0..2 {
        for (take, position) in profile.seats_mut(index).iter_mut().enumerate() {
            let impulse = Arc::make_mut(position).impulse.as_mut().unwrap();
            let cut_frames = 3.0 + 11.4 * index as f64;
            impulse.samples = resample::interpolate(&impulse.samples, cut_frames, 1.0, 3600);
            impulse.start_ms = Some(1000.0 * cut_frames / RATE_HZ + 300.0 * take as f64);
        }
    }
    let alignment = &mut profile.feed_mut(1).alignment;
    (alignment.delay_ms, alignment.gain_db, alignment.inverted) = (1.0, -2.0, true);
    let profile = with_layout(profile, Layout::Crosstalk);
    let predicted = crate::predict(&profile, lineal_tune::Source::Output(0), 2).unwrap().corrected;
    let error_db = error_db(&predicted, &heard(&profile, 0, 0)[3..]);
    // Shifting by part of a sample loses the very top of the band.
    assert!(error_db < -15.0, "{error_db} dB");
    let separation_db = separation_db(&profile);
    assert!(separation_db > 28.0, "{separation_db} dB");
}

#[test]
fn the_usual_seat_radius_and_the_inverse_still_separate_the_ears() {
    // At the usual radius the inverse hardly lowers the reverberation, so it may back off.
    for (fir, radius_cm) in [(FirMode::Reshape, None), (FirMode::Inverse, Some(0.5))] {
        let mut profile = measured(2, &[0, 1]);
        (
            profile.setup_mut().settings.tune.fir,
            profile.setup_mut().settings.reshape.seat_radius_cm,
        ) = (fir, radius_cm);
        let separation_db = separation_db(&with_layout(profile, Layout::Crosstalk));
        assert!(separation_db > 12.0, "{fir:?}: {separation_db} dB");
    }
}

#[test]
fn loudspeakers_together_leave_less_reverberation_and_keep_the_first_arrival() {
    let [alone, together] = [Layout::Separate, Layout::Together]
        .map(|layout| with_layout(measured_point(2, &[0]), layout));
    let audible_db = |profile| nprq_db(&heard(profile, 0, 0), RATE_HZ);
    assert!(audible_db(&together) < audible_db(&alone) - 1.0);
    let support =
        together.graph(RATE_HZ, Channels::square(2)).unwrap().impulse_response(0, 1, 4000);
    let support = fft::convolve(&support, &room(1, 0));
    let direct = heard(&together, 0, 0);
    assert!(peak(&support[..peak_index(&direct) + 8]) < 0.03 * peak(&direct));
}
