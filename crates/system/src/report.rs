//! What a system is like, for people and for programs.

use crate::align::midrange;
use crate::evidence::Evidence;
use crate::retune::latency_ms;
use crate::{BassReport, HeardBass, LeftOut, Retuned, Summation, SupportReport, clock};
use lineal_profile::{Alignment, MAX_DELAY_MS, Profile, Role};
use lineal_signal::Result;
use lineal_signal::units::SPEED_OF_SOUND_M_PER_S;
use serde::Serialize;
use std::fmt;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct AlignedLoudspeaker {
    /// Its channel, from 0.
    pub output: usize,
    pub name: String,
    pub role: Role,
    pub delay_ms: f64,
    pub delay_m: f64,
    pub gain_db: f64,
    pub inverted: bool,
    /// As measured at the first seat, against the nearest main. Its electronics' delay is in it.
    pub further_m: Option<f64>,
    /// A main's midrange as measured there, against the quietest main's.
    pub louder_db: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SystemReport {
    /// Those that are measured.
    pub loudspeakers: Vec<AlignedLoudspeaker>,
    pub summation: Option<Summation>,
    /// For each group of two or more, and for one that plays without mains.
    pub subwoofers: Vec<BassReport>,
    /// Known only to the design itself.
    pub support: Option<SupportReport>,
    pub tuning: Option<Retuned>,
    pub latency_ms: f64,
    /// Whole sentences on what the user may not expect.
    pub notes: Vec<String>,
}

fn metres(ms: f64) -> f64 {
    ms / 1000.0 * SPEED_OF_SOUND_M_PER_S
}

impl SystemReport {
    /// The active set-up as it stands, however it was made, with no `tuning`. It starts no thread.
    pub fn of(profile: &Profile) -> Result<Self> {
        profile.validate()?;
        Self::of_alignment(profile, &Evidence::new(profile)?)
    }

    pub(crate) fn empty(profile: &Profile) -> Self {
        let (loudspeakers, subwoofers, support, notes) = Default::default();
        Self {
            loudspeakers,
            summation: None,
            subwoofers,
            support,
            tuning: None,
            latency_ms: latency_ms(profile),
            notes,
        }
    }

    pub(crate) fn of_alignment(profile: &Profile, evidence: &Evidence) -> Result<Self> {
        let mut report = Self::empty(profile);
        for output in evidence.members() {
            let Some(feed) = profile.feed(output) else { continue };
            let Alignment { delay_ms, gain_db, inverted, .. } = feed.alignment;
            let (name, role) =
                (profile.rig.outputs[output].name.clone(), profile.rig.outputs[output].role);
            let (delay_m, further_m, louder_db) = (metres(delay_ms), None, None);
            report.loudspeakers.push(AlignedLoudspeaker {
                output,
                name,
                role,
                delay_ms,
                delay_m,
                gain_db,
                inverted,
                further_m,
                louder_db,
            });
        }
        if report.loudspeakers.len() > 1
            && clock::check(profile, &evidence.members(), MAX_DELAY_MS).is_ok()
        {
            report.add_differences(evidence)?;
        }
        let near = evidence.with_role(&[Role::Main, Role::Way, Role::Subwoofer]);
        let groups = evidence.subwoofer_groups(profile);
        if !groups.is_empty() && clock::check(profile, &near, clock::NEAR_MS).is_ok() {
            report.summation = Summation::of(profile, evidence)?;
            let has_mains = !evidence.loudspeakers(profile).is_empty();
            for group in groups.iter().filter(|group| group.len() > 1 || !has_mains) {
                report.subwoofers.push(BassReport::of(profile, evidence, group)?);
            }
        }
        Ok(report)
    }

    fn add_differences(&mut self, evidence: &Evidence) -> Result<()> {
        let mains = evidence.with_role(&[Role::Main]);
        let Some(first) = mains.first().map(|&n| evidence.bare(n, 0)).transpose()? else {
            return Ok(());
        };
        let (mut nearest_m, mut quietest_db) = (f64::MAX, f64::MAX);
        for own in &mut self.loudspeakers {
            let arrival = evidence.bare(own.output, 0)?;
            let further_m = metres(arrival.lag_behind(&first).ms);
            own.further_m = Some(further_m);
            if own.role == Role::Main {
                let level_db = arrival.level_db(midrange(evidence.rate_hz));
                own.louder_db = Some(level_db);
                (nearest_m, quietest_db) = (nearest_m.min(further_m), quietest_db.min(level_db));
            }
        }
        for own in &mut self.loudspeakers {
            own.further_m = own.further_m.map(|m| m - nearest_m);
            own.louder_db = own.louder_db.map(|db| db - quietest_db);
        }
        Ok(())
    }
}

impl fmt::Display for AlignedLoudspeaker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, delay_ms, delay_m, gain_db, .. } = self;
        let (role, polarity) =
            (self.role.name().to_lowercase(), if self.inverted { ", inverted" } else { "" });
        write!(
            f,
            "{name} ({role}): {delay_ms:.2} ms ({delay_m:.2} m), {gain_db:+.1} dB{polarity}"
        )?;
        let further = self.further_m.filter(|m| m.abs() >= 0.005).map(|m| {
            format!(
                "{:.2} m {} than the nearest main",
                m.abs(),
                if m > 0.0 { "further" } else { "nearer" }
            )
        });
        let louder = self
            .louder_db
            .filter(|db| *db >= 0.05)
            .map(|db| format!("{db:.1} dB louder than the quietest"));
        let differences: Vec<String> = further.into_iter().chain(louder).collect();
        if !differences.is_empty() {
            write!(f, ". It was heard {}.", differences.join(" and "))?;
        }
        Ok(())
    }
}

impl fmt::Display for BassReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { range, before, after, .. } = self;
        writeln!(f, "{} as one source, {range}: {}", self.names.join(", "), self.method.name())?;
        writeln!(f, "  {:<34}{:>8}{:>8}", "dB", "Before", "After")?;
        let mut rows = vec![
            ("Tone error".to_string(), [before.tone_error_db, after.tone_error_db]),
            ("Spread from seat to seat".into(), [before.spread_db, after.spread_db]),
            ("Energy after 150 ms".into(), [before.late_db, after.late_db]),
            ("Output given up".into(), [before.loss_db, after.loss_db]),
        ];
        let seats = self.seats.iter().zip(&self.seat_errors_db);
        rows.extend(seats.map(|(seat, both)| (format!("Tone error at {}", seat.name), *both)));
        for (what, [before, after]) in rows {
            writeln!(f, "  {what:<34}{before:>8.2}{after:>8.2}")?;
        }
        if let Some(LeftOut { seat, before_db, after_db }) = &self.left_out {
            writeln!(
                f,
                "  Left out of a trial design, {seat} went from {before_db:.2} to {after_db:.2} dB."
            )?;
        }
        for HeardBass { input, bypassed, corrected } in &self.heard {
            writeln!(f, "{input} as heard, with the mains and the tuning, {range}")?;
            writeln!(f, "  {:<34}{:>8}{:>8}", "dB", "Bypass", "Tuned")?;
            for (what, before, after) in [
                ("Tone error", bypassed.tone_error_db, corrected.tone_error_db),
                ("Spread from seat to seat", bypassed.spread_db, corrected.spread_db),
                ("Energy after 150 ms", bypassed.late_db, corrected.late_db),
            ] {
                writeln!(f, "  {what:<34}{before:>8.2}{after:>8.2}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for SystemReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut alignment = String::new();
        if let Some(Summation { crossover_hz, before_db, after_db, .. }) = &self.summation {
            alignment += &format!(
                "Through the {crossover_hz:.0} Hz crossover the sum is {:.1} dB short of perfect; \
                 unaligned it is {:.1} dB.\n",
                after_db.abs(),
                before_db.abs()
            );
        }
        if self.loudspeakers.len() > 1 {
            alignment.extend(self.loudspeakers.iter().map(|own| format!("{own}\n")));
        }
        let mut parts = vec![alignment];
        parts.extend(self.subwoofers.iter().map(ToString::to_string));
        parts.extend(self.support.as_ref().map(ToString::to_string));
        parts.extend(self.tuning.as_ref().map(ToString::to_string));
        if self.latency_ms > 0.0 && !(self.subwoofers.is_empty() && self.support.is_none()) {
            parts.push(format!("The latency is {:.1} ms.", self.latency_ms));
        }
        parts.push(self.notes.join("\n"));
        let parts: Vec<&str> =
            parts.iter().map(|part| part.trim_end()).filter(|part| !part.is_empty()).collect();
        f.write_str(&parts.join("\n\n"))
    }
}
