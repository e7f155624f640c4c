//! The editor on a session that plays into the virtual room, worked as a user would work it.

use crate::painter::Painter;
use egui::accesskit::Role;
use egui::{Vec2, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, Node};
use lineal_editor::{Editor, Host, Place, SMALLEST_SIZE, Switches, USUAL_SIZE};
use lineal_profile::{Impulse, Inputs, Measurement, Profile};
use lineal_realtime::{Channels, Format};
use lineal_sim::room::{System, VirtualRoom};
use lineal_worker::{Phase, Rehearsal, Session, SessionOptions, Source};
use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

pub const FORMAT: Format = Format::square(48_000.0, 2);
const ROOM_SEED: u64 = 1;

#[derive(Default)]
pub struct TestHost {
    pub switches: Switches,
    /// Makes the editor panic in the middle of its sidebar.
    pub broken: bool,
}

impl Host for TestHost {
    fn switches(&self) -> Switches {
        self.switches
    }

    fn set_switches(&mut self, switches: Switches) {
        self.switches = switches;
    }

    fn place(&self) -> Place {
        Place::Plugin
    }

    fn devices_ui(&mut self, _: &mut egui::Ui) {
        assert!(!self.broken, "a fault for the editor to contain");
    }
}

pub struct World {
    pub room: VirtualRoom,
    /// 0 is an unplugged microphone.
    pub microphone_gain: f32,
}

pub struct Bench {
    pub window: Harness<'static, TestHost>,
    pub rehearsal: Rehearsal<World>,
    pub session: Session,
    /// How often the editor has asked for a repaint because the session changed.
    pub wakes: Arc<AtomicUsize>,
    editor: Rc<RefCell<Editor>>,
    painter: Painter,
}

fn as_if_measured(mut profile: Profile, room: &VirtualRoom, positions: usize) -> Profile {
    for channel in 0..profile.rig.outputs.len() {
        profile.seats_mut(channel).extend((0..positions).map(|position| {
            let samples = room.impulse_response(channel, position);
            let impulse = Impulse { rate_hz: FORMAT.rate_hz, start_ms: Some(0.0), samples };
            Arc::new(Measurement::from_impulse(format!("Position {}", position + 1), impulse))
        }));
    }
    profile
}

/// Both loudspeakers as if measured at so many positions, and not tuned.
pub fn measured(positions: usize) -> Profile {
    let room = VirtualRoom::new(FORMAT.rate_hz, 0, ROOM_SEED);
    as_if_measured(Profile::with_loudspeakers(FORMAT.channels.outputs), &room, positions)
}

/// The same for two mains and a system's subwoofers.
pub fn measured_system(system: System, positions: usize) -> Profile {
    use lineal_profile::Role::{Main, Subwoofer};
    let roles = [Main, Main, Subwoofer, Subwoofer];
    let outputs: Vec<_> = system.names().iter().copied().zip(roles).collect();
    let room = VirtualRoom::of(FORMAT.rate_hz, system, ROOM_SEED);
    as_if_measured(Profile::of_system(Inputs::Stereo, &outputs), &room, positions)
}

fn open_window(
    editor: &Rc<RefCell<Editor>>,
    painter: &Painter,
    wakes: &Arc<AtomicUsize>,
) -> Harness<'static, TestHost> {
    let (attached, drawn, wakes) = (editor.clone(), editor.clone(), wakes.clone());
    let draw = move |ui: &mut egui::Ui, host: &mut TestHost| {
        // The harness would leave a margin.
        let whole = ui.ctx().content_rect();
        let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(whole));
        ui.set_clip_rect(whole);
        drawn.borrow_mut().ui(&mut ui, host);
    };
    let wake = move |changed| _ = wakes.fetch_add(usize::from(changed), Relaxed);
    Harness::builder()
        .with_size(USUAL_SIZE)
        .with_step_dt(0.02)
        .renderer(painter.clone())
        .with_context_setup(move |egui| attached.borrow_mut().attach(egui, wake))
        .build_ui_state(draw, TestHost::default())
}

impl Bench {
    pub fn new(profile: Profile) -> Self {
        Self::in_room(profile, VirtualRoom::new(FORMAT.rate_hz, 2, ROOM_SEED), FORMAT)
    }

    /// With a stereo input, and an output for each of the system's loudspeakers.
    pub fn with_system(profile: Profile, system: System) -> Self {
        let channels = Channels { inputs: 2, outputs: system.names().len() };
        Self::in_room(
            profile,
            VirtualRoom::of(FORMAT.rate_hz, system, ROOM_SEED),
            Format { channels, ..FORMAT },
        )
    }

    fn in_room(profile: Profile, room: VirtualRoom, format: Format) -> Self {
        let session = Session::new(SessionOptions::default());
        session.edit("Open", |own| *own = profile).unwrap();
        let sound = |world: &mut World, feeds: &[&[f32]], microphone: &mut [f32]| {
            world.room.process(feeds, microphone);
            microphone.iter_mut().for_each(|sample| *sample *= world.microphone_gain);
        };
        let world = World { room, microphone_gain: 1.0 };
        let mut rehearsal = Rehearsal::new(session.clone(), format, world, sound).unwrap();
        rehearsal.play(&[&[0.0; 2048]]);
        let editor = Rc::new(RefCell::new(Editor::new(session.clone())));
        let (painter, wakes) = (Painter::default(), Arc::default());
        let window = open_window(&editor, &painter, &wakes);
        Self { window, rehearsal, session, wakes, editor, painter }
    }

    /// Closes the window, and opens another on the same editor.
    pub fn reopen(&mut self) {
        self.window = Harness::builder().build_ui_state(|_, _| (), TestHost::default());
        self.window = open_window(&self.editor, &self.painter, &self.wakes);
    }

    /// Draws until the window has nothing more to work out.
    pub fn settle(&mut self) {
        loop {
            self.window.run_steps(2);
            if !self.window.ctx.has_requested_repaint() {
                return;
            }
            std::thread::sleep(Duration::from_millis(5));
            // A view may repaint for as long as its job runs.
            if self.session.status().activity.is_some() {
                return self.window.run_steps(4);
            }
        }
    }

    /// Shows the window that audio is running, however long a busy machine has taken since it last did.
    pub fn tick(&mut self) {
        if self.session.status().activity.is_none() {
            self.rehearsal.play(&[&[0.0]]);
        }
        self.window.run_steps(2);
    }

    /// The last control with exactly this name.
    pub fn control<'a>(&'a self, name: &'a str) -> Node<'a> {
        let is_control = |node: &Node| {
            !matches!(node.accesskit_node().role(), Role::Label | Role::TextRun | Role::Pane)
        };
        let found = self.window.query_all_by_label(name).rfind(is_control);
        found.unwrap_or_else(|| {
            panic!("There is no control called {name:?} among {:?}", self.texts())
        })
    }

    pub fn click(&mut self, name: &str) {
        self.control(name).scroll_to_me();
        self.window.run_steps(3);
        self.control(name).click();
        self.settle();
    }

    /// Replaces a field's text, and presses Enter.
    pub fn enter(&mut self, name: &str, text: &str) {
        self.control(name).focus();
        self.window.run_steps(2);
        self.window.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::A);
        self.window.event(egui::Event::Text(text.into()));
        self.window.key_press(egui::Key::Enter);
        self.settle();
    }

    /// Clicks a path of menu items.
    pub fn menu(&mut self, path: &[&str]) {
        for name in path {
            self.control(name).click();
            self.settle();
        }
    }

    /// Opens a list that drops down, and picks from it.
    pub fn choose(&mut self, list: &str, option: &str) {
        self.click(list);
        self.menu(&[option]);
    }

    pub fn drag(&mut self, name: &str, by: Vec2) {
        let from = self.control(name).rect().center();
        self.window.hover_at(from);
        self.window.drag_at(from);
        (1..=4).for_each(|step| self.window.hover_at(from + by * (step as f32 / 4.0)));
        self.window.drop_at(from + by);
        self.settle();
    }

    pub fn texts(&self) -> Vec<String> {
        let text = |node: Node| node.accesskit_node().label().or(node.value());
        self.window.root().children_recursive().filter_map(text).collect()
    }

    pub fn shows(&self, text: &str) -> bool {
        self.texts().iter().any(|shown| shown.contains(text))
    }

    /// For what another thread works out.
    pub fn wait_for(&mut self, text: &str) {
        let appears = |_| {
            std::thread::sleep(Duration::from_millis(10));
            self.tick();
            self.shows(text)
        };
        assert!((0..3000).any(appears), "{text:?} is not among {:?}", self.texts());
    }

    /// Plays the room until the running job has come this far, or has ended.
    pub fn play_until(&mut self, fraction: f64) {
        while self.session.status().activity.is_some_and(|job| job.fraction < fraction) {
            self.rehearsal.serve();
        }
        self.settle();
    }

    /// Plays the room until the test signal has reached this output.
    pub fn play_until_output(&mut self, output: usize) {
        let wanted = Phase::Playing { source: Some(Source::Output(output)) };
        while self.session.status().activity.is_some_and(|job| job.phase != wanted) {
            self.rehearsal.serve();
        }
        self.settle();
    }

    /// Plays the room until the running job has ended, and lets the meters fall.
    pub fn finish(&mut self) {
        self.play_until(f64::INFINITY);
        self.rehearsal.play(&[&[0.0; 8192]]);
        self.settle();
    }

    /// With `LINEAL_SHOTS` set to a folder, saves the window there at its smallest and at a large size.
    pub fn shoot(&mut self, name: &str) {
        self.shoot_at(&format!("{name}-small"), SMALLEST_SIZE, 1.0);
        self.shoot_at(&format!("{name}-large"), vec2(1440.0, 900.0), 1.0);
    }

    pub fn shoot_at(&mut self, name: &str, size: Vec2, scale: f32) {
        let Some(folder) = std::env::var_os("LINEAL_SHOTS").map(PathBuf::from) else { return };
        std::fs::create_dir_all(&folder).unwrap();
        self.window.remove_cursor();
        self.resize(size, scale);
        self.tick();
        let primitives = self.window.ctx.tessellate(self.window.output().shapes.clone(), scale);
        self.painter.save(&primitives, size, scale, &folder.join(format!("{name}.png")));
        self.resize(USUAL_SIZE, 1.0);
    }

    fn resize(&mut self, size: Vec2, scale: f32) {
        self.window.set_pixels_per_point(scale).run_steps(2);
        self.window.set_size(size);
        self.settle();
    }
}
