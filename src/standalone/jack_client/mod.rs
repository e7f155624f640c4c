//! A JACK client, with ports `in_N`, `microphone`, `microphone_N` and `out_N`.

mod cables;
mod latency;

use crate::choice::{Choice, Device, Offer, unavailable};
use crate::player::{Flags, Player, Running, Wiring};
use cables::Cable;
use jack::{AsyncClient, AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control, Port};
use jack::{NotificationHandler, PortFlags, ProcessHandler, ProcessScope};
use latency::Latency;
use lineal_profile::Channels;
use lineal_signal::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

struct Ports {
    player: Player,
    /// The music's, then the microphones'.
    inputs: [Vec<Port<AudioIn>>; 2],
    outputs: Vec<Port<AudioOut>>,
}

impl ProcessHandler for Ports {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let frames = scope.n_frames() as usize;
        // Every input is read first: one that is patched to our own output shares its memory.
        for (buffers, ports) in self.player.inputs().into_iter().zip(&self.inputs) {
            for (buffer, port) in buffers.iter_mut().zip(ports) {
                buffer[..frames].copy_from_slice(port.as_slice(scope));
            }
        }
        for (port, played) in self.outputs.iter_mut().zip(self.player.process(frames)) {
            port.as_mut_slice(scope).copy_from_slice(&played[..frames]);
        }
        Control::Continue
    }

    /// JACK lets this callback allocate.
    fn buffer_size(&mut self, _: &Client, frames: u32) -> Control {
        self.player.make_room(frames as usize);
        Control::Continue
    }
}

struct Notifications {
    rate: u32,
    flags: Arc<Flags>,
    ports_changed: Arc<AtomicBool>,
}

impl NotificationHandler for Notifications {
    // SAFETY: it must be written as a signal handler is, and it only stores to an atomic.
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.flags.lost.store(true, Relaxed);
    }

    fn sample_rate(&mut self, _: &Client, rate: u32) -> Control {
        self.flags.lost.fetch_or(rate != self.rate, Relaxed);
        Control::Continue
    }

    fn port_registration(&mut self, _: &Client, _: jack::PortId, _: bool) {
        self.ports_changed.store(true, Relaxed);
    }
}

fn failed(why: jack::Error) -> Error {
    unavailable(format!("JACK refused: {why}."), "Look at the server's messages.")
}

fn connect() -> Result<Client> {
    if jack::jack_sys::library().is_err() {
        return Err(unavailable("JACK is not installed.", "Install it, or choose the sound card."));
    }
    // It would write five lines at each try for a server.
    jack::set_logger(jack::LoggerType::None);
    let client = Client::new("Lineal", ClientOptions::NO_START_SERVER);
    client.map(|(client, _)| client).map_err(|_| {
        unavailable("No JACK server is running.", "Start one, or choose the sound card.")
    })
}

/// The hardware's ports come first.
pub fn offer() -> Offer {
    let Ok(client) = connect() else { return Offer::default() };
    let devices = |direction| {
        let (mut ports, physical) = (
            cables::listed(&client, direction),
            cables::listed(&client, direction | PortFlags::IS_PHYSICAL),
        );
        ports.sort_by_key(|port| !physical.contains(port));
        ports.into_iter().map(|id| Device { name: id.clone(), id }).collect()
    };
    Offer { outputs: devices(PortFlags::IS_INPUT), inputs: devices(PortFlags::IS_OUTPUT) }
}

/// The hardware's first output port, then its first input port.
pub fn defaults() -> [Option<String>; 2] {
    let Ok(client) = connect() else { return [None, None] };
    [PortFlags::IS_INPUT, PortFlags::IS_OUTPUT].map(|direction| {
        cables::listed(&client, direction | PortFlags::IS_PHYSICAL).into_iter().next()
    })
}

pub struct Jack {
    client: AsyncClient<Notifications, Ports>,
    /// The server holds a pointer to it, so it is dropped after the client.
    latency: Box<Latency>,
    announced_frames: u32,
    choice: Choice,
    channels: Channels,
    ports_changed: Arc<AtomicBool>,
    /// A cable is made once for as long as its port is there, so that a patchbay can remove it.
    made: Vec<Cable>,
    trouble: Option<Error>,
}

impl Jack {
    fn connect_ports(&mut self) -> Result<()> {
        let client = self.client.as_client();
        let [sources, sinks] =
            [PortFlags::IS_OUTPUT, PortFlags::IS_INPUT].map(|own| cables::listed(client, own));
        let (wanted, missing) =
            cables::wanted(client.name(), &self.choice, self.channels, [&sources, &sinks])?;
        let count = wanted.len();
        let is_made = |cable: &Cable| {
            self.made.contains(cable)
                || matches!(
                    client.connect_ports_by_name(&cable.0, &cable.1),
                    Ok(()) | Err(jack::Error::PortAlreadyConnected(..))
                )
        };
        self.made = wanted.into_iter().filter(is_made).collect();
        // A port cannot be connected until its client is active, which no notification tells.
        self.ports_changed.fetch_or(self.made.len() < count, Relaxed);
        let refused = (self.made.len() < count).then(|| "JACK refused a connection.".into());
        let remedy = "Choose other ports, or use a patchbay.";
        missing.or(refused).map_or(Ok(()), |cause| Err(unavailable(cause, remedy)))
    }
}

impl Running for Jack {
    fn tend(&mut self) -> Option<Error> {
        if self.latency.flags.lost.load(Relaxed) {
            return None;
        }
        if self.ports_changed.swap(false, Relaxed) {
            self.trouble = self.connect_ports().err();
        }
        let frames = self.latency.flags.latency_frames.load(Relaxed);
        if std::mem::replace(&mut self.announced_frames, frames) != frames {
            latency::announce_change(self.client.as_client());
        }
        self.trouble.clone()
    }
}

pub fn start(choice: &Choice, wiring: &Wiring) -> Result<Jack> {
    let (client, channels, flags) = (connect()?, wiring.channels, &wiring.flags);
    let rate = client.sample_rate();
    let input = |name: String| client.register_port(&name, AudioIn::default()).map_err(failed);
    let output = |number| client.register_port(&format!("out_{number}"), AudioOut::default());
    let ports = Ports {
        inputs: [
            (1..=channels.inputs)
                .map(|number| input(format!("in_{number}")))
                .collect::<Result<_>>()?,
            (0..choice.microphones)
                .map(cables::microphone_port)
                .map(input)
                .collect::<Result<_>>()?,
        ],
        outputs: (1..=channels.outputs).map(output).collect::<Result<_, _>>().map_err(failed)?,
        player: Player::new(wiring, choice, rate.into(), client.buffer_size() as usize)?,
    };
    let latency = Box::new(Latency {
        inputs: ports.inputs[0].iter().map(Port::clone_unowned).collect(),
        outputs: ports.outputs.iter().map(Port::clone_unowned).collect(),
        flags: flags.clone(),
    });
    // SAFETY: the client is not yet active, and is closed before the box goes, also on an error.
    unsafe { latency.register(&client) };
    let ports_changed = Arc::new(AtomicBool::new(true));
    let notifications =
        Notifications { rate, flags: flags.clone(), ports_changed: ports_changed.clone() };
    Ok(Jack {
        client: client.activate_async(notifications, ports).map_err(failed)?,
        latency,
        announced_frames: 0,
        choice: choice.clone(),
        channels,
        ports_changed,
        made: Vec::new(),
        trouble: None,
    })
}
