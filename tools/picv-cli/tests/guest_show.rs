//! `picv show`, on this process's own waiting threads.

mod command;
#[path = "../../picv/tests/support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{self, Command, Stdio};
use std::sync::mpsc;

use command::{picv, Reply, PICV};
use picv::raw::{RawCeiling, RawLock, RawMutex, RawOmip};
use picv::{Clusters, Scope, Tid};
use serde_json::{json, Value};
use support::{leak, Actor, Tickets};

const STRANGER: u32 = 7;

fn rename(actor: &Actor, name: &[u8]) {
    fs::write(format!("/proc/self/task/{}/comm", actor.tid), name).unwrap();
}

fn named(name: &str, priority: i32) -> Actor {
    let actor = Actor::at(priority);
    rename(&actor, name.as_bytes());
    actor
}

fn entry(shown: &Value, tid: Tid) -> &Value {
    let mut threads = shown["threads"].as_array().unwrap().iter();
    threads
        .find(|thread| thread["tid"] == tid)
        .unwrap_or(&Value::Null)
}

/// A line of the tree, as [`Reply::prints`] has it.
fn line(lead: &str, actor: &Actor, rest: &str) -> String {
    format!("{lead} {} {} {rest}", process::id(), actor.tid)
}

fn as_stranger(line: &str) -> Reply {
    // The program's folder may be closed to other users.
    let program = File::open(PICV).unwrap();
    let mut command = Command::new(format!("/proc/self/fd/{}", program.as_raw_fd()));
    command.args(line.split(' ')).uid(STRANGER).gid(STRANGER);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    Reply::of(command.spawn().unwrap())
}

#[test]
fn a_loan_through_a_mutex_is_shown_while_it_lasts() {
    let (logger, drain, disk) = (named("logger", 80), named("drain", 10), named("disk", 0));
    let idle = named("idle", 5);
    let (tickets, mutex) = (Tickets::new(), leak(RawMutex::new()));
    let _helper = tickets.given.add_helper(drain.tid).unwrap();
    disk.run(|| mutex.lock().unwrap());
    let draining = drain.block(|| (mutex.lock().unwrap(), mutex.unlock().unwrap()));
    let logging = logger.block(|| tickets.take());

    let tree = [
        line(r#""logger""#, &logger, "80 80"),
        line(r#"└─ helper "drain""#, &drain, r#"10 80 lent by "logger""#),
        line(r#"└─ mutex owner "disk""#, &disk, "- 80"),
        r#"inherited from "drain""#.into(),
    ];
    picv("show").exits(0).prints(&tree.join(" "));
    let shown = picv("show --json").exits(0).json();
    assert_eq!(
        *entry(&shown, drain.tid),
        json!({
            "tid": drain.tid, "pid": process::id(), "name": "drain",
            "priority": 80, "own_priority": 10, "cause": "loan", "from": logger.tid,
            "ceiling": null, "deadline_ns": null,
            "waits_for": [{"tid": disk.tid, "kind": "mutex"}],
        })
    );
    assert!(entry(&shown, idle.tid).is_null());
    // A thread's id stands for its process, whose idle threads are shown too.
    let whole = picv(&format!("show {} --json", disk.tid)).exits(0).json();
    assert_eq!(entry(&whole, idle.tid)["priority"], 5);
    let init = picv("show 1 --json").exits(0).json();
    assert!(entry(&init, logger.tid).is_null() && entry(&init, 1)["pid"] == 1);

    disk.run(|| mutex.unlock().unwrap());
    tickets.give();
    let _ = (draining.finish(), logging.finish());
    let after = picv("show --json").exits(0).json();
    assert!(entry(&after, drain.tid).is_null(), "{after}");
}

#[test]
fn a_cycle_of_hostile_names_stays_text() {
    let evil = Actor::at(30);
    let other = named("\u{202e}Tgid: 1", 20);
    let (first, second) = (Tickets::new(), Tickets::new());
    let _helpers = [(first, &other), (second, &evil)]
        .map(|(tickets, helper)| tickets.given.add_helper(helper.tid).unwrap());
    let waits = [(first, &evil), (second, &other)]
        .map(|(tickets, waiter)| waiter.block(move || tickets.take()));
    rename(&evil, b"\x1b[2J\n\t\") \xff");

    let shown = picv("show").exits(0);
    let name = "\"\\u{1b}[2J\\n\\t\\\") \u{fffd}\"";
    assert!(!shown.stdout.contains(['\x1b', '\t', '\u{202e}']));
    shown.prints(&line(&format!("└─ helper {name}"), &evil, "30 30 a cycle"));
    let shown = picv(&format!("show {} --json", other.tid)).exits(0).json();
    assert_eq!(entry(&shown, evil.tid)["name"], "\x1b[2J\n\t\") \u{fffd}");

    first.give();
    second.give();
    let _ = waits.map(support::Pending::finish);
}

#[test]
fn ceilings_scopes_and_queued_locks_are_shown() {
    let (holder, waiter, caller) = (
        named("holder", 10),
        named("waiter", 20),
        named("caller", 30),
    );
    let (ceiled, server) = (named("ceiled", 10), named("server", 0));
    let ceiling = leak(RawCeiling::new(60).unwrap());
    let cpus = std::thread::available_parallelism().unwrap().get();
    let lock = leak(RawOmip::boxed(&Clusters::global(cpus).unwrap()).unwrap());
    ceiled.run(|| ceiling.lock().unwrap());
    support::await_sleep(ceiled.tid);
    holder.run(|| lock.lock().unwrap());
    let waiting = waiter.block(|| (lock.lock().unwrap(), lock.unlock().unwrap()));
    let ((reply, replies), helper) = (mpsc::channel::<()>(), server.tid);
    let calling = caller.block(move || {
        let mut scope = Scope::new(&[helper]).unwrap();
        let _inside = scope.enter().unwrap();
        replies.recv().unwrap();
    });

    let raised = "10 60 raised by a ceiling; holds ceiling 60";
    picv("show")
        .exits(0)
        .prints(&line(r#""ceiled""#, &ceiled, raised))
        .prints(&line(r#"└─ lock holder "holder""#, &holder, "10"))
        .prints(&line(r#"└─ scope helper "server""#, &server, "- 30"));

    ceiled.run(|| ceiling.unlock().unwrap());
    holder.run(|| lock.unlock().unwrap());
    reply.send(()).unwrap();
    let _ = (waiting.finish(), calling.finish());
}

#[test]
fn a_user_sees_only_their_own_threads() {
    let (secret, mine) = (named("secret", 10), named("mine", 20));
    let mutex = leak(RawMutex::new());
    secret.run(|| mutex.lock().unwrap());
    as_stranger(&format!("show {}", process::id())).fails(2, "is another user's");
    // SAFETY: the call takes numbers. Unlike the C library's, it changes one thread alone.
    let become_stranger =
        || unsafe { libc::syscall(libc::SYS_setresuid, STRANGER, STRANGER, STRANGER) };
    assert_eq!(mine.run(become_stranger), 0);
    let waiting = mine.block(|| (mutex.lock().unwrap(), mutex.unlock().unwrap()));

    let shown = as_stranger("show --json").exits(0).json();
    assert_eq!(shown["threads"].as_array().unwrap().len(), 1, "{shown}");
    let hidden = json!([{"tid": null, "kind": "mutex"}]);
    assert_eq!(entry(&shown, mine.tid)["waits_for"], hidden);
    let tree = as_stranger("show").prints("└─ mutex owner (not visible)");
    assert!(!tree.stdout.contains("secret"));
    picv("show").prints(r#"└─ mutex owner "secret""#);

    secret.run(|| mutex.unlock().unwrap());
    waiting.finish();
}

#[test]
fn a_wrong_process_or_a_foreign_proc_is_refused() {
    picv("show 2147483647").fails(2, "there is no process 2147483647");
    picv("show 0").fails(2, "invalid value");
    let mut nested = Command::new("unshare");
    nested.args(["--pid", "--fork", PICV, "show"]);
    nested.stdout(Stdio::piped()).stderr(Stdio::piped());
    Reply::of(nested.spawn().unwrap()).fails(3, "not that of this pid namespace");
}
