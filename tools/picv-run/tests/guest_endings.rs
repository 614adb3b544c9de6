//! A run always ends, says what was stuck, and leaves no thread behind.

mod common;

use common::{parse, task};
use picv_scenario::record::Record;

fn run(text: &str) -> Record {
    let record = common::run(&parse(text));
    assert!(
        !record.notes.iter().any(|note| note.contains("left behind")),
        "{:?}",
        record.notes
    );
    record
}

#[test]
fn a_deadlock_is_reported() {
    for protocol in ["none", "inherit"] {
        // The queues make each task take its first lock before the other asks for it.
        let record = run(&format!(
            "duration = '10ms'
             lock = [{{ name = 'x', protocol = '{protocol}' }}, {{ name = 'y', protocol = '{protocol}' }}]
             queue = [{{ name = 'p', capacity = 1 }}, {{ name = 'q', capacity = 1 }}]
             task = [
               {{ name = 'a', priority = 1, period = '5ms', steps = ['lock x', 'push p', 'pop q', 'lock y', 'unlock y', 'unlock x'] }},
               {{ name = 'b', priority = 2, period = '5ms', steps = ['lock y', 'push q', 'pop p', 'lock x', 'unlock x', 'unlock y'] }},
             ]"
        ));
        assert_eq!(
            record.notes,
            [
                "deadlock: `a` was waiting for lock `y`, held by `b`",
                "deadlock: `b` was waiting for lock `x`, held by `a`",
            ]
        );
        assert!(record
            .tasks
            .iter()
            .all(|task| (task.jobs, task.misses, task.unfinished) == (0, 2, 2)));
    }
}

#[test]
fn a_spinner_at_the_top_priority_is_stopped_and_its_victim_reported() {
    let record = run("duration = '10ms'
        server = [{ name = 's', priority = 1 }]
        task = [
          { name = 'hog', priority = 99, period = '1s', steps = ['run 3600s'] },
          { name = 'victim', priority = 50, period = '1s', offset = '1ms', steps = ['call s 3600s'] },
        ]");
    assert_eq!(record.notes.len(), 2, "{:?}", record.notes);
    assert_eq!(
        record.notes[0],
        "unfinished: `hog` was running, or waiting for a CPU"
    );
    assert_eq!(
        (
            task(&record, "victim").unfinished,
            task(&record, "victim").misses
        ),
        (1, 1)
    );
}

#[test]
fn sleepers_waiters_and_threads_out_of_budget_are_brought_back() {
    let record = run("duration = '10ms'
        queue = [{ name = 'q', capacity = 1 }]
        task = [
          { name = 'sleeper', nice = 5, steps = ['sleep 3600s', 'push q'] },
          { name = 'waiter', priority = 1, steps = ['pop q', 'run 1ms'] },
          { name = 'spent', budget = '1ms', period = '500ms', steps = ['run 1s'] },
        ]");
    assert_eq!(
        record.notes[..2],
        [
            "unfinished: `sleeper` was sleeping",
            "unfinished: `waiter` was waiting for an item from queue `q`"
        ]
    );
    assert_eq!(task(&record, "spent").unfinished, 1);
}
