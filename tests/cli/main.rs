//! The command from outside: files in; files, text and exit status out.

mod demo;
mod export;
mod fit_eq;
mod import;
mod live;
mod measure;
mod model;
mod render;
mod report;
mod room;
mod system;
mod tune;
mod voice;

use std::path::PathBuf;
use std::process::{Command, Output};

/// A scratch folder that commands run in.
struct Workspace(tempfile::TempDir);

impl Workspace {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `arguments` are split at spaces.
    fn attempt(&self, arguments: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lineal"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).output().unwrap()
    }

    /// What a command that must succeed prints.
    fn run(&self, arguments: &str) -> String {
        let output = self.attempt(arguments);
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"))).unwrap()
    }

    /// The command must exit with 1, name its cause, and leave no file.
    fn refuses(&self, arguments: &str, cause: &str) {
        let files = || std::fs::read_dir(self.0.path()).unwrap().count();
        let (files_before, output) = (files(), self.attempt(arguments));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains(cause),
            "{arguments}: {message}"
        );
        assert_eq!(files(), files_before, "{arguments} left a file");
    }
}

#[test]
fn wrong_usage_exits_with_two() {
    for arguments in ["", "polish", "render only-a-profile.json", "render a b c --listen loud"] {
        assert_eq!(Workspace::new().attempt(arguments).status.code(), Some(2), "{arguments}");
    }
}
