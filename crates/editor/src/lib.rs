//! The window's contents, in egui alone. It talks to a worker's `Session`, and to a [`Host`] for
//! the switches that the host owns.

mod background;
mod context;
mod documents;
mod files;
mod frame;
mod host;
mod messages;
mod plot;
mod routes;
mod spectrum;
mod subwoofers;
mod systems;
pub mod theme;
mod units;
mod views;
mod watcher;
pub mod widgets;

pub use frame::Editor;
pub use host::{Host, Place, SMALLEST_SIZE, Switches, USUAL_SIZE};
