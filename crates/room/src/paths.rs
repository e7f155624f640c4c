//! From a profile's measurements to the seat that each source sees.

use crate::prediction::impulse_of;
use crate::seat::{Path, Seat};
use lineal_profile::settings::reshape::Layout;
use lineal_profile::{Alignment, Measurement, Profile};
use lineal_signal::units::{frames_from_ms, gain_from_db};
use lineal_signal::{Error, Progress, Result, band, peak, resample};
use lineal_tune::Source;
use std::sync::Arc;

/// More positions than this add time but no knowledge, so an even choice of them is used.
const MOST_PLACEMENTS: usize = 16;
const HIGHEST_RATE_HZ: f64 = 192_000.0;
const EARS: usize = 2;

type Measured = (Arc<Measurement>, Path);

/// Every measured source's paths at one rate.
pub(crate) struct Paths {
    pub rate_hz: f64,
    layout: Layout,
    /// Each source, and its path to each position.
    loudspeakers: Vec<(Source, Vec<Measured>)>,
    polarity: f64,
}

/// One source's sound, and the loudspeakers that play it, the main one first.
pub(crate) struct Voice {
    pub source: Source,
    pub players: Vec<Source>,
    /// What the main one was measured to give where the sound should be heard.
    pub positions: Vec<Arc<Measurement>>,
    pub seat: Seat,
}

/// Refuses a layout that the profile's measurements cannot serve.
pub fn check_layout(profile: &Profile) -> Result<()> {
    match profile.setup().settings.reshape.layout {
        Layout::Separate => Ok(()),
        layout => positions(profile, layout).map(drop),
    }
}

/// The positions that each of [`Source::all`] is corrected for.
fn positions(profile: &Profile, layout: Layout) -> Result<Vec<Vec<Arc<Measurement>>>> {
    let ears =
        profile.setup().settings.reshape.ears.as_ref().filter(|_| layout == Layout::Crosstalk);
    let sources = Source::all(profile);
    let of = |source: &Source| {
        let all = source.positions(profile)?;
        let named =
            |name: &String| position_named(&all, name).map_err(|e| e.about(source.name(profile)));
        ears.map_or_else(|| Ok(all.clone()), |names| names.iter().map(named).collect())
    };
    let used = sources.iter().map(of).collect::<Result<Vec<Vec<_>>>>()?;
    if layout == Layout::Separate {
        return Ok(used);
    }
    let voices = if layout == Layout::Crosstalk { EARS } else { sources.len() };
    let inputs: Vec<_> = sources.iter().take(voices).map(|source| source.input(profile)).collect();
    let counts: Vec<usize> = used.iter().map(Vec::len).collect();
    let is_timed =
        |position: &&Arc<Measurement>| position.impulse.iter().any(|i| i.start_ms.is_some());
    let timed = used.iter().flatten().filter(is_timed).count();
    let (cause, remedy) = if sources.iter().any(|source| matches!(source, Source::Input(_))) {
        (
            "Loudspeakers with subwoofers or several ways cannot work together in this way.".into(),
            "Use a set-up that plays only full-range loudspeakers.",
        )
    } else if (0..inputs.len()).any(|n| inputs[n].is_none() || inputs[..n].contains(&inputs[n])) {
        ("The loudspeakers do not each have an input of their own.".into(), "Give each its own.")
    } else if counts.len() < 2 {
        ("Only one loudspeaker is measured.".into(), "It takes two or more to work together.")
    } else if counts.iter().any(|&count| count != counts[0]) {
        (
            format!(
                "The loudspeakers have different numbers of positions or channels: {counts:?}."
            ),
            "Measure every loudspeaker at the same positions.",
        )
    } else if layout == Layout::Crosstalk && !counts[0].is_multiple_of(EARS) {
        (
            format!("Two ears need positions or channels in pairs, not {}.", counts[0]),
            "Measure at the left ear and then at the right ear.",
        )
    } else if ears.is_some_and(|[left, right]| left == right) {
        ("Both ears are the same position.".into(), "Choose one position for each.")
    } else if (1..counts.iter().sum()).contains(&timed) {
        (
            "Imported responses do not share a clock with measured ones.".into(),
            "Measure all of them, or import all of them.",
        )
    } else {
        return Ok(used);
    };
    Err(Error::invalid(cause).remedy(remedy))
}

fn position_named(positions: &[Arc<Measurement>], name: &str) -> Result<Arc<Measurement>> {
    positions.iter().find(|position| position.name == name).cloned().ok_or_else(|| {
        Error::invalid(format!("There is no position \"{name}\"."))
            .remedy("Choose the ears' positions again.")
    })
}

impl Paths {
    pub fn new(profile: &Profile, layout: Layout, progress: &Progress) -> Result<Self> {
        let positions = positions(profile, layout)?;
        let first = positions.iter().flatten().next().ok_or_else(|| {
            Error::invalid("There is no measurement to correct.").remedy("Measure first.")
        })?;
        let rate_hz =
            first.impulse.as_ref().map_or(HIGHEST_RATE_HZ, |i| i.rate_hz.min(HIGHEST_RATE_HZ));
        let of_source = |(source, positions): (Source, &Vec<Arc<Measurement>>)| {
            // Alone, a loudspeaker's alignment changes nothing that matters here.
            let alignment = match source {
                Source::Output(channel) if layout != Layout::Separate => profile.feed(channel),
                _ => None,
            };
            let alignment = alignment.map(|feed| &feed.alignment);
            let paths = chosen(positions, layout).map(|position| {
                progress.check()?;
                let path =
                    path(position, alignment, rate_hz).map_err(|e| e.about(&position.name))?;
                Ok((Arc::clone(position), path))
            });
            Ok((source, paths.collect::<Result<Vec<_>>>()?))
        };
        let sources = Source::all(profile).into_iter().zip(&positions);
        let loudspeakers = sources.map(of_source).collect::<Result<Vec<_>>>()?;
        let votes = loudspeakers.iter().flat_map(|l| &l.1).map(|(_, path)| path.polarity(rate_hz));
        let polarity = votes.sum::<f64>().signum();
        Ok(Self { rate_hz, layout, loudspeakers, polarity })
    }

    pub fn voice_count(&self) -> usize {
        if self.layout == Layout::Crosstalk { EARS } else { self.loudspeakers.len() }
    }

    pub fn voice(&self, index: usize) -> Result<Voice> {
        let height = |n: &usize| peak(&self.loudspeakers[*n].1[index].1.samples);
        let all = 0..self.loudspeakers.len();
        let (main, points) = match self.layout {
            Layout::Crosstalk => {
                let loudest = all.clone().max_by(|a, b| height(a).total_cmp(&height(b)));
                (loudest.unwrap_or(index), vec![index, 1 - index])
            }
            _ => (index, vec![0]),
        };
        let others = all.filter(|&n| n != main && self.layout != Layout::Separate);
        let playing: Vec<_> =
            [main].into_iter().chain(others).map(|n| &self.loudspeakers[n]).collect();
        let at = |position: usize| playing.iter().map(|(_, paths)| &paths[position].1).collect();
        let placements: Vec<Vec<_>> = (0..playing[0].1.len())
            .step_by(points.len())
            .map(|first| points.iter().map(|point| at(first + point)).collect())
            .collect();
        Ok(Voice {
            source: self.loudspeakers[index].0,
            players: playing.iter().map(|(source, _)| *source).collect(),
            positions: (playing[0].1.iter().skip(points[0]).step_by(points.len()))
                .map(|(position, _)| position.clone())
                .collect(),
            seat: Seat::new(self.rate_hz, &placements, self.polarity)?,
        })
    }
}

/// The positions to use, always with the first and the last.
fn chosen<T>(positions: &[T], layout: Layout) -> impl Iterator<Item = &T> {
    let group = if layout == Layout::Crosstalk { EARS } else { 1 };
    let count = positions.len() / group;
    let used = count.min(MOST_PLACEMENTS);
    (0..used)
        .flat_map(move |n| &positions[group * (n * (count - 1) / (used - 1).max(1))..][..group])
}

/// The path from the FIR matrix's output, so with the alignment that is played after it.
fn path(position: &Measurement, alignment: Option<&Alignment>, rate_hz: f64) -> Result<Path> {
    let impulse = impulse_of(position)?;
    let mut samples = resample::impulse_response(&impulse.samples, impulse.rate_hz, rate_hz);
    let mut start_frames = impulse.start_ms.unwrap_or(0.0) * rate_hz / 1000.0;
    if let Some(Alignment { delay_ms, gain_db, inverted, crossover }) = alignment {
        let gain = gain_from_db(*gain_db) * if *inverted { -1.0 } else { 1.0 };
        samples.iter_mut().for_each(|sample| *sample *= gain);
        band::sections(crossover, rate_hz).iter().for_each(|section| section.filter(&mut samples));
        start_frames += frames_from_ms(*delay_ms, rate_hz) as f64;
    }
    Ok(Path { samples, start_frames })
}
