//! The last stage before the limiter: predistortion, or listening to the model.

mod driver;
mod electronics;
mod envelope;
mod equations;
mod headroom;
mod loudspeaker;
mod predistorter;
mod safety;
mod watchdog;

pub use electronics::{Filters, LimiterGain};
pub use equations::{Motion, Real};
pub use loudspeaker::{Loudspeaker, free_field};

use crate::blocks::{BlockFrame, BlockRunner};
use crate::{Listen, SpeakerControls};
use driver::DriverRunner;
use envelope::{DelayLine, Ramp, follow};
use headroom::SoftHeadroom;
use lineal_profile::SpeakerModel;
use lineal_profile::speaker_model::{Body, DRIVE_OFFSET_LIMIT_DB};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Result, check_rate};
use safety::FitGuard;
use watchdog::Watchdog;

/// Longer blocks are worked through in pieces.
const MAX_FRAMES: usize = 64;
const CROSSFADE_SECONDS: f64 = 0.03;
const DRIVE_SECONDS_PER_DB: f64 = 0.01;
const METER_SECONDS: f64 = 0.3;
/// Below this power the programme counts as silence, and shows no distortion.
const SILENT_POWER: f64 = 1e-12;
/// The models are never driven harder than this, whatever the host sends.
const LARGEST_INPUT: f32 = 1e6;
/// The correction never takes the output beyond this.
const CEILING: f64 = 0.98;
/// Nor beyond so many times the fitted peak: for long, and at all.
const BOOSTS: [f64; 2] = [1.5, 2.0];
const RELEASE_SECONDS: f64 = 0.3;
/// Where fading lowers the excursion that caused it, a quick return makes the correction pump.
const SLOW_RELEASE_SECONDS: f64 = 4.0;

/// What one block showed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SpeakerReadings {
    /// The RMS of the programme's modelled distortion over that of its linear part.
    pub distortion: f32,
    /// The peak displacement, or drive where the model has none, over the largest that was fitted.
    pub excursion: f32,
    /// How far the predistortion has faded out for being driven beyond its fit or doing harm, from 0 to 1.
    pub faded: f32,
}

/// How much of each signal is heard.
#[derive(Clone, Copy, Debug, Default)]
struct Mix {
    corrected: f64,
    linear: f64,
    distortion: f64,
    room: f64,
}

impl Mix {
    fn is_heard(&self) -> bool {
        self.linear > 0.0 || self.distortion > 0.0
    }

    fn of(&self, linear: f64, distortion: f64) -> f64 {
        self.linear * linear + self.distortion * distortion
    }
}

/// What a model makes of one sample, at the level at which it drives the loudspeaker.
#[derive(Clone, Copy, Debug, Default)]
struct Frame {
    correction: f64,
    /// The model's sound, already mixed.
    heard: f64,
    excursion: f64,
    /// Of the distortion and of the linear sound.
    powers: [f64; 2],
}

enum Runner {
    Driver(Box<DriverRunner>),
    Blocks { runner: Box<BlockRunner>, listen_gain: f64 },
}

impl Runner {
    fn watchdog(&mut self) -> Option<&mut Watchdog> {
        let Self::Driver(runner) = self else { return None };
        runner.predistorter.watchdog.as_mut()
    }

    fn process(&mut self, input: &[f32], mixes: &[Mix], fade: &mut FitGuard, frames: &mut [Frame]) {
        let (runner, listen_gain) = match self {
            Self::Driver(runner) => return runner.process(input, mixes, fade, frames),
            Self::Blocks { runner, listen_gain } => (runner, *listen_gain),
        };
        let outputs = &mut [BlockFrame::default(); MAX_FRAMES][..input.len()];
        runner.process(input, outputs);
        for ((frame, output), mix) in frames.iter_mut().zip(outputs).zip(mixes) {
            let [dry, correction, linear, distortion, drive] =
                [output.dry, output.correction, output.linear, output.distortion, output.drive]
                    .map(|value| if value.is_finite() { f64::from(value) } else { 0.0 });
            let [linear, distortion] = [linear * listen_gain, distortion * listen_gain];
            let level = fade.level(dry);
            *frame = Frame {
                correction: correction * fade.share(level, drive),
                heard: mix.room * mix.of(linear, distortion)
                    + (1.0 - mix.room) * mix.of(dry, -correction),
                excursion: drive,
                powers: [distortion * distortion, linear * linear],
            };
        }
    }
}

pub struct SpeakerStage {
    runner: Runner,
    fitted_peak: f64,
    fade: FitGuard,
    headroom: SoftHeadroom,
    applied: bool,
    checked_offset_db: f64,
    /// The parts of a `Mix`, in its order.
    mix: [Ramp; 4],
    amount: Ramp,
    drive_db: Ramp,
    drive: f64,
    is_fresh: bool,
    /// Each input sample and the drive that it met, kept for as long as the runner delays it.
    delayed: DelayLine<(f32, f64)>,
    powers: [f64; 2],
    meter_rate: f64,
}

/// A saturating amplifier can be made linear only up to what it gave at the fitted peak. More
/// would take a drive that the model has never seen.
fn correctable_peak(model: &SpeakerModel) -> f64 {
    let amplifier_gain = match &model.body {
        Body::Driver(body) => body.driver.amplifier.at(-1.0).min(body.driver.amplifier.at(1.0)),
        Body::Blocks(_) => 1.0,
    };
    gain_from_db(model.level_dbfs) * amplifier_gain.min(1.0)
}

impl SpeakerStage {
    pub fn new(model: &SpeakerModel, rate_hz: f64) -> Result<Self> {
        check_rate(rate_hz)?;
        model.validate()?;
        let listen_gain = gain_from_db(model.listen_gain_db);
        let fitted_peak = correctable_peak(model);
        let (runner, latency_frames, early_frames) = match &model.body {
            Body::Driver(driver) => {
                let runner =
                    Box::new(DriverRunner::new(driver, fitted_peak, listen_gain, rate_hz)?);
                let latency_frames = runner.predistorter.latency_frames();
                (Runner::Driver(runner), latency_frames, 0)
            }
            Body::Blocks(blocks) => {
                let runner = Box::new(BlockRunner::new(blocks, rate_hz)?);
                let latency_frames = runner.latency_frames();
                (Runner::Blocks { runner, listen_gain }, latency_frames, latency_frames)
            }
        };
        let is_fed_back = matches!(&model.body, Body::Driver(body) if body.inverse.is_some());
        let fade_release_seconds = if is_fed_back { SLOW_RELEASE_SECONDS } else { RELEASE_SECONDS };
        Ok(Self {
            runner,
            fitted_peak,
            fade: FitGuard::new(fitted_peak, early_frames, fade_release_seconds, rate_hz),
            headroom: SoftHeadroom::new(rate_hz),
            applied: model.applied,
            checked_offset_db: model.drive_offset_db,
            mix: [Ramp::new(CROSSFADE_SECONDS, rate_hz); 4],
            amount: Ramp::new(CROSSFADE_SECONDS, rate_hz),
            drive_db: Ramp::new(DRIVE_SECONDS_PER_DB, rate_hz),
            drive: 1.0,
            is_fresh: true,
            delayed: DelayLine::new(latency_frames, (0.0, 1.0)),
            powers: [0.0; 2],
            meter_rate: 1.0 / (METER_SECONDS * rate_hz),
        })
    }

    /// For choosing among predistorters, of which the best needs no watchdog.
    pub fn unwatched(mut self) -> Self {
        if let Runner::Driver(runner) = &mut self.runner {
            runner.predistorter.unwatch();
        }
        self
    }

    /// The same in every Listen mode.
    pub fn latency_frames(&self) -> usize {
        self.delayed.frames()
    }

    pub fn tail_frames(&self) -> usize {
        match &self.runner {
            Runner::Driver(runner) => runner.tail_frames(),
            Runner::Blocks { runner, .. } => runner.tail_frames(),
        }
    }

    /// Forgets the signal. The next block takes its controls without a fade, as the first does.
    pub fn reset(&mut self) {
        match &mut self.runner {
            Runner::Driver(runner) => runner.reset(),
            Runner::Blocks { runner, .. } => runner.reset(),
        }
        self.fade.reset();
        self.headroom.reset();
        self.delayed.reset();
        (self.powers, self.is_fresh) = ([0.0; 2], true);
    }

    /// Takes over the coil's warmth from the stage that this one replaces on the same output.
    pub fn inherit(&mut self, old: &Self) {
        if let (Runner::Driver(new), Runner::Driver(old)) = (&mut self.runner, &old.runner) {
            new.predistorter.mirror.take_warmth_from(&old.predistorter.mirror);
        }
    }

    pub fn process(&mut self, samples: &mut [f32], controls: &SpeakerControls) -> SpeakerReadings {
        let applied = self.applied || controls.on_trial;
        let targets = self.targets(controls, applied);
        if std::mem::take(&mut self.is_fresh) {
            self.mix.iter_mut().zip(targets.mix).for_each(|(glide, target)| glide.value = target);
            (self.amount.value, self.drive_db.value) = (targets.amount, targets.drive_db);
            self.drive = gain_from_db(targets.drive_db);
        }
        let mut excursion = 0.0;
        for piece in samples.chunks_mut(MAX_FRAMES) {
            excursion = self.process_piece(piece, &targets).max(excursion);
        }
        let [distortion, linear] = self.powers;
        let trusted = self.runner.watchdog().map_or(1.0, |watchdog| watchdog.share(0));
        let faded = 1.0 - (1.0 - self.fade.faded()) * trusted;
        SpeakerReadings {
            distortion: if linear > SILENT_POWER {
                (distortion / linear).sqrt() as f32
            } else {
                0.0
            },
            excursion: excursion as f32,
            faded: if applied { faded as f32 } else { 0.0 },
        }
    }

    fn targets(&self, controls: &SpeakerControls, applied: bool) -> Targets {
        let finite = |value: f32| if value.is_finite() { f64::from(value) } else { 0.0 };
        let [corrected, linear, distortion] = match controls.listen {
            Listen::Corrected => [1.0, 0.0, 0.0],
            Listen::Speaker => [0.0, 1.0, 1.0],
            Listen::Linearized => [0.0, 1.0, 0.0],
            Listen::Distortion => [0.0, 0.0, 1.0],
        };
        let most_db = 2.0 * DRIVE_OFFSET_LIMIT_DB;
        Targets {
            mix: [corrected, linear, distortion, f64::from(u8::from(controls.listen_with_room))],
            amount: if applied { finite(controls.amount).clamp(0.0, 1.0) } else { 0.0 },
            drive_db: (self.checked_offset_db + finite(controls.drive_offset_db))
                .clamp(-most_db, most_db),
        }
    }

    fn mixes(&mut self, count: usize, targets: &Targets) -> [Mix; MAX_FRAMES] {
        let of = |[corrected, linear, distortion, room]: [f64; 4]| Mix {
            corrected,
            linear,
            distortion,
            room,
        };
        let mut mixes = [of(targets.mix); MAX_FRAMES];
        if self.mix.map(|ramp| ramp.value) != targets.mix {
            let next = || of(std::array::from_fn(|part| self.mix[part].towards(targets.mix[part])));
            mixes[..count].fill_with(next);
        }
        mixes
    }

    /// Returns the peak excursion.
    fn process_piece(&mut self, samples: &mut [f32], targets: &Targets) -> f64 {
        let count = samples.len();
        let (mut driven, mut drives) = ([0.0; MAX_FRAMES], [1.0; MAX_FRAMES]);
        let (mixes, mut frames) = (self.mixes(count, targets), [Frame::default(); MAX_FRAMES]);
        for (n, sample) in samples.iter_mut().enumerate() {
            if self.drive_db.value != targets.drive_db {
                self.drive = gain_from_db(self.drive_db.towards(targets.drive_db));
            }
            let input = if sample.is_finite() { *sample } else { 0.0 };
            driven[n] =
                ((f64::from(input) * self.drive) as f32).clamp(-LARGEST_INPUT, LARGEST_INPUT);
            (*sample, drives[n]) = self.delayed.exchange((input, self.drive));
        }
        self.runner.process(
            &driven[..count],
            &mixes[..count],
            &mut self.fade,
            &mut frames[..count],
        );

        let (mut excursion, mut watchdog) = (0.0, self.runner.watchdog());
        for (n, sample) in samples.iter_mut().enumerate() {
            let (dry, frame, per_drive) = (f64::from(*sample), &frames[n], 1.0 / drives[n]);
            let wanted = self.amount.towards(targets.amount) * frame.correction * per_drive;
            let ceilings = BOOSTS.map(|own| (own * self.fitted_peak * per_drive).at_most(CEILING));
            let correction =
                if wanted.is_finite() { self.headroom.allow(wanted, dry, ceilings) } else { 0.0 };
            if let Some(watchdog) = &mut watchdog {
                let [dry, sent] = [dry, dry + correction].map(|own| own * drives[n]);
                watchdog.watch(dry.within(LARGEST_INPUT.into()), sent.within(LARGEST_INPUT.into()));
            }
            *sample = (mixes[n].corrected * (dry + correction) + frame.heard * per_drive) as f32;
            follow(&mut self.powers, frame.powers, self.meter_rate);
            if frame.excursion > excursion {
                excursion = frame.excursion;
            }
        }
        excursion
    }
}

/// The controls, made safe.
struct Targets {
    mix: [f64; 4],
    amount: f64,
    drive_db: f64,
}
