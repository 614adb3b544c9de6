//! Describes threads that can never go on.

use picv_scenario::format_ns;
use picv_scenario::record::WaitPoint;

use crate::kernel::Kernel;
use crate::thread::Wait;

/// More stranded threads than this are only counted.
const MAX_NAMED: usize = 8;

impl Kernel<'_> {
    /// Notes the cycle of locks that `thread` has just closed, if it has.
    pub(crate) fn note_deadlock(&mut self, thread: usize) {
        let link = |waiter: usize| match self.threads[waiter].waits? {
            Wait::Lock(lock) => Some((waiter, lock, self.locks[lock].owner()?)),
            _ => None,
        };
        // The chain may run into an older cycle, so it is cut at the number of waiters.
        let chain = std::iter::successors(link(thread), |&(.., owner)| link(owner));
        let mut bounded = chain.clone().take(self.lenders.len());
        let Some(last) = bounded.position(|(.., owner)| owner == thread) else {
            return;
        };
        let describe = |(waiter, lock, owner): (usize, usize, usize)| {
            format!(
                "`{}` waits for `{}`, which `{}` holds",
                self.scenario.thread_name(waiter),
                self.scenario.locks[lock].name,
                self.scenario.thread_name(owner),
            )
        };
        let links: Vec<_> = chain.take(last + 1).map(describe).collect();
        let at = format_ns(self.now_ns);
        self.notes
            .push(format!("deadlock at {at}: {}", links.join("; ")));
    }

    /// Notes who still waits, now that nothing is left to happen.
    pub(crate) fn note_stranded(&mut self) {
        let scenario = self.scenario;
        for &thread in self.lenders.iter().take(MAX_NAMED) {
            let (what, name) = match self.threads[thread].waits {
                Some(Wait::Lock(lock)) => ("lock", &scenario.locks[lock].name),
                Some(Wait::Point(WaitPoint::Push(queue))) => {
                    ("room in", &scenario.queues[queue].name)
                }
                Some(Wait::Point(WaitPoint::Pop(queue))) => {
                    ("an item in", &scenario.queues[queue].name)
                }
                Some(Wait::Point(WaitPoint::Condition(condition))) => {
                    ("a signal on", &scenario.conditions[condition].name)
                }
                Some(Wait::Point(WaitPoint::Barrier(barrier))) => {
                    ("the others at", &scenario.barriers[barrier].name)
                }
                _ => continue,
            };
            self.notes.push(format!(
                "`{}` waits for ever for {what} `{name}`, from {} on",
                scenario.thread_name(thread),
                format_ns(self.threads[thread].waits_since_ns),
            ));
        }
        if self.lenders.len() > MAX_NAMED {
            let more = self.lenders.len() - MAX_NAMED;
            self.notes.push(format!("{more} more tasks wait for ever"));
        }
    }
}
