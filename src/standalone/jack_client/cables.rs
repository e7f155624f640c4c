//! Which ports a choice connects.

use crate::choice::{Choice, Music, would_howl};
use jack::{AudioIn, Client, PortFlags, PortSpec};
use lineal_profile::Channels;
use lineal_signal::{Error, Result};

/// From an output port to an input port.
pub type Cable = (String, String);

pub fn microphone_port(index: usize) -> String {
    if index == 0 { "microphone".into() } else { format!("microphone_{}", index + 1) }
}

pub fn listed(client: &Client, flags: PortFlags) -> Vec<String> {
    let mut ports = client.ports(None, Some(AudioIn::default().jack_port_type()), flags);
    ports.retain(|port| owner(port) != client.name());
    ports
}

fn owner(port: &str) -> &str {
    port.rsplit_once(':').map_or(port, |(owner, _)| owner)
}

/// Up to `count` ports of one client, from the one that is named.
fn run_of(ports: &[String], first: Option<&str>, count: usize) -> Vec<String> {
    let Some(first) = first else { return Vec::new() };
    let from_first = ports.iter().skip_while(|port| *port != first);
    from_first.filter(|port| owner(port) == owner(first)).take(count).cloned().collect()
}

/// The cables to the ports that there are, and what the first missing one would have carried.
pub fn wanted(
    own: &str,
    choice: &Choice,
    channels: Channels,
    [sources, sinks]: [&[String]; 2],
) -> Result<(Vec<Cable>, Option<String>)> {
    let loudspeakers = run_of(sinks, choice.output.as_deref(), channels.outputs);
    let microphones = run_of(sources, choice.microphone.as_deref(), choice.microphones);
    let first_music =
        if let Music::Input(first) = &choice.music { Some(first.as_str()) } else { None };
    let music = run_of(sources, first_music, channels.inputs);
    if microphones.iter().any(|port| music.contains(port)) {
        return Err(would_howl());
    }
    let is_echo = |port: &String| {
        port.contains(":monitor") && loudspeakers.iter().any(|own| owner(own) == owner(port))
    };
    if music.iter().any(is_echo) {
        return Err(Error::invalid("The music is the output's own monitor, which would howl.")
            .remedy("Choose the sound card as the output."));
    }
    let missing = |what: &str, first: Option<&str>, found: usize, wanted: usize| {
        (found < wanted).then(|| match first {
            None => format!("No port is chosen for the {what}."),
            Some(first) if found == 0 => format!("There is no port \"{first}\" for the {what}."),
            Some(first) => format!(
                "From \"{first}\" on there are {found} of {wanted} ports for the {what}, so number {} is not connected.",
                found + 1
            ),
        })
    };
    let missing =
        missing("outputs", choice.output.as_deref(), loudspeakers.len(), channels.outputs)
            .or(missing("music", first_music, music.len(), first_music.iter().len()))
            .or(missing(
                "microphones",
                choice.microphone.as_deref(),
                microphones.len(),
                choice.microphones,
            ));
    let cables = ((1..).zip(loudspeakers).map(|(number, to)| (format!("{own}:out_{number}"), to)))
        .chain((1..).zip(music).map(|(number, from)| (from, format!("{own}:in_{number}"))))
        .chain(
            (0..)
                .zip(microphones)
                .map(|(index, from)| (from, format!("{own}:{}", microphone_port(index)))),
        );
    Ok((cables.collect(), missing))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_is_refused_and_a_missing_port_is_not_replaced_by_another() {
        let sources = ["card:capture_1", "card:capture_2", "card:monitor_1"].map(String::from);
        let sinks = ["card:playback_1", "phones:playback_1"].map(String::from);
        let cables = |music: &str, microphones| {
            let (output, microphone) = (Some(sinks[0].clone()), Some(sources[1].clone()));
            let choice = Choice {
                output,
                microphone,
                microphones,
                music: Music::Input(music.into()),
                ..Choice::default()
            };
            wanted("L", &choice, Channels { inputs: 2, outputs: 2 }, [&sources, &sinks])
        };
        assert_eq!(cables("card:capture_1", 1).unwrap_err(), would_howl());
        assert!(cables("card:monitor_1", 0).unwrap_err().to_string().contains("own monitor"));
        let (made, missing) = cables("card:capture_1", 0).unwrap();
        assert!(missing.unwrap().contains("1 of 2 ports for the outputs"));
        assert!(made.len() == 3 && made.iter().all(|cable| cable.1 != sinks[1]));
    }
}
