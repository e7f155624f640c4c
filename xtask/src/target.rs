//! The system and processor that a build is for.

use anyhow::{Result, bail};
use std::env::consts::{ARCH, OS};

pub const UNIVERSAL: &str = "universal-apple-darwin";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum System {
    Linux,
    Mac,
    Windows,
}

#[derive(Clone, Debug)]
pub struct Target {
    /// None for this machine.
    pub triple: Option<String>,
    pub system: System,
    pub processor: String,
}

impl Target {
    pub fn new(triple: Option<&str>) -> Result<Self> {
        let (processor, rest) = match triple {
            Some(triple) => triple.split_once('-').unwrap_or((triple, "")),
            None => (ARCH, OS),
        };
        let system = match rest {
            "macos" | "apple-darwin" => System::Mac,
            _ if rest.contains("windows") => System::Windows,
            _ if rest.contains("linux") => System::Linux,
            _ => bail!("{} is not for Linux, macOS or Windows", triple.unwrap_or(OS)),
        };
        Ok(Self { triple: triple.map(Into::into), system, processor: processor.into() })
    }

    /// What cargo is asked for: one build each.
    pub fn triples(&self) -> Vec<&str> {
        match self.triple.as_deref() {
            Some(UNIVERSAL) => vec!["x86_64-apple-darwin", "aarch64-apple-darwin"],
            triple => triple.into_iter().collect(),
        }
    }

    pub fn system_name(&self) -> &'static str {
        match self.system {
            System::Linux => "linux",
            System::Mac => "macos",
            System::Windows => "windows",
        }
    }

    /// Where the library lies in a VST3 bundle, by the VST 3 SDK's "Plug-in Format Structure".
    pub fn vst3_library(&self) -> String {
        match (self.system, self.processor.as_str()) {
            (System::Mac, _) => "Contents/MacOS/Lineal".into(),
            (System::Windows, "aarch64") => "Contents/arm64-win/Lineal.vst3".into(),
            (System::Windows, "i686") => "Contents/x86-win/Lineal.vst3".into(),
            (System::Windows, processor) => format!("Contents/{processor}-win/Lineal.vst3"),
            (System::Linux, "i686" | "x86") => "Contents/i386-linux/Lineal.so".into(),
            (System::Linux, "armv7" | "arm") => "Contents/armv7l-linux/Lineal.so".into(),
            (System::Linux, processor) => format!("Contents/{processor}-linux/Lineal.so"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triple_decides_the_builds_and_the_place_of_the_library() -> Result<()> {
        let windows = Target::new(Some("x86_64-pc-windows-msvc"))?;
        assert_eq!(windows.vst3_library(), "Contents/x86_64-win/Lineal.vst3");
        let pi = Target::new(Some("aarch64-unknown-linux-gnu"))?;
        assert_eq!(pi.vst3_library(), "Contents/aarch64-linux/Lineal.so");
        let mac = Target::new(Some(UNIVERSAL))?;
        assert_eq!((mac.system, mac.triples().len()), (System::Mac, 2));
        assert!(Target::new(Some("wasm32-unknown-unknown")).is_err());
        Ok(())
    }
}
