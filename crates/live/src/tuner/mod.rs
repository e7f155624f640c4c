//! Moves the bands towards the target, where the programme has shown the system clearly.
//!
//! The analyser's reference is what leaves the plugin, so it sees the bare system whatever the
//! correction does. Nothing that is done here can come back as a reason to do more.

mod aim;
mod bands;
mod feedback;

use crate::{Array, Hearing, Transfer};
use aim::Aim;
use bands::{Start, Stride};
use feedback::keeps_ring_out;
use lineal_profile::settings::tune::TuneSettings;
use lineal_profile::{Profile, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Curve, Error, ErrorKind, Progress, Range, Result};

/// Of programme in the average: before the first step, and before the tuner may come to rest.
const FIRST_STEP_SECONDS: f64 = 5.0;
const SETTLING_SECONDS: f64 = 20.0;
const ARRIVED_DB: f64 = 0.2;
/// The wanted curve moves at this share of the limit, which leaves room for the fit's own error.
const PACE: f64 = 0.75;
/// What is saved up of the rate limit while the fit cannot take a step.
const MOST_SAVED_SECONDS: f64 = 3.0;
const BOOST_SLACK_DB: f64 = 0.05;
/// How often the way is halved where its bands would cost gain before feedback.
const SHORTENINGS: usize = 4;

/// Those of a host's output channels that the settings choose, among the loudspeakers that play.
pub fn followed_channels(profile: &Profile, channels: usize) -> Vec<usize> {
    let (chosen, mut covered) = (&profile.setup().settings.live.channels, profile.clone());
    covered.cover_channels(channels);
    let mut played = covered.played_channels();
    played.retain(|&channel| {
        channel < channels
            && !profile.is_headphones()
            && covered.rig.outputs[channel].role != Role::Headphones
    });
    played.retain(|channel| chosen.is_empty() || chosen.contains(channel));
    played
}

/// Goes the whole way in one step, for a recording.
pub fn tune_at_once(
    profile: &mut Profile,
    transfer: &Transfer,
    rate_hz: f64,
    progress: &Progress,
) -> Result<Range> {
    profile.cover_channels(1);
    let (aim, followed) = (
        Aim::new(transfer, profile, rate_hz)?,
        followed_channels(profile, profile.rig.outputs.len()),
    );
    if followed.is_empty() {
        return Err(Error::invalid(
            "None of the profile's loudspeakers is chosen for live tuning.",
        ));
    }
    let start = Start::new(profile, &followed, transfer.magnitude.frequencies_hz(), rate_hz)?;
    let mut wanted = start.margin.limited(aim.destination(&start.mean, None));
    for _ in 0..SHORTENINGS {
        let tuned = start.fit(profile, &wanted, &aim, Stride::WholeWay, rate_hz, progress)?;
        if keeps_ring_out(profile, &tuned, rate_hz)? {
            *profile = tuned;
            return Ok(aim.range);
        }
        wanted = wanted.map(|hz, db| 0.5 * (db + start.mean.at(hz)));
    }
    Err(Error::new(ErrorKind::NoBenefit, "Any tuning would give back what the ring-out won.")
        .remedy("Tune first, and ring out after it."))
}

/// On the way to a destination.
struct Journey {
    start: Start,
    /// The mean correction that the bands were last fitted to.
    wanted: Curve,
    saved_seconds: f64,
    /// As the tuner left it. Any other means that the user has changed something.
    profile: Profile,
}

/// Tunes in small steps, and comes to rest until the system changes.
#[derive(Default)]
pub struct Tuner {
    journey: Option<Journey>,
    /// What it came to rest on: the analyser's average, its aim and the settings.
    rest: Option<(u64, Aim, TuneSettings)>,
    /// What it left undone at its last rest.
    left: Option<Curve>,
}

impl Tuner {
    pub fn is_at_rest(&self) -> bool {
        self.rest.is_some()
    }

    /// Call it after each `seconds` of sound, with an output in the profile for each channel.
    /// Returns the profile with its bands moved, or nothing if it holds still.
    pub fn step(
        &mut self,
        array: &Array,
        profile: &Profile,
        followed: &[usize],
        rate_hz: f64,
        seconds: f64,
        progress: &Progress,
    ) -> Result<Option<Profile>> {
        let ready = |transfer: &Transfer| {
            transfer.seconds >= FIRST_STEP_SECONDS && array.hearing() == Hearing::Measuring
        };
        let transfer = array.transfer(|microphone| profile.measurements.calibration_of(microphone));
        let Some(transfer) = transfer.filter(ready) else { return Ok(None) };
        let Ok(aim) = Aim::new(&transfer, profile, rate_hz) else { return Ok(None) };
        let still = |(restarts, earlier, settings): &(u64, Aim, TuneSettings)| {
            *restarts == array.restarts()
                && *settings == profile.setup().settings.tune
                && !aim.differs_from(earlier)
        };
        if self.rest.as_ref().is_some_and(still) {
            return Ok(None);
        }
        self.rest = None;
        let mut journey = match self.journey.take().filter(|journey| journey.profile == *profile) {
            Some(journey) => journey,
            None => {
                let start =
                    Start::new(profile, followed, transfer.magnitude.frequencies_hz(), rate_hz)?;
                Journey {
                    wanted: start.mean.clone(),
                    start,
                    saved_seconds: 0.0,
                    profile: profile.clone(),
                }
            }
        };
        let limit_db_per_second = profile.setup().settings.live.max_change_db_per_second;
        let destination = aim.destination(&journey.start.mean, self.left.as_ref());
        let destination = journey.start.margin.limited(destination);
        let way = destination.map(|hz, db| db - journey.wanted.at(hz));
        let (up_db, down_db) =
            (way.highest_db().max(0.0), way.map(|_, db| -db).highest_db().max(0.0));
        let distance_db = up_db.max(down_db);
        if distance_db < ARRIVED_DB && transfer.seconds < SETTLING_SECONDS {
            self.journey = Some(journey);
            return Ok(None);
        }
        let stride_db = PACE * limit_db_per_second * seconds;
        // The headroom follows the highest boost, and so adds to the move of all else.
        let share = (stride_db / (up_db + down_db)).min(1.0);
        let wanted = journey.wanted.map(|hz, db| db + share * (destination.at(hz) - db));
        let tuned = journey.start.fit(profile, &wanted, &aim, Stride::Step, rate_hz, progress)?;
        journey.saved_seconds += seconds;
        let allowed_db =
            limit_db_per_second * journey.saved_seconds.min(MOST_SAVED_SECONDS.max(seconds));
        let allowed = is_gentle(profile, &tuned, &aim, allowed_db, rate_hz)?
            && keeps_ring_out(profile, &tuned, rate_hz)?;
        if allowed {
            (journey.wanted, journey.saved_seconds, journey.profile) = (wanted, 0.0, tuned.clone());
        }
        // A step that stays too large is not worth a fit every second.
        let stuck = journey.saved_seconds > 2.0 * MOST_SAVED_SECONDS;
        if transfer.seconds >= SETTLING_SECONDS && (stuck || (allowed && share == 1.0)) {
            self.left = Some(aim.levelled_left_by(&journey.wanted));
            self.rest = Some((array.restarts(), aim, profile.setup().settings.tune.clone()));
        } else {
            self.journey = Some(journey);
        }
        Ok(allowed.then_some(tuned))
    }
}

/// The last word on a step: at no frequency does it change what is played, headroom included,
/// by more than `allowed_db`, or take the boost past its limit.
fn is_gentle(
    before: &Profile,
    after: &Profile,
    aim: &Aim,
    allowed_db: f64,
    rate_hz: f64,
) -> Result<bool> {
    let grid_hz = Range::new(10.0, 0.48 * rate_hz).log_grid(48.0);
    let [old, new] = [before, after].map(|profile| profile.graph(rate_hz, profile.channels()));
    let graphs = [old?, new?];
    let level_change_db = db_from_gain(graphs[1].gain() / graphs[0].gain());
    Ok((0..after.rig.outputs.len()).all(|channel| {
        let [old, new] = graphs.each_ref().map(|graph| graph.correction_curve(channel, &grid_hz));
        let [old_boost_db, new_boost_db] =
            [&old, &new].map(|curve| curve.highest_db() - curve.mean_db(aim.mean_over));
        let most_boost_db = old_boost_db.max(after.setup().settings.tune.max_boost_db);
        new.map(|hz, db| (db + level_change_db - old.at(hz)).abs()).highest_db() <= allowed_db
            && new_boost_db <= most_boost_db + BOOST_SLACK_DB
    }))
}
