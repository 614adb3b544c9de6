//! `picv manual`: writes the man pages and shell completions, for `make install`.

use std::fs;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::failure::{status, Failure, Result};
use crate::Cli;

const COMPLETIONS: [(Shell, &str, &str); 3] = [
    (Shell::Bash, "bash-completion/completions", "picv"),
    (Shell::Zsh, "zsh/site-functions", "_picv"),
    (Shell::Fish, "fish/vendor_completions.d", "picv.fish"),
];

/// Write the man pages and shell completions
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The data folder to fill, such as /usr/local/share
    dir: PathBuf,
}

/// Gives the exit status.
pub fn run(args: &Args) -> Result<u8> {
    let pages = folder(&args.dir, "man/man1")?;
    clap_mangen::generate_to(Cli::command(), &pages)
        .map_err(|cause| Failure::unwritable(&pages, &cause))?;
    for (shell, place, name) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "picv", &mut script);
        let path = folder(&args.dir, place)?.join(name);
        fs::write(&path, script).map_err(|cause| Failure::unwritable(&path, &cause))?;
    }
    Ok(status::OK)
}

fn folder(parent: &Path, name: &str) -> Result<PathBuf> {
    let path = parent.join(name);
    fs::create_dir_all(&path).map_err(|cause| Failure::unwritable(&path, &cause))?;
    Ok(path)
}
