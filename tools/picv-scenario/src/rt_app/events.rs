//! From rt-app's events to steps, creating the objects that they name.

use std::collections::BTreeMap;

use super::json::{find, Entry, Kind, Value};
use super::{check_keys, microseconds};
use crate::derive::check_name;
use crate::error::{suggestion, Checked, Problem, Span};
use crate::nesting::check_balance;
use crate::{limits, Barrier, Condition, Lock, Protocol, Scenario, Step, TimeRange};

/// An event's key starts with its name. `runtime` is here before `run` for that reason.
const EVENTS: [&str; 13] = [
    "runtime", "run", "sleep", "timer", "lock", "unlock", "wait", "signal", "broad", "sync",
    "barrier", "suspend", "resume",
];
const UNSUPPORTED_EVENTS: [&str; 4] = ["mem", "iorun", "yield", "fork"];
const OLD_KEYS: [&str; 5] = ["exec", "period", "deadline", "lock_order", "resources"];

/// The thread instance whose events are being read.
#[derive(Clone, Copy)]
pub(super) struct Owner<'a> {
    pub(super) name: &'a str,
    pub(super) task: usize,
}

/// A scenario that grows as events name new objects.
pub(super) struct Builder {
    pub(super) scenario: Scenario,
    protocol: Protocol,
    locks: BTreeMap<String, usize>,
    conditions: BTreeMap<String, usize>,
    barriers: BTreeMap<String, usize>,
    /// By name, and by task if that name starts with `unique`.
    timers: BTreeMap<(String, Option<usize>), usize>,
}

impl Builder {
    pub(super) fn new(protocol: Protocol) -> Self {
        let [locks, conditions, barriers] = Default::default();
        Self {
            scenario: Scenario::empty(),
            protocol,
            locks,
            conditions,
            barriers,
            timers: BTreeMap::new(),
        }
    }

    /// The steps of one phase: every entry whose key is not among `settings`.
    pub(super) fn steps(
        &mut self,
        entries: &[Entry],
        settings: &[&str],
        owner: Owner,
    ) -> Checked<Vec<Step>> {
        let mut steps: Vec<(Step, Span)> = Vec::new();
        let mut held = Vec::new();
        for entry in entries
            .iter()
            .filter(|entry| !settings.contains(&entry.key.as_str()))
        {
            let event = event_name(entry, settings)?;
            for step in self.event(event, &entry.value, owner, &held)? {
                match step {
                    Step::Lock(lock) if held.len() <= limits::NESTING => held.push(lock),
                    Step::Unlock(lock) => held.retain(|&other| other != lock),
                    _ => {}
                }
                steps.push((step, entry.span.start..entry.value.span.end));
            }
        }
        check_balance(&self.scenario, &steps)?;
        Ok(steps.into_iter().map(|(step, _)| step).collect())
    }

    fn event(
        &mut self,
        event: &str,
        value: &Value,
        owner: Owner,
        held: &[usize],
    ) -> Checked<Vec<Step>> {
        let time = || microseconds(value).map(TimeRange::exactly);
        let under =
            |lock, steps: &[Step]| [&[Step::Lock(lock)], steps, &[Step::Unlock(lock)]].concat();
        let span = &value.span;
        Ok(match event {
            "run" | "runtime" => vec![Step::Run(time()?)],
            "sleep" => vec![Step::Sleep(time()?)],
            "timer" => vec![self.timer(value, owner)?],
            "lock" => vec![Step::Lock(self.lock(value.text()?, span)?)],
            "unlock" => vec![Step::Unlock(self.lock(value.text()?, span)?)],
            "signal" => vec![Step::Signal(self.condition(value.text()?, span)?)],
            "broad" => vec![Step::Broadcast(self.condition(value.text()?, span)?)],
            "barrier" => {
                let new = |name| Barrier {
                    name,
                    parties: Vec::new(),
                };
                let barriers = &mut self.scenario.barriers;
                vec![Step::Barrier(intern(
                    &mut self.barriers,
                    barriers,
                    value.text()?,
                    span,
                    new,
                )?)]
            }
            "wait" | "sync" => {
                check_keys(value.object()?, event, &["ref", "mutex"])?;
                let condition = self.condition(member(value, "ref")?.text()?, span)?;
                let lock = self.lock(member(value, "mutex")?.text()?, span)?;
                let both = [Step::Signal(condition), Step::Wait { condition, lock }];
                match event {
                    "wait" => vec![both[1]],
                    // rt-app's examples take the mutex around `sync`; its tutorial says that `sync` does.
                    _ if held.contains(&lock) => both.to_vec(),
                    _ => under(lock, &both),
                }
            }
            _ => {
                let name = match &value.kind {
                    Kind::Nothing if event == "suspend" => owner.name,
                    Kind::Text(name) if name.is_empty() && event == "suspend" => owner.name,
                    _ => value.text()?,
                };
                let (condition, lock) = (self.condition(name, span)?, self.lock(name, span)?);
                let step = if event == "suspend" {
                    Step::Wait { condition, lock }
                } else {
                    Step::Broadcast(condition)
                };
                under(lock, &[step])
            }
        })
    }

    fn timer(&mut self, value: &Value, owner: Owner) -> Checked<Step> {
        check_keys(value.object()?, "timer", &["ref", "period", "mode"])?;
        let name = member(value, "ref")?.text()?;
        let absolute = match find(value.object()?, "mode") {
            None => false,
            Some(mode) => match mode.text()?.to_lowercase().as_str() {
                "absolute" => true,
                "relative" => false,
                other => {
                    return Err(Problem::unknown(
                        &mode.span,
                        "timer mode",
                        other,
                        ["relative", "absolute"],
                    ))
                }
            },
        };
        check_name(name, &value.span)?;
        let (key, next) = (
            (
                name.to_owned(),
                name.starts_with("unique").then_some(owner.task),
            ),
            self.timers.len(),
        );
        let timer = *self.timers.entry(key).or_insert(next);
        Ok(Step::Timer {
            timer,
            period_ns: microseconds(member(value, "period")?)?,
            absolute,
        })
    }

    fn lock(&mut self, name: &str, span: &Span) -> Checked<usize> {
        let new = |name| Lock::unused(name, self.protocol);
        intern(&mut self.locks, &mut self.scenario.locks, name, span, new)
    }

    fn condition(&mut self, name: &str, span: &Span) -> Checked<usize> {
        let new = |name| Condition {
            name,
            helpers: Vec::new(),
        };
        intern(
            &mut self.conditions,
            &mut self.scenario.conditions,
            name,
            span,
            new,
        )
    }
}

/// The index of the object called `name`, which is created on its first use.
fn intern<T>(
    indices: &mut BTreeMap<String, usize>,
    objects: &mut Vec<T>,
    name: &str,
    span: &Span,
    new: impl FnOnce(String) -> T,
) -> Checked<usize> {
    if let Some(&index) = indices.get(name) {
        return Ok(index);
    }
    check_name(name, span)?;
    if objects.len() == limits::OBJECTS {
        return Err(Problem::too_many(
            span,
            "resources of one kind",
            limits::OBJECTS,
        ));
    }
    indices.insert(name.to_owned(), objects.len());
    objects.push(new(name.to_owned()));
    Ok(objects.len() - 1)
}

fn member<'a>(object: &'a Value, key: &str) -> Checked<&'a Value> {
    find(object.object()?, key).ok_or_else(|| {
        Problem::new(
            &object.span,
            format!("this event has no `{key}`"),
            format!("add \"{key}\" to it"),
        )
    })
}

/// The event that a key such as `run2` or `sleep_a` stands for.
pub(super) fn event_name(entry: &Entry, settings: &[&str]) -> Checked<&'static str> {
    let key = entry.key.as_str();
    if OLD_KEYS.contains(&key) {
        return Err(Problem::new(
            &entry.span,
            format!("`{key}` belongs to rt-app's old format, which is not supported"),
            "describe the thread with events, such as `run` and `timer`",
        ));
    }
    if let Some(event) = EVENTS.into_iter().find(|event| key.starts_with(event)) {
        return Ok(event);
    }
    let supported = format!("the supported events are {}", EVENTS.join(", "));
    Err(
        match UNSUPPORTED_EVENTS
            .into_iter()
            .find(|event| key.starts_with(event))
        {
            Some(event) => Problem::new(
                &entry.span,
                format!("the rt-app event `{event}` is not supported"),
                supported,
            ),
            None => {
                let help =
                    suggestion(key, EVENTS.iter().chain(settings).copied()).unwrap_or(supported);
                Problem::new(
                    &entry.span,
                    format!("`{key}` is not a supported event or setting here"),
                    help,
                )
            }
        },
    )
}
