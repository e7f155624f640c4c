//! Keeps a fault in the engine from ending the host or the application.

use lineal_realtime::Engine;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// No known input makes `process` panic, but a silent block is better than a dead host.
pub fn process_or_silence(
    engine: &mut Engine,
    channels: &mut [&mut [f32]],
    process: impl FnOnce(&mut Engine, &mut [&mut [f32]]),
) {
    if catch_unwind(AssertUnwindSafe(|| process(engine, channels))).is_err() {
        channels.iter_mut().for_each(|channel| channel.fill(0.0));
        _ = catch_unwind(AssertUnwindSafe(|| engine.reset()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lineal_realtime::Format;
    use lineal_worker::Session;

    #[test]
    fn a_panic_leaves_silence() {
        let session = Session::new(Default::default());
        let mut engine = session.activate(Format::square(48e3, 1)).unwrap();
        let mut block = [0.5; 8];
        process_or_silence(&mut engine, &mut [&mut block], |_, _| panic!("a fault"));
        assert_eq!(block, [0.0; 8]);
    }
}
