//! The CLAP and VST3 plugin: a session, its engine and the host's parameters.

mod framework;
mod layouts;
mod link;
mod parameters;
mod stored;
mod switch;
mod window;

use crate::contained::process_or_silence;
use lineal_realtime::{Engine, Format, HostMode, MAX_MICROPHONES};
use lineal_worker::{Session, SessionOptions, SetupSwitch};
use nice_plug::prelude::*;
use parameters::MicSource;
use std::sync::{Arc, OnceLock};
use stored::Stored;
use switch::Switch;

/// Measure is ignored for so long, as some hosts restore a project's values with the first blocks.
const STARTING_SECONDS: f64 = 0.25;

/// Is shown each new session, so that a test host can do what the editor does.
pub static OBSERVER: OnceLock<fn(&Session)> = OnceLock::new();

struct Active {
    engine: Engine,
    format: Format,
    starting_frames: usize,
}

pub struct Lineal {
    stored: Arc<Stored>,
    active: Option<Active>,
    setup_switch: Arc<SetupSwitch>,
    /// The Set-up parameter counts only when it moves, as the profile names a set-up too.
    seen_setup: usize,
    /// For the published framework, which has no mode for each block.
    activated_mode: ProcessMode,
}

impl Default for Lineal {
    fn default() -> Self {
        let session = Session::new(SessionOptions::in_host());
        OBSERVER.get().inspect(|observe| observe(&session));
        Self {
            setup_switch: session.setup_switch(),
            seen_setup: 0,
            stored: Arc::new(Stored::new(session)),
            active: None,
            activated_mode: ProcessMode::Realtime,
        }
    }
}

impl Drop for Lineal {
    /// The host may unload the library next, whoever else still holds the session.
    fn drop(&mut self) {
        self.stored.session.shut_down();
    }
}

impl Plugin for Lineal {
    const NAME: &'static str = "Lineal";
    const VENDOR: &'static str = "Lineal";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");

    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = layouts::LAYOUTS;

    type Editor = window::Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.stored.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Some(window::Window::new(self.stored.clone()))
    }

    fn filter_state(state: &mut PluginState) {
        // Restoring Revert would trigger it.
        state.params.remove("revert");
        Switch::begin_load();
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let format =
            Format { rate_hz: config.sample_rate.into(), channels: layouts::channels(layout) };
        self.activated_mode = config.process_mode;
        // Some hosts activate twice without deactivating.
        if self.active.as_ref().is_some_and(|active| active.format == format) {
            return true;
        }
        let session = &self.stored.session;
        session.suggest_profile(layouts::first_profile(
            layout,
            framework::speaker_arrangements(context),
        ));
        self.stored.measure.settle(self.stored.parameters.measure.value());
        let starting_frames = (STARTING_SECONDS * format.rate_hz) as usize;
        self.active =
            session.activate(format).ok().map(|engine| Active { engine, format, starting_frames });
        let Some(active) = &self.active else { return false };
        context.set_latency_samples(active.engine.latency_frames() as u32);
        true
    }

    fn deactivate(&mut self) {
        self.stored.session.deactivate();
        self.active = None;
    }

    fn reset(&mut self) {
        self.active.iter_mut().for_each(|active| active.engine.reset());
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(Active { engine, starting_frames, .. }) = &mut self.active else {
            // With no engine there is no protection either.
            buffer.as_slice().iter_mut().for_each(|channel| channel.fill(0.0));
            return ProcessStatus::Normal;
        };
        let parameters = &self.stored.parameters;
        match self.stored.measure.toggled(|| parameters.measure.value()) {
            Some(true) if *starting_frames == 0 => engine.start_measuring(),
            Some(false) => engine.stop_measuring(),
            _ => {}
        }
        *starting_frames = starting_frames.saturating_sub(buffer.samples());
        let setup = parameters.setup();
        if std::mem::replace(&mut self.seen_setup, setup) != setup {
            self.setup_switch.request(setup);
        }
        let offline =
            framework::process_mode(context).unwrap_or(self.activated_mode) == ProcessMode::Offline;
        let mode = HostMode {
            microphone_on_input: parameters.mic_source.value() == MicSource::MainInput,
            bouncing: offline && !parameters.active_in_bounce.value(),
        };
        let sidechain = aux.inputs.first().map_or(&[][..], |bus| bus.as_slice_immutable());
        let heard: [&[f32]; MAX_MICROPHONES] =
            std::array::from_fn(|index| sidechain.get(index).map_or(&[][..], |channel| channel));
        let microphones = &heard[..parameters.microphones().min(sidechain.len())];
        process_or_silence(engine, buffer.as_slice(), |engine, channels| {
            engine.process(channels, microphones, &parameters.controls(), mode);
        });
        if self.stored.take_change() {
            framework::mark_dirty(context);
        }
        let latency_frames = engine.latency_frames() as u32;
        context.set_latency_samples(latency_frames);
        // A host must not put the plugin to sleep on silence: it may be measuring.
        if mode.bouncing { ProcessStatus::Tail(latency_frames) } else { ProcessStatus::KeepAlive }
    }
}

impl ClapPlugin for Lineal {
    const CLAP_ID: &'static str = "audio.lineal.lineal";
    const CLAP_DESCRIPTION: Option<&'static str> = Some(env!("CARGO_PKG_DESCRIPTION"));
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Equalizer,
        ClapFeature::Analyzer,
        ClapFeature::Mono,
        ClapFeature::Stereo,
        ClapFeature::Surround,
    ];
}

impl Vst3Plugin for Lineal {
    const VST3_CLASS_ID: [u8; 16] = *b"LinealRoomSpeakr";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Eq, Vst3SubCategory::Analyzer];

    /// For hosts that keep a VST3's default layout, as Ardour 7 does.
    #[cfg(patched)]
    fn default_layout() -> Option<AudioIOLayout> {
        let outputs = std::env::var("LINEAL_VST3_OUTPUTS").ok()?.parse().ok()?;
        let wanted = lineal_profile::Channels { inputs: 2, outputs };
        layouts::LAYOUTS.iter().copied().find(|layout| layouts::channels(layout) == wanted)
    }
}
