//! Keeps and clears the Feedback Guard's notches.

use crate::context::not_running;
use crate::state::Shared;
use crate::supply;
use lineal_realtime::{Notch, NotchList};
use lineal_signal::{Error, Result};
use std::sync::Arc;

/// So that a frequency can be typed as it is shown.
const NEAR_SHARE: f64 = 0.01;

pub(super) fn list(shared: &Shared) -> Result<Arc<NotchList>> {
    shared.lock().connection.as_ref().map(|own| own.remote.notches()).ok_or_else(not_running)
}

fn nearest(list: &NotchList, hz: f64) -> Result<Notch> {
    let distance = |notch: &Notch| (notch.hz / hz - 1.0).abs();
    let near = list.notches().into_iter().filter(|notch| distance(notch) < NEAR_SHARE);
    near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .ok_or_else(|| Error::invalid(format!("The Feedback Guard has no notch at {hz:.0} Hz.")))
}

pub(super) fn clear(shared: &Shared, hz: f64) -> Result<()> {
    let list = list(shared)?;
    nearest(&list, hz).map(|notch| list.clear(&notch))
}

pub(super) fn keep(shared: &Shared, hz: f64) -> Result<()> {
    let list = list(shared)?;
    let notch = nearest(&list, hz)?;
    shared.update(|state| {
        let format = state.connection.as_ref().map(|own| own.remote.format());
        state.edit("Keep a notch", None, |profile| {
            format.into_iter().for_each(|format| crate::connection::cover(profile, format));
            profile.setup_mut().settings.live.notches.push(notch.band());
            Ok(())
        })
    })?;
    // The set-up's own is on its way before the guard's goes.
    supply::supply_processor(shared);
    list.clear(&notch);
    Ok(())
}
