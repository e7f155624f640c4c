//! Adds measurements from files, each to its loudspeaker and seat.

mod guess;
mod names;

pub use guess::guess_assignments;

use super::calibration::calibrate_all;
use crate::context::JobContext;
use crate::edits::check_index;
use lineal_formats::{MeasurementFile, list_measurements};
use lineal_profile::{Inputs, MAX_CHANNELS, Measurement, Output, Profile, Role};
use lineal_signal::{Error, Result};
use names::hints;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

/// One row of the table of an import.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Assignment {
    pub path: PathBuf,
    /// Which of the file's measurements.
    pub index: usize,
    pub name: String,
    /// A rig that nobody has described gains the outputs that it lacks.
    pub output: usize,
    /// A seat that the output has is replaced. Later ones are added in their order.
    pub seat: usize,
    /// Another program has taken the microphone out already, as REW does.
    pub calibrated: bool,
    /// It is not imported. The guess skips a sum, one driver, and a loudspeaker that the rig lacks.
    #[serde(default)]
    pub skipped: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct MeasurementsImported {
    /// Each loudspeaker's name, and how many measurements it got.
    pub outputs: Vec<(String, usize)>,
    pub notes: Vec<String>,
}

impl fmt::Display for MeasurementsImported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<_> = self.outputs.iter().map(|(name, n)| format!("{n} of {name}")).collect();
        write!(f, "Added measurements: {}.", parts.join(", "))?;
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}

/// Whoever has protected an output or given it a role may have more that a new route would harm.
fn is_described(profile: &Profile) -> bool {
    let outputs = &profile.rig.outputs;
    let is_special = |own: &Output| own.protection.is_set() || own.role != Role::Main;
    match profile.rig.inputs {
        // Each new output gets the protection of the one that stood for it.
        Inputs::EachChannel => outputs.iter().any(|own| own.role != Role::Main),
        Inputs::Discrete(count) => count != outputs.len() || outputs.iter().any(is_special),
        _ => true,
    }
}

/// Gives a rig that nobody has described the outputs and the subwoofers that the table speaks of.
fn add_outputs(profile: &mut Profile, table: &[Assignment]) {
    let loudspeaker = |row: &Assignment| hints(&row.name).loudspeaker.unwrap_or_default();
    let has_side = table.iter().any(|row| ["left", "right"].contains(&loudspeaker(row).as_str()));
    let count = table.iter().map(|row| row.output + 1).fold(1 + usize::from(has_side), usize::max);
    let had = profile.rig.outputs.len();
    if is_described(profile) || count <= had {
        return;
    }
    profile.cover_channels(count);
    let is_subwoofer = |channel: usize| {
        channel >= had
            && table.iter().any(|row| row.output == channel && loudspeaker(row).ends_with("sub"))
    };
    let subwoofers = (0..count).filter(|&channel| is_subwoofer(channel)).count();
    if subwoofers == 0 {
        return;
    }
    let inputs = Inputs::for_mains(count - subwoofers);
    let (mut mains, mut numbers) = (inputs.full_range(), 1..);
    let output = |channel: usize| match is_subwoofer(channel) {
        true if subwoofers == 1 => ("Subwoofer".into(), Role::Subwoofer),
        true => (format!("Subwoofer {}", numbers.next().unwrap_or(0)), Role::Subwoofer),
        false => (inputs.name(mains.next().unwrap_or(0)), Role::Main),
    };
    profile.set_system(inputs, &(0..count).map(output).collect::<Vec<_>>());
}

pub(crate) fn run(job: &JobContext, table: &[Assignment]) -> Result<MeasurementsImported> {
    job.profile().check_loudspeakers()?;
    let table = &Vec::from_iter(table.iter().filter(|row| !row.skipped).cloned());
    if table.is_empty() {
        return Err(Error::invalid("There is no measurement to import."));
    }
    job.progress().announce("Reading measurements");
    let mut files = BTreeMap::<&PathBuf, MeasurementFile>::new();
    let mut by_place = BTreeMap::new();
    for (step, row) in table.iter().enumerate() {
        job.progress().set(step as f64 / table.len() as f64)?;
        check_index("output", row.output, MAX_CHANNELS)?;
        if !files.contains_key(&row.path) {
            files.insert(&row.path, list_measurements(&row.path)?);
        }
        let read = &files[&row.path].measurements;
        check_index("measurement", row.index, read.len())
            .map_err(|why| why.about(row.path.display()))?;
        let (name, calibrated_elsewhere) = (row.name.clone(), row.calibrated);
        let measurement = Measurement { name, calibrated_elsewhere, ..read[row.index].clone() };
        if let Some(other) = by_place.insert((row.output, row.seat), Arc::new(measurement)) {
            let cause =
                format!("{} and {} have the same loudspeaker and seat.", other.name, row.name);
            return Err(Error::invalid(cause).remedy("Give one of them another."));
        }
    }
    let calibrated = |present: &Profile| {
        let mut alone = Profile::with_loudspeakers(1);
        alone.measurements.calibration = present.measurements.calibration.clone();
        alone.seats_mut(0).extend(by_place.values().cloned());
        calibrate_all(&mut alone, job.progress()).map(|()| alone.seats(0).to_vec())
    };
    let reads = |profile: &Profile| profile.measurements.calibration.clone();
    let had_outputs = job.profile().rig.outputs.len();
    job.fit("Import measurements", reads, calibrated, |measurements, profile| {
        add_outputs(profile, table);
        let had: Vec<_> = (0..MAX_CHANNELS).map(|output| profile.seats(output).len()).collect();
        for (&(output, seat), measurement) in by_place.keys().zip(measurements) {
            check_index("output", output, profile.rig.outputs.len())?;
            match profile.seats_mut(output) {
                seats if seat < had[output] => seats[seat] = measurement.clone(),
                seats => seats.push(measurement.clone()),
            }
        }
        Ok(())
    })?;
    let count = |(output, own): (usize, &Output)| {
        Some((own.name.clone(), table.iter().filter(|row| row.output == output).count()))
            .filter(|own| own.1 > 0)
    };
    let outputs = job.profile().rig.outputs.iter().enumerate().filter_map(count).collect();
    let mut notes: Vec<String> = files.into_values().flat_map(|file| file.notes).collect();
    let profile = job.profile();
    let added = profile.rig.outputs.iter().zip(1..).skip(had_outputs);
    if added.clone().any(|(own, _)| own.role == Role::Subwoofer) {
        let names: Vec<_> = added.map(|(own, n)| format!("{} on output {n}", own.name)).collect();
        let advice = "with no protection. Check under System what is connected before you play.";
        notes.insert(0, format!("The rig gained {}, {advice}", names.join(", ")));
    }
    Ok(MeasurementsImported { outputs, notes })
}
