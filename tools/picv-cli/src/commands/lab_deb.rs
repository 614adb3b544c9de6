//! `picv lab deb`: kernel packages for a real machine.

use std::path::PathBuf;

use picv_lab::{Change, Lab, Reason};

use crate::failure::Result;
use crate::table::Table;
use crate::terminal;

/// Build Debian packages of the patched kernel and picv.ko from your own kernel configuration
///
/// It first names each option that it had to change, and why. The packages are
/// linux-image, linux-headers and picv-modules. Nothing is installed.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A kernel configuration, such as /boot/config-VERSION or /proc/config.gz
    #[arg(value_hint = clap::ValueHint::FilePath)]
    config: PathBuf,

    /// Put the packages in this folder
    #[arg(long, value_name = "DIR", default_value = ".", value_hint = clap::ValueHint::DirPath)]
    output: PathBuf,

    /// Name the changes, and stop before the build
    #[arg(long)]
    configure_only: bool,
}

/// Prints the changes, and then the packages' paths.
pub fn run(args: &Args) -> Result<()> {
    let lab = Lab::from_env()?;
    let kernel = lab.configure(&args.config)?;
    terminal::print(&describe(kernel.changes()))?;
    terminal::print(&losses(kernel.changes(), &kernel.lost_built_in_drivers()?))?;
    terminal::print(&format!("Configuration: {}\n", kernel.config().display()))?;
    if !args.configure_only {
        for package in kernel.package(&args.output)? {
            terminal::print(&format!("Package: {}\n", package.display()))?;
        }
    }
    Ok(())
}

/// Easily missed among the rest, and the machine may need them: PREEMPT_RT excludes i915, for one.
fn losses(changes: &[Change], built_in: &[String]) -> String {
    let lost = changes
        .iter()
        .filter(|one| one.from == "m" && one.to == "n");
    let modules: Vec<_> = lost.map(|one| one.option.clone()).collect();
    [("Built-in drivers", built_in), ("Modules", &modules)]
        .iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(kind, names)| format!("{kind} that are no longer built: {}\n\n", names.join(" ")))
        .collect()
}

fn describe(changes: &[Change]) -> String {
    if changes.is_empty() {
        return "No option had to change.\n\n".into();
    }
    let mut text = String::new();
    for (reason, title) in [
        (
            Reason::Build,
            "Changed by this kernel source and the tools here, with or without picv",
        ),
        (
            Reason::Follows,
            "Changed by Kconfig, to suit the options below",
        ),
    ] {
        let lines: Vec<_> = changes
            .iter()
            .filter(|change| change.reason == reason)
            .map(|change| format!("  {}: {} -> {}\n", change.option, change.from, change.to))
            .collect();
        if !lines.is_empty() {
            text += &format!("{title}:\n{}\n", lines.concat());
        }
    }
    // The table that matters most goes last, where it stays on the screen.
    let mut needed = None;
    for change in changes {
        if let Reason::Needed(why) = change.reason {
            needed
                .get_or_insert_with(|| Table::new(["option", "yours", "now", "why"]))
                .row([&change.option, &change.from, &change.to, why].map(String::from));
        }
    }
    text + &needed.map_or_else(String::new, |table| format!("Changed for picv:\n{table}\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_loss_has_a_line_if_there_is_any() {
        let module = Change {
            option: "CONFIG_A".into(),
            from: "m".into(),
            to: "n".into(),
            reason: Reason::Follows,
        };
        assert_eq!(
            losses(&[module], &["CONFIG_B".into(), "CONFIG_C".into()]),
            "Built-in drivers that are no longer built: CONFIG_B CONFIG_C\n\n\
             Modules that are no longer built: CONFIG_A\n\n"
        );
        assert_eq!(losses(&[], &[]), "");
    }
}
