//! Merges the lab's options into a `.config`, and checks that Kconfig kept them.

use std::collections::BTreeMap;

/// Options by name. One that is "not set" has the value `n`.
#[derive(Default)]
pub struct Options(pub BTreeMap<String, String>);

impl Options {
    /// Later lines override earlier ones.
    pub fn parse(text: &str) -> Options {
        let options = text.lines().map(str::trim).filter_map(|line| {
            let unset = line
                .strip_prefix("# ")
                .and_then(|line| line.strip_suffix(" is not set"));
            let (name, value) = unset.map(|name| (name, "n")).or(line.split_once('='))?;
            name.starts_with("CONFIG_")
                .then(|| (name.into(), value.into()))
        });
        Options(options.collect())
    }

    /// An option that is absent is `n`.
    pub fn value(&self, name: &str) -> &str {
        self.0.get(name).map_or("n", String::as_str)
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.value(name) == "y"
    }

    /// `config` with these options in place of its own. They go last, where they win any choice.
    pub fn merged_over(&self, config: &str) -> String {
        let mut others = Options::parse(config);
        others.0.retain(|name, _| !self.0.contains_key(name));
        others.text() + &self.text()
    }

    pub fn text(&self) -> String {
        let line = |(name, value): (&String, &String)| match value.as_str() {
            "n" => format!("# {name} is not set\n"),
            _ => format!("{name}={value}\n"),
        };
        self.0.iter().map(line).collect()
    }

    /// A line for each of these options that `config` does not honour.
    pub fn lost_in(&self, config: &str) -> String {
        let actual = Options::parse(config);
        let complaint = |(name, wanted): (&String, &String)| {
            let found = actual.value(name);
            (found != wanted)
                .then(|| format!("{name}={wanted} was asked for, but Kconfig chose {found}\n"))
        };
        self.0.iter().filter_map(complaint).collect()
    }
}
