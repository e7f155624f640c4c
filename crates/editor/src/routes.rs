//! The diagram of a set-up's routes, from the inputs at the left to the outputs at the right.

use crate::context::Context;
use crate::{systems, theme, units, widgets};
use egui::epaint::CubicBezierShape;
use egui::{Align2, Button, Color32, Pos2, Rect, RichText, Sense, Stroke, Ui, pos2, vec2};
use lineal_profile::{Inputs, Profile, Role};
use lineal_signal::{Band, BandKind};
use lineal_worker::{Command, Phase, Source};

const ROW_HEIGHTS: (f32, f32) = (25.0, 64.0);
const TITLE_HEIGHT: f32 = 44.0;
const MOST_WIDTH: f32 = 720.0;
const INPUT_WIDTH: f32 = 104.0;
const OUTPUT_WIDTH: f32 = 150.0;
const NOTE_WIDTH: f32 = 170.0;

/// What high- and low-passes in series let through, in words.
pub fn passband(bands: &[Band]) -> String {
    use BandKind::{FirstOrderHighPass, FirstOrderLowPass, HighPass, LowPass};
    let corner = |kinds: [BandKind; 2], narrowest: fn(f64, f64) -> f64| {
        let corners_hz =
            bands.iter().filter(|band| kinds.contains(&band.kind)).map(|band| band.frequency_hz);
        corners_hz
            .reduce(narrowest)
            .map(|hz| units::hertz(hz).replace(".00 ", " ").replace(".0 ", " "))
    };
    match (
        corner([HighPass, FirstOrderHighPass], f64::max),
        corner([LowPass, FirstOrderLowPass], f64::min),
    ) {
        (Some(low), Some(high)) => format!("{low} to {high}"),
        (Some(low), None) => format!("above {low}"),
        (None, Some(high)) => format!("below {high}"),
        (None, None) => "full range".into(),
    }
}

/// The output whose test signal is playing.
fn sounding_output(cx: &Context) -> Option<usize> {
    match cx.status.activity.as_ref()?.phase {
        Phase::Playing { source: Some(Source::Output(channel)) } => Some(channel),
        _ => None,
    }
}

fn colour(role: Role) -> Color32 {
    match role {
        Role::Subwoofer => theme::BEFORE,
        Role::Fill | Role::Delay => theme::CORRECTION,
        Role::Main | Role::Way | Role::Headphones => theme::ACCENT,
    }
}

/// The least that shows every output.
fn least_height(cx: &Context) -> f32 {
    let rig = &cx.profile().rig;
    let rows = rig.outputs.len().max(rig.inputs.count()).max(2);
    TITLE_HEIGHT + 12.0 + ROW_HEIGHTS.0 * rows as f32
}

/// A click on an output identifies it.
pub fn diagram(ui: &mut Ui, cx: &mut Context, height: f32) {
    let host_channels = cx.status.format.map(|format| format.channels.outputs);
    let mut profile = Profile::clone(cx.profile());
    systems::describe(&mut profile, host_channels.unwrap_or(2));
    let size = vec2(ui.available_width(), height.max(least_height(cx)));
    let (whole, _) = ui.allocate_exact_size(size, Sense::hover());
    ui.painter().rect_filled(whole, theme::RADIUS + 2, theme::WELL);
    let (inputs, outputs) = (profile.rig.inputs, &profile.rig.outputs);
    let rows = inputs.count().max(outputs.len()) as f32;
    let row = ((whole.height() - TITLE_HEIGHT - 12.0) / rows).clamp(ROW_HEIGHTS.0, ROW_HEIGHTS.1);
    let size = vec2((whole.width() - 24.0).min(MOST_WIDTH), row * rows);
    let room = Rect::from_center_size(whole.center() + vec2(0.0, 0.5 * TITLE_HEIGHT - 6.0), size);
    let y = |index: usize, count: usize| {
        room.center().y + row * (index as f32 + 0.5 - 0.5 * count as f32)
    };
    let from = |input| pos2(room.left() + INPUT_WIDTH, y(input, inputs.count()));
    let to = |channel| pos2(room.right() - NOTE_WIDTH - OUTPUT_WIDTH, y(channel, outputs.len()));
    let box_height = (row - 3.0).min(32.0);
    for (x, title) in
        [(room.left(), "Your mix"), (to(0).x, "Outputs: click one to hear which it is")]
    {
        let place = pos2(x, room.top() - 10.0);
        ui.painter().text(place, Align2::LEFT_BOTTOM, title, theme::font(12.0), theme::WEAK);
    }
    for route in &profile.setup().routes {
        let Some(channel) = profile.rig.channel_of(route.output) else { continue };
        wire(ui, from(route.input), to(channel), colour(outputs[channel].role));
    }
    for input in 0..inputs.count() {
        let place = Align2::RIGHT_CENTER.anchor_size(from(input), vec2(INPUT_WIDTH, box_height));
        let name = if inputs == Inputs::Mono { "Mono".into() } else { inputs.name(input) };
        ui.painter().rect_filled(place, theme::RADIUS, theme::CARD);
        ui.painter().text(
            place.center(),
            Align2::CENTER_CENTER,
            name,
            theme::font(12.5),
            theme::TEXT,
        );
    }
    for channel in 0..outputs.len() {
        let place = Align2::LEFT_CENTER.anchor_size(to(channel), vec2(OUTPUT_WIDTH, box_height));
        output(ui, cx, &profile, channel, place);
    }
}

fn wire(ui: &Ui, from: Pos2, to: Pos2, colour: Color32) {
    let bend = vec2(0.5 * (to.x - from.x), 0.0);
    let (points, stroke) =
        ([from, from + bend, to - bend, to], Stroke::new(1.6, colour.gamma_multiply(0.8)));
    ui.painter().add(CubicBezierShape::from_points_stroke(
        points,
        false,
        Color32::TRANSPARENT,
        stroke,
    ));
}

fn output(ui: &mut Ui, cx: &mut Context, profile: &Profile, channel: usize, place: Rect) {
    let output = &profile.rig.outputs[channel];
    let is_missing = cx.status.format.is_some_and(|format| channel >= format.channels.outputs);
    let name = widgets::shortened(&output.name, 16);
    let text = RichText::new(format!("{}   {name}", channel + 1)).size(12.5);
    let button = Button::new(text).right_text("▶").selected(sounding_output(cx) == Some(channel));
    let mut inside = ui.new_child(egui::UiBuilder::new().id_salt(channel).max_rect(place));
    inside.spacing_mut().interact_size.y = place.height();
    inside.spacing_mut().button_padding.y = 0.0;
    let usable = !is_missing && (!cx.is_busy() || sounding_output(cx) == Some(channel));
    let response = inside.add_enabled(usable, button.truncate().min_size(place.size()));
    let response = response.accessible_name(format!("Identify {name}"));
    if response.on_hover_text("Plays a short, quiet noise on this output").clicked() {
        cx.send(Command::Identify { output: Some(channel) });
    }
    let protected = if output.protection.is_set() { ", protected" } else { "" };
    let (note, colour) = match profile.feed(channel) {
        _ if is_missing => ("⚠ the host lacks it".into(), theme::WARNING),
        Some(_) if output.protection.fir.is_some() => ("protected by a filter".into(), theme::WEAK),
        Some(feed) => {
            let bands = [&feed.alignment.crossover[..], &output.protection.bands].concat();
            (format!("{}{protected}", passband(&bands)), theme::WEAK)
        }
        None => (format!("silent here{protected}"), theme::WEAK),
    };
    let place = place.right_center() + vec2(10.0, 0.0);
    ui.painter().text(place, Align2::LEFT_CENTER, note, theme::font(12.0), colour);
}
