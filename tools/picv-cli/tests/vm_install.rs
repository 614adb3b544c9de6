//! `picv doctor` on a guest that is broken and cured, and `picv lab deb` against the real Kconfig.

mod command;

use std::fs;

use command::{command, picv, start, Reply, PICV};
use picv_lab::Vm;
use serde_json::Value;

/// Each `examine` prints a report and then the exit status.
const STORY: &str = r#"
    # Looking for the host's compilers would take seconds each time.
    export PICV_KERNEL_SOURCE=/absent
    cp "$0" /dev/shm/picv
    examine() { "$@" /dev/shm/picv doctor --json && echo 0 || echo $?; }
    nobody="setpriv --reuid=65534 --regid=65534"
    examine

    echo -1 >/proc/sys/kernel/sched_rt_runtime_us
    echo 0 >/sys/kernel/debug/sched/fair_server/cpu0/runtime
    examine

    chgrp 1 /dev/picv
    chmod 660 /dev/picv
    examine prlimit --rtprio=0 --memlock=65536 --rttime=900000 $nobody --clear-groups
    examine prlimit --rtprio=80 --memlock=unlimited $nobody --groups=1
    examine prlimit --rtprio=0 unshare --map-root-user

    rm /dev/picv
    examine
    rmmod picv
    examine
    mount --bind /dev/null /proc/kallsyms
    examine
"#;

/// The checks that are not ok, apart from the host's tools.
fn complaints(report: &Value) -> Vec<String> {
    let checks = report["checks"].as_array().unwrap().iter();
    checks
        .inspect(|check| assert_eq!(check["cure"].is_null(), check["status"] == "ok"))
        .filter(|check| check["status"] != "ok" && check["name"] != "lab")
        .map(|check| format!("{} {}", check["status"], check["name"]).replace('"', ""))
        .collect()
}

#[test]
fn the_doctor_finds_each_fault_and_sees_it_cured() {
    let output = Vm::new("sh").args(["-ec", STORY, PICV]).output().unwrap();
    assert_eq!(output.status, 0, "{output:?}");
    let values = serde_json::Deserializer::from_slice(output.stdout.as_ref()).into_iter();
    let values: Vec<Value> = values.map(Result::unwrap).collect();
    let told: Vec<_> = values
        .chunks(2)
        .inspect(|pair| assert_eq!(pair[0]["ready"], pair[1] == 0))
        .map(|pair| format!("{}: {}", pair[1], complaints(&pair[0]).join(", ")))
        .collect();
    assert_eq!(
        told,
        [
            "0: warning fair_server",
            "0: ",
            "3: unknown module, missing device, missing rtprio, warning rttime, warning memlock, \
             unknown fair_server",
            "0: unknown fair_server",
            "3: missing rtprio, warning memlock",
            "3: unknown module, missing device",
            "3: missing module, missing device",
            "3: unknown patches, missing module, missing device",
        ]
    );
    assert!(values[4].to_string().contains("adduser USER daemon"));
}

#[test]
fn a_configuration_that_excludes_picv_is_fitted_and_the_changes_named() {
    let theirs = "64BIT=y MODULES=y MODVERSIONS=y TRIM_UNUSED_KSYMS=y RANDSTRUCT_FULL=y \
        PREEMPT_VOLUNTARY=y CGROUPS=y CGROUP_SCHED=y RT_GROUP_SCHED=y TRANSPARENT_HUGEPAGE=y \
        MODULE_SIG=y MODULE_SIG_KEY=\"debian/key.pem\" HZ_1000=y NO_SUCH_OPTION=m";
    let file = tempfile::NamedTempFile::new().unwrap();
    let lines = theirs.split(' ').map(|line| format!("CONFIG_{line}\n"));
    fs::write(&file, lines.collect::<String>()).unwrap();

    let mut configure = command("lab deb --configure-only");
    let reply = Reply::of(start(configure.arg(file.path()), ""))
        .exits(0)
        .prints("without picv: CONFIG_NO_SUCH_OPTION: m -> n")
        .prints("no longer built: CONFIG_NO_SUCH_OPTION Configuration:")
        .prints("CONFIG_TRANSPARENT_HUGEPAGE: y -> n")
        .prints("CONFIG_MODVERSIONS y n RUST excludes it")
        .prints("CONFIG_RT_GROUP_SCHED y n")
        .prints("CONFIG_RANDSTRUCT_NONE n y")
        .prints("CONFIG_PREEMPT_RT n y")
        .prints(r#"CONFIG_MODULE_SIG_KEY "debian/key.pem" "certs/signing_key.pem""#);
    let (_, path) = reply.stdout.rsplit_once("Configuration: ").unwrap();
    let fitted = fs::read_to_string(path.trim_end()).unwrap();
    for option in ["RUST", "PREEMPT_RT", "SCHED_CEILING", "HZ_1000"] {
        assert!(fitted.contains(&format!("\nCONFIG_{option}=y\n")));
    }
    picv("lab deb Makefile").fails(2, "is not a kernel configuration");
}
