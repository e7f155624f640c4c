//! What a model predicts for test tones, and the curves that it is made of.
//!
//! A driver is heard without its room. A block model cannot be parted from the room it was fitted in.

use crate::benefit::pitch_of;
use crate::play::Player;
use crate::signals::tone;
use crate::stimulus::TONE_DB;
use crate::tones::{WINDOW_SECONDS, Windowed};
use lineal_profile::SpeakerModel;
use lineal_profile::driver_model::{Bend, Driver};
use lineal_profile::speaker_model::Body;
use lineal_realtime::{Listen, SpeakerControls};
use lineal_signal::units::{db_from_power, frames_from_seconds, gain_from_db};
use lineal_signal::{Curve, Error, Range, Result};

const DRIVER_RATE_HZ: f64 = 8000.0;
const DRIVER_BAND: Range = Range::new(20.0, 500.0);
const POINTS_PER_OCTAVE: f64 = 6.0;
const MOST_POINTS: f64 = 30.0;
const HIGHEST_PLOTTED_HARMONIC: usize = 5;
const SETTLING_SECONDS: f64 = 0.45;
/// Played after the window, so that the tone's fade stays out of it.
const RUN_OUT_SECONDS: f64 = 0.1;
const LEVEL_SPAN_DB: usize = 30;
const LEVEL_STEP_DB: usize = 2;
/// Intermodulation is of a voice tone by a bass tone four times its size.
const VOICE_HZ: f64 = 700.0;
const VOICE_SHARE: f64 = 0.2;
const SIDEBAND_PAIRS: usize = 3;
const SHAPE_POINTS: usize = 64;
/// Rounding in the real-time path lies near here.
const FLOOR_DB: f64 = -120.0;

/// What the modelled loudspeaker is fed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feed {
    Plain,
    /// A model cancels its own distortion better than the loudspeaker's; Verify tells that.
    Predistorted,
}

/// In dB against the fundamental, by the fundamental's frequency.
#[derive(Clone, Debug)]
pub struct Harmonics {
    pub thd: Curve,
    /// The second harmonic, the third and so on.
    pub orders: Vec<Curve>,
    /// The THD referred to the input, which takes the linear response out of it.
    pub equivalent_input: Curve,
}

/// A curve of a model, ready to be plotted.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub name: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    /// Whether x is a frequency in hertz, for a logarithmic axis.
    pub is_by_frequency: bool,
    pub points: Vec<(f64, f64)>,
}

/// A tone level that is loud, and leaves the predistortion room within the fit.
pub fn usual_level_dbfs(model: &SpeakerModel) -> f64 {
    model.level_dbfs + TONE_DB
}

/// A model on the test bench.
struct Bench {
    player: Player,
    controls: SpeakerControls,
    feed: Feed,
    rate_hz: f64,
    band: Range,
}

impl Bench {
    fn new(model: &SpeakerModel, feed: Feed) -> Result<Self> {
        let (rate_hz, band, listen_with_room) = match &model.body {
            Body::Driver(_) => {
                let pitch = pitch_of(model);
                (
                    DRIVER_RATE_HZ * pitch.ceil(),
                    Range::new(pitch * DRIVER_BAND.low_hz, pitch * DRIVER_BAND.high_hz),
                    false,
                )
            }
            Body::Blocks(blocks) => {
                let rate_hz = blocks.network.rate_hz;
                (rate_hz, Range::new(DRIVER_BAND.low_hz, (rate_hz / 8.0).min(10_000.0)), true)
            }
        };
        let controls = SpeakerControls { listen_with_room, ..SpeakerControls::default() };
        Ok(Self { player: Player::new(model, 0.0, rate_hz)?, controls, feed, rate_hz, band })
    }

    fn grid_hz(&self, band: Range) -> Vec<f64> {
        band.log_grid(POINTS_PER_OCTAVE.min(MOST_POINTS / band.octaves()))
    }

    fn play(&mut self, input: &[f64], listen: Listen) -> Vec<f64> {
        self.player.play(input, &SpeakerControls { listen, ..self.controls })
    }

    /// The settled sound of a sum of (frequency, amplitude).
    fn sound(&mut self, tones: &[(f64, f64)]) -> Windowed {
        let (rate_hz, seconds) =
            (self.rate_hz, SETTLING_SECONDS + WINDOW_SECONDS + RUN_OUT_SECONDS);
        let mut input = vec![0.0; frames_from_seconds(seconds, rate_hz)];
        for &(hz, amplitude) in tones {
            input
                .iter_mut()
                .zip(tone(hz, seconds, rate_hz))
                .for_each(|(sum, part)| *sum += amplitude * part);
        }
        if self.feed == Feed::Predistorted {
            input = self.play(&input, Listen::Corrected);
        }
        let [start, length] =
            [SETTLING_SECONDS, WINDOW_SECONDS].map(|s| frames_from_seconds(s, rate_hz));
        Windowed::new(&self.play(&input, Listen::Speaker)[start..][..length], rate_hz)
    }

    fn linear_response(&mut self) -> Curve {
        let mut impulse = vec![0.0; self.rate_hz as usize];
        impulse[0] = 1.0;
        let grid_hz = Range::new(self.band.low_hz, 0.45 * self.rate_hz).log_grid(96.0);
        Curve::of_impulse(&self.play(&impulse, Listen::Linearized), self.rate_hz, &grid_hz, |_| 0.0)
    }
}

fn amplitude(level_dbfs: f64) -> Result<f64> {
    Error::check_within("The tone's level", level_dbfs, -240.0, 120.0, "dBFS")?;
    Ok(gain_from_db(level_dbfs))
}

fn ratio_db(power: f64, against: f64) -> f64 {
    (db_from_power(power) - db_from_power(against)).max(FLOOR_DB)
}

pub fn harmonics(model: &SpeakerModel, level_dbfs: f64, feed: Feed) -> Result<Harmonics> {
    let (mut bench, amplitude) = (Bench::new(model, feed)?, amplitude(level_dbfs)?);
    let (grid_hz, response) = (bench.grid_hz(bench.band), bench.linear_response());
    let powers: Vec<_> =
        grid_hz.iter().map(|&hz| bench.sound(&[(hz, amplitude)]).harmonics(hz)).collect();
    let curve = |level_db: &dyn Fn(f64, &[f64]) -> f64| {
        Curve::new(
            &grid_hz,
            grid_hz.iter().zip(&powers).map(|(&hz, powers)| level_db(hz, powers)).collect(),
        )
    };
    let at_input = |hz: f64, powers: &[f64]| {
        let referred = |(index, power): (usize, &f64)| {
            power / gain_from_db(response.at((index + 1) as f64 * hz)).powi(2)
        };
        ratio_db(powers.iter().enumerate().skip(1).map(referred).sum(), amplitude * amplitude)
    };
    Ok(Harmonics {
        thd: curve(&|_, powers| ratio_db(powers[1..].iter().sum(), powers[0])),
        orders: (1..HIGHEST_PLOTTED_HARMONIC)
            .map(|n| curve(&|_, powers| ratio_db(powers[n], powers[0])))
            .collect(),
        equivalent_input: curve(&at_input),
    })
}

/// (dBFS, THD in dB), up to the fitted level.
pub fn thd_by_level(model: &SpeakerModel, hz: f64, feed: Feed) -> Result<Vec<(f64, f64)>> {
    let mut bench = Bench::new(model, feed)?;
    Error::check_within("The tone's frequency", hz, 10.0, 0.25 * bench.rate_hz, "Hz")?;
    let levels_dbfs =
        (0..=LEVEL_SPAN_DB).rev().step_by(LEVEL_STEP_DB).map(|db| model.level_dbfs - db as f64);
    let thd_db =
        |dbfs: f64| (dbfs, bench.sound(&[(hz, gain_from_db(dbfs))]).thd_db(hz).max(FLOOR_DB));
    Ok(levels_dbfs.map(thd_db).collect())
}

/// The sidebands round a voice tone, in dB against it, by the frequency of the bass tone that causes them.
pub fn intermodulation(model: &SpeakerModel, level_dbfs: f64, feed: Feed) -> Result<Curve> {
    let (mut bench, amplitude) = (Bench::new(model, feed)?, amplitude(level_dbfs)?);
    let voice_hz = (VOICE_HZ * pitch_of(model)).min(0.25 * bench.rate_hz);
    let grid_hz = bench.grid_hz(Range::new(bench.band.low_hz, voice_hz / 5.5));
    Ok(Curve::from_fn(&grid_hz, |bass_hz| {
        // Midway between two harmonics of the bass, none of them is taken for a sideband.
        let voice_hz = ((voice_hz / bass_hz).floor() + 0.5) * bass_hz;
        let sound = bench.sound(&[
            (bass_hz, (1.0 - VOICE_SHARE) * amplitude),
            (voice_hz, VOICE_SHARE * amplitude),
        ]);
        let pair =
            |n: usize| [-1.0, 1.0].map(|side| sound.power_at(voice_hz + side * n as f64 * bass_hz));
        ratio_db((1..=SIDEBAND_PAIRS).flat_map(pair).sum(), sound.power_at(voice_hz))
    }))
}

/// The driver's B(x), K(x) and L(x), or the curve of each block.
pub fn shapes(model: &SpeakerModel) -> Vec<Shape> {
    let blocks = match &model.body {
        Body::Driver(body) => return driver_shapes(&body.driver),
        Body::Blocks(blocks) => lineal_blocks::curves(blocks),
    };
    let shape = |block: lineal_blocks::BlockCurve| {
        let (x_label, y_label, is_by_frequency, points) = match block.shape {
            lineal_blocks::Shape::Filter(curve) => {
                ("Frequency, Hz", "Level, dB", true, curve.points().collect())
            }
            lineal_blocks::Shape::Polynomial(points) => {
                let points = points.into_iter().map(|[x, y]| (100.0 * x, 100.0 * y)).collect();
                ("Input, % of the largest fitted", "Output, %", false, points)
            }
        };
        Shape { name: block.name, x_label, y_label, is_by_frequency, points }
    };
    blocks.into_iter().map(shape).collect()
}

fn driver_shapes(driver: &Driver) -> Vec<Shape> {
    let (inward, outward) = driver.reach;
    let shape = |name: &str, value: &dyn Fn(f64) -> f64| {
        let positions = (0..=SHAPE_POINTS)
            .map(|n| inward + (outward - inward) * n as f64 / SHAPE_POINTS as f64);
        Shape {
            name: name.into(),
            x_label: "Displacement, % of the largest fitted",
            y_label: "% of the value at rest",
            is_by_frequency: false,
            points: positions
                .map(|s| (100.0 * s / outward.max(-inward), 100.0 * value(s)))
                .collect(),
        }
    };
    let bend = |name: &str, bend: &Bend| shape(name, &|s| bend.at(s));
    let mut shapes = vec![
        bend("Force factor B(x)", &driver.force_factor),
        bend("Stiffness K(x)", &driver.stiffness),
    ];
    shapes.extend(driver.inductance.iter().map(|coil| shape("Inductance L(x)", &|s| coil.at(s))));
    shapes
}
