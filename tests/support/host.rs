//! A CLAP host, through clack. Every audio call is checked for allocation and for safe output.

use super::allocations::counted;
use super::handler::Handler;
use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::entry::EntryDescriptor;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;
use lineal_profile::{Channels, Profile};
use lineal_worker::{Outcome, Session};
use serde_json::Value;
use std::cell::Cell;
use std::sync::{LazyLock, Once};

pub const MAX_BLOCK_FRAMES: usize = 4096;

static ENTRY: LazyLock<PluginEntry> = LazyLock::new(|| {
    // SAFETY: both types are CLAP's `clap_plugin_entry`, and this one is a static of the plugin's.
    unsafe {
        let entry = &*(&raw const lineal::clap_entry).cast::<EntryDescriptor>();
        PluginEntry::load_from_raw(entry, c"Lineal.clap").unwrap()
    }
});

/// Recovery copies go under the build folder, not to the user's own.
fn redirect_data_folder() {
    static DONE: Once = Once::new();
    // SAFETY: every test comes through here before it starts a thread or reads the environment.
    DONE.call_once(|| unsafe { std::env::set_var("LINEAL_DATA_DIR", env!("CARGO_TARGET_TMPDIR")) });
}

thread_local! {
    static NEWEST_SESSION: Cell<Option<Session>> = const { Cell::new(None) };
}

pub struct Host {
    /// What the plugin's editor would work on.
    pub session: Session,
    pub rate_hz: f64,
    pub inputs: usize,
    /// Of the output.
    pub channels: usize,
    processor: Option<StartedPluginAudioProcessor<Handler>>,
    instance: PluginInstance<Handler>,
    events: EventBuffer,
    ports: [AudioPorts; 2],
}

impl Host {
    /// Not yet active.
    pub fn load(channels: usize) -> Self {
        Self::load_layout(Channels::square(channels))
    }

    pub fn load_layout(Channels { inputs, outputs: channels }: Channels) -> Self {
        redirect_data_folder();
        lineal::OBSERVER.get_or_init(|| |session| NEWEST_SESSION.set(Some(session.clone())));
        let about = HostInfo::new("Test host", "Lineal", "", "1").unwrap();
        let instance = PluginInstance::new(
            |_| (),
            |_| Handler::default(),
            &ENTRY,
            c"audio.lineal.lineal",
            &about,
        )
        .unwrap();
        let ports =
            [AudioPorts::with_capacity(inputs + 4, 2), AudioPorts::with_capacity(channels, 1)];
        let session = NEWEST_SESSION.take().unwrap();
        let mut host = Self {
            session,
            rate_hz: 0.0,
            inputs,
            channels,
            processor: None,
            instance,
            events: EventBuffer::new(),
            ports,
        };
        let (layouts, plugin) = host.extension::<PluginAudioPortsConfig>();
        let mut buffer = AudioPortsConfigBuffer::new();
        let fitting = (0..layouts.count(&plugin)).find_map(|index| {
            let layout = layouts.get(&plugin, index, &mut buffer)?;
            let counts =
                [layout.main_input?, layout.main_output?].map(|port| port.channel_count as usize);
            (counts == [inputs, channels] && layout.input_port_count == 2).then_some(layout.id)
        });
        layouts.select(&plugin, fitting.expect("a layout with a sidechain")).unwrap();
        host
    }

    /// Another layout with the same main buses.
    pub fn select_layout(&mut self, name: &str) {
        let (layouts, plugin) = self.extension::<PluginAudioPortsConfig>();
        let mut buffer = AudioPortsConfigBuffer::new();
        let named = (0..layouts.count(&plugin)).find_map(|index| {
            layouts
                .get(&plugin, index, &mut buffer)
                .filter(|own| own.name == name.as_bytes())
                .map(|own| own.id)
        });
        layouts.select(&plugin, named.expect(name)).unwrap();
    }

    /// The channels of each layout's input, output and sidechain. The last layout stays selected.
    pub fn layouts(&mut self) -> Vec<[u32; 3]> {
        let ports = self.extension::<PluginAudioPorts>().0;
        let (layouts, plugin) = self.extension::<PluginAudioPortsConfig>();
        let channels = |id| {
            layouts.select(&plugin, ClapId::new(id)).unwrap();
            [(0, true), (0, false), (1, true)].map(|(index, is_input)| {
                ports
                    .get(&plugin, index, is_input, &mut AudioPortInfoBuffer::new())
                    .unwrap()
                    .channel_count
            })
        };
        (0..layouts.count(&plugin)).map(channels).collect()
    }

    pub fn has_endless_tail(&mut self) -> bool {
        let tail = self.extension::<PluginTail>().0;
        matches!(tail.get(&self.processor.as_mut().unwrap().plugin_handle()), TailLength::Infinite)
    }

    pub fn times_dirtied(&mut self) -> usize {
        self.instance.call_on_main_thread_callback();
        self.instance.access_handler(|handler| handler.times_dirtied.get())
    }

    pub fn running(channels: usize, rate_hz: f64) -> Self {
        let mut host = Self::load(channels);
        host.activate(rate_hz);
        host
    }

    fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(
        &mut self,
    ) -> (E, PluginMainThreadHandle<'_>) {
        let plugin = self.instance.plugin_handle();
        (plugin.get_extension().unwrap(), plugin)
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    /// Deactivates first, if need be.
    pub fn activate(&mut self, rate_hz: f64) {
        self.deactivate();
        let config = PluginAudioConfiguration {
            sample_rate: rate_hz,
            min_frames_count: 1,
            max_frames_count: MAX_BLOCK_FRAMES as u32,
        };
        let processor = self.instance.activate(|_, _| (), config).unwrap();
        (self.processor, self.rate_hz) = (Some(processor.start_processing().unwrap()), rate_hz);
    }

    pub fn set_offline(&mut self, offline: bool) {
        self.set_offline_while_active(offline);
        self.activate(self.rate_hz);
    }

    pub fn set_offline_while_active(&mut self, offline: bool) {
        let (render, plugin) = self.extension::<PluginRender>();
        render
            .set(&plugin, if offline { RenderMode::Offline } else { RenderMode::Realtime })
            .unwrap();
    }

    pub fn latency_frames(&mut self) -> usize {
        let (latency, plugin) = self.extension::<PluginLatency>();
        latency.get(&plugin) as usize
    }

    /// Sends a value, in CLAP's own scale, with the next block.
    pub fn set(&mut self, name: &str, value: f64) {
        let (parameters, plugin) = self.extension::<PluginParams>();
        let mut buffer = ParamInfoBuffer::new();
        let id = (0..parameters.count(&plugin)).find_map(|index| {
            parameters
                .get_info(&plugin, index, &mut buffer)
                .filter(|p| p.name == name.as_bytes())
                .map(|p| p.id)
        });
        self.events.push(&ParamValueEvent::new(0, id.expect(name), Pckn::match_all(), value));
    }

    /// The framework's state is JSON after a length.
    pub fn save(&mut self) -> Value {
        let (state, plugin) = self.extension::<PluginState>();
        let mut bytes = Vec::new();
        state.save(&plugin, &mut bytes).unwrap();
        serde_json::from_slice(&bytes[8..]).unwrap()
    }

    pub fn restore(&mut self, saved: &Value) {
        let text = saved.to_string();
        let bytes = [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat();
        let (state, plugin) = self.extension::<PluginState>();
        state.load(&plugin, &mut &bytes[..]).unwrap();
    }

    pub fn profile(&mut self) -> Profile {
        Profile::from_json(self.save()["fields"]["profile"].as_str().unwrap()).unwrap()
    }

    pub fn restore_profile(&mut self, profile: &Profile) {
        let mut saved = self.save();
        saved["fields"]["profile"] = profile.to_json().unwrap().into();
        saved["fields"]["rig"] = profile.rig.to_json().unwrap().into();
        self.restore(&saved);
    }

    /// Plays past the time in which Measure counts as restored, and until its signal is made.
    pub fn get_ready_to_measure(&mut self) {
        self.play(&vec![0.0; (0.3 * self.rate_hz) as usize], || 512);
        let is_ready = (0..12_000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            self.session.status().ready_to_measure
        });
        assert!(is_ready, "{:?}", self.session.status().problem);
    }

    /// The outcome of the last job, once none is left.
    pub fn wait_for_jobs(&self) -> lineal_signal::Result<Outcome> {
        loop {
            // The worker looks for a take that the switch has started every 20 ms.
            std::thread::sleep(std::time::Duration::from_millis(30));
            let status = self.session.status();
            if let (None, Some(notice)) = (status.activity, status.notice) {
                return notice.outcome;
            }
        }
    }

    /// One block, with the same input on every channel.
    pub fn process(&mut self, input: &[f32], sidechain: &[f32]) -> Vec<Vec<f32>> {
        self.process_each(vec![input.to_vec(); self.inputs], sidechain)
    }

    pub fn process_each(&mut self, inputs: Vec<Vec<f32>>, sidechain: &[f32]) -> Vec<Vec<f32>> {
        self.process_heard(inputs, vec![sidechain.to_vec()])
    }

    /// With a channel of the sidechain for each microphone.
    pub fn process_heard(&mut self, inputs: Vec<Vec<f32>>, heard: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
        let mut outputs = vec![vec![f32::NAN; inputs[0].len()]; self.channels];
        let mut inputs = [inputs, heard];
        let [input_ports, output_ports] = &mut self.ports;
        let input_buffers =
            input_ports.with_input_buffers(inputs.iter_mut().map(|port| AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_input_only(
                    port.iter_mut().map(InputChannel::variable),
                ),
            }));
        let mut output_buffers = output_ports.with_output_buffers([AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_output_only(
                outputs.iter_mut().map(Vec::as_mut_slice),
            ),
        }]);
        let (processor, events) = (self.processor.as_mut().unwrap(), self.events.as_input());
        let (status, allocations) = counted(|| {
            processor.process(
                &input_buffers,
                &mut output_buffers,
                &events,
                &mut OutputEvents::void(),
                None,
                None,
            )
        });
        status.unwrap();
        assert_eq!(allocations, 0, "the audio thread allocated or freed");
        assert!(
            outputs.iter().flatten().all(|sample| sample.abs() <= 1.0),
            "NaN or over full scale"
        );
        self.events.clear();
        outputs
    }

    /// A whole signal in blocks of the sizes given, with a silent sidechain.
    pub fn play(
        &mut self,
        input: &[f64],
        mut block_frames: impl FnMut() -> usize,
    ) -> Vec<Vec<f64>> {
        let mut outputs = vec![Vec::new(); self.channels];
        let mut rest = input;
        while !rest.is_empty() {
            let block;
            (block, rest) = rest.split_at(block_frames().min(rest.len()));
            let block: Vec<f32> = block.iter().map(|&sample| sample as f32).collect();
            for (whole, part) in
                outputs.iter_mut().zip(self.process(&block, &vec![0.0; block.len()]))
            {
                whole.extend(part.into_iter().map(f64::from));
            }
        }
        outputs
    }

    /// Half a second of each output's response to an impulse on all inputs, from the next sample on.
    pub fn impulse_responses(&mut self) -> Vec<Vec<f64>> {
        let mut click = vec![0.0; self.rate_hz as usize / 2];
        click[0] = 0.25;
        let outputs = self.play(&click, || 512);
        outputs
            .into_iter()
            .map(|output| output.into_iter().map(|sample| 4.0 * sample).collect())
            .collect()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}
