//! Adds measurements from files, each to its loudspeaker and seat.

use super::calibration::calibrate_all;
use super::names::{Hints, hints, words};
use crate::context::JobContext;
use crate::edits::check_index;
use lineal_formats::{MeasurementFile, list_measurements};
use lineal_profile::{Inputs, MAX_CHANNELS, Measurement, Profile, Role};
use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

/// The order of a WAV file's channels.
const CHANNEL_ORDER: [&str; 10] = [
    "left",
    "right",
    "centre",
    "sub",
    "left sub",
    "right sub",
    "left back",
    "right back",
    "left surround",
    "right surround",
];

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

fn is_described(profile: &Profile) -> bool {
    match profile.rig.inputs {
        Inputs::EachChannel => false,
        Inputs::Discrete(count) => count != profile.rig.outputs.len(),
        _ => true,
    }
}

/// By its whole name, or else by what the two names stand for.
fn known_output(profile: &Profile, name: &str, hinted: &Hints) -> Option<usize> {
    let outputs = || profile.rig.outputs.iter().enumerate();
    if hinted.loudspeaker.as_deref() == Some("sub") {
        let mut subwoofers = outputs().filter(|(_, own)| own.role == Role::Subwoofer);
        if let Some((channel, _)) = subwoofers.nth(hinted.number.unwrap_or(1) - 1) {
            return Some(channel);
        }
    }
    let given = words(name);
    let means_the_same = |own: &str| {
        let own = hints(own);
        own.loudspeaker.is_some()
            && (&own.loudspeaker, own.number) == (&hinted.loudspeaker, hinted.number)
    };
    let is_named = |own: &str| {
        let own_words = words(own);
        // "Left" is not what "Left surround" names.
        let says_more = hints(own).loudspeaker.is_some() && !means_the_same(own);
        !own_words.is_empty()
            && !says_more
            && given.windows(own_words.len()).any(|part| part == own_words)
    };
    let named =
        outputs().filter(|(_, own)| is_named(&own.name)).max_by_key(|(_, own)| own.name.len());
    let mut played = profile.played_channels().into_iter();
    let alike = played.find(|&channel| means_the_same(&profile.rig.outputs[channel].name));
    // 5.1's surrounds go by either name.
    let as_back = hinted.loudspeaker.as_ref().map(|own| own.replace("surround", "back"));
    let behind =
        outputs().find(|(_, own)| as_back.is_some() && hints(&own.name).loudspeaker == as_back);
    named
        .map(|(channel, _)| channel)
        .or(alike)
        .or(behind.filter(|_| hinted.number.is_none()).map(|own| own.0))
}

/// Reads the files, and guesses each measurement's loudspeaker and seat from its name. The seats
/// come after those that the profile has.
pub fn guess_assignments(profile: &Profile, paths: &[PathBuf]) -> Result<Vec<Assignment>> {
    let mut rows = Vec::new();
    for path in paths {
        let measurements = list_measurements(path)?.measurements;
        let played = profile.played_channels();
        // An unnamed recording of as many channels as there are loudspeakers holds one of each.
        let is_one_of_each =
            lineal_formats::is_audio(path) && measurements.len() == played.len().max(2);
        for (index, Measurement { name, calibrated_elsewhere, .. }) in
            measurements.into_iter().enumerate()
        {
            let mut hinted = hints(&name);
            let mut output = known_output(profile, &name, &hinted);
            if is_one_of_each && output.is_none() && hinted.loudspeaker.is_none() {
                (output, hinted.seat) = (Some(played.get(index).copied().unwrap_or(index)), None);
            }
            let (path, calibrated) = (path.clone(), calibrated_elsewhere);
            rows.push((
                Assignment { path, index, name, output: 0, seat: 0, calibrated },
                output,
                hinted,
            ));
        }
    }
    let place = |hinted: &Hints| {
        let rank =
            CHANNEL_ORDER.iter().position(|own| Some(*own) == hinted.loudspeaker.as_deref())?;
        Some((rank, hinted.number.unwrap_or(1)))
    };
    let unknown = || rows.iter().filter(|row| row.1.is_none()).filter_map(|row| place(&row.2));
    let further: BTreeSet<_> = unknown().filter(|place| place.0 >= 2).collect();
    let has_pair = unknown().any(|place| place.0 < 2);
    let first_further = profile.rig.outputs.len().max(if has_pair { 2 } else { 0 });
    let first_played = profile.played_channels().first().copied().unwrap_or(0);
    for (row, known, hinted) in &mut rows {
        let new = place(hinted).filter(|_| !is_described(profile)).map(|place| match place.0 {
            0 | 1 => place.0,
            _ => first_further + further.range(..place).count(),
        });
        row.output = known.or(new).unwrap_or(first_played).min(MAX_CHANNELS - 1);
    }
    let mut order: Vec<usize> = (0..rows.len()).collect();
    // A row that names no loudspeaker must not push the others' seats out of step.
    order.sort_by_key(|&index| {
        let (_, known, hinted) = &rows[index];
        (known.is_none() && hinted.loudspeaker.is_none(), hinted.seat.unwrap_or(1))
    });
    let mut next_seats = BTreeMap::new();
    for index in order {
        let row = &mut rows[index].0;
        let next = next_seats.entry(row.output).or_insert_with(|| profile.seats(row.output).len());
        (row.seat, *next) = (*next, *next + 1);
    }
    Ok(rows.into_iter().map(|row| row.0).collect())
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
    let count = |(output, own): (usize, &lineal_profile::Output)| {
        Some((own.name.clone(), table.iter().filter(|row| row.output == output).count()))
            .filter(|own| own.1 > 0)
    };
    let outputs = job.profile().rig.outputs.iter().enumerate().filter_map(count).collect();
    Ok(MeasurementsImported {
        outputs,
        notes: files.into_values().flat_map(|file| file.notes).collect(),
    })
}
