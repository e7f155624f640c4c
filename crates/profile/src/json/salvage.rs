//! Takes out of a stored profile the damaged parts that protect nothing.

use crate::{Calibration, Measurement, SpeakerModel};
use serde::Deserialize;
use serde_json::Value;

type IsSound = fn(&Value) -> bool;

fn is_measurement(value: &Value) -> bool {
    Measurement::deserialize(value).is_ok_and(|own| own.validate().is_ok())
}

fn is_model(value: &Value) -> bool {
    SpeakerModel::deserialize(value).is_ok_and(|own| own.validate().is_ok())
}

fn is_calibration(value: &Value) -> bool {
    Calibration::deserialize(value).is_ok()
}

/// Returns how many values at the end of `path` were not sound. A `*` stands for every key or index.
fn drop_unless(value: &mut Value, path: &[&str], is_sound: IsSound) -> usize {
    let Some((&step, rest)) = path.split_first() else { return 0 };
    let mut dropped = 0;
    let mut keep = |child: &mut Value| {
        let is_damaged = rest.is_empty() && !child.is_null() && !is_sound(child);
        dropped += usize::from(is_damaged) + drop_unless(child, rest, is_sound);
        !is_damaged
    };
    match value {
        Value::Array(items) if step == "*" => items.retain_mut(keep),
        Value::Object(keys) => {
            keys.retain(|key, child| (step != "*" && key != step) || keep(child))
        }
        _ => {}
    }
    dropped
}

/// Returns a sentence for each kind of loss.
pub(super) fn drop_damaged_parts(version: u64, value: &mut Value) -> Vec<String> {
    let is_verified: IsSound = |own| is_measurement(&own["measurement"]);
    let parts: [(&str, &str, IsSound); 4] = if version == 1 {
        [
            ("measurement", "loudspeakers/*/positions/*", is_measurement),
            ("verification", "loudspeakers/*/verified", is_measurement),
            ("loudspeaker model", "loudspeakers/*/model", is_model),
            ("microphone calibration", "calibration", is_calibration),
        ]
    } else {
        [
            ("measurement", "measurements/seats/*/*", is_measurement),
            ("verification", "setups/*/verified/*", is_verified),
            ("loudspeaker model", "rig/outputs/*/model", is_model),
            ("microphone calibration", "measurements/calibration", is_calibration),
        ]
    };
    let loss = |(what, path, is_sound): (&str, &str, _)| match drop_unless(
        value,
        &Vec::from_iter(path.split('/')),
        is_sound,
    ) {
        0 => None,
        1 => Some(format!("A damaged {what} was left out.")),
        count => Some(format!("{count} damaged {what}s were left out.")),
    };
    parts.into_iter().filter_map(loss).collect()
}
