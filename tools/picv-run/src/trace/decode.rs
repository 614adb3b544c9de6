//! The trace events that make up a schedule.

use std::io;

use picv::Tid;

use super::ring::Field;

const TASK_INTERRUPTIBLE: i64 = 1;

/// A thread, and its priority on the scale of [`picv_scenario::Policy::priority`].
pub(super) type Ranked = (Tid, u8);

#[derive(Clone, Copy, Debug)]
pub(super) enum Happening {
    /// `left` gave way to `entered`. If it `slept`, it was in a wait of its own choosing.
    Switch {
        left: Ranked,
        slept: bool,
        entered: Ranked,
    },
    Wakeup(Tid),
    /// The scheduler changed a priority while `by` was running.
    Reprioritized {
        thread: Ranked,
        by: Tid,
    },
    Lent {
        helper: Ranked,
        lender: Tid,
    },
    Repaid(Tid),
}

type Build = fn(&[i64]) -> Happening;

const MOST_FIELDS: usize = 5;

/// Each event's folder, the fields that are read, and what they mean.
const EVENTS: [(&str, &[&str], Build); 5] = [
    (
        "sched/sched_switch",
        &[
            "prev_pid",
            "prev_prio",
            "prev_state",
            "next_pid",
            "next_prio",
        ],
        |f| {
            let slept = f[2] & TASK_INTERRUPTIBLE != 0;
            Happening::Switch {
                left: ranked(f[0], f[1]),
                slept,
                entered: ranked(f[3], f[4]),
            }
        },
    ),
    ("sched/sched_wakeup", &["pid"], |f| {
        Happening::Wakeup(f[0] as Tid)
    }),
    (
        "sched/sched_pi_setprio",
        &["pid", "newprio", "common_pid"],
        |f| Happening::Reprioritized {
            thread: ranked(f[0], f[1]),
            by: f[2] as Tid,
        },
    ),
    ("lend/lend_start", &["helper", "prio", "lender"], |f| {
        Happening::Lent {
            helper: ranked(f[0], f[1]),
            lender: f[2] as Tid,
        }
    }),
    ("lend/lend_end", &["helper"], |f| {
        Happening::Repaid(f[0] as Tid)
    }),
];

/// The kernel counts down: -1 for deadline threads, 0 to 98 for real-time ones, then the rest.
fn ranked(tid: i64, kernel_priority: i64) -> Ranked {
    (tid as Tid, (99 - kernel_priority).clamp(0, 100) as u8)
}

struct Kind {
    id: i64,
    id_field: Field,
    fields: Vec<Field>,
    build: Build,
}

/// Reads records by the running kernel's own description of them.
pub(super) struct Decoder(Vec<Kind>);

impl Decoder {
    /// `enable` turns an event on, and gives its format.
    pub(super) fn new(enable: impl Fn(&str) -> io::Result<String>) -> io::Result<Self> {
        let mut kinds = Vec::new();
        for (event, names, build) in EVENTS {
            let format = match enable(event) {
                // An unpatched kernel lends nothing.
                Err(e) if e.kind() == io::ErrorKind::NotFound && event.starts_with("lend/") => {
                    continue
                }
                outcome => outcome?,
            };
            let id = format
                .lines()
                .find_map(|line| line.strip_prefix("ID: ")?.parse().ok());
            let fields = names.iter().map(|name| Field::find(&format, name));
            kinds.push(Kind {
                id: id.ok_or_else(|| io::Error::other(format!("{event} has no id")))?,
                id_field: Field::find(&format, "common_type")?,
                fields: fields.collect::<io::Result<_>>()?,
                build,
            });
        }
        Ok(Self(kinds))
    }

    pub(super) fn decode(&self, record: &[u8]) -> Option<Happening> {
        let kind = self
            .0
            .iter()
            .find(|kind| kind.id_field.read(record) == Some(kind.id))?;
        let mut values = [0; MOST_FIELDS];
        for (value, field) in values.iter_mut().zip(&kind.fields) {
            *value = field.read(record)?;
        }
        Some((kind.build)(&values))
    }
}
