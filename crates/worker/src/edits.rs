//! The changes of a profile that commands make at once.

use lineal_profile::{Inputs, MAX_CHANNELS, MAX_SETUPS, Profile, Protection, Role, Setup};
use lineal_signal::{Error, Result};

/// Refuses an index, counted from 0, that is not below `count`.
pub(crate) fn check_index(what: &str, index: usize, count: usize) -> Result<()> {
    let cause = || format!("There is no {what} {}.", index.saturating_add(1));
    (index < count).then_some(()).ok_or_else(|| Error::invalid(cause()))
}

pub(crate) fn set_system(
    profile: &mut Profile,
    inputs: Inputs,
    outputs: &[(String, Role)],
) -> Result<()> {
    let most = MAX_CHANNELS as f64;
    Error::check_within("The number of inputs", inputs.count() as f64, 1.0, most, "")?;
    Error::check_within("The number of outputs", outputs.len() as f64, 1.0, most, "")?;
    for (old, (_, role)) in profile.rig.outputs.iter().zip(outputs) {
        let plays = |setup: &&Setup| setup.feeds.contains_key(&old.id);
        let is_another_s = old.role != *role && !plays(&profile.setup());
        if let Some(other) = profile.setups.iter().find(plays).filter(|_| is_another_s) {
            let cause = format!("The set-up {} has {} on that output.", other.name, old.name);
            return Err(Error::invalid(cause).remedy("Add a further output under System."));
        }
    }
    profile.set_system(inputs, outputs);
    Ok(())
}

pub(crate) fn set_protection(profile: &mut Profile, output: usize, to: Protection) -> Result<()> {
    check_index("output", output, profile.rig.outputs.len())?;
    profile.rig.outputs[output].protection = to;
    Ok(())
}

pub(crate) fn remove_seat(profile: &mut Profile, seat: usize) -> Result<()> {
    let seats = &mut profile.measurements.seats;
    check_index("seat", seat, seats.values().map(Vec::len).max().unwrap_or(0))?;
    for channel in profile.played_channels() {
        if seat < profile.seats(channel).len() {
            profile.seats_mut(channel).remove(seat);
        }
    }
    Ok(())
}

/// The active set-up keeps its outputs, its routes and its crossovers, so that no way of a
/// loudspeaker gets the full range, and its level, so that nothing becomes louder. Headphones give
/// way to loudspeakers, as only those can be measured.
pub(crate) fn start_over(profile: &mut Profile) {
    if profile.setup().headphones {
        profile.active_setup = profile.setups.iter().position(|own| !own.headphones).unwrap_or(0);
    }
    let Setup { name, routes, mut feeds, level_db, .. } = std::mem::take(profile.setup_mut());
    for feed in feeds.values_mut() {
        let crossover = std::mem::take(&mut feed.alignment.crossover);
        *feed = Default::default();
        feed.alignment.crossover = crossover;
    }
    profile.setups = vec![Setup { name, routes, feeds, level_db, ..Setup::default() }];
    profile.measurements.seats.clear();
    (profile.name, profile.notes, profile.active_setup) = Default::default();
}

/// Adds a copy of the active set-up, and makes it the active one.
pub(crate) fn add_setup(profile: &mut Profile, name: &str) -> Result<()> {
    if profile.setups.len() >= MAX_SETUPS {
        return Err(Error::invalid(format!("A profile holds at most {MAX_SETUPS} set-ups."))
            .remedy("Remove one first."));
    }
    let name = match name.trim() {
        "" => format!("Set-up {}", profile.setups.len() + 1),
        name => name.into(),
    };
    profile.setups.push(Setup { name, ..profile.setup().clone() });
    profile.active_setup = profile.setups.len() - 1;
    Ok(())
}

pub(crate) fn remove_setup(profile: &mut Profile, setup: usize) -> Result<()> {
    check_index("set-up", setup, profile.setups.len())?;
    if profile.setups.len() == 1 {
        return Err(Error::invalid("The only set-up cannot be removed."));
    }
    profile.remove_setup(setup);
    Ok(())
}
