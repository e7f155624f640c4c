use super::cost::{Cost, Weights};
use super::descent::{Feeds, cost_and_gradient};
use super::*;
use crate::arrival::BIN_HZ;
use lineal_profile::settings::tune::BandLimits;
use lineal_signal::optimise::numeric_gradient;
use lineal_signal::units::error_db;
use lineal_signal::{Curve, Random, Range, fft};

const RATE_HZ: f64 = 2000.0;
const SIZE: usize = (RATE_HZ / BIN_HZ) as usize;

/// Two subwoofers whose responses are decaying noise, so no seat says anything of another.
fn unrelated_seats(target: &Curve, seats: usize) -> Request<'_> {
    let mut random = Random::new(3);
    let mut response = |_| {
        let noise = random.noise(600, 1.0).into_iter().zip(0..);
        fft::spectrum(&noise.map(|(x, n)| x * 0.98f64.powi(n)).collect::<Vec<_>>(), SIZE)
    };
    let range = Range::new(25.0, 80.0);
    let subwoofer = |_| Subwoofer {
        seats: (0..seats).map(&mut response).collect(),
        arrival_ms: 0.0,
        passband: range,
    };
    Request {
        subwoofers: (0..2).map(subwoofer).collect(),
        seat_weights: (0..seats).map(|seat| 1.0 + seat as f64).collect(),
        range,
        target,
        max_boost_db: 1.0,
        max_cut_db: 1.0,
        max_delay_ms: 20.0,
        bands: BandLimits { count: 4, ..BandLimits::default() },
    }
}

fn shaken<T: Feeds>(mut feeds: T, by: f64) -> T {
    let mut random = Random::new(1);
    feeds.parameters().iter_mut().for_each(|parameter| *parameter += by * random.normal());
    feeds
}

fn some_sections(request: &Request) -> Sections {
    let mut sections = Sections::new(request, &[(4.0, false), (9.0, true)]);
    sections.add(Some(0), true, 40.0, 1.0);
    sections.add(Some(1), false, 55.0, 3.0);
    sections.add(None, false, 33.0, 2.0);
    shaken(sections, 0.4)
}

fn gradient_error_db(mut feeds: impl Feeds, field: &Field) -> f64 {
    let weights = Weights {
        tone: 1.0,
        spread: 0.7,
        late: 0.1,
        loss: 0.5,
        loss_bound_db: 0.0,
        limits: 0.01,
        max_cut_db: 1.0,
    };
    let mut cost = Cost::new(field, weights, &feeds.spectra(field));
    let at = feeds.parameters().clone();
    let (mut gradient, mut unused) = (vec![0.0; at.len()], vec![0.0; at.len()]);
    cost_and_gradient(&feeds, &mut cost, &mut gradient);
    let value = |parameters: &[f64]| {
        feeds.parameters().copy_from_slice(parameters);
        cost_and_gradient(&feeds, &mut cost, &mut unused)
    };
    error_db(&gradient, &numeric_gradient(value, &at, 1e-6))
}

#[test]
fn the_gradients_match_finite_differences() {
    let flat = Curve::flat();
    let request = unrelated_seats(&flat, 3);
    let field = Field::whole(&request, &[0, 1, 2]).with_middle();
    let sections = some_sections(&request);
    let fir = shaken(Fir::new(sections.spectra(&field), 2, &field, 15.0), 0.5);
    for error_db in [gradient_error_db(sections, &field), gradient_error_db(fir, &field)] {
        assert!(error_db < -90.0, "{error_db} dB");
    }
}

#[test]
fn the_taps_at_any_rate_have_the_spectrum_that_was_designed() {
    let flat = Curve::flat();
    let request = unrelated_seats(&flat, 1);
    let field = Field::whole(&request, &[0]);
    let plain = Sections::new(&request, &[(4.0, false); 2]);
    let fir = shaken(Fir::new(plain.spectra(&field), 2, &field, 12.3), 0.5);
    let (whole, base) = (fir.spectra(&field).remove(1), plain.spectra(&field).remove(1));
    for rate_hz in [8000.0, 44_100.0] {
        let (mut taps, lead) = fir.taps(1, rate_hz);
        assert!(lead as f64 <= 0.0123 * rate_hz);
        taps.resize((rate_hz / BIN_HZ) as usize, 0.0);
        taps.rotate_left(lead);
        let bins = fft::spectrum(&taps, taps.len());
        let worst = (0..200).map(|n| (bins[n + 1] - whole[n] / base[n]).norm()).fold(0.0, f64::max);
        assert!(worst < 1e-3, "{worst}");
    }
}

#[test]
fn a_design_that_harms_the_seats_left_out_gives_way_to_a_simpler_one() {
    let flat = Curve::flat();
    let mut request = unrelated_seats(&flat, 4);
    (request.max_boost_db, request.max_cut_db) = (12.0, 20.0);
    // Two flat seats can only lose by what is done for the two wild ones.
    for subwoofer in &mut request.subwoofers {
        for seat in &mut subwoofer.seats[..2] {
            seat.fill(Complex::new(4.0, 0.0));
        }
    }
    let solution = solve(&request, Method::Bands, Some(6.0), 0.0, &Progress::default()).unwrap();
    assert!(solution.method < Method::Bands, "{:?}", solution.trials);
    assert!(solution.trials[0].after_db > solution.trials[0].before_db + 0.1);
}
