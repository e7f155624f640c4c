//! Puts the editor into the host's window.

use super::framework;
use super::link::{Link, PluginHost};
use super::stored::Stored;
use crate::repaint;
use crate::window_size::WindowSize;
use lineal_editor::{Editor, SMALLEST_SIZE};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::{EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp};
use nice_plug_egui::{Key, KeyCapture, RepaintNotifier, create_egui_editor};
use std::cell::RefCell;
use std::sync::{Arc, Mutex, PoisonError};

/// The framework's editor takes its size when it is made, which is before a state is loaded.
/// So this makes a new one for each window.
pub struct Window {
    stored: Arc<Stored>,
    editor: Arc<Mutex<Editor>>,
    last: RefCell<Option<Arc<EguiEditorState>>>,
}

impl Window {
    pub fn new(stored: Arc<Stored>) -> Self {
        let editor = Arc::new(Mutex::new(Editor::new(stored.session.clone())));
        Self { stored, editor, last: RefCell::default() }
    }
}

impl nice_plug::editor::Editor for Window {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        gui: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn std::error::Error>> {
        let settings = EguiNiceSettings {
            title: "Lineal".into(),
            resize_hint: self.resize_hint(),
            repaint_poll_interval: repaint::POLL_INTERVAL,
            ..EguiNiceSettings::default()
        };
        let (size, repaint) = (*self.stored.window(), RepaintNotifier::new());
        let state = EguiEditorState::from_size(size.logical(), size.zoom);
        self.last.replace(Some(state.clone()));
        let (stored, editor) = (self.stored.clone(), self.editor.clone());
        let app = App { stored, editor, repaint: repaint.clone(), shown_setup: None };
        let editor =
            create_egui_editor(state, repaint, settings, app).ok_or("There is no editor")?;
        editor.spawn(parent, wait_for_parent, fallback_scale_factor, gui, host)
    }

    fn size(&self) -> NativeSize<u32> {
        let kept = *self.stored.window();
        let last = self.last.borrow();
        // Pixels to a point, with the zoom, as far as a window has shown them.
        let scale =
            last.as_ref().map(|last| last.physical_size().width as f32 / last.logical_size().width);
        let scale =
            scale.filter(|&scale| scale != 1.0 && !cfg!(target_os = "macos")).unwrap_or(kept.zoom);
        let open = last.as_ref().filter(|last| last.is_open());
        let points = open.map_or(kept.logical(), |open| open.logical_size());
        NativeSize::new(
            (points.width * scale).round() as u32,
            (points.height * scale).round() as u32,
        )
    }

    fn resize_hint(&self) -> ResizeHint {
        ResizeHint::resizable()
            .with_min_logical_size(LogicalSize::new(SMALLEST_SIZE.x, SMALLEST_SIZE.y))
    }
}

struct App {
    stored: Arc<Stored>,
    editor: Arc<Mutex<Editor>>,
    repaint: RepaintNotifier,
    shown_setup: Option<usize>,
}

fn link_id() -> egui::Id {
    egui::Id::unique("host")
}

impl NiceEguiApp for App {
    fn build(
        &mut self,
        egui: egui::Context,
        gui: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        let mut editor = self.editor.lock().unwrap_or_else(PoisonError::into_inner);
        editor.attach(&egui, repaint::waker(self.repaint.clone(), frame));
        egui.data_mut(|data| data.insert_temp(link_id(), Link::new(gui)));
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(mut link) = ui.data(|data| data.get_temp::<Link>(link_id())) else { return };
        let parameters = &self.stored.parameters;
        let mut editor = self.editor.lock().unwrap_or_else(PoisonError::into_inner);
        editor.ui(ui, &mut PluginHost { parameters, link: &mut link });
        drop(editor);
        // Undo and the editor's own buttons change the set-up too.
        let (profile, asked) = (self.stored.session.profile(), parameters.setup());
        let setup = profile.active_setup;
        let was_left = |shown| shown != setup && (shown == asked || asked >= profile.setups.len());
        if self.shown_setup.replace(setup).is_some_and(was_left) {
            link.set(&parameters.setup, setup as i32 + 1);
        }
        if !ui.input(|input| input.pointer.any_down()) {
            link.let_go();
        }
        if self.stored.take_change() {
            framework::mark_dirty_from_window(&link.gui);
        }
        *self.stored.window() = WindowSize::of(ui.ctx());
        // The space bar is the host's, for its transport.
        frame.set_key_capture(if ui.ctx().text_edit_focused() {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreKeys(vec![Key::Character(" ".into())])
        });
        ui.data_mut(|data| data.insert_temp(link_id(), link));
    }
}
