//! What only the patched framework has, with stand-ins for the published one, on which tests run.

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

#[cfg(patched)]
mod calls {
    use super::*;

    pub fn process_mode<P: Plugin>(context: &impl ProcessContext<P>) -> Option<ProcessMode> {
        Some(context.process_mode())
    }

    pub fn speaker_arrangements<P: Plugin>(context: &impl ActivateContext<P>) -> Option<[u64; 2]> {
        context.speaker_arrangements()
    }

    pub fn mark_dirty<P: Plugin>(context: &impl ProcessContext<P>) {
        context.mark_dirty();
    }

    pub fn mark_dirty_from_window(context: &GuiContext) {
        context.mark_dirty();
    }
}

#[cfg(not(patched))]
mod calls {
    use super::*;

    pub fn process_mode<P: Plugin>(_: &impl ProcessContext<P>) -> Option<ProcessMode> {
        None
    }

    pub fn speaker_arrangements<P: Plugin>(_: &impl ActivateContext<P>) -> Option<[u64; 2]> {
        None
    }

    pub fn mark_dirty<P: Plugin>(_: &impl ProcessContext<P>) {}

    pub fn mark_dirty_from_window(_: &GuiContext) {}
}

pub use calls::*;
