//! Reads a command's settings. They replace the present ones, so a key that is misspelt or left out
//! must not become a default: that could remove a protection, or raise the test signal's level.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

pub(crate) fn deserialize<'de, D: Deserializer<'de>, T: Serialize + DeserializeOwned>(
    from: D,
) -> Result<T, D::Error> {
    let (given, mut unknown) = (Value::deserialize(from)?, None);
    let read: T = serde_ignored::deserialize(&given, |path| unknown = Some(path.to_string()))
        .map_err(Error::custom)?;
    if let Some(key) = unknown {
        return Err(Error::custom(format!("unknown field `{key}`")));
    }
    let whole = serde_json::to_value(&read).map_err(Error::custom)?;
    let mut keys = whole.as_object().into_iter().flat_map(|object| object.keys());
    match keys.find(|&key| given.get(key).is_none()) {
        Some(key) => Err(Error::custom(format!("missing field `{key}`"))),
        None => Ok(read),
    }
}
