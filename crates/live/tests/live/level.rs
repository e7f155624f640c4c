use lineal_live::{LevelMeter, Levels};
use lineal_profile::settings::live::Weighting::{A, C};
use lineal_profile::settings::live::{LevelLimit, Span};
use std::f64::consts::TAU;

const FULL_SCALE_DB: f64 = 120.0;

/// At 100 dB.
fn sine(hz: f64, seconds: f64, rate_hz: f64) -> Vec<f64> {
    (0..(seconds * rate_hz) as usize).map(|n| 0.1 * (TAU * hz * n as f64 / rate_hz).sin()).collect()
}

fn levels(samples: &[f64], rate_hz: f64) -> Vec<Levels> {
    LevelMeter::new(rate_hz).unwrap().add(samples, FULL_SCALE_DB)
}

#[test]
fn the_weightings_lie_within_the_tolerances_of_class_1() {
    // IEC 61672-1:2013, table 3: thirds of an octave from 1 kHz, A, C, and the tolerance up and down.
    let table = [
        (-17, -50.5, -6.2, 2.0, 2.0),
        (-15, -39.4, -3.0, 1.5, 1.5),
        (-12, -26.2, -0.8, 1.0, 1.0),
        (-9, -16.1, -0.2, 1.0, 1.0),
        (-6, -8.6, 0.0, 1.0, 1.0),
        (-3, -3.2, 0.0, 1.0, 1.0),
        (0, 0.0, 0.0, 0.7, 0.7),
        (3, 1.2, -0.2, 1.0, 1.0),
        (6, 1.0, -0.8, 1.0, 1.0),
        (9, -1.1, -3.0, 1.5, 2.5),
        (10, -2.5, -4.4, 2.0, 3.0),
        (11, -4.3, -6.2, 2.0, 5.0),
        (12, -6.6, -8.5, 2.5, 16.0),
        (13, -9.3, -11.2, 3.0, f64::INFINITY),
    ];
    for rate_hz in [44_100.0, 48_000.0, 96_000.0] {
        let mut worst_db: f64 = 0.0;
        for (third, a_db, c_db, up_db, down_db) in table {
            let hz = 1000.0 * 10f64.powf(f64::from(third) / 10.0);
            let last = levels(&sine(hz, 6.0, rate_hz), rate_hz)[5];
            for (weighting, db) in [(A, a_db), (C, c_db)] {
                let error_db = last.db(weighting, Span::Slow) - 100.0 - db;
                assert!((-down_db..up_db).contains(&error_db), "{error_db} dB at {hz} Hz");
                worst_db = worst_db.max(if third <= 12 { error_db.abs() } else { 0.0 });
            }
        }
        println!("at {rate_hz} Hz, {worst_db:.2} dB at worst up to 16 kHz");
    }
}

#[test]
fn tone_bursts_read_as_the_standard_says() {
    for (seconds, fast_db, slow_db) in [(0.2, -1.0, -7.4), (0.002, -18.0, -27.0)] {
        let burst = [sine(4000.0, seconds, 48_000.0), vec![0.0; 48_000]].concat();
        let first = levels(&burst, 48_000.0)[0];
        let gap_db = |span: Span, db: f64| (first.db(A, span) - 101.0 - db).abs();
        assert!(
            gap_db(Span::Fast, fast_db) < 0.2 && gap_db(Span::Slow, slow_db) < 0.2,
            "{first:?}"
        );
    }
    let steady = levels(&sine(997.0, 2.0, 48_000.0), 48_000.0)[1];
    assert!((steady.db(C, Span::Peak) - 103.01).abs() < 0.05 && !steady.clipped);
}

#[test]
fn each_equivalent_level_forgets_in_its_own_time() {
    let (mut meter, loud) = (LevelMeter::new(8000.0).unwrap(), sine(1000.0, 60.0, 8000.0));
    let quiet: Vec<f64> = loud.iter().map(|sample| 0.01 * sample).collect();
    let minute = |n: usize| meter.add(if n == 0 { &loud } else { &quiet }, FULL_SCALE_DB)[59];
    let minutes: Vec<Levels> = (0..17).map(minute).collect();
    let expected = [
        (0, Span::Hour, 100.0),
        (2, Span::Minute, 60.0),
        (14, Span::QuarterHour, 88.24),
        (16, Span::QuarterHour, 60.0),
        (16, Span::Hour, 87.7),
    ];
    for (minute, span, db) in expected {
        assert!((minutes[minute].db(A, span) - db).abs() < 0.05, "{span:?} after minute {minute}");
    }
    let limit = Some(LevelLimit { weighting: A, span: Span::QuarterHour, db_spl: 88.0 });
    assert!(
        minutes[14].csv_row(limit).ends_with(",0,1")
            && minutes[16].csv_row(limit).ends_with(",0,0")
    );
    assert_eq!(
        Levels::csv_header().split(',').count(),
        minutes[0].csv_row(None).split(',').count()
    );
}

#[test]
fn clipping_is_found_below_full_scale_and_not_in_a_round_top() {
    let clips = |samples: &[f64]| levels(samples, 48_000.0).iter().any(|second| second.clipped);
    let in_16_bits = |samples: Vec<f64>| -> Vec<f64> {
        samples.iter().map(|sample| (sample * 32_768.0).round() / 32_768.0).collect()
    };
    for hz in [20.0, 100.0, 1000.0] {
        let tone = in_16_bits(sine(hz, 2.0, 48_000.0));
        let flat: Vec<f64> = tone.iter().map(|sample| (4.0 * sample).clamp(-0.25, 0.25)).collect();
        assert!(clips(&flat) && !clips(&tone), "at {hz} Hz");
    }
    assert!(!clips(&in_16_bits(lineal_sim::music(48_000.0, 8.0, 1))) && !clips(&[0.0; 48_000]));
}
