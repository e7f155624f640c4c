//! The host's side of CLAP's calls.

use clack_extensions::state::{HostState, HostStateImpl};
use clack_host::prelude::*;
use std::cell::Cell;

#[derive(Default)]
pub struct Handler {
    pub times_dirtied: Cell<usize>,
}

impl MainThreadHandler<'_> for Handler {}

impl HostStateImpl for Handler {
    fn mark_dirty(&self) {
        self.times_dirtied.update(|times| times + 1);
    }
}

impl HostHandlers for Handler {
    type Shared<'a> = ();
    type MainThread<'a> = Self;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &()) {
        builder.register::<HostState>();
    }
}
