//! The plugin as a dynamic library. Linking `lineal` exports its entry points.
//!
//! The published framework crashes some hosts, so unless `cargo xtask` builds this it is empty.

#[cfg(any(patched, feature = "unpatched"))]
pub use lineal::clap_entry;
