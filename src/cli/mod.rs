//! The `lineal` command. Each subcommand reads files, has a session or the engine work on them, and
//! describes the result.

mod align;
mod analyze;
mod band_limits;
mod crosstalk;
mod deconvolve;
mod demo;
mod export;
mod fit_eq;
mod fitting;
mod formants;
mod import;
mod inputs;
mod level;
mod live;
mod match_sound;
mod measurements;
mod model;
mod output;
mod render;
mod report;
mod reshape;
mod ring_out;
mod room_flags;
mod stimulus;
mod system;
mod system_flags;
mod track;
mod tune;
mod verify;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use lineal_signal::{Progress, Result};
use output::Summary;
use std::process::ExitCode;

/// Measures a loudspeaker in its room and corrects its tone, reverberation and distortion.
#[derive(Parser)]
#[command(name = "lineal", version, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 1000)]
    json: bool,
}

const EXIT_STATUS: &str = "Exit status: 0 done, 1 the input was refused, 2 wrong usage.";

#[derive(Subcommand)]
enum Command {
    Demo(demo::Arguments),
    Stimulus(stimulus::Arguments),
    Deconvolve(deconvolve::Arguments),
    Tune(tune::Arguments),
    System(system::Arguments),
    FitEq(fit_eq::Arguments),
    Reshape(reshape::Arguments),
    Crosstalk(crosstalk::Arguments),
    Model(model::Arguments),
    Verify(verify::Arguments),
    Render(render::Arguments),
    Analyze(analyze::Arguments),
    Live(live::Arguments),
    RingOut(ring_out::Arguments),
    Level(level::Arguments),
    Align(align::Arguments),
    Formants(formants::Arguments),
    Match(match_sound::Arguments),
    Import(import::Arguments),
    Export(export::Arguments),
    Report(report::Arguments),
}

impl Command {
    fn run(self, progress: &Progress) -> Result<Summary> {
        match self {
            Self::Demo(arguments) => demo::run(arguments, progress),
            Self::Stimulus(arguments) => stimulus::run(arguments, progress),
            Self::Deconvolve(arguments) => deconvolve::run(arguments, progress),
            Self::Tune(arguments) => tune::run(arguments, progress),
            Self::System(arguments) => system::run(arguments, progress),
            Self::FitEq(arguments) => fit_eq::run(arguments, progress),
            Self::Reshape(arguments) => reshape::run(arguments, progress),
            Self::Crosstalk(arguments) => crosstalk::run(arguments, progress),
            Self::Model(arguments) => model::run(arguments, progress),
            Self::Verify(arguments) => verify::run(arguments),
            Self::Render(arguments) => render::run(arguments, progress),
            Self::Analyze(arguments) => analyze::run(arguments, progress),
            Self::Live(arguments) => live::run(arguments, progress),
            Self::RingOut(arguments) => ring_out::run(arguments, progress),
            Self::Level(arguments) => level::run(arguments, progress),
            Self::Align(arguments) => align::run(arguments, progress),
            Self::Formants(arguments) => formants::run(arguments, progress),
            Self::Match(arguments) => match_sound::run(arguments, progress),
            Self::Import(arguments) => import::run(arguments, progress),
            Self::Export(arguments) => export::run(arguments, progress),
            Self::Report(arguments) => report::run(arguments, progress),
        }
    }
}

pub fn run() -> ExitCode {
    // So that a value with the wrong sign is refused by its name.
    let parser = Arguments::command().mut_subcommands(|own| own.allow_negative_numbers(true));
    let matches = parser.get_matches();
    let Arguments { command, json } =
        Arguments::from_arg_matches(&matches).unwrap_or_else(|why| why.exit());
    let outcome = output::check_outputs(&matches)
        .and_then(|()| output::with_progress_bar(|progress| command.run(progress)));
    output::print(outcome, json)
}
