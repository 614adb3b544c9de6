//! What holds with or without the device. It runs on the host and in the guest, and changes no
//! thread's scheduling.

mod channel;
mod condvar;
mod mutex;
mod queue;
pub mod shared;
