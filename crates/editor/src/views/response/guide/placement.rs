//! Where the microphone goes and how it points, with the countdown and the loudspeaker that is playing.

use crate::context::Context;
use crate::{systems, theme, widgets};
use egui::{
    Align, Align2, Layout, Painter, Rect, RichText, Sense, Stroke, Ui, UiBuilder, Vec2, vec2,
};
use lineal_profile::settings::reshape;
use lineal_profile::{Position, Profile, Role};
use lineal_worker::{Phase, Source};
use std::cmp::Ordering;

/// More names would run into each other, so the outputs are numbered.
const MOST_NAMES: usize = 8;

/// Places in steps to the right of and behind the first, with what to tell the user.
type Places = &'static [(Vec2, &'static str)];

const SEAT: Places = &[
    (vec2(0.0, 0.0), "Put the microphone where the middle of your head will be, and step aside."),
    (
        vec2(-1.0, 0.0),
        "Move the microphone about 20 cm to the left. Three to five positions tune the whole seat.",
    ),
    (vec2(1.0, 0.0), "Move the microphone about 20 cm to the right of the first position."),
    (
        vec2(0.0, -1.0),
        "That is enough to tune. For more, move it 20 cm ahead of the first position.",
    ),
    (vec2(0.0, 1.0), "That is enough to tune. For more, move it 20 cm behind the first position."),
];
const SEATS: Places = &[
    (
        vec2(0.0, 0.0),
        "Put the microphone at the main seat, at the height of the ears. The image is centred there.",
    ),
    (
        vec2(-1.0, 0.0),
        "Move the microphone to a seat on the left. The bass is made even over the seats that you measure.",
    ),
    (vec2(1.0, 0.0), "Move the microphone to a seat on the right."),
    (
        vec2(0.0, -1.0),
        "Move it to a place further forward. With four, the result is checked at one left out.",
    ),
    (vec2(0.0, 1.0), "That is enough to tune. For more, move it to a place further back."),
];
const EARS: Places = &[
    (
        vec2(-0.6, 0.0),
        "Put the microphone at your left ear. Crosstalk cancellation needs pairs of ears.",
    ),
    (vec2(0.6, 0.0), "Put the microphone at your right ear, and keep your head still."),
];

/// The places to visit, and which of them a seat is.
fn places(cx: &Context, seat: usize) -> (Places, usize) {
    let profile = cx.profile();
    let roles: Vec<_> =
        profile.played_channels().iter().map(|&n| profile.rig.outputs[n].role).collect();
    let count = |role: Role| roles.iter().filter(|&&own| own == role).count();
    if cx.settings().reshape.layout == reshape::Layout::Crosstalk {
        (EARS, seat % 2)
    } else if count(Role::Subwoofer) > 1 || count(Role::Fill) + count(Role::Delay) > 0 {
        (SEATS, seat)
    } else {
        (SEAT, seat)
    }
}

pub(super) fn advice(cx: &Context, seat: usize) -> &'static str {
    let (places, next) = places(cx, seat);
    places
        .get(next)
        .map_or("Add any other place where people listen, or go on to tune.", |place| place.1)
}

fn draw_places(painter: &Painter, cx: &Context, seat: usize, head: egui::Pos2, step: f32) {
    let (places, next) = places(cx, seat);
    for (index, (offset, _)) in places.iter().enumerate() {
        let (fill, ink) = match index.cmp(&next) {
            Ordering::Less => (theme::GOOD.gamma_multiply(0.2), theme::GOOD),
            Ordering::Equal => (theme::ACCENT, theme::WELL),
            Ordering::Greater => (theme::CARD, theme::WEAK),
        };
        let sign = if index < next { "✓".into() } else { (index + 1).to_string() };
        let centre = head + step * *offset;
        painter.circle_filled(centre, 0.39 * step, fill);
        painter.text(centre, Align2::CENTER_CENTER, sign, theme::strong_font(0.47 * step), ink);
    }
}

fn draw_cabinet(painter: &Painter, place: Rect, lit: bool) {
    let (fill, cone) =
        if lit { (theme::ACCENT, theme::WELL) } else { (theme::CONTROL, theme::WEAK) };
    painter.rect_filled(place, 2, fill);
    painter.circle_filled(place.lerp_inside(vec2(0.5, 0.6)), 0.26 * place.width(), cone);
}

/// The seat from above, facing the loudspeakers.
pub(super) fn thumbnail(ui: &mut Ui, cx: &Context, seat: usize) {
    let (rect, _) = ui.allocate_exact_size(vec2(92.0, 80.0), Sense::hover());
    let (painter, head) = (ui.painter(), rect.center() + vec2(0.0, 8.0));
    painter.rect_filled(rect, theme::RADIUS, theme::WELL);
    for side in [-1.0, 1.0] {
        let place = Rect::from_center_size(head + vec2(32.0 * side, -35.0), vec2(12.0, 14.0));
        draw_cabinet(painter, place, false);
    }
    draw_places(painter, cx, seat, head, 21.0);
}

/// Degrees to the right of straight ahead, and the distance as a share of the mains'.
fn bearing(position: Position) -> (f32, f32) {
    use Position::*;
    let (degrees, distance) = match position {
        Centre | Lfe => (0.0, 1.0),
        Left | Right => (38.0, 1.0),
        SideLeft | SideRight => (90.0, 1.0),
        RearLeft | RearRight => (122.0, 1.0),
        TopFrontLeft | TopFrontRight => (58.0, 0.68),
        TopRearLeft | TopRearRight => (140.0, 0.62),
    };
    (if position.side() == Some(lineal_profile::Side::Left) { -degrees } else { degrees }, distance)
}

/// The room from above. A loudspeaker whose place Lineal cannot know stands in a row at the back.
fn draw_room(painter: &Painter, cx: &Context, seat: usize, room: Rect, sounding: Option<Source>) {
    let mut profile = Profile::clone(cx.profile());
    systems::describe(&mut profile, cx.status.format.map_or(2, |format| format.channels.outputs));
    let inputs_of = |channel: usize| {
        let id = profile.rig.outputs[channel].id;
        profile
            .setup()
            .routes
            .iter()
            .filter(move |route| route.output == id)
            .map(|route| route.input)
    };
    let placed = |channel: usize| {
        let input =
            inputs_of(channel).next().filter(|_| profile.rig.outputs[channel].role == Role::Main);
        input.and_then(|input| profile.rig.inputs.positions().get(input)).map(|&own| bearing(own))
    };
    let radius = (0.5 * room.height()).min(0.5 * room.width() - 40.0);
    let head = room.center() + vec2(0.0, 4.0);
    let played = profile.played_channels();
    let others: Vec<_> = played.iter().filter(|&&channel| placed(channel).is_none()).collect();
    for channel in &played {
        let centre = match (placed(*channel), others.iter().position(|other| *other == channel)) {
            (Some((degrees, distance)), _) => {
                head + (radius - 18.0) * distance * Vec2::angled((degrees - 90.0).to_radians())
            }
            (None, index) => {
                let share = (index.unwrap_or(0) as f32 + 0.5) / others.len() as f32;
                room.lerp_inside(vec2(share, 1.0)) - vec2(0.0, 32.0)
            }
        };
        let lit = match sounding {
            Some(Source::Output(output)) => output == *channel,
            Some(Source::Input(input)) => inputs_of(*channel).any(|own| own == input),
            None => false,
        };
        draw_cabinet(painter, Rect::from_center_size(centre, vec2(24.0, 28.0)), lit);
        let name = match played.len() > MOST_NAMES {
            true => (channel + 1).to_string(),
            false => widgets::shortened(&profile.rig.outputs[*channel].name, 15),
        };
        let ink = if lit { theme::TEXT } else { theme::WEAK };
        painter.text(centre + vec2(0.0, 16.0), Align2::CENTER_TOP, name, theme::font(11.0), ink);
    }
    draw_places(painter, cx, seat, head, (0.22 * radius).clamp(24.0, 40.0));
}

/// The microphone from the side, on its stand, at the height of the listener's ears.
fn draw_stand(painter: &Painter, room: Rect, upright: bool) {
    let (ears, floor) = (room.center() - vec2(0.0, 30.0), room.center().y + 60.0);
    let (thin, weak) = (Stroke::new(1.5, theme::CONTROL), Stroke::new(1.0, theme::WEAK));
    painter.hline(room.x_range().shrink(12.0), floor, thin);
    let loudspeaker =
        Rect::from_center_size(egui::pos2(room.left() + 32.0, ears.y + 6.0), vec2(24.0, 32.0));
    painter.vline(loudspeaker.center().x, loudspeaker.bottom()..=floor, thin);
    draw_cabinet(painter, loudspeaker, false);
    let tip = egui::pos2(room.right() - 80.0, ears.y);
    let level =
        [egui::pos2(loudspeaker.right() + 4.0, ears.y), egui::pos2(room.right() - 12.0, ears.y)];
    painter.extend(egui::Shape::dashed_line(&level, weak, 4.0, 4.0));
    let along = if upright { Vec2::DOWN } else { Vec2::RIGHT };
    painter.line_segment(
        [tip + 36.0 * along, egui::pos2(tip.x + 36.0 * along.x, floor)],
        (2.0, theme::WEAK),
    );
    painter.line_segment([tip, tip + 20.0 * along], (3.0, theme::ACCENT));
    painter.line_segment([tip + 20.0 * along, tip + 44.0 * along], (7.0, theme::ACCENT));
    painter.text(
        level[1] - vec2(0.0, 8.0),
        Align2::RIGHT_BOTTOM,
        "Ear height",
        theme::font(11.0),
        theme::WEAK,
    );
}

/// Fills the room of the plots.
pub(super) fn show(ui: &mut Ui, cx: &Context, seat: usize) {
    let (whole, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
    ui.painter().rect_filled(whole, theme::RADIUS + 2, theme::WELL);
    let activity = cx.status.activity.as_ref();
    let (title, sounding) = match activity.map(|activity| (activity.phase, &activity.stage)) {
        Some((Phase::Countdown { seconds_left }, _)) => {
            (format!("Keep quiet: {seconds_left}"), None)
        }
        Some((Phase::Playing { source }, stage)) => (stage.clone(), source),
        Some((Phase::Working, _)) => ("One moment".into(), None),
        None => ("Where the microphone goes".into(), None),
    };
    let inner =
        Rect::from_center_size(whole.center(), whole.size().min(vec2(860.0, 600.0))).shrink(16.0);
    let (top, rest) = inner.split_top_bottom_at_y(inner.top() + 64.0);
    let (pictures, foot) = rest.split_top_bottom_at_y(rest.bottom() - 40.0);
    let (room, side) = pictures.split_left_right_at_x(pictures.right() - 190.0);
    let upright = cx.profile().rig.inputs.positions().len() > 2;
    draw_room(ui.painter(), cx, seat, room, sounding);
    draw_stand(ui.painter(), side, upright);
    let mut centred = |place: Rect| {
        ui.new_child(
            UiBuilder::new()
                .id_salt(place.top() as i32)
                .max_rect(place)
                .layout(Layout::top_down(Align::Center)),
        )
    };
    let (mut top, mut foot) = (centred(top), centred(foot));
    top.add(egui::Label::new(RichText::new(title).font(theme::strong_font(22.0))).truncate());
    let is_recording =
        activity.is_some_and(|activity| matches!(activity.phase, Phase::Playing { .. }));
    widgets::hint(
        &mut top,
        if is_recording {
            "Leave the microphone where it is, and keep quiet."
        } else {
            advice(cx, seat)
        },
    );
    let pointing = match upright {
        true => "Point it at the ceiling, and load its 90° calibration file.",
        false => {
            "Point it between the loudspeakers, with its 0° calibration file; or at the ceiling, with its 90° file."
        }
    };
    widgets::hint(
        &mut foot,
        format!("{pointing} Use a stand, and keep it clear of the chair's back."),
    );
}
