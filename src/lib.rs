//! Lineal's front ends: the CLAP and VST3 plugin, and the `lineal` command.
//!
//! The product's interfaces are the command line, the host parameters and the saved formats.
//! Nothing in this library or in the crates under it is a public API.

#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod contained;
#[cfg(feature = "plugin")]
mod plugin;
#[cfg(feature = "plugin")]
#[doc(hidden)]
pub mod repaint;
#[cfg(feature = "plugin")]
#[doc(hidden)]
pub mod window_size;

#[cfg(feature = "plugin")]
#[doc(hidden)]
pub use {exports::clap_entry, plugin::OBSERVER};

#[cfg(feature = "plugin")]
mod exports {
    use crate::plugin::Lineal;

    nice_plug::nice_export_clap!(Lineal);
    #[cfg(patched)]
    nice_plug::nice_export_vst3!(Lineal);
}
