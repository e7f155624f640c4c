//! Gathers the measurements that a command line names into a profile.

use super::inputs::{self, refuse_to_overwrite};
use super::output::note;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use lineal_formats::{read_calibration, read_measurement_file};
use lineal_profile::{MAX_CHANNELS, Measurement, Profile, Role};
use lineal_signal::{Error, Progress, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(clap::Args)]
pub struct Sources {
    /// Impulse responses, curves or PROJECT.mdat#NAME, one for each position; or a profile (.json) to tune again
    #[arg(value_name = "MEASUREMENT", required_unless_present = LOUDSPEAKER)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    named: NamedLoudspeakers,
    /// What the channels of a multichannel file are
    #[arg(long, value_enum)]
    channels: Option<Channels>,
    /// The microphone's response, to subtract from every measurement
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    /// The files are calibrated already, as REW's are: none is subtracted from them, now or later
    #[arg(long)]
    calibrated: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Channels {
    /// Microphone positions of one loudspeaker
    Positions,
    /// Loudspeakers in channel order, with one file for each position
    Loudspeakers,
}

const LOUDSPEAKER: &str = "loudspeaker";

/// Each `--loudspeaker` with its own files, which clap's derive cannot keep apart.
struct NamedLoudspeakers(Vec<(String, Vec<PathBuf>)>);

impl clap::Args for NamedLoudspeakers {
    fn augment_args(command: Command) -> Command {
        let flag = Arg::new(LOUDSPEAKER)
            .long(LOUDSPEAKER)
            .value_names(["NAME", "FILE"])
            .num_args(2..)
            .action(ArgAction::Append)
            .value_parser(value_parser!(PathBuf))
            .help("A loudspeaker and its positions; repeat it for each channel, in order");
        command.arg(flag)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for NamedLoudspeakers {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let groups = matches.get_occurrences::<PathBuf>(LOUDSPEAKER).into_iter().flatten();
        let named = groups.filter_map(|mut words| {
            Some((words.next()?.to_string_lossy().into_owned(), words.cloned().collect()))
        });
        Ok(Self(named.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|named| *self = named)
    }
}

impl Sources {
    /// The profile given, or a new one, with the other files added as positions and calibrated.
    /// `output` is only checked: it may be the profile, but no other input.
    pub fn gather(&self, output: &Path) -> Result<Profile> {
        let (profiles, files): (Vec<_>, Vec<_>) = self.files.iter().partition(|f| is_profile(f));
        let named_files = self.named.0.iter().flat_map(|(_, files)| files);
        refuse_to_overwrite(
            files.iter().copied().chain(named_files).chain(&self.calibration),
            output,
        )?;
        let mut profile = match profiles[..] {
            [] => Profile::default(),
            [path] => inputs::profile(path)?,
            _ => return Err(Error::invalid("Only one profile can be tuned at a time.")),
        };
        self.check_names(&profile)?;
        for (name, files) in &self.named.0 {
            let channel = channel_named(&mut profile, name)?;
            for path in files {
                profile.seats_mut(channel).extend(self.positions_in(path)?);
            }
        }
        files.into_iter().try_for_each(|path| self.add_unnamed(&mut profile, path))?;
        if let Some(path) = &self.calibration {
            profile.measurements.calibration = Some(Arc::new(read_calibration(path)?));
        }
        if profile.measurements.calibration.is_some() {
            lineal_worker::calibrate_all(&mut profile, &Progress::default())?;
        }
        profile.validate().map(|()| profile)
    }

    pub fn refuse_to_overwrite(&self, output: &Path) -> Result<()> {
        let named_files = self.named.0.iter().flat_map(|(_, files)| files);
        refuse_to_overwrite(self.files.iter().chain(named_files).chain(&self.calibration), output)
    }

    /// While an output of a protected rig awaits its measurements, an unknown name is most likely
    /// meant for it. Adding that name would play the driver from an output with no protection.
    fn check_names(&self, profile: &Profile) -> Result<()> {
        let outputs = &profile.rig.outputs;
        let names = || self.named.0.iter().map(|(name, _)| name);
        let is_known = |name: &str| outputs.iter().any(|own| own.name.eq_ignore_ascii_case(name));
        let is_covered = |channel: usize| {
            !profile.seats(channel).is_empty()
                || names().any(|name| outputs[channel].name.eq_ignore_ascii_case(name))
        };
        let Some(unknown) = names().find(|name| !is_known(name)) else { return Ok(()) };
        if !outputs.iter().any(|own| own.protection.is_set()) || (0..outputs.len()).all(is_covered)
        {
            return Ok(());
        }
        let known: Vec<&str> = outputs.iter().map(|own| own.name.as_str()).collect();
        let remedy = match known[..] {
            [""] => "Its one output has no name: give the files without --loudspeaker.".into(),
            _ => format!("Use the names of its outputs: {}.", known.join(", ")),
        };
        let cause = format!("The profile has protection, but no output called \"{unknown}\".");
        Err(Error::invalid(cause).remedy(remedy))
    }

    fn read(&self, path: &Path) -> Result<Vec<Measurement>> {
        let mut file = read_measurement_file(path)?;
        file.notes.into_iter().for_each(note);
        file.measurements.iter_mut().for_each(|own| own.calibrated_elsewhere |= self.calibrated);
        Ok(file.measurements)
    }

    fn positions_in(&self, path: &Path) -> Result<impl Iterator<Item = Arc<Measurement>>> {
        let measurements = self.read(path)?;
        let count = measurements.len();
        if count > 1 && self.channels != Some(Channels::Positions) {
            let cause = format!("Its {count} channels could be positions or loudspeakers.");
            let remedy = "Add --channels positions, \
                          or give it without --loudspeaker and with --channels loudspeakers.";
            let plain = "Say which with --channels positions or --channels loudspeakers.";
            let remedy = if self.named.0.is_empty() { plain } else { remedy };
            return Err(Error::invalid(cause).remedy(remedy).about(path.display()));
        }
        Ok(measurements.into_iter().map(Arc::new))
    }

    fn add_unnamed(&self, profile: &mut Profile, path: &Path) -> Result<()> {
        let by_loudspeaker: Vec<Vec<_>> = if self.channels == Some(Channels::Loudspeakers) {
            self.read(path)?.into_iter().map(|taken| vec![Arc::new(taken)]).collect()
        } else {
            vec![self.positions_in(path)?.collect()]
        };
        if profile.rig.outputs.is_empty() {
            profile.cover_channels(by_loudspeaker.len());
        }
        let played = profile.played_channels();
        let (given, count) = (by_loudspeaker.len(), played.len());
        if given != count {
            let cause = format!("It is a measurement of {given} of the {count} loudspeakers.");
            let cause = if given < count {
                cause
            } else {
                format!("It has {given} loudspeakers, not {count}.")
            };
            return Err(Error::invalid(cause)
                .remedy("Say whose it is with --loudspeaker NAME FILE.")
                .about(path.display()));
        }
        for (channel, positions) in played.into_iter().zip(by_loudspeaker) {
            profile.seats_mut(channel).extend(positions);
        }
        Ok(())
    }
}

pub fn is_profile(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
}

/// The loudspeaker of that name, which is added if there is none.
fn channel_named(profile: &mut Profile, name: &str) -> Result<usize> {
    let outputs = &profile.rig.outputs;
    if let Some(channel) = outputs.iter().position(|own| own.name.eq_ignore_ascii_case(name)) {
        return Ok(channel);
    }
    if Path::new(name).is_file() {
        return Err(Error::invalid(format!("\"{name}\" is a file, not a loudspeaker's name."))
            .remedy("Put the name first: --loudspeaker Left left.wav."));
    }
    let (channel, first_name) = (outputs.len(), outputs.first().map(|first| first.name.clone()));
    if channel == MAX_CHANNELS {
        return Err(Error::invalid(format!(
            "A profile holds at most {MAX_CHANNELS} loudspeakers."
        )));
    }
    profile.cover_channels(channel + 1);
    if profile.rig.outputs.len() == channel {
        // A described system has no spare input, so its routes are made again.
        let mut played: Vec<_> = profile.setup().feeds.keys().copied().collect();
        played.push(profile.rig.add(name, Role::Main));
        profile.wire(&played);
    }
    // Where one loudspeaker played on every channel, the new one keeps only its protection.
    profile.seats_mut(channel).clear();
    profile.feed_mut(channel).correction = Default::default();
    let outputs = &mut profile.rig.outputs;
    outputs[0].name = first_name.unwrap_or_default();
    (outputs[channel].name, outputs[channel].model) = (name.into(), None);
    Ok(channel)
}
