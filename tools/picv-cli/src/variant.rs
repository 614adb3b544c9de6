//! A scenario's text, and the changes that the command line makes to it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use picv_scenario::{limits, Protocol, Scenario};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};
use crate::terminal;

/// A scenario as the user wrote it. It is read once, since it may come from a pipe.
pub struct Source {
    /// What to call it in messages.
    pub name: String,
    /// Its content.
    pub bytes: Vec<u8>,
}

impl Source {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        // One byte too many lets the parser say that the file is too large.
        let mut fill = |from: &mut dyn Read| {
            from.take(limits::FILE_BYTES as u64 + 1)
                .read_to_end(&mut bytes)
        };
        let outcome = match name.as_str() {
            "-" => fill(&mut std::io::stdin()),
            _ => File::open(path).and_then(|mut file| fill(&mut file)),
        };
        outcome.map_err(|cause| Failure::bad_input(format!("cannot read {name}: {cause}")))?;
        Ok(Self { name, bytes })
    }

    /// Parses it, and tells the user what the reader assumed.
    pub fn parse(&self) -> Result<Scenario> {
        let scenario = picv_scenario::parse(&self.name, &self.bytes)?;
        scenario
            .notes
            .iter()
            .for_each(|note| terminal::progress(format!("note: {note}")));
        Ok(scenario)
    }
}

/// What overrides the scenario's own settings.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Changes {
    /// Whether waiters lend their priority.
    pub helpers: Option<bool>,
    /// Every lock's protocol.
    pub protocol: Option<Protocol>,
    /// For how long jobs are released.
    pub duration_ns: Option<u64>,
    /// The seed of every draw.
    pub seed: Option<u64>,
}

impl Changes {
    /// The changed scenario, unless the protocol does not suit it.
    pub fn apply(self, scenario: &Scenario) -> std::result::Result<Scenario, picv_scenario::Error> {
        let mut changed = match self.protocol {
            Some(protocol) => scenario.with_protocol(protocol)?,
            None => scenario.clone(),
        };
        changed.helpers = self.helpers.unwrap_or(changed.helpers);
        changed.duration_ns = self.duration_ns.unwrap_or(changed.duration_ns);
        changed.seed = self.seed.unwrap_or(changed.seed);
        Ok(changed)
    }
}

/// One way to run a scenario.
pub struct Variant {
    /// What sets it apart, such as "helpers off".
    pub label: String,
    /// How it differs from the file.
    pub changes: Changes,
    /// The result of those changes.
    pub scenario: Scenario,
}

impl Variant {
    /// Labelled by its protocol if that is changed, and otherwise by its helpers.
    pub fn new(
        original: &Scenario,
        changes: Changes,
    ) -> std::result::Result<Self, picv_scenario::Error> {
        let scenario = changes.apply(original)?;
        let label = changes
            .protocol
            .map_or_else(|| helpers_label(&scenario), |p| p.to_string());
        Ok(Self {
            label,
            changes,
            scenario,
        })
    }

    /// Helpers off, then on.
    pub fn helpers_off_and_on(original: &Scenario, changes: Changes) -> Result<Vec<Self>> {
        let with = |helpers| {
            let variant = Self::new(
                original,
                Changes {
                    helpers: Some(helpers),
                    ..changes
                },
            )?;
            Ok(Self {
                label: helpers_label(&variant.scenario),
                ..variant
            })
        };
        [false, true].into_iter().map(with).collect()
    }
}

fn helpers_label(scenario: &Scenario) -> String {
    format!("helpers {}", if scenario.helpers { "on" } else { "off" })
}
