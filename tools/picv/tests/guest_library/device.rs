//! How the device is opened, and what is said when it cannot be.

use std::ffi::CStr;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::ptr;

use picv::{Error, Unavailable};

use crate::support::{Actor, Child};

fn open_descriptors() -> Vec<i32> {
    let entries = fs::read_dir("/proc/self/fd").unwrap().flatten();
    entries
        .filter(|entry| fs::read_link(entry.path()).is_ok_and(|to| to.as_os_str() == "/dev/picv"))
        .map(|entry| entry.file_name().to_str().unwrap().parse().unwrap())
        .collect()
}

#[test]
fn opened_once_per_process_and_closed_on_exec() {
    picv::info().unwrap();
    Child::fork(|| {
        assert_eq!(open_descriptors(), [0; 0]);
        let racers = [(); 4].map(|()| Actor::new());
        for opening in racers.each_ref().map(|racer| racer.start(picv::info)) {
            opening.finish().unwrap();
        }
        let [descriptor] = open_descriptors()[..] else {
            panic!("not exactly one")
        };
        // SAFETY: it only reads a flag.
        let flags = unsafe { libc::fcntl(descriptor, libc::F_GETFD) };
        assert_eq!(flags, libc::FD_CLOEXEC);
    })
    .succeeds();
}

/// Covers `path` with an empty folder, for this process only.
fn hide(path: &CStr) {
    let (tmpfs, private) = (c"tmpfs".as_ptr(), libc::MS_REC | libc::MS_PRIVATE);
    // SAFETY: the strings are C strings.
    unsafe {
        assert_eq!(libc::unshare(libc::CLONE_NEWNS), 0);
        assert_eq!(
            libc::mount(
                ptr::null(),
                c"/".as_ptr(),
                ptr::null(),
                private,
                ptr::null()
            ),
            0
        );
        assert_eq!(libc::mount(tmpfs, path.as_ptr(), tmpfs, 0, ptr::null()), 0);
    }
}

#[test]
fn each_lack_is_told_apart() {
    let lack = |why| assert_eq!(picv::info(), Err(Error::Unavailable(why)));
    Child::fork(|| {
        hide(c"/dev");
        lack(Unavailable::NoDeviceNode);
        hide(c"/sys/module");
        lack(Unavailable::ModuleNotLoaded);
        hide(c"/proc");
        lack(Unavailable::ModuleNotLoaded);
        fs::write("/proc/kallsyms", "0 T _text\n0 T schedule\n").unwrap();
        lack(Unavailable::UnpatchedKernel);
        fs::write("/dev/picv", "").unwrap();
        fs::set_permissions("/dev/picv", fs::Permissions::from_mode(0o600)).unwrap();
        // SAFETY: it changes only this child.
        assert_eq!(unsafe { libc::setuid(1000) }, 0);
        lack(Unavailable::NoPermission);
    })
    .succeeds();
}
