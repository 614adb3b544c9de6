//! Draws the graph of waits as a tree, in which each thread's waits appear once.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};

use picv::sys::{PICV_MAX_EDGES, PICV_PRIORITY_DEADLINE, PICV_PRIORITY_NORMAL};
use picv::Tid;

use super::graph::{Graph, Thread};
use crate::table::Table;

/// A longer chain starts again at the margin, so that lines stay short.
const MAX_DEPTH: usize = 16;

struct Drawing<'a> {
    graph: &'a Graph,
    table: Table,
    /// The threads whose waits are drawn, or being drawn.
    drawn: BTreeSet<Tid>,
    /// From the root to the thread being drawn.
    path: Vec<Tid>,
    roots: VecDeque<&'a Thread>,
}

pub fn draw(graph: &Graph) -> String {
    let awaited: BTreeSet<Tid> = graph.0.values().flat_map(Thread::awaited).collect();
    let mut roots: Vec<&Thread> = graph.0.values().collect();
    // Threads that are waited for are roots only on a cycle that nothing leads into.
    roots.sort_by_key(|thread| {
        (
            awaited.contains(&thread.tid),
            thread.waits_for.is_empty(),
            Reverse((thread.priority, thread.own_priority)),
        )
    });
    let mut drawing = Drawing {
        graph,
        table: Table::new(["thread", ">pid", ">tid", ">own", ">now", "notes"]),
        drawn: BTreeSet::new(),
        path: Vec::new(),
        roots: roots.into(),
    };
    while let Some(root) = drawing.roots.pop_front() {
        if !drawing.drawn.contains(&root.tid) {
            drawing.thread(root, "", "");
        }
    }
    drawing.table.to_string()
}

impl<'a> Drawing<'a> {
    /// `lead` comes before the thread's name, and `indent` before the lines below it.
    fn thread(&mut self, thread: &'a Thread, lead: &str, indent: &str) {
        let elsewhere = if thread.waits_for.is_empty() {
            None
        } else if self.path.contains(&thread.tid) {
            Some("a cycle")
        } else if self.drawn.contains(&thread.tid) {
            Some("waits as above")
        } else if self.path.len() == MAX_DEPTH {
            self.roots.push_front(thread);
            Some("waits as below")
        } else {
            None
        };
        let mut notes = self.notes(thread);
        notes.extend(elsewhere.map(String::from));
        self.table.row([
            format!("{lead}{}", quoted(thread)),
            thread.pid.to_string(),
            thread.tid.to_string(),
            priority(thread.own_priority),
            priority(thread.priority),
            notes.join("; "),
        ]);
        if elsewhere.is_none() {
            self.drawn.insert(thread.tid);
            self.path.push(thread.tid);
            self.waits(thread, indent);
            self.path.pop();
        }
    }

    fn waits(&mut self, thread: &'a Thread, indent: &str) {
        let full = thread.waits_for.len() >= PICV_MAX_EDGES as usize;
        for (index, wait) in thread.waits_for.iter().enumerate() {
            let last = index + 1 == thread.waits_for.len() && !full;
            let (branch, below) = if last { ('└', ' ') } else { ('├', '│') };
            let role = match wait.kind {
                "scope" => "scope helper",
                "mutex" => "mutex owner",
                "lock" => "lock holder",
                kind => kind,
            };
            let lead = format!("{indent}{branch}─ {role} ");
            match wait.tid {
                Some(tid) => self.thread(&self.graph.0[&tid], &lead, &format!("{indent}{below}  ")),
                None => self.table.row([lead + "(not visible)"]),
            }
        }
        if full {
            self.table.row([format!("{indent}└─ and perhaps more")]);
        }
    }

    fn notes(&self, thread: &Thread) -> Vec<String> {
        let waiter = thread.from.map(|tid| &self.graph.0[&tid]);
        let waiter = waiter.map_or("a waiter".into(), quoted);
        let cause = match thread.cause {
            "own" => None,
            "loan" => Some(format!("lent by {waiter}")),
            "mutex" => Some(format!("inherited from {waiter}")),
            "ceiling" => Some("raised by a ceiling".into()),
            _ => Some("boosted".into()),
        };
        let ceiling = thread.ceiling.map(|level| format!("holds ceiling {level}"));
        cause.into_iter().chain(ceiling).collect()
    }
}

/// A thread chooses its own name, which must not pass for a part of the drawing.
fn quoted(thread: &Thread) -> String {
    format!("{:?}", thread.name)
}

fn priority(priority: u32) -> String {
    match priority {
        PICV_PRIORITY_NORMAL => "-".into(),
        PICV_PRIORITY_DEADLINE => "DL".into(),
        real_time => real_time.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::commands::show::graph::Wait;

    fn thread(tid: Tid, helpers: &[Tid]) -> Thread {
        let wait = |&tid| Wait {
            tid: Some(tid),
            kind: "helper",
        };
        Thread {
            tid,
            name: format!("t{tid}"),
            cause: "own",
            waits_for: helpers.iter().map(wait).collect(),
            ..Thread::default()
        }
    }

    /// Each line's tree and notes, without the columns of figures.
    fn outline(threads: impl IntoIterator<Item = Thread>) -> Vec<String> {
        let line = |line: &str| match line.rsplit_once('"') {
            Some((tree, rest)) => {
                let notes = rest.split_whitespace().skip(4);
                notes.fold(format!("{tree}\""), |line, word| line + " " + word)
            }
            None => line.into(),
        };
        let drawing = draw(&threads.into_iter().collect());
        drawing.lines().skip(1).map(line).collect()
    }

    #[test]
    fn a_cycle_that_nothing_leads_into_is_drawn_once() {
        assert_eq!(
            outline([thread(1, &[]), thread(2, &[3]), thread(3, &[2, 1])]),
            [
                r#""t2""#,
                r#"└─ helper "t3""#,
                r#"   ├─ helper "t2" a cycle"#,
                r#"   └─ helper "t1""#,
            ]
        );
    }

    #[test]
    fn a_list_that_fills_the_kernels_answer_may_be_cut_short() {
        let last_line = |links: u32| {
            let helpers: Vec<_> = (2..).take(links as usize).collect();
            outline([thread(1, &helpers)]).pop().unwrap()
        };
        assert_eq!(last_line(PICV_MAX_EDGES - 1), "└─ helper (not visible)");
        assert_eq!(last_line(PICV_MAX_EDGES), "└─ and perhaps more");
    }

    #[test]
    fn shared_and_hidden_threads_are_marked() {
        assert_eq!(
            outline([
                thread(1, &[3, 99]),
                thread(2, &[3]),
                thread(3, &[4]),
                thread(4, &[])
            ]),
            [
                r#""t1""#,
                r#"├─ helper "t3""#,
                r#"│  └─ helper "t4""#,
                r#"└─ helper (not visible)"#,
                r#""t2""#,
                r#"└─ helper "t3" waits as above"#,
            ]
        );
    }

    #[test]
    fn a_dense_graph_takes_a_line_an_edge() {
        let all: Vec<Tid> = (1..=12).collect();
        let lines = outline(all.iter().map(|&tid| thread(tid, &all)));
        assert_eq!(lines.len(), 1 + 12 * 12);
    }

    #[test]
    fn a_long_chain_is_whole_and_narrow() {
        let lines = outline((1..=5000).map(|tid| thread(tid, &[tid + 1])));
        assert!(lines[MAX_DEPTH].ends_with(r#""t17" waits as below"#));
        assert_eq!(lines[MAX_DEPTH + 1], r#""t17""#);
        assert_eq!(lines.len(), 5001 + 5000 / MAX_DEPTH);
        assert!(lines.iter().all(|line| line.chars().count() < 80));
    }
}
