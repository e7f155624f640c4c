//! `lineal import`: other programs' filters, into a profile.

use super::Summary;
use super::inputs::refuse_to_overwrite;
use lineal_formats::{
    ImportOptions, Imported, import, open_profile, peak_ms_and_gain_db, write_profile,
};
use lineal_profile::{Fir, Inputs, MAX_CHANNELS, Opened, Profile};
use lineal_signal::{Progress, Result};
use lineal_tune::band_table;
use serde_json::json;
use std::path::PathBuf;

/// Put another program's filters into a profile
#[derive(clap::Args)]
pub struct Arguments {
    /// Equalizer APO or REW filter text, CamillaDSP configurations, miniDSP biquads, or FIR
    /// filters as audio or text; several are played in series.
    /// Name raw PCM as FILE@FORMAT:RATE[:CHANNELS], such as room.pcm@f32le:44100
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The profile to write. If it exists, the filters go into it and its other channels stay
    #[arg(short, long, value_name = "P.json")]
    output: PathBuf,
    /// Start from this profile instead, and leave its file as it is
    #[arg(long, value_name = "P.json")]
    into: Option<PathBuf>,
    /// Import only this channel: a number from 1, left or right
    #[arg(long, value_name = "N", value_parser = channel_index)]
    channel: Option<usize>,
    /// The sample rate that raw biquads or taps as text were made for
    #[arg(long, value_name = "HZ")]
    rate: Option<f64>,
    /// An audio file's channels are a matrix (LL, LR, RL, RR), not one for each loudspeaker
    #[arg(long)]
    matrix: bool,
    /// Of several devices in an Equalizer APO configuration, the one with these words in its name
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// What Equalizer APO's channel names stand for: quad, 5.1 or 7.1 [default: the rig's]
    #[arg(long)]
    layout: Option<Inputs>,
}

fn channel_index(text: &str) -> Result<usize, String> {
    match (text.to_lowercase().as_str(), text.parse::<usize>()) {
        ("l" | "left", _) => Ok(0),
        ("r" | "right", _) => Ok(1),
        (_, Ok(number @ 1..=MAX_CHANNELS)) => Ok(number - 1),
        _ => Err(format!("give left, right or a number from 1 to {MAX_CHANNELS}")),
    }
}

impl Arguments {
    fn base(&self) -> Result<Opened> {
        let has_content = self.output.metadata().is_ok_and(|file| file.len() > 0);
        let path = self.into.as_ref().or(has_content.then_some(&self.output));
        let new = || Ok(Opened { profile: Profile::default(), warnings: Vec::new() });
        path.map_or_else(new, |path| open_profile(path))
    }
}

fn describe_fir(input: usize, fir: &Fir, is_protection: bool) -> (String, serde_json::Value) {
    let (input, taps, rate_hz) = (input + 1, fir.taps.len(), fir.rate_hz);
    let (peak_ms, gain_db) = peak_ms_and_gain_db(fir);
    let what = if is_protection { "protection".into() } else { format!("from input {input}") };
    let text = format!(
        "  FIR {what}: {taps} taps at {rate_hz} Hz, peak at {peak_ms:.1} ms, gain {gain_db:.1} dB\n"
    );
    let json = json!({
        "input": input, "taps": taps, "rate_hz": rate_hz,
        "peak_ms": peak_ms, "gain_db": gain_db, "protection": is_protection,
    });
    (text, json)
}

fn describe(profile: &Profile, channel: usize) -> (String, serde_json::Value) {
    let (output, feed) =
        (&profile.rig.outputs[channel], profile.feed(channel).cloned().unwrap_or_default());
    let (eq, alignment, protection) = (&feed.correction.eq, &feed.alignment, &output.protection);
    let mut text = match profile.rig.inputs {
        Inputs::EachChannel => "Every channel".into(),
        _ => format!("Channel {}", channel + 1),
    };
    text += &format!(": gain {:.2} dB", eq.gain_db + protection.trim_db);
    if alignment.delay_ms > 0.0 {
        text += &format!(", delay {:.2} ms", alignment.delay_ms);
    }
    if alignment.inverted {
        text += ", inverted";
    }
    text += "\n";
    let routes: Vec<_> =
        profile.setup().routes.iter().filter(|own| own.output == output.id).collect();
    if !matches!(routes[..], [only] if (only.input, only.gain) == (channel, 1.0)) {
        text.extend(
            routes
                .iter()
                .map(|own| format!("  From input {}, times {:.3}\n", own.input + 1, own.gain)),
        );
    }
    text += &band_table(&[&protection.bands[..], &alignment.crossover, &eq.bands].concat());
    let paths = profile.setup().matrix.iter().filter(|path| path.output == output.id);
    let own = [(&feed.correction.fir, false), (&protection.fir, true)].into_iter();
    let own = own.filter_map(|(fir, is_protection)| {
        Some(describe_fir(channel, fir.as_ref()?, is_protection))
    });
    let (lines, firs): (String, Vec<_>) =
        paths.map(|path| describe_fir(path.input, &path.fir, false)).chain(own).unzip();
    let json = json!({
        "channel": channel + 1, "eq": eq, "alignment": alignment, "fir": firs, "routes": routes,
        "protection": { "bands": protection.bands, "trim_db": protection.trim_db },
    });
    (text + &lines, json)
}

pub fn run(arguments: Arguments, _: &Progress) -> Result<Summary> {
    refuse_to_overwrite(&arguments.files, &arguments.output)?;
    let Arguments { channel, rate: rate_hz, matrix, layout, .. } = arguments;
    let options =
        ImportOptions { channel, rate_hz, matrix, layout, device: arguments.device.clone() };
    let base = arguments.base()?;
    let Imported { profile, channels, mut notes } =
        import(&base.profile, &arguments.files, &options)?;
    write_profile(&arguments.output, &profile)?;
    notes.extend(base.warnings.iter().map(|warning| format!("Warning: {warning}")));

    let (mut text, channels): (String, Vec<_>) =
        channels.into_iter().map(|channel| describe(&profile, channel)).unzip();
    for (&input, own) in &profile.setup().inputs {
        text += &format!("Input {}:\n{}", input + 1, band_table(&own.eq.bands));
        text.extend(own.fir.iter().map(|fir| describe_fir(input, fir, false).0));
    }
    text.extend(notes.iter().map(|note| format!("{note}\n")));
    text += &format!("Wrote {}.", arguments.output.display());
    let output = arguments.output.to_string_lossy();
    Ok(Summary { text, json: json!({ "output": output, "channels": channels, "notes": notes }) })
}
