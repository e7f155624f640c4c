//! Responses as text that REW, and any reader of FRD, takes.

use super::ExportedResponse;
use super::draft::{Draft, Place, one_line, with_suffix};
use lineal_profile::{Measurement, response_grid_hz};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Complex, Curve, Error, Progress, Result};
use std::f64::consts::TAU;

fn write_correction(draft: &mut Draft, output: usize, progress: &Progress) -> Result<()> {
    let (mut files, rate_hz) = (Vec::new(), draft.rate_hz());
    let latency_seconds = draft.plan.latency_frames as f64 / rate_hz;
    for input in 0..draft.plan.inputs.len() {
        let paths = draft.plan.paths(input, output);
        if paths.is_empty() {
            continue;
        }
        // Without the latency, which would only spin the phase.
        let response = |hz: f64| {
            let sum: Complex = paths.iter().map(|path| path.response(hz, rate_hz)).sum();
            sum * Complex::cis(TAU * hz * latency_seconds)
        };
        let (from, to) = (draft.name(Place::Input(input)), draft.name(Place::Output(output)));
        let (path, name) = if input == output {
            (draft.path_of(Place::Output(output)), to)
        } else {
            let route = format!("{}to{}", input + 1, output + 1);
            (with_suffix(&draft.path, route), format!("{from} to {to}"))
        };
        let mut text = draft.heading("*")
            + &format!("* Measurement: Correction, {name}\n* Freq(Hz) SPL(dB) Phase(degrees)\n");
        for hz in response_grid_hz(draft.rate_hz()) {
            progress.check()?;
            let gain = response(hz);
            let (level_db, phase_degrees) = (db_from_gain(gain.norm()), gain.arg().to_degrees());
            text += &format!("{hz:.6} {level_db:.4} {phase_degrees:.4}\n");
        }
        files.push((path, text.into_bytes()));
    }
    draft.files.extend(files);
    Ok(())
}

fn calibration_remark(positions: &[&Measurement]) -> String {
    let calibration = positions.iter().find_map(|position| position.calibration.as_ref());
    calibration.map_or_else(String::new, |calibration| {
        format!("* Calibration, already subtracted: {}\n", one_line(&calibration.name))
    })
}

/// The mean power over the seats, and a remark on its calibration.
fn write_mean(draft: &mut Draft, place: Place, what: &str, seats: &[&Measurement]) -> Result<()> {
    let Some(first) = seats.first() else {
        return Err(Error::invalid(format!("{} has no measurements.", draft.subject(place))));
    };
    let responses = seats.iter().map(|taken| &taken.response);
    let curve = Curve::power_average(responses, first.response.frequencies_hz());
    let mut text = draft.heading("*") + &calibration_remark(seats);
    text += &format!("* Measurement: {what}, {}\n* Freq(Hz) SPL(dB)\n", draft.name(place));
    text.extend(curve.points().map(|(hz, db)| format!("{hz:.6} {db:.4}\n")));
    draft.files.push((draft.path_of(place), text.into_bytes()));
    Ok(())
}

/// What each input makes at the seats, through all the loudspeakers that play it.
fn write_predicted(draft: &mut Draft) -> Result<()> {
    if crate::positions::cancels_crosstalk(draft.profile) {
        return Err(Error::invalid(
            "With crosstalk cancellation, the response depends on the ear.",
        )
        .remedy("Export the correction or the measured response."));
    }
    let prediction = draft.profile.prediction()?;
    for input in 0..draft.plan.inputs.len() {
        let seats = (0..prediction.seat_count(input)).filter_map(|n| prediction.heard(input, n));
        let own = prediction.outputs_of(input).first().map_or(&[][..], |&n| draft.profile.seats(n));
        let calibration = own.iter().find_map(|taken| taken.calibration.clone());
        let marked = |heard| Measurement { calibration: calibration.clone(), ..heard };
        let seats: Vec<Measurement> = seats.map(marked).collect();
        let place = if draft.plan.mixes() { Place::Input(input) } else { Place::Output(input) };
        write_mean(draft, place, "Predicted", &Vec::from_iter(&seats))?;
    }
    Ok(())
}

pub(super) fn write(draft: &mut Draft, progress: &Progress) -> Result<()> {
    let (profile, mut played) = (draft.profile, draft.plan.played().into_iter());
    match draft.options.response {
        ExportedResponse::Correction => {
            played.try_for_each(|n| write_correction(draft, n, progress))
        }
        ExportedResponse::Measured => played.try_for_each(|output| {
            let seats: Vec<&Measurement> =
                profile.seats(output).iter().map(AsRef::as_ref).collect();
            write_mean(draft, Place::Output(output), "Measured", &seats)
        }),
        ExportedResponse::Predicted => write_predicted(draft),
    }
}
