//! One self-contained HTML page about a profile: no script, and nothing fetched from elsewhere.

mod chart;
mod distortion;
mod html;
mod response;
mod system;
mod time;

use html::{Page, escaped};
use lineal_profile::{Graph, Profile};
use lineal_signal::Result;
use lineal_signal::units::ms_from_frames;
use lineal_tune::Source;
use std::time::SystemTime;

const STYLE: &str = include_str!("style.css");
/// Where nothing in the profile has a rate of its own.
const USUAL_RATE_HZ: f64 = 48_000.0;

fn rate_hz(profile: &Profile) -> f64 {
    let setup = profile.setup();
    let corrections = || setup.inputs.values().chain(setup.feeds.values().map(|f| &f.correction));
    let firs = corrections().flat_map(|own| &own.fir).chain(setup.matrix.iter().map(|p| &p.fir));
    let rates_hz =
        firs.map(|fir| fir.rate_hz).chain(corrections().filter_map(|own| own.eq.rate_hz));
    rates_hz.into_iter().next().unwrap_or(USUAL_RATE_HZ)
}

fn write_overview(page: &mut Page, profile: &Profile, graph: &Graph) {
    let (setup, calibration) = (profile.setup(), &profile.measurements.calibration);
    let now = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let latency_ms = ms_from_frames(graph.latency_frames() as f64, graph.rate_hz);
    page.paragraph(&profile.notes);
    page.figures(&[
        ("Date", now.split('T').next().unwrap_or_default().into()),
        ("Set-up", setup.name.clone()),
        ("Target", setup.settings.tune.target.name.clone()),
        ("Headroom", format!("{:.1} dB", graph.headroom_db)),
        ("Filter latency", format!("{latency_ms:.1} ms")),
        ("Microphone calibration", calibration.as_ref().map_or("None".into(), |c| c.name.clone())),
    ]);
    if let Some(db) = setup.reference_db_spl {
        page.paragraph(&format!("The reference level is {db:.1} dB SPL, with Volume at 0 dB."));
    }
    if profile.rig.outputs.is_empty() {
        page.paragraph("This profile holds no measurement and no correction.");
    }
    if profile.is_tuning_stale() {
        page.paragraph("The measurements or the settings have changed since it was tuned.");
    }
    graph.faults.iter().for_each(|fault| page.paragraph(&fault.to_string()));
    system::write_outputs(page, profile);
    page.section("Taste", |page| {
        system::write_bands(page, &graph.taste);
        Ok(())
    });
}

/// Of the active set-up. A part that cannot be worked out says why in its place, and the rest is
/// still shown.
pub fn report(profile: &Profile) -> Result<String> {
    profile.validate()?;
    let graph = profile.graph(rate_hz(profile), profile.channels())?;
    let title = if profile.name.is_empty() { "Lineal report" } else { &profile.name };
    let mut page = Page::default();
    page.heading(1, title);
    write_overview(&mut page, profile, &graph);
    let (sources, has_room) = (Source::all(profile), !profile.is_headphones());
    page.section("Left and right", |page| response::compare(page, profile, &sources));
    for input in 0..profile.rig.inputs.count() {
        let (source, name) = (Source::Input(input), profile.rig.inputs.name(input));
        let (is_summed, correction) = (sources.contains(&source), source.correction(profile));
        if is_summed {
            page.heading(2, &format!("{name}: all that plays it"));
            page.section("Response", |page| response::write(page, profile, source));
            page.section("Time", |page| time::write(page, profile, source));
        } else if !correction.is_empty() {
            page.heading(2, &format!("{name} input"));
        }
        page.section("Correction", |page| {
            system::write_correction(page, &correction);
            Ok(())
        });
    }
    for channel in profile.played_channels() {
        let source = Source::Output(channel);
        page.heading(2, &source.name(profile));
        if sources.contains(&source) {
            page.section("Response", |page| response::write(page, profile, source));
            page.section("Time", |page| time::write(page, profile, source));
        } else if has_room {
            response::write_alone(&mut page, profile, &graph, channel);
        }
        page.section("Correction", |page| {
            system::write_output_correction(page, profile, channel);
            Ok(())
        });
        if has_room {
            page.section("Distortion", |page| distortion::write(page, profile, channel));
        }
    }
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{STYLE}</style>\n<main>\n{}<footer>Made by Lineal {}</footer>\n</main>\n</html>\n",
        escaped(title),
        page.into_html(),
        env!("CARGO_PKG_VERSION")
    ))
}
