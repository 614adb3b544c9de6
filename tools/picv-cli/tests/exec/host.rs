//! What `picv exec` does before the program starts. None of it needs the patched kernel.

#[path = "../command/mod.rs"]
mod command;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use command::{command, start, Reply, PICV};
use tempfile::TempDir;

const EXEC: &str = "exec --no-helpers --no-ceilings --";
/// Prints the files that are mapped into it.
const MAPS: [&str; 2] = ["cat", "/proc/self/maps"];

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Written by another process: a test that forks meanwhile would keep the file busy.
    fn file(&self, name: &str, mode: u32, make: &str) {
        let made = (Command::new("sh").args(["-ec", make, name]))
            .current_dir(&self.0)
            .status();
        assert!(made.unwrap().success(), "{make}");
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    fn script(&self, name: &str, line: &str) {
        self.file(name, 0o755, &format!("echo '#!{line}' >$0"));
    }

    fn command(&self, program: &[&str]) -> Command {
        let mut picv = command(EXEC);
        picv.args(program).current_dir(&self.0);
        picv.env("PICV_CACHE", self.path("cache"));
        picv
    }

    fn exec(&self, program: &[&str]) -> Reply {
        run(&mut self.command(program))
    }
}

fn run(command: &mut Command) -> Reply {
    Reply::of(start(command, ""))
}

#[test]
fn the_program_gets_its_arguments_and_gives_its_status() {
    let script = r#"printf '%s|' "$0" "$@"; exit 7"#;
    let reply = Folder::new().exec(&["sh", "-c", script, "--help", "a b", ""]);
    assert_eq!(reply.exits(7).stdout, "--help|a b||");
}

#[test]
fn the_program_ignores_the_signals_that_it_would_have() {
    let folder = Folder::new();
    for trap in ["", "trap '' PIPE;"] {
        let show = "grep SigIgn /proc/self/status";
        let script = format!(r#"{trap} {show}; "$0" {EXEC} {show}"#);
        let mut shell = Command::new("sh");
        shell.args(["-ec", &script, PICV]);
        let output = shell.env("PICV_CACHE", folder.path("cache")).output();
        let masks = String::from_utf8(output.unwrap().stdout).unwrap();
        let (plain, injected) = masks.trim().split_once('\n').unwrap();
        assert_eq!(injected, plain);
    }
}

#[test]
fn a_program_that_cannot_run_gives_a_shells_status() {
    let folder = Folder::new();
    folder.file("text", 0o644, "echo >$0");
    folder.exec(&["./text"]).fails(126, "Permission denied");
    folder.exec(&["./absent"]).fails(127, "cannot run ./absent");
    folder.exec(&["picv-absent"]).fails(127, "No such file");
}

#[test]
fn static_programs_and_their_scripts_are_refused() {
    let folder = Folder::new();
    for link in ["static", "static-pie"] {
        let compile = format!("echo 'int main() {{}}' | cc -x c -{link} -o $0 -");
        folder.file(link, 0o755, &compile);
        let program = format!("./{link}");
        folder.exec(&[&program]).fails(2, "is statically linked");
    }
    folder.script("inner", " ./static -x");
    folder.script("outer", "./inner");
    folder.script("found", "/usr/bin/env -S A=1 ./static");
    for script in ["./inner", "./outer", "./found"] {
        let message = format!("{script} is run by ./static, which is statically linked");
        folder.exec(&[script]).fails(2, &message);
    }
}

#[test]
fn setuid_programs_and_their_scripts_are_refused() {
    let folder = Folder::new();
    folder.file("user", 0o4755, "cp /bin/true $0");
    folder.file("group", 0o2755, "cp /bin/true $0");
    folder.script("script", "./user");
    folder.exec(&["./user"]).fails(2, "./user is setuid");
    folder.exec(&["./group"]).fails(2, "./group is setgid");
    (folder.exec(&["./script"])).fails(2, "./user, which is setuid");
}

#[test]
fn scripts_and_the_loader_itself_get_the_library() {
    let folder = Folder::new();
    folder.script("script", "/bin/cat /proc/self/maps");
    let loader = ["/lib64/ld-linux-x86-64.so.2", "/bin/cat", MAPS[1]];
    for program in [&["./script"][..], &loader] {
        folder.exec(program).exits(0).prints("/libpicv_preload.so");
    }
}

#[test]
fn the_library_comes_once_and_after_the_users_own() {
    let folder = Folder::new();
    let mut program = vec![PICV];
    program.extend(EXEC.split(' ').chain(["printenv", "LD_PRELOAD"]));
    let reply = run(folder.command(&program).env("LD_PRELOAD", "libm.so.6"));
    let list = reply.exits(0).stdout;
    let ours = list.trim().strip_prefix("libm.so.6:").unwrap();
    assert!(Path::new(ours).is_file(), "{list}");
}

#[test]
fn an_installed_command_needs_no_cache() {
    let folder = Folder::new();
    folder.file("bin/picv", 0o755, &format!("mkdir bin; cp '{PICV}' $0"));
    run(command("exec --install-library").arg(folder.0.path())).exits(0);
    let mut installed = Command::new(folder.path("bin/picv"));
    installed.args(EXEC.split(' ').chain(MAPS));
    let output = installed.env("PICV_CACHE", "/dev/null").output().unwrap();
    let maps = String::from_utf8_lossy(&output.stdout);
    assert!(maps.contains("/lib/picv/libpicv_preload.so"), "{output:?}");
}

#[test]
fn a_cache_that_will_not_do_is_named_with_the_cure() {
    let folder = Folder::new();
    let with_cache = |cache: PathBuf| run(folder.command(&MAPS).env("PICV_CACHE", cache));
    with_cache(folder.path("a b")).fails(3, "has a space or a colon");
    with_cache("/dev/null".into()).fails(3, "Name another folder in PICV_CACHE");
}

#[test]
fn a_damaged_copy_in_the_cache_is_replaced() {
    let folder = Folder::new();
    let library = folder.exec(&["printenv", "LD_PRELOAD"]).exits(0).stdout;
    fs::write(library.trim(), "damaged").unwrap();
    folder.exec(&MAPS).exits(0).prints("/libpicv_preload.so");
}
