//! `lineal level`: the sound levels of a recording.

use super::Summary;
use super::inputs::refuse_to_overwrite;
use super::track::Track;
use lineal_formats::write_atomically;
use lineal_live::{LevelMeter, Levels, Source};
use lineal_profile::settings::live::{LevelLimit, Span, Weighting};
use lineal_signal::{Error, ErrorKind, Progress, Result};
use serde_json::json;
use std::path::PathBuf;

/// Give the highest A- and C-weighted sound levels of a recording, and log them
#[derive(clap::Args)]
pub struct Arguments {
    /// What a microphone heard
    recording: PathBuf,
    /// The dB SPL of a sine at full scale; without it, levels are in dBFS
    #[arg(long, value_name = "DB")]
    full_scale: Option<f64>,
    /// The recording's channel that has the microphone, from 1
    #[arg(long, value_name = "N")]
    channel: Option<usize>,
    /// Warn above this, such as LAeq15=99 or LCpeak=135
    #[arg(long, value_name = "LEVEL=DB", requires = "full_scale", value_parser = limit)]
    limit: Option<LevelLimit>,
    /// Write each second's levels
    #[arg(long, value_name = "FILE.csv")]
    log: Option<PathBuf>,
}

fn limit(text: &str) -> Result<LevelLimit> {
    let parsed = text.split_once('=').and_then(|(symbol, db)| {
        let is_named = |(weighting, span): &(Weighting, Span)| {
            span.symbol(*weighting).eq_ignore_ascii_case(symbol)
        };
        let (weighting, span) = Levels::kinds().find(is_named)?;
        Some(LevelLimit { weighting, span, db_spl: db.parse().ok()? })
    });
    parsed.ok_or_else(|| {
        Error::invalid(
            "A limit is LA or LC, then F, S, peak, eq1, eq15 or eq60, then = and the level.",
        )
    })
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let Arguments { recording, full_scale, channel, limit, log } = arguments;
    Error::check_within("The level of full scale", full_scale.unwrap_or(0.0), 0.0, 200.0, "dB")?;
    limit.as_ref().map_or(Ok(()), LevelLimit::validate)?;
    log.iter().try_for_each(|path| refuse_to_overwrite([&recording], path))?;
    let track = Track::microphone(&recording, channel)?;
    let (mut meter, mut read) = (LevelMeter::new(track.rate_hz())?, track.open()?);
    let mut seconds = Vec::new();
    while let samples @ [_, ..] = &read(1 << 16)?[..] {
        progress.check()?;
        seconds.extend(meter.add(samples, full_scale.unwrap_or(0.0)));
    }
    if seconds.is_empty() {
        let why = Error::new(ErrorKind::CutShort, "It is shorter than a second.");
        return Err(why.about(recording.display()));
    }
    seconds.extend(meter.end_second(full_scale.unwrap_or(0.0)));
    let unit = if full_scale.is_some() { "dB SPL" } else { "dBFS" };
    let (mut text, mut json) = (String::new(), json!({ "seconds": seconds.len(), "unit": unit }));
    // An equivalent level counts once its time is full, or else over the whole recording.
    let counted = |span: Span| &seconds[span.seconds().min(seconds.len()) - 1..];
    let highest_db = |weighting, span| {
        counted(span).iter().map(|levels| levels.db(weighting, span)).fold(f64::MIN, f64::max)
    };
    for (weighting, span) in Levels::kinds() {
        let db = highest_db(weighting, span);
        text += &format!("{:<7}{db:>6.1} {unit}", span.symbol(weighting));
        let is_short = counted(span)[0].is_provisional(span);
        text.extend(is_short.then(|| format!(", over the {} s that there are", seconds.len())));
        text.push('\n');
        json[span.symbol(weighting)] = json!(db);
    }
    let clipped = seconds.iter().filter(|levels| levels.clipped).count();
    let is_over = |levels: &&Levels| limit.is_some_and(|limit| levels.excess_db(limit) > 0.0);
    let over = seconds.iter().filter(is_over).count();
    text.extend(
        (clipped > 0)
            .then(|| format!("It clips in {clipped} s, where the true levels are higher.\n")),
    );
    if let Some(LevelLimit { weighting, span, db_spl }) = limit {
        let (symbol, excess_db) = (span.symbol(weighting), highest_db(weighting, span) - db_spl);
        let gap_db = excess_db.abs();
        text += &match over {
            _ if excess_db > 0.0 => format!(
                "{symbol} passes the limit of {db_spl} dB by up to {gap_db:.1} dB, for {over} s.\n"
            ),
            0 => format!("{symbol} stays {gap_db:.1} dB under the limit of {db_spl} dB.\n"),
            _ => format!(
                "{symbol} stays {gap_db:.1} dB under the limit of {db_spl} dB. The mean since the start, which a meter shows until then, was over it for {over} s.\n"
            ),
        };
        json["over_limit_db"] = json!(excess_db);
    }
    (json["clipped_seconds"], json["seconds_over_limit"]) = (json!(clipped), json!(over));
    if let Some(path) = log {
        let rows = seconds.iter().map(|levels| levels.csv_row(limit) + "\n");
        let csv: String = std::iter::once(Levels::csv_header() + "\n").chain(rows).collect();
        write_atomically(&path, csv.as_bytes())?;
        text += &format!("Wrote {}.\n", path.display());
    }
    Ok(Summary { text, json })
}
