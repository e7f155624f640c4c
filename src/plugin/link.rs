//! The editor's switches as the host's parameters.

use super::parameters::{ListenTo, MicSource, Parameters};
use lineal_editor::{Host, Place, Switches};
use lineal_realtime::Listen;
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{Param, ParamPtr};

/// The way to the host. It holds the plugin, which holds the `App`, so it is kept in the window's
/// memory and not in the `App`: the plugin could otherwise never be freed.
#[derive(Clone)]
pub struct Link {
    pub gui: GuiContext,
    /// Parameters that are being dragged, which a host records as one gesture.
    touched: Vec<ParamPtr>,
}

impl Link {
    pub fn new(gui: GuiContext) -> Self {
        Self { gui, touched: Vec::new() }
    }

    pub fn set<P: Param<Plain: PartialEq>>(&mut self, parameter: &P, value: P::Plain) {
        if parameter.modulated_plain_value() == value {
            return;
        }
        let setter = self.gui.param_setter();
        if !self.touched.contains(&parameter.as_ptr()) {
            self.touched.push(parameter.as_ptr());
            setter.begin_set_parameter(parameter);
        }
        setter.set_parameter(parameter, value);
    }

    pub fn let_go(&mut self) {
        for parameter in self.touched.drain(..) {
            // SAFETY: the pointer is to one of the plugin's parameters, which the `App` keeps alive.
            unsafe { self.gui.raw_end_set_parameter(parameter) };
        }
    }
}

pub struct PluginHost<'a> {
    pub parameters: &'a Parameters,
    pub link: &'a mut Link,
}

impl Host for PluginHost<'_> {
    fn switches(&self) -> Switches {
        Switches {
            controls: self.parameters.controls(),
            microphone_on_input: self.parameters.mic_source.value() == MicSource::MainInput,
            active_in_bounce: self.parameters.active_in_bounce.value(),
            microphones: self.parameters.microphones(),
        }
    }

    fn set_switches(&mut self, switches: Switches) {
        let (Self { parameters, link }, controls) = (self, switches.controls);
        let speaker = controls.speaker;
        let source =
            if switches.microphone_on_input { MicSource::MainInput } else { MicSource::Sidechain };
        let listen = match speaker.listen {
            Listen::Corrected => ListenTo::Corrected,
            Listen::Speaker => ListenTo::Speaker,
            Listen::Linearized => ListenTo::Linearized,
            Listen::Distortion => ListenTo::Distortion,
        };
        link.set(&parameters.bypass, controls.bypass);
        link.set(&parameters.match_loudness, controls.match_loudness);
        link.set(&parameters.mic_source, source);
        link.set(&parameters.active_in_bounce, switches.active_in_bounce);
        link.set(&parameters.listen, listen);
        link.set(&parameters.listen_with_room, speaker.listen_with_room);
        link.set(&parameters.amount, speaker.amount);
        link.set(&parameters.drive_offset, speaker.drive_offset_db);
        link.set(&parameters.volume, controls.volume_db);
        link.set(&parameters.dim, controls.dim);
        link.set(&parameters.mono, controls.mono);
        link.set(&parameters.strength, controls.strength);
        link.set(&parameters.feedback_guard, controls.feedback_guard);
        link.set(&parameters.freeze, controls.freeze);
        link.set(&parameters.revert, controls.revert);
        link.set(&parameters.microphones, switches.microphones as i32);
        for (index, output) in parameters.outputs.iter().enumerate() {
            link.set(&output.mute, controls.mute[index]);
            link.set(&output.solo, controls.solo[index]);
        }
    }

    fn place(&self) -> Place {
        Place::Plugin
    }
}
