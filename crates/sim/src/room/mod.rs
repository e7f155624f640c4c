//! A small room with loudspeakers and a microphone, as heard through an audio interface.

mod acoustics;
mod layout;
mod system;

use crate::woofer::Woofer;
use lineal_realtime::kernels::Convolver;
use lineal_signal::units::{frames_from_ms, gain_from_db};
use lineal_signal::{Band, BandKind, Random, band};
use system::Cabinet;

pub use layout::MAX_LOUDSPEAKERS;
pub use system::System;

/// From the interface's output back to its input, the sound's flight aside.
pub const ROUND_TRIP_MS: f64 = 6.0;
const NOISE_DBFS: f64 = -90.0;
const CHUNK_FRAMES: usize = 512;

/// Positions 0 and 1 are the listener's left and right ear; later ones lie round the same seat.
pub struct VirtualRoom {
    rate_hz: f64,
    seed: u64,
    system: Option<System>,
    paths: Vec<Convolver>,
    /// One for each loudspeaker, or none.
    woofers: Vec<Woofer>,
    noise: Random,
    pub noise_dbfs: f64,
}

impl VirtualRoom {
    /// The same seed gives the same room at every rate. The loudspeakers stand in the order of
    /// 7.1 surround; feeds beyond `MAX_LOUDSPEAKERS` are not heard.
    pub fn new(rate_hz: f64, loudspeakers: usize, seed: u64) -> Self {
        Self::furnished(rate_hz, None, loudspeakers.min(MAX_LOUDSPEAKERS), seed)
    }

    /// A system as people own it. Its positions are seats on a sofa, and the first is off the centre.
    pub fn of(rate_hz: f64, system: System, seed: u64) -> Self {
        Self::furnished(rate_hz, Some(system), system.names().len(), seed)
    }

    fn furnished(rate_hz: f64, system: Option<System>, loudspeakers: usize, seed: u64) -> Self {
        let paths = Vec::new();
        let mut room = Self {
            rate_hz,
            seed,
            system,
            paths,
            woofers: Vec::new(),
            noise: Random::new(seed),
            noise_dbfs: NOISE_DBFS,
        };
        room.paths = room.paths_to(0, loudspeakers);
        room
    }

    /// Puts a woofer that distorts in front of each loudspeaker. `impulse_response` leaves it out.
    #[must_use]
    pub fn with_woofers(self) -> Self {
        Self { woofers: self.paths.iter().map(|_| Woofer::new(self.rate_hz)).collect(), ..self }
    }

    /// Moves the microphone, and silences the room. It allocates.
    pub fn set_position(&mut self, position: usize) {
        self.paths = self.paths_to(position, self.paths.len());
    }

    /// Overwrites `microphone` with what it hears of the feeds, each of which is as long as it is.
    pub fn process(&mut self, feeds: &[&[f32]], microphone: &mut [f32]) {
        let noise_rms = gain_from_db(self.noise_dbfs);
        microphone.fill_with(|| (noise_rms * self.noise.normal()) as f32);
        let (mut driven, mut heard) = ([0.0; CHUNK_FRAMES], [0.0; CHUNK_FRAMES]);
        for (index, (path, feed)) in self.paths.iter_mut().zip(feeds).enumerate() {
            for (feed, sum) in feed.chunks(CHUNK_FRAMES).zip(microphone.chunks_mut(CHUNK_FRAMES)) {
                let (driven, heard) = (&mut driven[..feed.len()], &mut heard[..feed.len()]);
                driven.copy_from_slice(feed);
                if let Some(woofer) = self.woofers.get_mut(index) {
                    woofer.process(driven);
                }
                path.process(driven, heard);
                sum.iter_mut().zip(heard).for_each(|(sum, heard)| *sum += *heard);
            }
        }
    }

    /// Exactly what `process` convolves with, the round trip included.
    pub fn impulse_response(&self, loudspeaker: usize, position: usize) -> Vec<f64> {
        let loudspeaker = loudspeaker % MAX_LOUDSPEAKERS;
        let mut random = Random::new(self.seed.wrapping_mul(31).wrapping_add(loudspeaker as u64));
        let monitor = Cabinet {
            place: layout::loudspeaker(loudspeaker),
            bands: colouration(&mut random),
            gain: 1.0,
            delay_ms: 0.0,
        };
        let (cabinet, microphone) = match self.system {
            Some(system) => (system.cabinet(loudspeaker, monitor), system::seat(position)),
            None => (monitor, layout::microphone(position)),
        };
        let mut response =
            vec![0.0; frames_from_ms(ROUND_TRIP_MS + cabinet.delay_ms, self.rate_hz)];
        let sound = acoustics::response(cabinet.place, microphone, self.rate_hz, &mut random);
        response.extend(sound.iter().map(|sample| cabinet.gain * sample));
        band::sections(&cabinet.bands, self.rate_hz).iter().for_each(|s| s.filter(&mut response));
        response
    }

    fn paths_to(&self, position: usize, loudspeakers: usize) -> Vec<Convolver> {
        (0..loudspeakers).map(|n| Convolver::new(&self.impulse_response(n, position))).collect()
    }
}

/// A ported two-way monitor with a bump from the desk, a dip at its crossover and a bright tweeter.
fn colouration(random: &mut Random) -> Vec<Band> {
    let mut bands = vec![
        Band::new(BandKind::HighPass, 42.0, 0.0, 0.54),
        Band::new(BandKind::HighPass, 42.0, 0.0, 1.2),
        Band::new(BandKind::LowPass, 20_000.0, 0.0, 0.7),
    ];
    for (hz, db, q) in
        [(170.0, 3.0, 1.2), (850.0, 4.0, 1.8), (2600.0, -4.5, 1.4), (7500.0, 4.0, 1.1)]
    {
        bands.push(Band::peak(hz * random.uniform(0.9, 1.1), db * random.uniform(0.8, 1.2), q));
    }
    bands
}

#[cfg(test)]
mod tests {
    use super::*;
    use lineal_signal::units::{db_from_gain, error_db};
    use lineal_signal::{Curve, Range, fft};

    fn tone(rate_hz: f64, loudspeaker: usize, range: Range) -> Curve {
        let response = VirtualRoom::new(rate_hz, 0, 1).impulse_response(loudspeaker, 0);
        Curve::of_impulse(&response, rate_hz, &range.log_grid(12.0), |_| 1.0 / 3.0)
    }

    #[test]
    fn the_microphone_hears_each_feed_through_its_impulse_response() {
        let mut room = VirtualRoom::new(16_000.0, 2, 3);
        room.set_position(4);
        let feeds = [1, 2].map(|seed| Random::new(seed).noise(9000, 0.1));
        let [left, right] =
            feeds.each_ref().map(|f| f.iter().map(|&x| x as f32).collect::<Vec<_>>());
        let mut microphone = vec![1.0; 9000];
        room.process(&[&left, &right], &mut microphone);
        let [left, right] = [0, 1].map(|n| fft::convolve(&feeds[n], &room.impulse_response(n, 4)));
        let wanted: Vec<f64> = left.iter().zip(right).map(|(left, right)| left + right).collect();
        let heard: Vec<f64> = microphone.into_iter().map(f64::from).collect();
        assert!(error_db(&heard, &wanted) < -50.0);
    }

    #[test]
    fn woofers_add_harmonics_to_loud_bass() {
        let third_harmonic_db = |mut room: VirtualRoom| {
            let phase = |frame: usize| std::f32::consts::TAU * (frame % 200) as f32 / 200.0;
            let tone: Vec<f32> = (0..16_000).map(|frame| 0.4 * phase(frame).sin()).collect();
            let mut microphone = vec![0.0; tone.len()];
            room.process(&[&tone], &mut microphone);
            let settled: Vec<f64> = microphone[8000..].iter().map(|&x| x.into()).collect();
            let bins = fft::spectrum(&settled, 8000);
            db_from_gain(bins[120].norm() / bins[40].norm())
        };
        assert!(third_harmonic_db(VirtualRoom::new(8000.0, 1, 1)) < -60.0);
        assert!(third_harmonic_db(VirtualRoom::new(8000.0, 1, 1).with_woofers()) > -35.0);
    }

    #[test]
    fn the_room_is_coloured_and_the_same_at_every_rate() {
        let range = Range::new(50.0, 2000.0);
        let usual = tone(48_000.0, 1, range);
        assert!((2.0..6.0).contains(&usual.deviation_db(range)), "{}", usual.deviation_db(range));
        for rate_hz in [8000.0, 192_000.0] {
            let difference = tone(rate_hz, 1, range).map(|hz, db| (db - usual.at(hz)).abs());
            assert!(
                difference.highest_db() < 1.5,
                "{} dB at {rate_hz} Hz",
                difference.highest_db()
            );
        }
    }

    #[test]
    fn a_sweep_at_minus_12_dbfs_stays_6_db_under_full_scale() {
        let room = VirtualRoom::new(24_000.0, 0, 1);
        for index in 0..MAX_LOUDSPEAKERS {
            let bins = fft::spectrum(&room.impulse_response(index, index), 32_768);
            let highest_db = db_from_gain(bins.iter().map(|bin| bin.norm()).fold(0.0, f64::max));
            assert!((-10.0..6.0).contains(&highest_db), "{highest_db} dB");
        }
    }

    #[test]
    fn subwoofers_play_only_bass_which_differs_from_seat_to_seat_and_cannot_clip() {
        let room = VirtualRoom::of(8000.0, System::TwoTwo, 1);
        let bass = Range::new(25.0, 100.0);
        for subwoofer in [2, 3] {
            let seats = [0, 1, 2, 3, 4, 5].map(|seat| {
                let grid_hz = Range::new(20.0, 2000.0).log_grid(24.0);
                Curve::of_impulse(&room.impulse_response(subwoofer, seat), 8000.0, &grid_hz, |_| {
                    0.05
                })
            });
            for seat in &seats {
                assert!(seat.highest_db() < 9.0, "{} dB", seat.highest_db());
                assert!(seat.at(1000.0) < seat.mean_db(bass) - 50.0);
            }
            let difference = seats[0].map(|hz, db| db - seats[1].at(hz));
            assert!(difference.deviation_db(bass) > 3.0, "{} dB", difference.deviation_db(bass));
        }
    }

    #[test]
    fn the_ears_share_their_bass_but_not_their_treble() {
        let room = VirtualRoom::new(16_000.0, 0, 1);
        let [left, right] = [0, 1].map(|ear| fft::spectrum(&room.impulse_response(0, ear), 16_000));
        let difference_db = |hz: std::ops::Range<usize>| {
            let levels = |bins: &[lineal_signal::Complex]| -> Vec<f64> {
                bins[hz.clone()].iter().map(|bin| bin.norm()).collect()
            };
            error_db(&levels(&left), &levels(&right))
        };
        assert!(difference_db(40..120) < difference_db(2000..4000) - 4.0);
    }
}
