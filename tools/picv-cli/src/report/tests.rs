//! Reports of simulated runs, whose every nanosecond is known.

use picv_scenario::record::{Event, EventKind, Record};
use picv_scenario::Scenario;
use serde_json::Value;

use super::{chrome_trace, html, worst, Run};

const INVERSION: &str = "
    duration = '1s'
    [[task]]
    name = 'high'
    priority = 30
    period = '1s'
    offset = '1ms'
    steps = ['run 1ms', 'lock bus', 'run 2ms', 'unlock bus']
    [[task]]
    name = 'mid'
    priority = 20
    period = '1s'
    offset = '3ms'
    steps = ['run 7ms']
    [[task]]
    name = 'low'
    priority = 10
    period = '1s'
    steps = ['lock bus', 'run 5ms', 'unlock bus']
    [[lock]]
    name = 'bus'
    protocol = 'none'
";
const RPC: &str = include_str!("../../../../scenarios/rpc.toml");
const MIGRATION: &str = include_str!("../../../../scenarios/omip-migration.toml");
const PATHOLOGY: &str = include_str!("../../../../scenarios/fmlp-pathology.toml");

struct Simulated(Scenario, Record);

impl Simulated {
    fn new(toml: &str) -> Self {
        let scenario = picv_scenario::parse("test.toml", toml.as_bytes()).unwrap();
        let record = picv_sim::simulate(&scenario, &picv_sim::Options { trace: true }).unwrap();
        Self(scenario, record)
    }

    fn run(&self) -> Run<'_> {
        Run {
            label: "label",
            scenario: &self.0,
            record: &self.1,
            analysis: None,
        }
    }

    /// Where the time of a task's worst job went, in milliseconds.
    fn parts(&self, task: usize) -> Vec<String> {
        let run = self.run();
        let worst = worst::explain(&run, &worst::jobs(&run), &[task]).remove(0);
        let parts = worst.unwrap().parts.into_iter();
        parts
            .map(|(cause, ns)| format!("{} {}", ns as f64 / 1e6, cause.describe(&self.0)))
            .collect()
    }
}

#[test]
fn an_inversion_is_named_with_its_culprit() {
    let expected = [
        "7 priority inversion: mid, less urgent, keeps the CPU from low",
        "4 waits for lock bus, while low runs",
        "3 running",
    ];
    assert_eq!(Simulated::new(INVERSION).parts(0), expected);
}

#[test]
fn bounded_blocking_is_not_called_an_inversion() {
    let inherit = Simulated::new(&INVERSION.replace("none", "inherit"));
    assert_eq!(
        inherit.parts(0),
        ["4 waits for lock bus, while low runs", "3 running"]
    );
    let pushed = [
        "7 running",
        "3 held back while low holds bus",
        "2 preempted by high",
    ];
    assert_eq!(inherit.parts(1), pushed);
    let ceiling = Simulated::new(&INVERSION.replace("none", "ceiling"));
    assert_eq!(
        ceiling.parts(0),
        ["4 held back while low holds bus", "3 running"]
    );
}

#[test]
fn the_papers_19_ms_are_explained() {
    let parts = Simulated::new(&RPC.replace("\"99%\"", "\"100%\"")).parts(0);
    let expected = [
        "10 running",
        "4.5 server serves another caller",
        "4.5 server serves its call",
    ];
    assert_eq!(parts, expected);
}

#[test]
fn a_holder_that_migrates_is_no_inversion() {
    let busy = "
        [[task]]
        name = 'bystander'
        priority = 1
        period = '500ms'
        cluster = 1
        steps = ['run 1ms']
        [[task]]
        name = 'urgent'
        priority = 99
        period = '500ms'
        offset = '70ms'
        cluster = 1
        steps = ['run 5ms']
    ";
    // The job that keeps the holder from its own CPU is less urgent than the waiter.
    let toml = MIGRATION.replace("priority = 90", "priority = 75") + busy;
    let simulated = Simulated::new(&toml);
    let waiter = [
        "80 running",
        "60 waits for lock data, while j2 runs",
        "5 preempted by urgent",
    ];
    assert_eq!(simulated.parts(2), waiter);
    let bystander = [
        "80 preempted by j3",
        "60 preempted by j2, in the place of j3",
        "5 preempted by urgent",
        "1 running",
    ];
    assert_eq!(simulated.parts(3), bystander);
    let page = html("title", &[simulated.run()]);
    assert!(page.contains("j2 runs on CPU 1, away from its own CPUs, at priority 80 lent by j3"));
}

#[test]
fn a_waiter_whose_cpu_idles_is_not_called_preempted() {
    let parts = Simulated::new(&MIGRATION.replace("\"omip\"", "'inherit'")).parts(2);
    assert_eq!(
        parts[0],
        "120 waits for j2, which j1 preempts on another CPU"
    );
}

#[test]
fn boosts_are_named_for_priorities_and_for_deadlines() {
    let deadlines = PATHOLOGY
        .replace("priority = 90", "budget = '21ms'\ndeadline = '60ms'")
        .replace("priority = 80", "budget = '11ms'\ndeadline = '70ms'")
        .replace("priority = 70", "budget = '501ms'\ndeadline = '900ms'")
        .replace("priority = 60", "budget = '31ms'")
        .replace("\"100ms\"\noffset = \"5ms", "\"1s\"\noffset = \"5ms");
    for toml in [PATHOLOGY, &deadlines] {
        let simulated = Simulated::new(toml);
        assert!(simulated
            .parts(0)
            .contains(&"20 held back while t4 holds data".to_owned()));
        let page = html("title", &[simulated.run()]);
        assert!(page.contains("↑ boosted") && page.contains("↑ co-boosted"));
        assert!(!page.contains("priority inversion: "));
    }
}

#[test]
fn a_late_job_is_blamed_on_the_one_before_it() {
    let toml = "duration = '20ms'\n[[task]]\nname = 't'\npriority = 1\nperiod = '10ms'\n\
                steps = ['run 8ms', 'sleep 5ms']";
    let expected = [
        "8 running",
        "5 asleep",
        "3 its previous job has not finished",
    ];
    assert_eq!(Simulated::new(toml).parts(0), expected);
}

#[test]
fn names_stay_text() {
    let name = "</script><script>'&\\\"";
    let toml = INVERSION.replace("'high'", &format!("\"{name}\""));
    let simulated = Simulated::new(&toml.replace("bus", "<img>"));
    let label = "<img>";
    let page = html(
        "<img>",
        &[Run {
            label,
            ..simulated.run()
        }],
    );
    assert!(page.contains("&lt;/script&gt;&lt;script&gt;&#39;&amp;&quot;"));
    assert_eq!(page.matches("<script").count(), 1);
    assert!(!page.contains("<img") && !page.contains(">'&"));
}

#[test]
fn a_long_run_makes_a_small_page_that_says_what_it_lacks() {
    let mut simulated = Simulated::new(&RPC.replace("\"6s\"", "\"1000s\""));
    simulated.1.tasks[0].response_ns.max = 39_000_000;
    let page = html("long", &[simulated.run()]);
    assert!(page.len() < 2_000_000, "{}", page.len());
    assert!(page.contains("A job after the cut took 39.00 ms"));
}

#[test]
fn a_record_with_strange_events_or_none_still_makes_a_page() {
    let mut simulated = Simulated::new(INVERSION);
    let whole = html("t", &[simulated.run()]);
    let (thread, lock) = (99, 99);
    let strange = [
        EventKind::Switch {
            cpu: 7,
            thread: None,
        },
        EventKind::Wake { thread },
        EventKind::LockAcquire { thread: 0, lock },
        EventKind::Unknown,
    ];
    let events = &mut simulated.1.schedule.as_mut().unwrap().events;
    events.splice(..0, strange.map(|kind| Event { at_ns: 0, kind }));
    assert_eq!(html("t", &[simulated.run()]), whole);
    simulated.1.schedule = None;
    assert!(html("t", &[simulated.run()]).contains("This run has no schedule"));
}

#[test]
fn the_trace_has_each_turn_on_the_cpu_and_each_loan() {
    let simulated = Simulated::new(&INVERSION.replace("none", "inherit"));
    let trace: Value = serde_json::from_str(&chrome_trace(&[simulated.run()])).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let slices = |track: &str| {
        let tid = &events.iter().find(|e| e["args"]["name"] == track).unwrap()["tid"];
        let slices = events.iter().filter(|e| e["ph"] == "X" && e["tid"] == *tid);
        let slice = |e: &Value| format!("{} {} {}", e["name"].as_str().unwrap(), e["ts"], e["dur"]);
        slices
            .map(slice)
            .collect::<Vec<_>>()
            .join(", ")
            .replace("000.0", "")
    };
    assert_eq!(
        slices("CPU 0"),
        "low 0.0 1, high 1 1, low 2 4, high 6 2, mid 8 7"
    );
    assert_eq!(slices("low: locks"), "bus 0.0 6");
    assert!(slices("low").contains("running at priority 30 2 4"));
    assert!(slices("high").contains("waits for lock bus 2 4"));
    let counter = |e: &&Value| e["ph"] == "C" && e["name"] == "low";
    let sample = |e: &Value| format!("{} from {}", e["args"]["priority"], e["ts"]);
    let priorities: Vec<_> = events.iter().filter(counter).map(sample).collect();
    assert_eq!(
        priorities,
        ["10 from 0.0", "30 from 2000.0", "10 from 6000.0"]
    );
}
