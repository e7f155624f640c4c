//! The keys that work in every view.

use super::message_strip::can_stop;
use crate::context::Context;
use crate::documents::Documents;
use crate::host::Place;
use crate::views::Tab;
use egui::{Key, Modifiers, Ui};

const ZOOMS: [f32; 5] = [0.8, 1.0, 1.25, 1.5, 2.0];

pub(super) fn follow(
    ui: &Ui,
    cx: &mut Context,
    documents: &mut Documents,
    tab: &mut Tab,
    in_dialog: bool,
) {
    let pressed = |modifiers, key| ui.input_mut(|input| input.consume_key(modifiers, key));
    let (command, shifted) = (Modifiers::COMMAND, Modifiers::COMMAND | Modifiers::SHIFT);
    if can_stop(cx.status) && pressed(Modifiers::NONE, Key::Escape) {
        cx.session.stop();
    }
    zoom(ui, |key| pressed(command, key));
    if ui.ctx().text_edit_focused() {
        return;
    }
    // The space bar starts the host's transport, and must not press the focused control as well.
    if cx.host.place() == Place::Plugin {
        pressed(Modifiers::NONE, Key::Space);
    }
    if in_dialog {
        return;
    }
    if pressed(shifted, Key::Z) || pressed(command, Key::Y) {
        cx.session.redo();
    } else if pressed(command, Key::Z) {
        cx.session.undo();
    } else if pressed(command, Key::O) {
        documents.profile.open(cx);
    } else if pressed(shifted, Key::S) {
        documents.profile.save_as(cx);
    } else if pressed(command, Key::S) {
        documents.profile.save(cx);
    }
    use Key::{Num1, Num2, Num3, Num4, Num5, Num6, Num7, Num8};
    let mut digits = [Num1, Num2, Num3, Num4, Num5, Num6, Num7, Num8].into_iter().zip(Tab::ALL);
    if let Some((_, chosen)) = digits.find(|(key, _)| pressed(command, *key)) {
        *tab = chosen;
    }
}

/// The window grows with the zoom, so it keeps to steps that fit a screen.
fn zoom(ui: &Ui, pressed: impl Fn(Key) -> bool) {
    ui.ctx().options_mut(|options| options.zoom_with_keyboard = false);
    let now = ui.ctx().zoom_factor();
    let zoom = if pressed(Key::Plus) || pressed(Key::Equals) {
        ZOOMS.into_iter().find(|&zoom| zoom > now)
    } else if pressed(Key::Minus) {
        ZOOMS.into_iter().rfind(|&zoom| zoom < now)
    } else {
        pressed(Key::Num0).then_some(1.0)
    };
    zoom.into_iter().for_each(|zoom| ui.ctx().set_zoom_factor(zoom));
}
