//! The standalone application: the plugin's session on JACK, a sound card or a virtual room, with
//! the editor or with no window.

#![cfg_attr(all(feature = "plugin", not(test)), windows_subsystem = "windows")]

mod arguments;
mod audio;
mod bridge;
mod card;
mod choice;
mod console;
mod headless;
mod jack_client;
mod player;
mod virtual_room;
#[cfg(feature = "plugin")]
mod window;

use arguments::Arguments;
use clap::Parser;
use lineal_signal::Result;
use lineal_worker::{Session, SessionOptions};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::Write;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

fn list_devices(arguments: &Arguments) {
    let offer = audio::offer(arguments.audio.unwrap_or_default());
    if offer.outputs.is_empty() && offer.inputs.is_empty() {
        console::say(format_args!("There is no device, or no server is running."));
    }
    for (direction, devices) in [("output", offer.outputs), ("input", offer.inputs)] {
        for device in devices {
            _ = writeln!(std::io::stdout(), "{direction}\t{}\t{}", device.id, device.name);
        }
    }
}

fn run(arguments: &Arguments, session: &Session) -> Result<()> {
    let leaving = Arc::<AtomicBool>::default();
    for signal in [SIGINT, SIGTERM] {
        // A second signal ends it at once.
        _ = signal_hook::flag::register_conditional_default(signal, leaving.clone());
        _ = signal_hook::flag::register(signal, leaving.clone());
    }
    #[cfg(feature = "plugin")]
    if !arguments.headless {
        return window::run(arguments, session, leaving);
    }
    headless::run(arguments, session, &leaving)
}

fn main() -> ExitCode {
    let has_console = console::attach();
    let arguments = Arguments::parse();
    if arguments.list_devices {
        list_devices(&arguments);
        return ExitCode::SUCCESS;
    }
    let session = Session::new(SessionOptions::in_host());
    let outcome = run(&arguments, &session);
    session.shut_down();
    let Err(why) = outcome else { return ExitCode::SUCCESS };
    if has_console || arguments.headless {
        console::say(format_args!("{why}"));
    } else {
        console::alert(&why.to_string());
    }
    ExitCode::FAILURE
}
