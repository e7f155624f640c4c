use crate::systems::*;
use lineal_blocks::{Effort, Example, Options, fit, predict};
use lineal_profile::block_model::{Block, BlockModel, Polynomial, Structure};
use lineal_realtime::blocks::BlockRunner;
use lineal_signal::units::error_db;
use lineal_signal::{ErrorKind, Progress};

#[test]
fn structures_are_read_and_written_as_in_the_paper() {
    for (text, written) in [("F", "F"), ("ftf", "FTF"), (" 3xFTF", "3xFTF"), ("1XTF", "TF")] {
        assert_eq!(text.parse::<Structure>().unwrap().to_string(), written);
    }
    for text in ["", "3x", "xF", "0xFTF", "99xFTF", "FXF", "FTG", "FFT", "FTFTFTFTFTF", "2x2xF"] {
        assert!(text.parse::<Structure>().unwrap_err().remedy.contains("3xFTF"), "{text}");
    }
}

#[test]
fn unusable_takes_are_refused_with_their_cause() {
    let (input, usual) = (noise(3000, 1), options("FTF", None, Effort::Quick));
    let example = Example { input: &input, output: &input, rate_hz: RATE_HZ, held_out: &[] };
    let refusal = |example: Example, options: &Options| {
        fit(&example, options, &Progress::default()).unwrap_err().kind
    };
    assert_eq!(refusal(Example { output: &[], ..example }, &usual), ErrorKind::CutShort);
    assert_eq!(
        refusal(Example { held_out: &[0..2000, 2100..3000], ..example }, &usual),
        ErrorKind::CutShort
    );
    assert_eq!(refusal(Example { output: &[0.3; 3000], ..example }, &usual), ErrorKind::NoSignal);
    assert_eq!(
        refusal(Example { output: &noise(3000, 2), ..example }, &usual),
        ErrorKind::NoSignal
    );
    assert_eq!(refusal(Example { input: &[0.0; 3000], ..example }, &usual), ErrorKind::NoSignal);
    assert_eq!(
        refusal(Example { input: &[f64::NAN; 3000], ..example }, &usual),
        ErrorKind::Invalid
    );
    assert_eq!(refusal(Example { rate_hz: 0.0, ..example }, &usual), ErrorKind::Invalid);
    assert_eq!(
        refusal(example, &Options { taps: Some(4096), ..usual.clone() }),
        ErrorKind::CutShort
    );
    assert_eq!(refusal(example, &Options { taps: Some(0), ..usual.clone() }), ErrorKind::Invalid);
    assert_eq!(
        refusal(example, &Options { order: Some(500), ..usual.clone() }),
        ErrorKind::Invalid
    );
    let cancelled = Progress::default();
    cancelled.cancel();
    assert_eq!(fit(&example, &usual, &cancelled).unwrap_err().kind, ErrorKind::Cancelled);
}

/// A model leaves the recording's offset out.
fn varying(samples: &[f64]) -> Vec<f64> {
    let mean = samples.iter().sum::<f64>() / samples.len() as f64;
    samples.iter().map(|sample| sample - mean).collect()
}

#[test]
fn poor_signals_and_odd_sizes_still_give_a_model_that_predicts_them() {
    let sine = tones(&[440.0], 0.5, 2000, RATE_HZ);
    let two_levels: Vec<f64> = noise(2000, 1).iter().map(|x| 0.5 * x.signum()).collect();
    let one_sided: Vec<f64> = noise(2000, 1).iter().map(|x| x.abs()).collect();
    for (name, input) in [("sine", sine), ("two levels", two_levels), ("one side", one_sided)] {
        let output: Vec<f64> = input.iter().map(|x| x - 0.5 * x * x * x).collect();
        for (structure, taps) in [("T", 1), ("FTF", 1), ("2xTF", 3), ("TFT", 2)] {
            let options =
                Options { order: Some(15), ..options(structure, Some(taps), Effort::Quick) };
            let predicted = predict(&fitted(&input, &output, &options), &input).total();
            let error_db = error_db(&varying(&predicted[100..1900]), &varying(&output[100..1900]));
            assert!(error_db < -30.0, "{name}, {structure}: {error_db} dB");
        }
    }
}

#[test]
fn a_damaged_model_is_not_played() {
    let damages: [fn(&mut BlockModel); 7] = [
        |model| model.response.clear(),
        |model| model.lead_frames = usize::MAX,
        |model| model.network.rate_hz = f64::NAN,
        |model| model.network.delay_frames = usize::MAX,
        |model| model.network.branches[0][0] = Block::Filter(vec![f64::INFINITY]),
        |model| {
            let flat =
                Polynomial { low: 0.0, high: 0.0, ..Polynomial::through(|x| x, -1.0, 1.0, 1) };
            model.network.branches[0][0] = Block::Polynomial(flat);
        },
        |model| model.predistorter.as_mut().unwrap().limit = 50.0,
    ];
    for damage in damages {
        let mut model = CASES[0].model.clone();
        damage(&mut model);
        assert!(BlockRunner::new(&model, 48_000.0).is_err());
    }
}
