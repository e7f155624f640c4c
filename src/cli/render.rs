//! `lineal render`: the plugin's real-time path, on a file.

use super::Summary;
use super::inputs::{profile, refuse_to_overwrite};
use super::output::note;
use lineal_formats::{AudioReader, WavWriter};
use lineal_profile::Output;
use lineal_realtime::{Controls, Listen, RenderSummary, Renderer, SpeakerControls};
use lineal_signal::{Error, Progress, Result, units};
use serde_json::json;
use std::path::PathBuf;

const PIECE_FRAMES: usize = 1 << 14;

/// Play an audio file through a profile, as the plugin would
#[derive(clap::Args)]
pub struct Arguments {
    profile: PathBuf,
    input: PathBuf,
    /// Written as 32-bit float (RF64 past 4 GB), time-aligned with the input and as long
    output: PathBuf,
    /// What to hear; all but `corrected` need a loudspeaker model
    #[arg(long, value_enum, default_value = "corrected")]
    listen: Heard,
    /// Leave the room out of the modelled loudspeaker
    #[arg(long)]
    no_room: bool,
    /// The share of the predistortion
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0)]
    amount: f32,
    /// How much more gain there is before the loudspeaker than when its model was measured
    #[arg(long, value_name = "DB", default_value_t = 0.0, allow_negative_numbers = true)]
    drive_offset: f32,
    /// The loudness-matched bypass, to compare the correction with
    #[arg(long)]
    bypass: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Heard {
    /// What the loudspeaker should be fed
    Corrected,
    /// The modelled loudspeaker
    Speaker,
    /// The model without its distortion
    Linearized,
    /// The distortion alone
    Distortion,
}

impl Arguments {
    fn controls(&self) -> Result<Controls> {
        let limit_db = f64::from(SpeakerControls::DRIVE_OFFSET_LIMIT_DB);
        Error::check_within("--amount", self.amount.into(), 0.0, 100.0, "%")?;
        Error::check_within("--drive-offset", self.drive_offset.into(), -limit_db, limit_db, "dB")?;
        let listen = match self.listen {
            Heard::Corrected => Listen::Corrected,
            Heard::Speaker => Listen::Speaker,
            Heard::Linearized => Listen::Linearized,
            Heard::Distortion => Listen::Distortion,
        };
        let speaker = SpeakerControls {
            listen,
            listen_with_room: !self.no_room,
            amount: self.amount / 100.0,
            drive_offset_db: self.drive_offset,
            ..SpeakerControls::default()
        };
        Ok(Controls { bypass: self.bypass, speaker, ..Controls::default() })
    }
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    refuse_to_overwrite([&arguments.profile, &arguments.input], &arguments.output)?;
    let controls = arguments.controls()?;
    let profile = profile(&arguments.profile)?;
    if controls.speaker.listen != Listen::Corrected
        && profile.rig.outputs.iter().all(|output| output.model.is_none())
    {
        return Err(Error::invalid("The profile has no loudspeaker model to listen to.")
            .remedy("Fit one with `lineal model`.")
            .about(arguments.profile.display()));
    }
    if controls.speaker.listen != Listen::Corrected {
        let models = profile.rig.outputs.iter().filter_map(|output| output.model.as_deref());
        models.filter_map(lineal_speaker::listening_warning).for_each(note);
    } else {
        let is_off = |output: &&Output| output.model.as_ref().is_some_and(|model| !model.applied);
        for output in profile.rig.outputs.iter().filter(is_off) {
            note(format!("{} has a model, but its predistortion is off.", output.name));
        }
    }
    let mut input = AudioReader::open(&arguments.input)?;
    let rate_hz = input.rate_hz();
    let mut renderer = Renderer::new(&profile, rate_hz, input.channels(), controls)?;
    let channels = renderer.output_channels();
    let mut output = WavWriter::create(&arguments.output, rate_hz, channels)?;
    progress.announce("Rendering");
    let mut frames = 0;
    loop {
        let piece = input.read(PIECE_FRAMES)?;
        if piece.frames() == 0 {
            break;
        }
        output.write(&renderer.process(&piece).channels)?;
        frames += piece.frames() as u64;
        progress.set(input.frames().map_or(0.0, |all| frames as f64 / all as f64))?;
    }
    if frames == 0 {
        return Err(Error::invalid("It holds no samples.").about(arguments.input.display()));
    }
    output.write(&renderer.finish().channels)?;
    output.finish()?;

    let RenderSummary { latency_frames, headroom_db, limiter_db, speaker } = renderer.summary();
    let latency_ms = units::ms_from_frames(latency_frames as f64, rate_hz);
    let mut lines = vec![
        format!(
            "Wrote {}: {:.2} s at {} Hz.",
            arguments.output.display(),
            frames as f64 / rate_hz,
            rate_hz
        ),
        format!(
            "Headroom {headroom_db:.1} dB. Latency in a host {latency_ms:.2} ms, taken out here."
        ),
    ];
    if limiter_db > 0.0 {
        lines.push(format!("A limiter turned peaks down by up to {limiter_db:.1} dB."));
    }
    if speaker.faded > 0.01 {
        lines.push(
            "Predistortion faded out where the sound was too loud or too deep to correct.".into(),
        );
    }
    let json = json!({
        "output": arguments.output.to_string_lossy(),
        "rate_hz": rate_hz,
        "channels": channels,
        "frames": frames,
        "latency_ms": latency_ms,
        "headroom_db": headroom_db,
        "guard_db": limiter_db,
        "predistortion_faded": speaker.faded,
    });
    Ok(Summary { text: lines.join("\n"), json })
}
