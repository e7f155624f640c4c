//! The sounds that are hardest on a predistorter: deep and lasting, beating, or too loud.
//!
//! Behind a bold inverse the loop of what does not get through can swing up over seconds. And its
//! infrasound can reach the output's ceiling, which chops it into thumps.

use crate::held_tones::{HeldTone, held_tones};
use crate::play::{Player, Radiated, radiate};
use crate::signals::{beat, tone};
use lineal_profile::driver_model::DriverModel;
use lineal_realtime::SpeakerControls;
use lineal_signal::units::db_from_power;
use lineal_signal::{Complex, Range, Result, fft};
use rayon::prelude::*;

pub const MOST_HARM_DB: f64 = 0.8;
const SECONDS: f64 = 3.0;
/// For a woofer, as are the next three.
const TONES_HZ: [f64; 4] = [23.0, 26.0, 20.0, 30.0];
const PAIRS_HZ: [[f64; 2]; 3] = [[33.0, 41.0], [44.0, 49.0], [55.0, 69.0]];
const LOWEST_HELD_HZ: f64 = 22.0;
/// Over the fitted peak.
const NOTE_LEVELS: [f64; 2] = [0.98, 0.85];
const BEAT_LEVELS: [f64; 2] = [1.05, 1.25];
/// Bass distorts little above this, so clicks show there. They may add so much, or stay so far below
/// the distortion that there is anyway.
const CLICKS_HZ: f64 = 400.0;
const MOST_CLICKS_DB: f64 = 6.0;
const MASKED_DB: f64 = -25.0;
/// What lies so far below a tone at the fitted peak is no harm.
const NEGLIGIBLE_DB: f64 = -54.0;

struct Strain {
    feed: Vec<f64>,
    plain: Radiated,
}

pub struct Strains {
    sounds: Vec<Strain>,
    held: Vec<HeldTone>,
    fitted_peak: f64,
    pitch: f64,
}

/// Each thread has a player of its own.
fn all_played<T: Sync>(
    sounds: &[T],
    player: impl Fn() -> Result<Player> + Sync + Send,
    passes: impl Fn(&T, &mut Player) -> bool + Sync + Send,
) -> bool {
    let played = |player: &mut Result<Player>, sound: &T| {
        player.as_mut().is_ok_and(|player| passes(sound, player))
    };
    sounds.par_iter().map_init(player, played).all(|passed| passed)
}

impl Strains {
    /// At the model's rate, and `pitch` times as high as suits a woofer. `resonance_hz` is in the box.
    pub fn new(model: &DriverModel, fitted_peak: f64, resonance_hz: f64, pitch: f64) -> Self {
        let rate_hz = model.rate_hz;
        let note = |hz: f64| tone(pitch * hz, SECONDS, rate_hz);
        let tones = TONES_HZ.map(|hz| (note(hz), NOTE_LEVELS));
        let pairs = PAIRS_HZ.map(|[low, high]| {
            (note(low).iter().zip(note(high)).map(|(a, b)| 0.5 * (a + b)).collect(), NOTE_LEVELS)
        });
        let beats = [(1.0, None), (1.3, Some(1.3))].map(|(higher, detuned)| {
            (beat(SECONDS, higher * pitch, detuned, rate_hz), BEAT_LEVELS)
        });
        let at_levels = |(sound, levels): (Vec<f64>, [f64; 2])| {
            levels.map(|level| {
                let feed: Vec<f64> = sound.iter().map(|x| level * fitted_peak * x).collect();
                Strain { plain: radiate(model, &feed, rate_hz), feed }
            })
        };
        let lowest_hz = pitch * LOWEST_HELD_HZ;
        let held = Range::new(lowest_hz, resonance_hz.max(2.0 * lowest_hz));
        Self {
            sounds: tones.into_iter().chain(pairs).chain(beats).flat_map(at_levels).collect(),
            held: held_tones(model, fitted_peak, held),
            fitted_peak,
            pitch,
        }
    }

    /// Whether the predistorter that `player` makes leaves each strain no worse.
    pub fn are_borne(
        &self,
        model: &DriverModel,
        player: impl Fn() -> Result<Player> + Sync + Send,
    ) -> bool {
        all_played(&self.sounds, &player, |strain, player| self.is_borne(strain, model, player))
            && all_played(&self.held, &player, |tone, player| {
                tone.is_no_worse(model, player, MOST_HARM_DB)
            })
    }

    fn is_borne(&self, strain: &Strain, model: &DriverModel, player: &mut Player) -> bool {
        let sent = player.play(&strain.feed, &SpeakerControls::default());
        let [off, on] = [&strain.plain.sound, &radiate(model, &sent, model.rate_hz).sound]
            .map(|sound| self.residues_db(sound, &strain.plain.linear, model.rate_hz));
        let is_no_worse = |n: usize, most_db: f64| on[n] < (off[n] + most_db).max(NEGLIGIBLE_DB);
        is_no_worse(0, MOST_HARM_DB)
            && (is_no_worse(1, MOST_CLICKS_DB) || on[1] < off[0] + MASKED_DB)
    }

    /// The power that no gain and phase for each sixth of an octave explains, over a tone's at the
    /// fitted peak: all of it, and where clicks show. Undone compression is only a change of tone,
    /// and must not make up for new noises.
    fn residues_db(&self, sound: &[f64], linear: &[f64], rate_hz: f64) -> [f64; 2] {
        let size = fft::fast_size(sound.len());
        let [heard, wanted] = [sound, linear].map(|own| fft::spectrum(own, size));
        let bin = |hz: f64| (hz * size as f64 / rate_hz) as usize;
        let left = |edges_hz: &[f64]| {
            let band = bin(edges_hz[0])..bin(edges_hz[1]);
            let (heard, wanted) = (&heard[band.clone()], &wanted[band]);
            let power = |bins: &[Complex]| bins.iter().map(Complex::norm_sqr).sum::<f64>();
            let shared: Complex = heard.iter().zip(wanted).map(|(a, b)| a * b.conj()).sum();
            power(heard) - shared.norm_sqr() / (power(wanted) + f64::MIN_POSITIVE)
        };
        let tone_power = (0.5 * self.fitted_peak * size as f64).powi(2);
        [16.0, self.pitch * CLICKS_HZ].map(|low_hz| {
            let edges_hz = Range::new(low_hz, 0.45 * rate_hz).log_grid(6.0);
            db_from_power(edges_hz.windows(2).map(left).sum::<f64>() / tone_power)
        })
    }
}
