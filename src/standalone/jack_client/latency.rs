//! Tells JACK how late the outputs are. The `jack` crate does not wrap that callback.

use crate::player::Flags;
use jack::{Client, LatencyType, Port, Unowned, jack_sys};
use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub struct Latency {
    pub inputs: Vec<Port<Unowned>>,
    pub outputs: Vec<Port<Unowned>>,
    pub flags: Arc<Flags>,
}

impl Latency {
    /// # Safety
    ///
    /// The client must not be active yet, and `self` must stay in place until it is closed.
    pub unsafe fn register(&self, client: &Client) {
        unsafe extern "C" fn callback(
            mode: jack_sys::jack_latency_callback_mode_t,
            own: *mut c_void,
        ) {
            // SAFETY: it is the pointer that was registered, which the caller keeps valid.
            unsafe { &*own.cast::<Latency>() }.pass_on(mode == jack_sys::JackCaptureLatency);
        }
        let own = std::ptr::from_ref(self).cast_mut().cast();
        // SAFETY: the client is open and inactive.
        unsafe { jack_sys::jack_set_latency_callback(client.raw(), Some(callback), own) };
    }

    /// Capture latency grows downstream, and playback latency upstream.
    fn pass_on(&self, is_capture: bool) {
        let (mode, from, to) = if is_capture {
            (LatencyType::Capture, &self.inputs, &self.outputs)
        } else {
            (LatencyType::Playback, &self.outputs, &self.inputs)
        };
        let ranges = from.iter().map(|port| port.get_latency_range(mode));
        let (least, most) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let own = self.flags.latency_frames.load(Relaxed);
        to.iter().for_each(|port| port.set_latency_range(mode, (least + own, most + own)));
    }
}

pub fn announce_change(client: &Client) {
    // SAFETY: the client is open, and this is not its process thread.
    unsafe { jack_sys::jack_recompute_total_latencies(client.raw()) };
}
