//! What a console's equaliser is to do. It holds the tone alone; the rest is for the user to set.

use super::bands_alone::{check_excess, level_of};
use super::draft::{Draft, Place, rounded_down_db};
use super::plan::in_series;
use super::{ExportFormat, apo_text};
use lineal_profile::graph::Filter;
use lineal_profile::settings::live::top_db;
use lineal_signal::stats::quantile;
use lineal_signal::{Band, BandKind, Curve, Error, ErrorKind, Progress, Range, Result, band};
use lineal_tune::{BandFit, Graphic, fit_graphic};

/// A cut against feedback loses no more than this to the fit without a warning.
const LOST_CUT_DB: f64 = 3.0;
/// Nor does the gain before feedback lose more than this.
const LOST_MARGIN_DB: f64 = 0.5;
/// Raised sliders cost headroom, and are too loud on an equaliser that has no level of its own.
const SHARE_AT_OR_BELOW_REST: f64 = 0.75;

/// Cuts against feedback stand with the crossover, so that Bypass keeps them.
fn is_cut(band: &Band) -> bool {
    band.kind == BandKind::Peak
}

fn listed(bands: &[Band]) -> String {
    let one = |band: &Band| {
        let q = if band.kind.has_q() { format!(", Q {:.3}", band.q) } else { String::new() };
        let gain =
            if band.kind.has_gain() { format!(", {:+.1} dB", band.gain_db) } else { String::new() };
        format!("{} at {:.0} Hz{gain}{q}", band.kind.name().to_lowercase(), band.frequency_hz)
    };
    bands.iter().map(one).collect::<Vec<_>>().join("; ")
}

/// Refuses a crossover or protection unless the user will set it, and then says what to set.
pub(super) fn check_rest(draft: &mut Draft, output: usize) -> Result<()> {
    let (path, name) = (draft.graph.outputs[output].clone(), draft.name(Place::Output(output)));
    let format = draft.options.format.name();
    let cannot = |what: &str| format!("The format {format} cannot carry the {what} of {name}.");
    let Filter { bands, fir, gain, .. } = &path.protection;
    if fir.is_some() {
        let remedy = "It is an FIR filter: export to a format that has those.";
        return Err(Error::new(ErrorKind::Unsafe, cannot("protection")).remedy(remedy));
    }
    if !bands.is_empty() || (*gain != 1.0 && draft.options.format == ExportFormat::X32) {
        if !draft.options.protection_by_hand {
            let remedy =
                "Set it on the console or behind it, and export with --protection-by-hand.";
            return Err(Error::new(ErrorKind::Unsafe, cannot("protection")).remedy(remedy));
        }
        let filters = if bands.is_empty() { "its level".into() } else { listed(bands) };
        draft.warnings.push(format!("Before you play, protect {name}: {filters}."));
    }
    let turns_phase = path.correction.bands.iter().filter(|band| band.kind == BandKind::AllPass);
    let crossover: Vec<Band> = path
        .alignment
        .bands
        .iter()
        .filter(|band| !is_cut(band))
        .chain(turns_phase)
        .copied()
        .collect();
    if !crossover.is_empty() {
        if !draft.options.routes_by_hand {
            let remedy = "Set it on the console or behind it, and export with --routes-by-hand.";
            return Err(Error::new(ErrorKind::Unsupported, cannot("crossover")).remedy(remedy));
        }
        draft.warnings.push(format!("Set the crossover of {name}: {}.", listed(&crossover)));
    }
    let delay_ms = draft.delay_ms(&path.alignment);
    draft.notes.extend((delay_ms > 0.0).then(|| format!("Delay {name} by {delay_ms:.2} ms.")));
    draft
        .notes
        .extend((path.alignment.gain < 0.0).then(|| format!("Invert the polarity of {name}.")));
    Ok(())
}

/// The level that these outputs give their inputs, as a mean in dB, with every gain and trim.
pub(super) fn wanted(draft: &Draft, outputs: &[usize]) -> Curve {
    let (graph, mut curves) = (&draft.graph, Vec::new());
    for &output in outputs {
        let path = &graph.outputs[output];
        let gain = graph.gain() * path.alignment.gain * path.protection.gain;
        let cuts = path.alignment.bands.iter().filter(|band| is_cut(band));
        let rest = Filter {
            bands: cuts.chain(&graph.taste).copied().collect(),
            gain,
            ..Filter::default()
        };
        let links: Vec<_> = graph.links_to(output).collect();
        for link in &links {
            // Where inputs are summed, their gains are the routes'.
            let own = if links.len() == 1 { link.filter.clone() } else { Filter::default() };
            let whole = in_series([&rest, &graph.inputs[link.input], &own, &path.correction]);
            curves.push(level_of(&whole, graph.rate_hz));
        }
    }
    curves[0]
        .map(|hz, _| curves.iter().map(|curve| curve.at(hz)).sum::<f64>() / curves.len() as f64)
}

/// Checks a fit and notes how close it is. Returns its gain, lowered until it is nowhere louder
/// than the correction's loudest.
pub(super) fn accept(
    draft: &mut Draft,
    subject: &str,
    wanted: &Curve,
    fit: &BandFit,
) -> Result<f64> {
    let rate_hz = draft.rate_hz();
    check_excess(wanted, fit, rate_hz).map_err(|why| why.about(subject))?;
    draft.notes.push(format!(
        "{subject}: this is the best fit with {} bands alone, {:.2} dB RMS from the whole correction's level.",
        fit.bands.len(),
        fit.error_db
    ));
    check_feedback(draft, subject, wanted, fit);
    let levels_db = band::levels_db(&fit.bands, &Range::AUDIBLE.log_grid(96.0), rate_hz);
    let boost_db = levels_db.into_iter().fold(f64::MIN, f64::max);
    Ok(rounded_down_db(fit.gain_db.min(wanted.highest_db().min(0.0) - boost_db)))
}

/// Says what the fit loses of the cuts against feedback, and of the gain that they won.
fn check_feedback(draft: &mut Draft, subject: &str, wanted: &Curve, fit: &BandFit) {
    let (live, rate_hz) = (&draft.profile.setup().settings.live, draft.rate_hz());
    let cuts = live.feedback_cuts();
    let at = |bands: &[Band], hz: f64| band::levels_db(bands, &[hz], rate_hz)[0];
    // `wanted` is smoothed, and a howl is not.
    let smoothed = level_of(&Filter { bands: cuts.clone(), ..Filter::default() }, rate_hz);
    let exact_db = |hz: f64| wanted.at(hz) - smoothed.at(hz) + at(&cuts, hz);
    let fitted_db = |hz: f64| at(&fit.bands, hz) + fit.gain_db;
    let is_lost =
        |cut: &&Band| fitted_db(cut.frequency_hz) > exact_db(cut.frequency_hz) + LOST_CUT_DB;
    let lost: Vec<Band> = cuts.iter().filter(is_lost).copied().collect();
    if !lost.is_empty() {
        let lost = listed(&lost);
        draft.warnings.push(format!(
            "{subject}: set these cuts against feedback elsewhere, as the bands miss them: {lost}."
        ));
    }
    let Some(rung) = &live.ring_out else { return };
    let through = |db: &dyn Fn(f64) -> f64| {
        top_db(&rung.loop_gain, &Curve::from_fn(rung.loop_gain.frequencies_hz(), db))
    };
    let lost_db = (through(&fitted_db) - through(&exact_db)).max(0.0);
    let text =
        format!("{subject}: these bands lose up to {lost_db:.1} dB of the gain before feedback");
    if lost_db > LOST_MARGIN_DB {
        draft.warnings.push(text + ". Turn the microphones down by as much.");
    } else {
        draft.notes.push(text + ".");
    }
}

/// Whether nothing on the way to this output boosts. Then no slider should.
fn only_cuts(draft: &Draft, output: usize) -> bool {
    let graph = &draft.graph;
    let before = graph.links_to(output).flat_map(|link| [&graph.inputs[link.input], &link.filter]);
    let cut = |bands: &[Band]| bands.iter().all(|band| band.gain_db <= 0.0);
    let mut filters = before.chain([&graph.outputs[output].correction]);
    cut(&graph.taste) && filters.all(|filter| filter.fir.is_none() && cut(&filter.bands))
}

/// A file of 31 sliders for each output, as Equalizer APO's peaks.
pub(super) fn write_graphic(draft: &mut Draft, progress: &Progress) -> Result<()> {
    let (played, graphic) = (draft.plan.played(), Graphic::default());
    let mut texts = Vec::new();
    for (step, &output) in played.iter().enumerate() {
        check_rest(draft, output)?;
        let (wanted, place) = (wanted(draft, &[output]), Place::Output(output));
        let rest_db = match only_cuts(draft, output) {
            true => Some(wanted.highest_db()),
            false => quantile(wanted.levels_db().iter().copied(), SHARE_AT_OR_BELOW_REST),
        };
        let fit = fit_graphic(
            &wanted,
            &[],
            draft.rate_hz(),
            Graphic { rest_db, ..graphic },
            &progress.step(step, played.len()),
        )?;
        let subject = draft.subject(place);
        let gain_db = accept(draft, &subject, &wanted, &fit)?;
        draft.notes.push(format!("{subject}: set the equaliser's own level to {gain_db:+.2} dB, which includes the headroom."));
        texts.push((place, apo_text(&fit.bands, gain_db)));
    }
    draft.notes.push(format!("The sliders are taken to have a Q of {}.", graphic.q));
    for (place, text) in texts {
        draft.files.push((draft.path_of(place), (text + &draft.heading("#")).into_bytes()));
    }
    Ok(())
}
