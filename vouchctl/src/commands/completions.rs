//! Shell completion, for packages to install.

use crate::Result;
use crate::output::Out;

/// Write a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl completions bash > vouchctl.bash")]
pub struct Completions {
    /// The shell to write it for
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, mut cli: clap::Command) -> Result {
        // The generator panics if a write fails, so it never gets the real output.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "vouchctl", &mut script);
        let mut out = Out::default();
        out.raw(String::from_utf8_lossy(&script))?;
        out.flush()
    }
}
