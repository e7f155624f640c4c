//! What the tests of the plugin share.

pub mod allocations;
mod handler;
pub mod host;
pub mod profiles;
