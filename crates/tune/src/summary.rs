//! What a tuning did, for people and for programs.

use crate::{Curves, Reason, Scope, Source, ToneError, Unfollowed, correction, unfollowed};
use lineal_profile::Profile;
use lineal_signal::units::ms_from_frames;
use lineal_signal::{Band, Range, Result};
use serde::Serialize;
use std::fmt;

/// Less of the range asked for than this may go uncorrected without remark.
const REMARKABLE_OCTAVES: f64 = 0.1;
const REMARKABLE_DB: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Tuning {
    pub target: String,
    /// One for each of [`Source::all`].
    pub loudspeakers: Vec<LoudspeakerTuning>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct LoudspeakerTuning {
    pub name: String,
    pub source: Source,
    /// The source's input or output, from 0.
    pub channel: usize,
    pub positions: usize,
    pub usable_range: Range,
    pub range: Range,
    pub tone_error: ToneError,
    /// The highest and the lowest gain at any frequency, against the mean over the usable range.
    pub boost_db: f64,
    pub cut_db: f64,
    pub bands: Vec<Band>,
    pub gain_db: f64,
    pub fir_taps: usize,
    pub latency_ms: f64,
    /// Where tuning does not aim for the target.
    pub unfollowed: Vec<Unfollowed>,
    /// Whole sentences on what the user may not expect.
    pub notes: Vec<String>,
}

impl Tuning {
    /// Describes a profile's correction, however it was made.
    pub fn of(profile: &Profile) -> Result<Self> {
        let of = |source| LoudspeakerTuning::of(profile, source);
        Ok(Self {
            target: profile.setup().settings.tune.target.name.clone(),
            loudspeakers: Source::all(profile).into_iter().map(of).collect::<Result<_>>()?,
        })
    }
}

impl LoudspeakerTuning {
    fn of(profile: &Profile, source: Source) -> Result<Self> {
        let (own, settings) = (source.correction(profile), &profile.setup().settings.tune);
        let survey = source.survey(profile)?;
        let Curves { range, tone_error, .. } = Curves::with_survey(profile, source, &survey, 0.0)?;
        let response = correction::tuned_response(&own, survey.grid_hz(), survey.rate_hz);
        let (Source::Input(channel) | Source::Output(channel)) = source;
        let mean_db = response.mean_db(survey.usable);
        let boost_db = response.highest_db() - mean_db;
        let fir = own.fir.as_deref();
        let mut notes = Vec::new();
        if let Err(error) = Scope::new(&survey, settings) {
            notes.push(format!("{} It was left as it was.", error.cause));
        } else if settings
            .range
            .is_some_and(|asked| asked.octaves() > range.octaves() + REMARKABLE_OCTAVES)
        {
            notes.push(format!(
                "Only {range} is corrected: in the rest of the range the loudspeaker rolls off, \
                 or the measurement ends or is noisy."
            ));
        }
        if boost_db > settings.max_boost_db + REMARKABLE_DB {
            notes.push(format!("The boost is over its limit of {} dB.", settings.max_boost_db));
        }
        Ok(Self {
            name: source.name(profile),
            source,
            channel,
            positions: survey.positions.len(),
            usable_range: survey.usable,
            range,
            tone_error,
            boost_db,
            cut_db: response.levels_db().iter().copied().fold(f64::MAX, f64::min) - mean_db,
            bands: own.eq.bands.clone(),
            gain_db: own.eq.gain_db,
            fir_taps: fir.map_or(0, |path| path.taps.len()),
            latency_ms: fir
                .map_or(0.0, |path| ms_from_frames(path.lead_frames as f64, path.rate_hz)),
            unfollowed: unfollowed(&survey, settings).unwrap_or_default(),
            notes,
        })
    }
}

impl fmt::Display for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Target: {}", self.target)?;
        self.loudspeakers.iter().try_for_each(|loudspeaker| write!(f, "\n{loudspeaker}"))
    }
}

impl fmt::Display for LoudspeakerTuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, positions, range, boost_db, cut_db, fir_taps, latency_ms, .. } = self;
        let ToneError { before_db, predicted_db, verified_db } = self.tone_error;
        let plural = if *positions == 1 { "" } else { "s" };
        writeln!(f, "{name}: {positions} position{plural}, {range}")?;
        write!(f, "  Tone error  {before_db:.2} dB before, {predicted_db:.2} dB predicted")?;
        verified_db.map_or(Ok(()), |db| write!(f, ", {db:.2} dB verified"))?;
        writeln!(f, "\n  Correction  {cut_db:+.1} to {boost_db:+.1} dB")?;
        if *fir_taps > 0 {
            writeln!(f, "  FIR filter  {fir_taps} taps, {latency_ms:.1} ms of latency")?;
        }
        for (index, missed) in
            self.unfollowed.iter().filter(|own| own.reason != Reason::OutsideRange).enumerate()
        {
            writeln!(f, "  {:<10}  {missed}", if index == 0 { "Off target" } else { "" })?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "  {note}"))?;
        f.write_str(&band_table(&self.bands))
    }
}

/// A heading and a line for each band; nothing if there are none.
pub fn band_table(bands: &[Band]) -> String {
    let mut table = String::new();
    if !bands.is_empty() {
        table += &format!("  {:>4}  {:<15} {:>9} {:>7} {:>6}\n", "Band", "Kind", "Hz", "dB", "Q");
    }
    for (number, band) in (1..).zip(bands) {
        let Band { kind, frequency_hz, gain_db, q, locked } = band;
        let (kind, lock) = (kind.name(), if *locked { "  locked" } else { "" });
        table += &format!(
            "  {number:>4}  {kind:<15} {frequency_hz:>9.1} {gain_db:>+7.2} {q:>6.2}{lock}\n"
        );
    }
    table
}
