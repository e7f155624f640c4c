//! Measures whether the predistortion lowers the real loudspeaker's distortion.

use crate::analysis::usual_level_dbfs;
use crate::benefit::pitch_of;
use crate::play::Player;
use crate::signals::{CHORD, PULSE_HZ, pulsing_chord, tone};
use crate::stimulus::Stimulus;
use crate::tones::{WINDOW_SECONDS, Windowed};
use crate::verdict::Verdict;
use crate::watch::{LONGEST_DELAY_SECONDS, check_clipping, delay_frames};
use lineal_profile::speaker_model::{VerifiedMusic, VerifiedTone};
use lineal_profile::{Graph, SpeakerModel};
use lineal_realtime::{Listen, SpeakerControls};
use lineal_signal::units::{
    db_from_gain, db_from_power, frames_from_seconds, gain_from_db, power_from_db,
};
use lineal_signal::{Error, ErrorKind, Random, Range, Result, energy, fft, peak, window};

const LOUD_TONES_HZ: [f64; 7] = [32.0, 40.0, 52.0, 66.0, 85.0, 110.0, 160.0];
const QUIET_TONES_HZ: [f64; 3] = [36.0, 58.0, 96.0];
const QUIETER_DB: f64 = 10.0;
/// The chord peaks this far above the tones, and nothing above the highest level.
const CHORD_OVER_TONES_DB: f64 = 3.0;
const HIGHEST_DBFS: f64 = -3.0;
const TONE_SECONDS: f64 = 1.0;
const CHORD_SECONDS: f64 = 1.9;
const CHORD_WINDOW_SECONDS: f64 = 1.2;
/// A window ends this long before its sound does.
const RUN_OUT_SECONDS: f64 = 0.08;
const EARLY_SECONDS: f64 = 5.0;
const OPENING_SECONDS: f64 = 0.6;
/// Each note of the chord, with its pulse and the window's main lobe, is so wide on either side.
const NOTE_HZ: f64 = PULSE_HZ + 3.2 / CHORD_WINDOW_SECONDS;
const CHORD_BAND: Range = Range::new(24.0, 1500.0);
/// Distortion counts if, off or on, it is this far above the noise, and a tone itself much further.
const CLEAR_DB: f64 = 8.0;
const LOUDEST_NOISE_DB: f64 = -15.0;
/// The noise at a bin is the mean of so many on either side.
const NOISE_BINS: usize = 12;
/// A sound is made worse if its distortion rises by this much, and by more than noise can account for.
const MOST_HARM_DB: f64 = 1.0;
const NOISE_MARGIN: f64 = 2.0;
const INAUDIBLE_DB: f64 = -60.0;
/// No loudspeaker's THD is below this in all of the test's tones.
const WIRE_DB: f64 = -100.0;
/// A recording holds sound if some of it is this much louder than the rest.
const SOUND_DB: f64 = 20.0;

/// What an output's protection makes of a test signal, without its latency.
pub type Protect<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;

/// What the protection of one of the graph's outputs makes of `samples`, without its latency.
pub fn protected(graph: &Graph, output: usize, samples: &[f64]) -> Vec<f64> {
    let latency = graph.protection_latency_frames;
    let padded = [samples, &vec![0.0; latency]].concat();
    graph.outputs[output].protection.apply(&padded, graph.rate_hz).split_off(latency)
}

struct Sound {
    /// The chord has none.
    tone_hz: Option<f64>,
    is_loud: bool,
    /// Behind the protection, as the model's level is.
    level_dbfs: f64,
    end: usize,
}

/// Each model has the loud tones in an order of its own, so that another's recording is refused.
fn order_for(model: &SpeakerModel) -> [f64; 7] {
    let mut random = Random::new((1e4 * model.fit.error_db.abs()) as u64);
    let mut tones_hz = LOUD_TONES_HZ;
    (1..tones_hz.len()).for_each(|last| tones_hz.swap(last, random.below(last + 1)));
    tones_hz
}

/// Tones and a music-like chord, loud and quiet: first as they are, then predistorted.
pub struct Trial {
    /// Both halves, to be played straight to the loudspeaker.
    pub samples: Vec<f64>,
    /// One half, to be played into the protection: once without predistortion, and once with.
    pub half: Vec<f64>,
    sounds: Vec<Sound>,
    opening: std::ops::Range<usize>,
    rate_hz: f64,
    pitch: f64,
    level_dbfs: f64,
}

impl Trial {
    /// For an output with no protection.
    pub fn new(model: &SpeakerModel, controls: &SpeakerControls, rate_hz: f64) -> Result<Self> {
        Self::behind(&<[f64]>::to_vec, model, controls, rate_hz)
    }

    /// `controls` are those in force, so that the user's Amount and Drive Offset are verified too.
    pub fn behind(
        protect: Protect,
        model: &SpeakerModel,
        controls: &SpeakerControls,
        rate_hz: f64,
    ) -> Result<Self> {
        if !model.is_invertible() {
            return Err(Error::invalid("The model has no predistortion to verify."));
        }
        let mut player = Player::new(model, model.drive_offset_db, rate_hz)?;
        // Lowered gain is not made up for: a wrong offset must not make the test louder.
        let offset_db = model.drive_offset_db + f64::from(controls.drive_offset_db);
        let (wanted_dbfs, pitch) = (usual_level_dbfs(model) - offset_db.max(0.0), pitch_of(model));
        let loss_db = protection_loss_db(protect, pitch, rate_hz);
        let level_dbfs = (wanted_dbfs + loss_db).min(HIGHEST_DBFS - CHORD_OVER_TONES_DB);

        // The silence ahead of the opening shows the noise.
        let mut half =
            vec![0.0; frames_from_seconds(CHORD_WINDOW_SECONDS + 2.0 * RUN_OUT_SECONDS, rate_hz)];
        let start = half.len();
        half.extend(Stimulus::survey(rate_hz, level_dbfs, OPENING_SECONDS)?.samples);
        let (opening, mut sounds) = (start..half.len(), Vec::new());
        let loud_hz = order_for(model);
        for (is_loud, tones_hz) in [(false, &QUIET_TONES_HZ[..]), (true, &loud_hz)] {
            for tone_hz in tones_hz.iter().map(|hz| Some(pitch * hz)).chain([None]) {
                let (samples, over_db) = match tone_hz {
                    Some(hz) => (tone(hz, TONE_SECONDS, rate_hz), 0.0),
                    None => (pulsing_chord(CHORD_SECONDS, pitch, rate_hz), CHORD_OVER_TONES_DB),
                };
                let dbfs = level_dbfs + over_db - if is_loud { 0.0 } else { QUIETER_DB };
                let gain = gain_from_db(dbfs);
                half.extend(samples.into_iter().map(|sample| gain * sample));
                sounds.push(Sound {
                    tone_hz,
                    is_loud,
                    level_dbfs: dbfs - loss_db,
                    end: half.len(),
                });
            }
        }
        half.resize(half.len() + frames_from_seconds(LONGEST_DELAY_SECONDS, rate_hz), 0.0);

        let mut samples = protect(&half);
        samples.resize(half.len(), 0.0);
        let mut predistorted =
            player.play(&samples, &SpeakerControls { listen: Listen::Corrected, ..*controls });
        window::fade_out(&mut predistorted, frames_from_seconds(0.3, rate_hz));
        samples.extend(predistorted);
        Ok(Self { samples, half, sounds, opening, rate_hz, pitch, level_dbfs })
    }

    /// Rises to the tones' level. Play it first, watched: the gain may have risen since the fit.
    pub fn approach(&self) -> Result<Stimulus> {
        Stimulus::short(self.rate_hz, self.level_dbfs)
    }

    /// From a recording of both halves, which may start several seconds early.
    pub fn verdict(&self, recording: &[f64]) -> Result<Verdict> {
        let (half, frames) =
            (self.half.len(), |seconds| frames_from_seconds(seconds, self.rate_hz));
        check_clipping(recording)?;
        let opening = &self.samples[self.opening.clone()];
        let from = |frame: usize| recording.get(frame + self.opening.start..).unwrap_or_default();
        let slack = frames(0.25 * LONGEST_DELAY_SECONDS);
        let longest = recording.len().saturating_sub(2 * half) + frames(LONGEST_DELAY_SECONDS);
        // One that was stopped too soon may have started early all the same.
        let longest = if recording.len() < 2 * half { frames(EARLY_SECONDS) } else { longest };
        let first = delay_frames(opening, from(0), longest.min(half - 2 * slack));
        let second =
            first + half - slack + delay_frames(opening, from(first + half - slack), 2 * slack);
        let stretch = |end: usize, seconds: f64| {
            let end = end - frames(RUN_OUT_SECONDS);
            recording.get(end - frames(seconds)..end).ok_or_else(|| {
                Error::new(ErrorKind::CutShort, "The recording ends before the test signal does.")
            })
        };
        self.check_tones(recording, first)?;
        let silence = stretch(first + self.opening.start, CHORD_WINDOW_SECONDS)?;
        let mut verdict = Verdict::default();
        for &Sound { tone_hz, is_loud, level_dbfs, end } in &self.sounds {
            let seconds = if tone_hz.is_some() { WINDOW_SECONDS } else { CHORD_WINDOW_SECONDS };
            let heard = [stretch(first + end, seconds)?, stretch(second + end, seconds)?];
            let levels_db =
                tone_hz.map_or_else(|| self.chord_db(heard, silence), |hz| self.tone_db(heard, hz));
            let Some([off_db, on_db, noise_db]) = levels_db else { continue };
            let allowed =
                gain_from_db(off_db + MOST_HARM_DB) + NOISE_MARGIN * gain_from_db(noise_db);
            let is_worse = on_db > db_from_gain(allowed).max(INAUDIBLE_DB);
            match tone_hz {
                Some(frequency_hz) => verdict.add_tone(
                    VerifiedTone { frequency_hz, level_dbfs, off_db, on_db },
                    is_loud,
                    is_worse,
                ),
                None => verdict.add_music(
                    VerifiedMusic { level_dbfs, off_db, on_db },
                    is_loud,
                    is_worse,
                ),
            }
        }
        verdict.finished()
    }

    /// Refuses a recording of something else. The test seems to start at its frame `first`.
    fn check_tones(&self, recording: &[f64], first: usize) -> Result<()> {
        let frames = |seconds| frames_from_seconds(seconds, self.rate_hz);
        let before = |end: usize| {
            let end = first + end - frames(RUN_OUT_SECONDS);
            recording.get(end - frames(WINDOW_SECONDS)..end)
        };
        let levels_db = |sound: &Sound| {
            let (hz, heard) = (sound.tone_hz?, Windowed::new(before(sound.end)?, self.rate_hz));
            Some([heard.noise_db(hz), heard.thd_db(hz)])
        };
        let tones: Vec<_> = self.sounds.iter().filter_map(levels_db).collect();
        let heard = tones.iter().filter(|[noise_db, _]| *noise_db < LOUDEST_NOISE_DB).count();
        // A microphone that hears nothing is another fault, as is a recording of the quiet tones alone.
        let powers: Vec<_> = recording.chunks_exact(frames(WINDOW_SECONDS)).map(energy).collect();
        let quietest = powers.iter().copied().fold(f64::MAX, f64::min);
        let has_sound = powers.iter().any(|&power| power > power_from_db(SOUND_DB) * quietest);
        let (cause, remedy) = if !has_sound || tones.len() <= QUIET_TONES_HZ.len() {
            return Ok(());
        } else if 2 * heard <= tones.len() {
            (
                "The recording does not hold the tones of this model's test signal.",
                "Record the file that was written for this model: each has its own.",
            )
        } else if tones.iter().all(|[_, thd_db]| *thd_db < WIRE_DB) {
            (
                "The recording is as clean as a wire: it is the test signal itself, or a loopback.",
                "Record the loudspeaker with the microphone.",
            )
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::WrongSignal, cause).remedy(remedy))
    }

    /// The THD off and on, and the noise, if the distortion is clear of that.
    fn tone_db(&self, heard: [&[f64]; 2], hz: f64) -> Option<[f64; 3]> {
        let [off, on] = heard.map(|sound| Windowed::new(sound, self.rate_hz));
        let (off_db, on_db) = (off.thd_db(hz), on.thd_db(hz));
        let noise_db = off.noise_db(hz).max(on.noise_db(hz));
        (noise_db < LOUDEST_NOISE_DB && off_db.max(on_db) > noise_db + CLEAR_DB)
            .then_some([off_db, on_db, noise_db])
    }

    /// The same for what lies between the chord's notes, at the frequencies where it is clear of the noise.
    fn chord_db(&self, [off, on]: [&[f64]; 2], silence: &[f64]) -> Option<[f64; 3]> {
        let size = fft::fast_size(silence.len());
        let [off, on, silence] =
            [off, on, silence].map(|sound| Windowed::new(sound, self.rate_hz).powers(size));
        let (mut notes, mut between) = ([0.0; 2], [0.0; 3]);
        for bin in NOISE_BINS..off.len().saturating_sub(NOISE_BINS) {
            let hz = bin as f64 * self.rate_hz / size as f64;
            if CHORD.iter().any(|note| (hz - self.pitch * note.0).abs() < NOTE_HZ) {
                notes = [notes[0] + off[bin], notes[1] + on[bin]];
            } else if CHORD_BAND.contains(hz / self.pitch) {
                let noise = silence[bin - NOISE_BINS..][..2 * NOISE_BINS].iter().sum::<f64>()
                    / (2 * NOISE_BINS) as f64;
                if off[bin] + on[bin] > 2.0 * power_from_db(CLEAR_DB) * noise {
                    between = [between[0] + off[bin], between[1] + on[bin], between[2] + noise];
                }
            }
        }
        let [off_db, on_db, noise_db] = [0, 1, 2].map(|n| db_from_power(between[n] / notes[n % 2]));
        (between[0] > 0.0 && off_db.min(on_db) < 0.0).then_some([off_db, on_db, noise_db])
    }
}

/// How much lower the protection leaves the loudest of the test's tones.
pub(crate) fn protection_loss_db(protect: Protect, pitch: f64, rate_hz: f64) -> f64 {
    let passed = |hz: f64| peak(&protect(&tone(pitch * hz, 0.5, rate_hz)));
    let loss_db = -db_from_gain(LOUD_TONES_HZ.into_iter().map(passed).fold(0.0, f64::max));
    if loss_db.abs() < 0.1 { 0.0 } else { loss_db }
}
