use crate::rig::*;
use lineal_signal::{ErrorKind, Progress, Random, peak};

fn verdict(damage: impl FnOnce(&mut Vec<f64>)) -> Option<ErrorKind> {
    let plan = sweep_plan(1);
    let mut take = Recorder { drift_ppm: 40.0, ..RECORDER }.take(&plan, &[studio(1)]);
    damage(&mut take);
    refusal(analyse(&plan, &take).remove(0))
}

/// Counted from the end of the waking.
fn frame(seconds: f64) -> usize {
    ((WAKING_SECONDS + seconds) * RATE_HZ) as usize
}

#[test]
fn silence_and_mere_noise_are_no_signal() {
    assert_eq!(verdict(|take| take.fill(0.0)), Some(ErrorKind::NoSignal));
    for seed in 0..3 {
        let noise = |take: &mut Vec<f64>| *take = Random::new(seed).noise(take.len(), 1e-3);
        assert_eq!(verdict(noise), Some(ErrorKind::NoSignal));
    }
}

#[test]
fn a_recording_of_something_else_is_refused() {
    let song = |take: &mut Vec<f64>| *take = crate::foreign::music().repeat(2);
    assert!(matches!(verdict(song), Some(ErrorKind::NoSignal | ErrorKind::Noisy)));
}

#[test]
fn clipping_is_found_at_any_level_but_a_full_recording_passes() {
    for (gain, ceiling) in [(8.0, 1.0), (1.3, 1.0), (1.0, 0.3), (0.999, 1.0)] {
        let clip = |take: &mut Vec<f64>| {
            let scale = gain / peak(take);
            take.iter_mut().for_each(|x| *x = (*x * scale).clamp(-ceiling, ceiling));
        };
        assert_eq!(verdict(clip), (gain > ceiling).then_some(ErrorKind::Clipped), "{gain}");
    }
}

#[test]
fn steady_noise_and_a_burst_on_the_sweep_are_too_much_noise() {
    for (from, frames, level) in [(0, frame(11.0), 0.12), (frame(4.0), 4800, 0.3)] {
        let noise = |take: &mut Vec<f64>| add(take, from, &Random::new(3).noise(frames, level));
        assert_eq!(verdict(noise), Some(ErrorKind::Noisy), "{level}");
    }
}

#[test]
fn a_block_dropped_or_repeated_anywhere_is_not_mistaken_for_drift() {
    for (seconds, frames) in [(1.0, 16), (2.0, 64), (3.5, 8), (4.5, 512), (6.5, 32), (4.0, 8192)] {
        let block = frame(seconds)..frame(seconds) + frames;
        let dropped = verdict(|take| drop(take.drain(block.clone())));
        assert_eq!(dropped, Some(ErrorKind::Dropout), "{frames} dropped at {seconds} s");
        let repeated = verdict(|take| {
            let copy = take[block.clone()].to_vec();
            take.splice(block.end..block.end, copy);
        });
        assert_eq!(repeated, Some(ErrorKind::Dropout), "{frames} repeated at {seconds} s");
    }
}

#[test]
fn blank_and_stale_blocks_are_dropouts_too() {
    let at = frame(4.0);
    assert_eq!(verdict(|take| take[at..at + 64].fill(0.0)), Some(ErrorKind::Dropout));
    assert_eq!(verdict(|take| take.copy_within(at - 128..at, at)), Some(ErrorKind::Dropout));
}

#[test]
fn a_block_lost_between_two_loudspeakers_turns_is_noticed() {
    let plan = sweep_plan(2);
    let mut take = RECORDER.take(&plan, &[studio(1), studio(2)]);
    take.drain(frame(8.0)..frame(8.0) + 32);
    for outcome in analyse(&plan, &take) {
        assert_eq!(refusal(outcome), Some(ErrorKind::Dropout));
    }
}

#[test]
fn a_recording_that_stops_early_is_cut_short() {
    for frames in [1, frame(1.0), frame(3.0), frame(7.0)] {
        assert_eq!(verdict(|take| take.truncate(frames)), Some(ErrorKind::CutShort), "{frames}");
    }
    assert_eq!(verdict(|take| take.truncate(frame(8.3))), None);
}

#[test]
fn a_moved_fader_is_unsteady() {
    for gain in [0.5, 2.0] {
        let fade = |take: &mut Vec<f64>| take[frame(5.0)..].iter_mut().for_each(|x| *x *= gain);
        assert_eq!(verdict(fade), Some(ErrorKind::Unsteady), "{gain}");
    }
}

#[test]
fn broken_samples_and_cancelling_end_the_whole_analysis() {
    let (plan, progress) = (sweep_plan(1), Progress::default());
    let kind = |take: &[f64]| plan.analyse(take, &progress).unwrap_err().kind;
    assert_eq!(kind(&[0.0, f64::NAN]), ErrorKind::Invalid);
    assert_eq!(kind(&[]), ErrorKind::CutShort);
    progress.cancel();
    assert_eq!(kind(&feeds(&plan, 1)[0]), ErrorKind::Cancelled);
}
