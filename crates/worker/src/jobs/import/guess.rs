//! Guesses each measurement's loudspeaker and seat, for the table of an import.

use super::names::{Hints, hints, words};
use super::{Assignment, is_described};
use lineal_formats::list_measurements;
use lineal_profile::{MAX_CHANNELS, Measurement, Profile, Role};
use lineal_signal::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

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

/// By its whole name, or else by what the two names stand for.
fn known_output(profile: &Profile, name: &str, hinted: &Hints) -> Option<usize> {
    let outputs = || profile.rig.outputs.iter().enumerate();
    let given = words(name);
    let means_the_same = |own: &str| {
        let own = hints(own);
        own.loudspeaker.is_some()
            && (&own.loudspeaker, &own.tag) == (&hinted.loudspeaker, &hinted.tag)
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
        .or(behind.filter(|_| hinted.tag.is_none()).map(|own| own.0))
}

/// Gives the subwoofers whose tags are no numbers the next free ones, in the order of their rows.
fn subwoofer_number(hinted: &Hints, all: &[Hints]) -> usize {
    let highest = all.iter().filter_map(Hints::number).max().unwrap_or(0);
    let mut tags = Vec::new();
    for other in all.iter().filter(|own| own.number().is_none() && !own.is_sum_or_part) {
        tags.extend(other.tag.as_ref().filter(|tag| !tags.contains(tag)));
    }
    let place = tags.iter().position(|&tag| Some(tag) == hinted.tag.as_ref());
    hinted.number().or(place.map(|place| highest + place + 1)).unwrap_or(1)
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
                Assignment { path, index, name, output: 0, seat: 0, calibrated, skipped: false },
                output,
                hinted,
            ));
        }
    }
    let all: Vec<Hints> = rows.iter().map(|row| row.2.clone()).collect();
    for (row, known, hinted) in &mut rows {
        if hinted.loudspeaker.as_deref() == Some("sub") {
            let outputs = profile.rig.outputs.iter().enumerate();
            let mut subwoofers = outputs.filter(|(_, own)| own.role == Role::Subwoofer);
            *known = known.or(subwoofers.nth(subwoofer_number(hinted, &all) - 1).map(|own| own.0));
        }
        // A driver has a response of its own where the rig has an output of that name.
        let is_its_name = |output: usize| {
            profile.rig.outputs.get(output).is_some_and(|own| hints(&own.name).is_sum_or_part)
        };
        let is_lacking = known.is_none() && hinted.loudspeaker.is_some() && is_described(profile);
        row.skipped = is_lacking || hinted.is_sum_or_part && !known.is_some_and(is_its_name);
    }
    let place = |hinted: &Hints| {
        let rank =
            CHANNEL_ORDER.iter().position(|own| Some(*own) == hinted.loudspeaker.as_deref())?;
        Some((rank, subwoofer_number(hinted, &all)))
    };
    let is_new = |row: &&(Assignment, Option<usize>, Hints)| row.1.is_none() && !row.0.skipped;
    let unknown = || rows.iter().filter(is_new).filter_map(|row| place(&row.2));
    let further: BTreeSet<_> = unknown().filter(|place| place.0 >= 2).collect();
    let has_pair = unknown().any(|place| place.0 < 2);
    let first_further = profile.rig.outputs.len().max(if has_pair { 2 } else { 0 });
    let first_played = profile.played_channels().first().copied().unwrap_or(0);
    for (row, known, hinted) in &mut rows {
        let new =
            place(hinted).filter(|_| !row.skipped && !is_described(profile)).map(
                |place| match place.0 {
                    0 | 1 => place.0,
                    _ => first_further + further.range(..place).count(),
                },
            );
        row.output = known.or(new).unwrap_or(first_played).min(MAX_CHANNELS - 1);
    }
    let mut order: Vec<usize> = (0..rows.len()).collect();
    // A row that names no loudspeaker must not push the others' seats out of step.
    order.sort_by_key(|&index| {
        let (row, known, hinted) = &rows[index];
        (
            row.skipped,
            known.is_none() && hinted.loudspeaker.is_none(),
            hinted.seat.unwrap_or(1),
            hinted.seat.is_none(),
        )
    });
    let mut next_seats = BTreeMap::new();
    for index in order {
        let row = &mut rows[index].0;
        let next = next_seats.entry(row.output).or_insert_with(|| profile.seats(row.output).len());
        (row.seat, *next) = (*next, *next + 1);
    }
    Ok(rows.into_iter().map(|row| row.0).collect())
}
