//! Builds the guest's view of the host's files.

use crate::job::Job;
use crate::{sys, wire, Context, Result};
use std::ffi::c_ulong;
use std::os::unix::fs::{chroot, symlink};
use std::path::Path;
use std::{env, fs};

const NINE_P: &str = "trans=virtio,version=9p2000.L,msize=512000";

fn mount(
    source: &str,
    target: impl AsRef<Path>,
    kind: &str,
    flags: c_ulong,
    options: &str,
) -> Result<()> {
    let target = target.as_ref();
    fs::create_dir_all(target)
        .and_then(|()| sys::mount(source, target, kind, flags, options))
        .context(&format!("mount {kind} on {}", target.display()))
}

/// Mounts `lower` on `target` under a layer of memory that takes every write.
fn overlay(lower: &str, name: &str, target: &str) -> Result<()> {
    let (upper, work) = (format!("/layers/{name}"), format!("/layers/{name}.work"));
    fs::create_dir(&upper)
        .and_then(|()| fs::create_dir(&work))
        .and_then(|()| fs::set_permissions(&upper, fs::metadata(lower)?.permissions()))
        .context("make the writable layer")?;
    let options = format!("lowerdir={lower},upperdir={upper},workdir={work},redirect_dir=on");
    mount("overlay", target, "overlay", 0, &options)
}

/// Enough to find the virtio ports, and so to report any later failure.
pub fn early() -> Result<()> {
    mount("devtmpfs", "/dev", "devtmpfs", 0, "")?;
    mount("sysfs", "/sys", "sysfs", 0, "")
}

/// Makes the host's root this process's root.
pub fn enter_host(job: &Job) -> Result<()> {
    // One 9p export shows the host's nested mounts too, so one overlay covers them all.
    mount(
        wire::ROOT_TAG,
        "/host",
        "9p",
        sys::MS_RDONLY,
        &format!("{NINE_P},cache=loose"),
    )?;
    mount("tmpfs", "/layers", "tmpfs", 0, "size=90%")?;
    overlay("/host", "root", "/new")?;
    for (kind, target, options) in [
        ("proc", "/new/proc", ""),
        ("sysfs", "/new/sys", ""),
        ("devtmpfs", "/new/dev", ""),
        ("devpts", "/new/dev/pts", "ptmxmode=0666"),
        ("mqueue", "/new/dev/mqueue", ""),
        ("debugfs", "/new/sys/kernel/debug", ""),
        ("tracefs", "/new/sys/kernel/tracing", ""),
        ("cgroup2", "/new/sys/fs/cgroup", ""),
    ] {
        mount(kind, target, kind, 0, options)?;
    }
    if job.host_shm {
        overlay("/host/dev/shm", "shm", "/new/dev/shm")?;
    } else {
        mount("tmpfs", "/new/dev/shm", "tmpfs", 0, "")?;
    }
    for (name, target) in [
        ("fd", "fd"),
        ("stdin", "fd/0"),
        ("stdout", "fd/1"),
        ("stderr", "fd/2"),
    ] {
        symlink(format!("/proc/self/{target}"), format!("/dev/{name}")).context("link /dev/fd")?;
    }
    copy_modules().context("copy the modules")?;

    // A bare chroot would forbid user namespaces.
    env::set_current_dir("/new")
        .and_then(|()| sys::mount(".", Path::new("/"), "", sys::MS_MOVE, ""))
        .and_then(|()| chroot("."))
        .context("switch to the host's root")?;
    for (index, share) in job.shares.iter().enumerate() {
        mount(
            &format!("share{index}"),
            share,
            "9p",
            0,
            &format!("{NINE_P},cache=mmap"),
        )?;
    }
    env::set_current_dir(&job.folder).context(&format!("enter {}", job.folder.display()))
}

fn copy_modules() -> std::io::Result<()> {
    let target = format!("/new{}", wire::MODULES_DIR);
    fs::create_dir_all(&target)?;
    for module in fs::read_dir("/modules")? {
        let module = module?;
        fs::copy(module.path(), Path::new(&target).join(module.file_name()))?;
    }
    Ok(())
}
