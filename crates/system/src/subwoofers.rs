//! From a profile's subwoofers to the joint design, and from its feeds back to the set-up.

use crate::align::Draft;
use crate::bass::{self, Method, Request, Solution, Subwoofer};
use crate::evidence::Evidence;
use crate::junction::Change;
use crate::mean;
use lineal_profile::graph::Filter;
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Fir, Profile};
use lineal_signal::{Band, BandKind, Error, Progress, Range, Result, band, stats};
use serde::Serialize;
use std::sync::Arc;

pub(crate) const POSSIBLE: Range = Range::new(10.0, 500.0);
/// Where neither a range nor the crossover asks for more.
pub(crate) const USUAL_TOP_HZ: f64 = 120.0;
pub(crate) const FEWEST_OCTAVES: f64 = 0.5;
/// Seats that listen together hear a subwoofer within this time of each other.
const NEIGHBOURS_MS: f64 = 8.0;
/// The room's gain can hide so much of a roll-off, where a vented box's cone is unloaded. So unless
/// the user has said where the range starts, boosts keep this far from the measured one.
const HIDDEN_OCTAVES: f64 = 0.5;
/// A peak smaller than this is not worth its section.
const LEAST_PEAK_DB: f64 = 0.1;

/// The tone error where a design of the same kind was not fitted.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct LeftOut {
    /// The seat's name; or two, where the first got worse and the figures are means.
    pub seat: String,
    pub before_db: f64,
    pub after_db: f64,
}

/// What a design knows that its filters do not show.
pub(crate) struct Findings {
    pub method: Method,
    pub max_loss_db: Option<f64>,
    pub left_out: Option<LeftOut>,
}

/// From the lowest that any of them plays, up to `top_hz` or where they all stop.
pub(crate) fn played_range(
    profile: &Profile,
    evidence: &Evidence,
    group: &[usize],
    top_hz: f64,
) -> Result<Range> {
    let (mut low_hz, mut high_hz) = (f64::MAX, 0.0);
    for &channel in group {
        let usable = evidence.survey(profile, channel)?.usable;
        (low_hz, high_hz) = (low_hz.min(usable.low_hz), usable.high_hz.max(high_hz));
    }
    let range = Range::new(low_hz, high_hz.min(top_hz)).overlap(POSSIBLE);
    range.filter(|range| range.octaves() >= FEWEST_OCTAVES).ok_or_else(|| {
        Error::invalid(format!("It plays only from {low_hz:.0} Hz, so it is no subwoofer."))
            .about(&profile.rig.outputs[group[0]].name)
    })
}

/// Seats are compared in phase too. Where they were not measured on one clock, each is moved by
/// its mean arrival, in ms.
pub(crate) fn seat_shifts(evidence: &Evidence, group: &[usize]) -> Result<Vec<f64>> {
    let arrival_ms = |seat: usize| {
        let onsets_ms = group.iter().map(|&n| evidence.bare(n, seat).map(|own| own.onset_ms()));
        onsets_ms.collect::<Result<Vec<_>>>().map(mean)
    };
    let arrivals_ms =
        (0..evidence.seat_count(group)).map(arrival_ms).collect::<Result<Vec<_>>>()?;
    let usual_ms = stats::median(arrivals_ms.iter().copied()).unwrap_or(0.0);
    let shift = |ms: &f64| if (ms - usual_ms).abs() > NEIGHBOURS_MS { ms - usual_ms } else { 0.0 };
    Ok(arrivals_ms.iter().map(shift).collect())
}

/// `ahead` gives what each output plays through already.
pub(crate) fn request<'a>(
    profile: &'a Profile,
    evidence: &Evidence,
    group: &[usize],
    range: Range,
    ahead: impl Fn(usize) -> Filter,
    progress: &Progress,
) -> Result<Request<'a>> {
    let (settings, seats) = (&profile.setup().settings, 0..evidence.seat_count(group));
    let shifts = seat_shifts(evidence, group)?;
    let subwoofer = |&channel: &usize| {
        let (mut spectra, mut onsets_ms, filter) = (Vec::new(), Vec::new(), ahead(channel));
        for seat in seats.clone() {
            progress.check()?;
            let arrival = evidence.bare(channel, seat)?.through(&filter).earlier(shifts[seat]);
            spectra.push(arrival.spectrum(3.0 * range.high_hz));
            onsets_ms.push(arrival.onset_ms());
        }
        let mut passband = evidence.survey(profile, channel)?.passband;
        if settings.tune.range.is_none() {
            passband.low_hz *= HIDDEN_OCTAVES.exp2();
        }
        Ok(Subwoofer { seats: spectra, arrival_ms: mean(onsets_ms), passband })
    };
    let locked = group.iter().map(|&channel| ahead(channel).bands.len()).max().unwrap_or(0);
    let mut request =
        Request::new(group.iter().map(subwoofer).collect::<Result<_>>()?, range, settings);
    request.bands.count = request.bands.count.saturating_sub(locked);
    Ok(request)
}

/// Makes a group one source. Unless it `corrects`, that is by timing alone. `crossover_hz` is the
/// lowest at which they may meet the mains.
pub(crate) fn join(
    draft: &mut Draft,
    group: &[usize],
    crossover_hz: Option<f64>,
    corrects: bool,
    progress: &Progress,
) -> Result<Findings> {
    let (profile, evidence) = (&draft.profile, draft.evidence);
    let settings = &profile.setup().settings;
    let top_hz = crossover_hz.map_or(USUAL_TOP_HZ, |hz| USUAL_TOP_HZ.max(1.4 * hz));
    let played = played_range(profile, evidence, group, top_hz)?;
    let limits = if crossover_hz.is_some() { played } else { POSSIBLE };
    let asked = settings.tune.range.map_or(Some(played), |asked| asked.overlap(limits));
    let asked =
        asked.filter(|range| range.octaves() >= FEWEST_OCTAVES && range.overlap(played).is_some());
    if asked.is_none() && crossover_hz.is_none() {
        return Err(Error::invalid(format!(
            "The range holds too little of the {played} that the subwoofers play."
        ))
        .remedy("Choose half an octave or more of that, or no range."));
    }
    let method = match settings.tune.fir {
        _ if !corrects || asked.is_none() => Method::Timing,
        FirMode::Reshape | FirMode::Inverse => Method::Fir,
        FirMode::Off | FirMode::Minimum | FirMode::Linear => Method::Bands,
    };
    // The order in which they are listed must not choose the starts.
    let mut group = group.to_vec();
    let key = |channel: usize| {
        mean(evidence.seats[channel].iter().map(|own| own.response.mean_db(played)))
    };
    group.sort_by(|&a, &b| key(b).total_cmp(&key(a)));

    let (range, graph) = (asked.unwrap_or(played), evidence.graph(profile)?);
    let ahead = |channel: usize| graph.outputs[channel].correction.clone();
    let request = request(profile, evidence, &group, range, ahead, progress)?;
    let system = &settings.system;
    let solution = bass::solve(&request, method, system.max_loss_db, system.latency_ms, progress)?;
    write(draft, &group, &solution, range);
    Ok(findings(draft, &group, &solution, method))
}

fn write(draft: &mut Draft, group: &[usize], solution: &Solution, range: Range) {
    let rate_hz = draft.evidence.rate_hz;
    draft.reset(group);
    for (index, &channel) in group.iter().enumerate() {
        let designed = solution.feed(index, rate_hz);
        let (all_passes, mut peaks): (Vec<Band>, Vec<Band>) =
            designed.bands.iter().partition(|band| band.kind == BandKind::AllPass);
        peaks.retain(|band| band.gain_db.abs() >= LEAST_PEAK_DB);
        peaks.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        let mean_db = mean(band::levels_db(&peaks, &range.log_grid(24.0), rate_hz));
        let feed = draft.profile.feed_mut(channel);
        // All-passes belong to the timing, so Bypass keeps them. It keeps the level too.
        feed.alignment.crossover.retain(|band| band.kind != BandKind::AllPass);
        feed.alignment.crossover.extend(all_passes);
        (feed.alignment.gain_db, feed.alignment.inverted) =
            (designed.gain_db + mean_db, designed.inverted);
        feed.alignment.delay_ms = (designed.delay_ms * rate_hz / 1000.0).round() * 1000.0 / rate_hz;
        if solution.method > Method::Timing {
            let own = &mut feed.correction;
            own.eq.bands.extend(peaks);
            (own.eq.gain_db, own.tuned_range) = (-mean_db, Some(range));
            own.fir = designed.fir.map(|(taps, lead_frames)| {
                Arc::new(Fir { rate_hz, lead_frames, minimum_phase: false, taps })
            });
        }
    }
    draft.change(&[], Change::default());
}

fn findings(draft: &mut Draft, group: &[usize], solution: &Solution, wanted: Method) -> Findings {
    let left_out = |method: Method| {
        let trials: Vec<_> = solution.trials.iter().filter(|own| own.method == method).collect();
        let names: Vec<_> =
            trials.iter().map(|own| draft.evidence.seat_name(group, own.seat)).collect();
        (!trials.is_empty()).then(|| LeftOut {
            seat: names.join(" and "),
            before_db: mean(trials.iter().map(|own| own.before_db)),
            after_db: mean(trials.iter().map(|own| own.after_db)),
        })
    };
    if let Some(LeftOut { seat, before_db, after_db }) =
        left_out(wanted).filter(|_| solution.method != wanted)
    {
        draft.notes.push(format!(
            "With {}, the tone error at {seat}, left out of the design, rose from {before_db:.1} to \
             {after_db:.1} dB. So the subwoofers have {}. More seats, closer together, would help.",
            wanted.name(),
            solution.method.name()
        ));
    }
    if group.len() > 1 && wanted > Method::Timing && solution.trials.is_empty() {
        draft.notes.push(
            "The bass may get worse at a seat outside those measured, and with fewer than four none \
             can be left out to tell. Measure every corner of where people sit."
                .into(),
        );
    }
    let max_loss_db = Some(solution.max_loss_db).filter(|_| wanted > Method::Timing);
    Findings { method: solution.method, max_loss_db, left_out: left_out(solution.method) }
}
