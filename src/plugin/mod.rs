//! The CLAP and VST3 plugin: a session, its engine and the host's parameters.

mod framework;
mod parameters;
mod stored;
mod switch;
mod window;

use lineal_realtime::{Engine, Format, Routing};
use lineal_worker::{Session, Setup};
use nice_plug::prelude::*;
use parameters::{MicSource, Parameters};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use stored::Stored;
use switch::Switch;

/// Is shown each new session, so that a test host can do what the editor does.
pub static OBSERVER: OnceLock<fn(&Session)> = OnceLock::new();

const MICROPHONE: &[NonZeroU32] = &[new_nonzero_u32(1)];

const fn layout(channels: u32, name: &'static str) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(channels),
        main_output_channels: NonZeroU32::new(channels),
        aux_input_ports: MICROPHONE,
        aux_output_ports: &[],
        names: PortNames {
            layout: Some(name),
            aux_inputs: &["Microphone"],
            ..PortNames::const_default()
        },
    }
}

pub struct Lineal {
    stored: Arc<Stored>,
    active: Option<(Engine, Format)>,
    offline: bool,
}

impl Default for Lineal {
    fn default() -> Self {
        let session = Session::new(Setup::in_host());
        OBSERVER.get().inspect(|observe| observe(&session));
        let stored = Stored { parameters: Arc::default(), session, measure: Switch::default() };
        Self { stored: Arc::new(stored), active: None, offline: false }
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

    /// The first is the default. CLAP hosts store the index, so new ones go last.
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[
        layout(2, "Stereo"),
        layout(1, "Mono"),
        layout(3, "3 channels"),
        layout(4, "4 channels"),
        layout(5, "5 channels"),
        layout(6, "6 channels"),
        layout(7, "7 channels"),
        layout(8, "8 channels"),
    ];

    type Editor = window::Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.stored.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        window::create(self.stored.session.clone(), self.stored.parameters.clone())
    }

    fn filter_state(_: &mut PluginState) {
        Switch::begin_load();
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        let format = Format { rate_hz: config.sample_rate.into(), channels };
        self.offline = config.process_mode == ProcessMode::Offline;
        if self.active.as_ref().is_some_and(|(_, active)| *active == format) {
            return true;
        }
        self.stored.measure.settle(self.stored.parameters.measure.value());
        self.active = self.stored.session.activate(format).ok().map(|engine| (engine, format));
        let Some((engine, _)) = &self.active else { return false };
        context.set_latency_samples(engine.latency_frames() as u32);
        true
    }

    fn deactivate(&mut self) {
        self.stored.session.deactivate();
        self.active = None;
    }

    fn reset(&mut self) {
        self.active.iter_mut().for_each(|(engine, _)| engine.reset());
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some((engine, _)) = &mut self.active else { return ProcessStatus::Normal };
        let parameters = &self.stored.parameters;
        match self.stored.measure.thrown(|| parameters.measure.value()) {
            Some(true) => engine.start_measuring(),
            Some(false) => engine.stop_measuring(),
            None => {}
        }
        let routing = Routing {
            microphone_on_input: parameters.mic_source.value() == MicSource::MainInput,
            bouncing: framework::process_mode(context)
                .map_or(self.offline, |mode| mode == ProcessMode::Offline)
                && !parameters.active_in_bounce.value(),
        };
        let sidechain = aux.inputs.first().and_then(|bus| bus.as_slice_immutable().first());
        let sidechain = sidechain.map_or(&[][..], |channel| channel);
        let channels = buffer.as_slice();
        let process = || engine.process(channels, sidechain, &parameters.controls(), routing);
        if catch_unwind(AssertUnwindSafe(process)).is_err() {
            // No known input gets here, but a silent block is better than a dead host.
            channels.iter_mut().for_each(|channel| channel.fill(0.0));
            engine.reset();
        }
        let latency_frames = engine.latency_frames() as u32;
        context.set_latency_samples(latency_frames);
        // A host must not put the plugin to sleep on silence: it may be measuring.
        if routing.bouncing {
            ProcessStatus::Tail(latency_frames)
        } else {
            ProcessStatus::KeepAlive
        }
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
}
