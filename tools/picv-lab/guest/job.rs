//! What the host asked for.

use crate::wire::{self, Tag};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

#[derive(Default)]
pub struct Job {
    pub command: Vec<OsString>,
    pub environment: Vec<(OsString, OsString)>,
    pub folder: PathBuf,
    pub shares: Vec<PathBuf>,
    pub merge_output: bool,
    pub host_shm: bool,
    pub exact_clock: bool,
    pub probe: bool,
}

impl Job {
    pub fn parse(mut frames: &[u8]) -> Job {
        let mut job = Job::default();
        while let Ok((tag, mut bytes)) = wire::receive(&mut frames) {
            match tag {
                Tag::Argument => job.command.push(OsString::from_vec(bytes)),
                Tag::Variable => {
                    if let Some(equals) = bytes.iter().position(|&byte| byte == b'=') {
                        let value = OsString::from_vec(bytes.split_off(equals + 1));
                        bytes.pop();
                        job.environment.push((OsString::from_vec(bytes), value));
                    }
                }
                Tag::Folder => job.folder = OsString::from_vec(bytes).into(),
                Tag::Share => job.shares.push(OsString::from_vec(bytes).into()),
                Tag::MergeOutput => job.merge_output = true,
                Tag::HostShm => job.host_shm = true,
                Tag::ExactClock => job.exact_clock = true,
                Tag::Probe => job.probe = true,
                _ => {}
            }
        }
        job
    }
}
