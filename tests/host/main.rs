//! The plugin in a CLAP host, with the virtual room between its output and its sidechain.
#![cfg(feature = "plugin")]

mod fixtures;
mod live;
mod measuring;
mod monitor;
mod playing;
mod rules;
mod state;
#[expect(dead_code, reason = "the soak uses the rest")]
#[path = "../support/mod.rs"]
mod support;
mod systems;
