//! The best fit with bands alone, for formats and devices that cannot carry more.

use super::plan::in_series;
use super::{ExportFormat, ExportOptions};
use lineal_profile::graph::Filter;
use lineal_profile::{Correction, Eq, Graph, MAX_BANDS, Profile, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{
    Band, BandKind, Curve, Error, ErrorKind, Progress, Range, Result, band, peak_index,
};
use lineal_tune::{BandFit, BandLimits, BandRequest, Ceiling, fit_bands};

const POINTS_PER_OCTAVE: f64 = 48.0;
/// Ripple finer than this is beyond any band.
pub(super) const SMOOTHING_OCTAVES: f64 = 1.0 / 24.0;
/// Bands spent on less would only cancel each other.
const CLOSE_ENOUGH_DB: f64 = 0.03;
const DEEPEST_CUT_DB: f64 = 100.0;
/// Bands that let so much more through than the correction does could harm what it protects.
const LARGEST_EXCESS_DB: f64 = 12.0;
const TOO_MANY_BANDS: &str = "it has too many bands";
const FEWER_BANDS: &str =
    " To export it exactly, tune with fewer: --bands, and for subwoofers --sections.";
const GUARDED: Range = Range::new(30.0, 16_000.0);

/// The correction of one input or output.
struct Strip {
    subject: String,
    correction: Filter,
    /// The crossover, the protection and the like, which take bands and stay as they are.
    fixed_bands: usize,
}

struct Fitter {
    usual: BandLimits,
    format: ExportFormat,
    limit: usize,
    rate_hz: f64,
}

/// As far as bands can follow it.
pub(super) fn level_of(correction: &Filter, rate_hz: f64) -> Curve {
    let range = Range::new(20.0, Range::AUDIBLE.high_hz.min(0.47 * rate_hz));
    let grid_hz = range.log_grid(16.0 * POINTS_PER_OCTAVE);
    let mut fine = Curve::new(&grid_hz, band::levels_db(&correction.bands, &grid_hz, rate_hz));
    if let Some(fir) = &correction.fir {
        // Padded, so that a short filter's bins are as fine as the grid's bass.
        let mut taps = fir.taps.clone();
        taps.resize(taps.len().max(rate_hz as usize), 0.0);
        let of_fir = Curve::of_impulse(&taps, rate_hz, &grid_hz, |_| 0.0);
        fine = fine.map(|hz, db| db + of_fir.at(hz));
    }
    let smooth = fine.smoothed(&range.log_grid(POINTS_PER_OCTAVE), |_| SMOOTHING_OCTAVES);
    let floor_db = smooth.highest_db() - DEEPEST_CUT_DB;
    smooth.map(|_, db| db.max(floor_db) + db_from_gain(correction.gain))
}

pub(super) fn check_excess(wanted: &Curve, fit: &BandFit, rate_hz: f64) -> Result<()> {
    let grid_hz = wanted.frequencies_hz();
    let levels = Curve::new(grid_hz, band::levels_db(&fit.bands, grid_hz, rate_hz));
    let [wanted, levels] = [wanted, &levels].map(|curve| curve.smoothed(grid_hz, |_| 1.0 / 3.0));
    let excess = levels.map(|hz, db| db + fit.gain_db - wanted.at(hz));
    let guarded = excess.points().filter(|(hz, _)| GUARDED.contains(*hz));
    match guarded.max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((hz, db)) if db > LARGEST_EXCESS_DB => Err(Error::invalid(format!(
            "Bands alone would let {db:.0} dB more through at {hz:.0} Hz than the correction does."
        ))
        .remedy("Allow more bands, or export to a format with FIR filters.")),
        _ => Ok(()),
    }
}

impl Fitter {
    fn can_write(&self, band: &Band) -> bool {
        self.format != ExportFormat::Table || !matches!(band.kind, BandKind::Mix { .. })
    }

    /// Pass filters, notches and the like are exported as they are; the fit goes round them.
    fn keeps(&self, band: &Band) -> bool {
        !band.kind.has_gain() && self.can_write(band)
    }

    /// Why a correction cannot be exported as it is.
    fn obstacle(&self, strip: &Strip) -> Option<&'static str> {
        let bands = &strip.correction.bands;
        if strip.correction.fir.is_some() {
            Some("its FIR filter is left out")
        } else if bands.len() + strip.fixed_bands > self.limit || bands.len() > MAX_BANDS {
            Some(TOO_MANY_BANDS)
        } else {
            (!bands.iter().all(|band| self.can_write(band))).then_some("it has raw biquads")
        }
    }

    /// The new EQ, and its RMS distance from the whole correction.
    fn fit(&self, strip: &Strip, progress: &Progress) -> Result<(Eq, f64)> {
        let (own, usual) = (&strip.correction.bands, self.usual);
        let mut bands: Vec<Band> = own.iter().copied().filter(|band| self.keeps(band)).collect();
        let taken = bands.len() + strip.fixed_bands;
        let count = match self.limit {
            usize::MAX => usual.count.max(own.len()).max(1),
            limit => limit.checked_sub(taken).ok_or_else(|| {
                Error::invalid(format!(
                    "Its crossover, protection, notches and raw biquads need {taken} bands."
                ))
                .remedy("Allow that many or more.")
            })?,
        };
        let limits = BandLimits {
            count: count.min(MAX_BANDS.saturating_sub(bands.len())),
            tolerance_db: Some(CLOSE_ENOUGH_DB),
            max_gain_db: own
                .iter()
                .map(|band| band.gain_db.abs())
                .fold(usual.max_gain_db, f64::max),
            ..usual
        };
        let fitted = own.iter().copied().filter(|band| !self.keeps(band)).collect();
        let wanted = level_of(&Filter { bands: fitted, ..strip.correction.clone() }, self.rate_hz);
        let boost_db = wanted.highest_db() - wanted.mean_db(wanted.range());
        let request = BandRequest {
            ceiling: Some(Ceiling::level(boost_db.max(0.0), wanted.range())),
            ..BandRequest::new(&wanted, self.rate_hz, limits)
        };
        let fit = fit_bands(&request, progress)?;
        check_excess(&wanted, &fit, self.rate_hz)?;
        bands.extend(fit.bands);
        Ok((Eq { bands, gain_db: fit.gain_db, rate_hz: Some(self.rate_hz) }, fit.error_db))
    }

    fn correction(
        &self,
        strip: &Strip,
        notes: &mut Vec<String>,
        progress: &Progress,
    ) -> Result<Correction> {
        let Some(obstacle) = self.obstacle(strip) else {
            let Filter { bands, gain, .. } = strip.correction.clone();
            let eq = Eq { bands, gain_db: db_from_gain(gain), rate_hz: None };
            return Ok(Correction { eq, ..Correction::default() });
        };
        progress.announce("Fitting bands");
        let (eq, error_db) = self.fit(strip, progress).map_err(|why| why.about(&strip.subject))?;
        let remedy = if obstacle == TOO_MANY_BANDS { FEWER_BANDS } else { "" };
        notes.push(format!(
            "{}: {obstacle}, so this is the best fit with {} bands alone, \
             {error_db:.2} dB RMS from the whole correction's level.{remedy}",
            strip.subject,
            eq.bands.len()
        ));
        Ok(Correction { eq, ..Correction::default() })
    }
}

fn fir_inverts(filter: &Filter) -> bool {
    let fir = filter.fir.as_ref();
    fir.is_some_and(|fir| fir.taps[if fir.minimum_phase { 0 } else { peak_index(&fir.taps) }] < 0.0)
}

/// Whether an output plays an input together with another output.
fn shares_input(graph: &Graph, output: usize) -> bool {
    let mut own = graph.routes.iter().filter(|route| route.output == output);
    own.any(|own| {
        graph.routes.iter().any(|other| other.input == own.input && other.output != output)
    })
}

/// An output's strip: with its input's correction if that is `folded` in, and then None if the
/// inputs that it sums have different ones.
fn output_strip(graph: &Graph, inputs: &[Filter], output: usize, folded: bool) -> Option<Strip> {
    let routes: Vec<_> = graph.routes.iter().filter(|route| route.output == output).collect();
    let path = &graph.outputs[output];
    let (mut parts, mut fixed_bands) =
        (Vec::new(), path.alignment.bands.len() + path.protection.bands.len());
    if let Some(first) = routes.first().filter(|_| folded) {
        routes.iter().all(|route| inputs[route.input] == inputs[first.input]).then_some(())?;
        parts.push(inputs[first.input].clone());
    }
    if let [only] = routes[..] {
        fixed_bands += only.filter.bands.len();
        let own = graph.links_to(output).find(|l| l.input == only.input && l.filter.fir.is_some());
        parts.extend(
            own.map(|link| Filter { gain: only.filter.gain.abs().recip(), ..link.filter.clone() }),
        );
    }
    let correction = in_series(parts.iter().chain([&path.correction]));
    Some(Strip { subject: format!("Channel {}", output + 1), correction, fixed_bands })
}

fn check_fir_is_not_needed(profile: &Profile, graph: &Graph, output: usize) -> Result<()> {
    let (name, path) = (&profile.rig.outputs[output].name, &graph.outputs[output]);
    if path.protection.fir.is_some() {
        let cause = format!("Bands alone cannot carry the protection of {name}, an FIR filter.");
        return Err(
            Error::new(ErrorKind::Unsafe, cause).remedy("Export to a format with FIR filters.")
        );
    }
    let in_matrix = graph.links_to(output).any(|link| link.filter.fir.is_some());
    let turns_phase = path.correction.fir.as_ref().is_some_and(|fir| !fir.minimum_phase);
    if shares_input(graph, output) && (in_matrix || turns_phase) {
        let cause = format!("{name} adds to other loudspeakers by the phase of its FIR filter.");
        return Err(Error::new(ErrorKind::Unsupported, cause)
            .remedy("Design the system with --fir off, or export to a format with FIR filters."));
    }
    Ok(())
}

/// The profile as the export can carry it. `notes` says what was fitted, and how closely.
pub(super) fn as_needed(
    mut profile: Profile,
    options: &ExportOptions,
    rate_hz: f64,
    notes: &mut Vec<String>,
    progress: &Progress,
) -> Result<Profile> {
    let Some(limit) = options.band_limit() else { return Ok(profile) };
    profile.cover_channels(1);
    let usual = profile.setup().settings.tune.bands;
    let fitter = Fitter { usual, format: options.format, limit, rate_hz };
    let (graph, played) =
        (profile.graph(rate_hz, profile.channels())?.whole()?, profile.played_channels());
    played.iter().try_for_each(|&output| check_fir_is_not_needed(&profile, &graph, output))?;
    if crate::positions::cancels_crosstalk(&profile) {
        notes.push("Crosstalk cancellation is not exported: bands cannot mix channels.".into());
    }
    let taste = Filter { bands: graph.taste.clone(), ..Filter::default() };
    let inputs: Vec<Filter> = graph.inputs.iter().map(|own| in_series([&taste, own])).collect();
    let strips = |folded| -> Option<Vec<Strip>> {
        played.iter().map(|&output| output_strip(&graph, &inputs, output, folded)).collect()
    };
    // Fitted into each on its own, an input's correction would spoil the sum of its loudspeakers.
    let is_sound = |(strip, &n): (&Strip, &usize)| {
        !shares_input(&graph, n) || fitter.obstacle(strip).is_none()
    };
    let folded = strips(true).filter(|strips| strips.iter().zip(&played).all(is_sound));
    let apart = if folded.is_some() { &[][..] } else { &inputs };
    let outputs = folded.or_else(|| strips(false)).unwrap_or_default();
    let setup = profile.setup_mut();
    (setup.taste, setup.inputs, setup.matrix) = Default::default();
    let count = apart.len() + outputs.len();
    for (input, correction) in apart.iter().cloned().enumerate() {
        let strip = Strip { subject: format!("Input {}", input + 1), correction, fixed_bands: 0 };
        setup.inputs.insert(input, fitter.correction(&strip, notes, &progress.step(input, count))?);
        let routes = setup.routes.iter_mut().filter(|route| route.input == input);
        routes.filter(|_| fir_inverts(&strip.correction)).for_each(|route| route.gain *= -1.0);
    }
    for (step, (strip, &output)) in (apart.len()..).zip(outputs.iter().zip(&played)) {
        let feed = profile.feed_mut(output);
        feed.correction = fitter.correction(strip, notes, &progress.step(step, count))?;
        feed.alignment.inverted ^= fir_inverts(&strip.correction);
    }
    let is_subwoofer = |output: usize| profile.rig.outputs[output].role == Role::Subwoofer;
    let subwoofers: Vec<_> =
        outputs.iter().zip(&played).filter(|own| is_subwoofer(*own.1)).collect();
    let is_refitted = subwoofers.iter().any(|own| fitter.obstacle(own.0).is_some());
    if subwoofers.len() > 1 && is_refitted && limit < usize::MAX {
        let is_pass = |band: &&Band| band.kind != BandKind::AllPass;
        let taken = subwoofers.iter().map(|&(_, &output)| {
            let path = &graph.outputs[output];
            path.alignment.bands.iter().filter(is_pass).count() + path.protection.bands.len()
        });
        notes.push(format!(
            "Fitting changes how the subwoofers add at the seats, by more than those errors. To keep \
             them even, run `lineal system` again with --sections {}.",
            limit.saturating_sub(taken.max().unwrap_or(0))
        ));
    }
    let all = outputs.iter().map(|strip| &strip.correction).chain(apart);
    if all.filter_map(|filter| filter.fir.as_ref()).any(|fir| !fir.minimum_phase) {
        notes.push("What the FIR filters do to phase, timing and reverberation is lost.".into());
    }
    Ok(profile)
}
