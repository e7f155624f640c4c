use super::*;
use crate::analysis::{flatness, nprq_db, tone_error_db};
use lineal_profile::ScoredAt;
use lineal_profile::settings::reshape::{Robustness, SpectralTerm};
use lineal_signal::units::{db_from_gain, error_db, gain_from_db, ms_from_frames};
use lineal_signal::{Band, BandKind, Curve, Random, peak, peak_index};
use lineal_tune::Source;

/// The mean nPRQ and tone error over positions that no test measures.
fn round_the_seat(profile: &Profile) -> (f64, f64) {
    let target = &profile.setup().settings.tune.target.curve;
    (10..16).map(|at| heard(profile, 0, at)).fold((0.0, 0.0), |(nprq, tone), response| {
        let error_db = tone_error_db(&response, RATE_HZ, target, RANGE);
        (nprq + nprq_db(&response, RATE_HZ) / 6.0, tone + error_db / 6.0)
    })
}

fn gain(profile: &Profile, octaves: f64) -> Curve {
    let filter = profile.graph(RATE_HZ, Channels::square(1)).unwrap().impulse_response(0, 0, 8000);
    let gain =
        Curve::of_impulse(&filter, RATE_HZ, &Range::new(5.0, 4e3).log_grid(400.0), |_| octaves);
    let mean_db = gain.mean_db(Source::Output(0).survey(profile).unwrap().usable);
    gain.map(|_, db| db - mean_db)
}

#[test]
fn a_design_for_one_point_clears_it_and_harms_the_rest_of_the_seat() {
    let point = corrected(measured_point(1, &[0]));
    let (before, after) = (room(0, 0), heard(&point, 0, 0));
    let gain_db = nprq_db(&before, RATE_HZ) - nprq_db(&after, RATE_HZ);
    assert!(gain_db > 3.0, "{gain_db} dB");
    assert!(flatness(&after, RATE_HZ, RANGE) > flatness(&before, RATE_HZ, RANGE) + 0.1);
    assert_eq!(point.feed(0).unwrap().correction.reshaping.unwrap().scored_at, ScoredAt::Fitted);
    assert!(round_the_seat(&point).0 > round_the_seat(&measured(1, &[0])).0);
}

#[test]
fn a_design_for_one_point_does_not_amplify_the_measurement_s_noise() {
    let mut noisy = Random::new(4).noise(8000, 3e-4 * peak(&room(0, 0)));
    let early =
        room(0, 0).into_iter().zip(0..).map(|(x, n)| x * gain_from_db(-0.03 * f64::from(n)));
    noisy.iter_mut().zip(early).for_each(|(sum, sample)| *sum += sample);
    let mut profile = measured_point(1, &[]);
    *profile.seats_mut(0) = vec![position(0, RATE_HZ, noisy)];
    let score = corrected(profile).feed(0).unwrap().correction.reshaping.unwrap();
    assert!(score.strength == Some(1.0) && score.corrected.nprq_db < score.bare.nprq_db, "{score}");
}

#[test]
fn each_way_to_robustness_improves_unseen_positions() {
    let (bare_nprq_db, bare_tone_db) = round_the_seat(&measured(1, &[0]));
    for (robustness, positions) in [
        (Robustness::Statistical, &[0][..]),
        (Robustness::Perturbed, &[0]),
        (Robustness::Positions, &[0, 1, 2, 3, 4, 5, 6, 7]),
    ] {
        let mut profile = measured(1, positions);
        profile.setup_mut().settings.reshape.robustness = robustness;
        let (nprq_db, tone_db) = round_the_seat(&corrected(profile));
        assert!(nprq_db < bare_nprq_db - 0.3, "{robustness:?}: {bare_nprq_db} to {nprq_db} dB");
        assert!(tone_db < 0.75 * bare_tone_db, "{robustness:?}: {bare_tone_db} to {tone_db} dB");
    }
}

#[test]
fn the_stored_score_is_that_of_a_design_that_never_saw_the_last_position() {
    let score = corrected(measured(1, &[0, 2, 3])).feed(0).unwrap().correction.reshaping.unwrap();
    let without = heard(&corrected(measured(1, &[0, 2])), 0, 3);
    assert_eq!(score.scored_at, ScoredAt::LeftOut);
    assert!((score.bare.nprq_db - nprq_db(&room(0, 3), RATE_HZ)).abs() < 0.05);
    assert!((score.corrected.nprq_db - nprq_db(&without, RATE_HZ)).abs() < 0.2);
}

#[test]
fn boost_and_latency_keep_their_limits_and_the_level_holds_outside_the_range() {
    for (mut profile, limit_db) in [(measured(1, &[0]), 3.0), (measured_point(1, &[0]), 6.0)] {
        profile.setup_mut().settings.tune.max_boost_db = limit_db;
        profile.setup_mut().settings.tune.range = Some(Range::new(100.0, 1500.0));
        let profile = corrected(profile);
        let boost_db = gain(&profile, 0.0).highest_db();
        assert!((limit_db - 2.0..limit_db + 0.2).contains(&boost_db), "{boost_db} dB");
        let notch_db = gain(&profile, 1.0 / 96.0).map(|_, db| -db).highest_db();
        assert!(notch_db < 25.0, "{notch_db} dB");
        let smooth = gain(&profile, 1.0 / 3.0);
        assert!(smooth.at(25.0) < 2.0 && smooth.at(25.0) > -9.0, "{} dB", smooth.at(25.0));
        assert!((smooth.at(2200.0) - smooth.at(3600.0)).abs() < 3.0);

        let latency_frames = profile.graph(RATE_HZ, Channels::square(1)).unwrap().latency_frames();
        let delay = peak_index(&heard(&profile, 0, 0)) - peak_index(&room(0, 0));
        assert!(delay.abs_diff(latency_frames) <= 2);
        assert!(ms_from_frames(latency_frames as f64, RATE_HZ) <= 5.0);
    }
}

#[test]
fn a_target_that_adds_reverberation_is_followed_and_the_price_is_told() {
    let mut profile = measured(1, &[0, 2]);
    profile.setup_mut().settings.tune.target.curve =
        Curve::from_points([(200.0, 12.0), (1e3, -12.0)]).unwrap();
    profile.setup_mut().settings.tune.max_boost_db = 12.0;
    let bare_tone_db = round_the_seat(&profile).1;
    let mut plain = profile.clone();
    plain.setup_mut().settings.tune.fir = FirMode::Minimum;
    let patch = lineal_tune::tune(&plain, &Progress::default()).unwrap();
    plain.setup_mut().apply(patch);
    let profile = corrected(profile);
    let ((nprq_db, tone_db), plain_nprq_db) = (round_the_seat(&profile), round_the_seat(&plain).0);
    assert!(tone_db < 0.25 * bare_tone_db, "{bare_tone_db} to {tone_db} dB");
    assert!(nprq_db < plain_nprq_db + 0.3, "{nprq_db} against {plain_nprq_db} dB");
    let score = profile.feed(0).unwrap().correction.reshaping.unwrap();
    assert!(score.verdict().is_some(), "{score}");
}

#[test]
fn a_pair_gives_up_reshaping_together_and_keeps_its_tone() {
    // Fitted to the echo at one position, a filter adds one at the position left out.
    let mut profile = measured(2, &[0, 2]);
    profile.setup_mut().settings.reshape.seat_radius_cm = Some(0.0);
    let coloured = |echo: f64| {
        let mut samples = vec![0.0; 2000];
        (samples[50], samples[290]) = (1.0, echo);
        Band::peak(500.0, 6.0, 1.0).section(RATE_HZ).filter(&mut samples);
        position(0, RATE_HZ, samples)
    };
    *profile.seats_mut(0) = vec![coloured(0.3), coloured(0.0)];
    let profile = corrected(profile);
    for channel in 0..2 {
        let correction = &profile.feed(channel).unwrap().correction;
        let score = correction.reshaping.unwrap();
        assert!(score.is_tone_only && correction.fir.as_ref().unwrap().lead_frames == 0, "{score}");
        assert!(score.corrected.tone_error_db < 0.8 * score.bare.tone_error_db, "{score}");
    }
    let graph = profile.graph(RATE_HZ, Channels::square(2)).unwrap();
    let middle = Range::new(300.0, 3400.0);
    let level_db =
        |channel| graph.correction_curve(channel, &middle.log_grid(24.0)).mean_db(middle);
    assert!((level_db(0) - level_db(1)).abs() < 0.3);
}

#[test]
fn reshaping_the_bass_alone_meets_the_midrange() {
    let boomy = |at: usize| {
        let mut samples = room(0, at);
        Band::new(BandKind::LowShelf, 220.0, 8.0, 1.0).section(RATE_HZ).filter(&mut samples);
        samples
    };
    let mut profile = measured(1, &[]);
    *profile.seats_mut(0) = [0, 2, 3].map(|at| position(at, RATE_HZ, boomy(at))).into();
    profile.setup_mut().settings.tune.range = Some(Range::new(60.0, 350.0));
    let after = fft::convolve(&fir(&corrected(profile)).taps, &boomy(1));
    let level = Curve::of_impulse(&after, RATE_HZ, &RANGE.log_grid(24.0), |_| 1.0 / 3.0);
    let step_db = level.mean_db(Range::new(70.0, 300.0)) - level.mean_db(Range::new(400.0, 2e3));
    assert!(step_db.abs() < 1.5, "{step_db} dB");
}

#[test]
fn sub_band_flatness_follows_a_target_except_where_told_not_to_care() {
    for spectral_term in [SpectralTerm::Octaves, SpectralTerm::Gammatone] {
        let mut profile = measured_point(1, &[0]);
        let target = Curve::from_points([(100.0, -3.0), (3000.0, 3.0)]).unwrap();
        profile.setup_mut().settings.tune.target.curve = target.clone();
        profile.setup_mut().settings.reshape.spectral_term = spectral_term;
        profile.setup_mut().settings.reshape.dont_care = vec![Range::new(700.0, 1100.0)];
        let response = heard(&corrected(profile), 0, 0);
        let error = Curve::of_impulse(&response, RATE_HZ, &RANGE.log_grid(12.0), |_| 1.0 / 3.0)
            .map(|hz, db| db - target.at(hz));
        let [low, ignored, high] = [(200.0, 600.0), (780.0, 1000.0), (1300.0, 3000.0)]
            .map(|(low_hz, high_hz)| error.mean_db(Range::new(low_hz, high_hz)));
        assert!((low - high).abs() < 0.7, "{spectral_term:?}: {low} and {high} dB");
        assert!((ignored - high).abs() > 1.0, "{spectral_term:?}: {ignored} and {high} dB");
    }
}

#[test]
fn each_p_norm_lowers_the_peaks_of_its_own_spectrum() {
    let peaks_db = |spectral_term, flatness| {
        let mut profile = measured_point(1, &[0]);
        profile.setup_mut().settings.reshape.spectral_term = spectral_term;
        profile.setup_mut().settings.reshape.flatness = flatness;
        let profile = corrected(profile);
        let system =
            Curve::of_impulse(&heard(&profile, 0, 0), RATE_HZ, &RANGE.log_grid(400.0), |_| 0.0);
        (gain(&profile, 0.0).highest_db(), system.highest_db() - system.mean_db(RANGE))
    };
    let (filter_db, system_db) = peaks_db(SpectralTerm::Auto, 0.0);
    assert!(peaks_db(SpectralTerm::FilterNorm, 10.0).0 < filter_db - 3.0);
    assert!(peaks_db(SpectralTerm::SystemNorm, 10.0).1 < system_db - 3.0);
}

#[test]
fn the_least_squares_inverse_undoes_an_echo() {
    let mut echo = vec![0.0; 2000];
    (echo[50], echo[130]) = (1.0, 0.4);
    let mut profile = measured_point(1, &[]);
    *profile.seats_mut(0) = vec![position(0, RATE_HZ, echo.clone())];
    profile.setup_mut().settings.tune.fir = FirMode::Inverse;
    let profile = corrected(profile);
    let whole = fft::convolve(&fir(&profile).taps, &echo);
    let direct = 50 + fir(&profile).lead_frames;
    assert_eq!(peak_index(&whole), direct);
    let left_db = db_from_gain(peak(&whole[direct + 40..]) / peak(&whole));
    assert!(left_db < -40.0, "{left_db} dB");
}

#[test]
fn locked_bands_stay_and_count_towards_the_correction() {
    let plain = corrected(measured(1, &[0]));
    let mut profile = measured(1, &[0]);
    let locked = Band { locked: true, ..Band::peak(500.0, 5.0, 1.0) };
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(200.0, 9.0, 1.0), locked];
    let profile = corrected(profile);
    assert_eq!(profile.feed(0).unwrap().correction.eq.bands, [locked]);
    assert!(error_db(&heard(&profile, 0, 0), &heard(&plain, 0, 0)) < -40.0);
}

#[test]
fn silence_level_polarity_and_threads_change_nothing() {
    let usual = corrected(measured(1, &[0, 2]));
    let mut profile = measured(1, &[]);
    let changed = |at: usize| vec![0.0; 700 * at].into_iter().chain(room(0, at)).map(|x| -1e-3 * x);
    *profile.seats_mut(0) = [0, 2].map(|at| position(at, RATE_HZ, changed(at).collect())).into();
    assert!(error_db(&fir(&corrected(profile)).taps, &fir(&usual).taps) < -25.0);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_eq!(one_thread.install(|| corrected(measured(1, &[0, 2]))), usual);
}

#[test]
fn a_hall_at_96_khz_is_reshaped_with_a_position_at_another_rate() {
    let hall = |seed: u64, rate_hz: f64| {
        let mut response = Random::new(seed).noise(2 * rate_hz as usize, 0.003);
        for (frame, sample) in response.iter_mut().enumerate() {
            *sample *= gain_from_db(-30.0 * frame as f64 / rate_hz);
        }
        response[300] = 1.0;
        Band::peak(3000.0, -6.0, 0.7).section(rate_hz).filter(&mut response);
        response
    };
    let mut profile = measured(1, &[]);
    profile.setup_mut().settings.tune.range = Some(Range::new(100.0, 16_000.0));
    *profile.seats_mut(0) =
        [(1, 96e3), (2, 44.1e3)].map(|(seed, hz)| position(0, hz, hall(seed, hz))).into();
    let (filter, unseen) = (&fir(&corrected(profile)).taps, hall(3, 96e3));
    let after = fft::convolve(filter, &unseen);
    let tone_db = |response| tone_error_db(response, 96e3, &Curve::flat(), Range::new(500.0, 16e3));
    assert!(
        tone_db(&after) < 0.5 * tone_db(&unseen) && nprq_db(&after, 96e3) < nprq_db(&unseen, 96e3)
    );
}

#[test]
fn pre_echo_is_brief_and_faint_at_positions_that_were_not_measured() {
    for (fir, most_ms) in [(FirMode::Reshape, 5.0), (FirMode::Inverse, 12.5)] {
        for mut profile in [measured(1, &[0, 1]), measured_point(1, &[0])] {
            profile.setup_mut().settings.tune.fir = fir;
            let profile = corrected(profile);
            for position in [0, 9, 10] {
                let (bare, heard) = (room(0, position), heard(&profile, 0, position));
                let onset =
                    |response: &[f64]| response.iter().position(|x| x.abs() > 0.3 * peak(response));
                let [bare_onset, onset] = [onset(&bare), onset(&heard)].map(Option::unwrap);
                let early_db = db_from_gain(peak(&heard[..onset - 24]) / peak(&heard));
                let added_ms = (onset - bare_onset) as f64 / 8.0;
                assert!(
                    early_db < -20.0 && added_ms < most_ms,
                    "{fir:?}: {early_db} dB, {added_ms} ms"
                );
            }
        }
    }
}

#[test]
fn a_subwoofer_gets_no_boost_below_its_range() {
    for seat in 0..3 {
        let mut samples = room(0, seat);
        let low_pass = Band::new(BandKind::LowPass, 100.0, 0.0, 0.7).section(RATE_HZ);
        (0..2).for_each(|_| low_pass.filter(&mut samples));
        let mut profile = measured(1, &[]);
        profile.setup_mut().settings.tune.range = None;
        *profile.seats_mut(0) = vec![position(0, RATE_HZ, samples)];
        let profile = corrected(profile);
        let range = profile.feed(0).unwrap().correction.tuned_range.unwrap();
        let graph = profile.graph(RATE_HZ, Channels::square(1)).unwrap();
        let gain = |range: Range| graph.correction_curve(0, &range.log_grid(24.0));
        let boost_db = gain(Range::new(0.5, 10.0)).highest_db() - gain(range).mean_db(range);
        assert!(boost_db < 2.5, "{boost_db} dB");
    }
}
