// SPDX-License-Identifier: GPL-2.0

//! A misc device that takes ioctls. Linux 6.12 has no Rust wrapper for one.

use super::bindings;
use core::{marker::PhantomData, mem::MaybeUninit};
use kernel::{
    container_of,
    error::{from_result, to_result},
    ffi::{c_int, c_long, c_uint, c_ulong},
    prelude::*,
    types::{ForeignOwnable, Opaque},
    uaccess::UserPtr,
};

/// The driver behind the device.
pub(crate) trait Driver: Sync + 'static {
    /// What it keeps for each open file.
    type File: Send + Sync + 'static;

    /// The device is being opened.
    fn open(&self) -> Result<Pin<KBox<Self::File>>>;

    /// Carries out a request. The result is the system call's.
    fn ioctl(file: &Self::File, request: u32, argument: UserPtr) -> Result<u32>;
}

/// The device, for as long as this lives.
///
/// # Invariants
///
/// `device` is registered, with `operations` as its file operations.
#[pin_data(PinnedDrop)]
pub(crate) struct Registration<D: Driver> {
    driver: D,
    #[pin]
    operations: Opaque<bindings::file_operations>,
    #[pin]
    device: Opaque<bindings::miscdevice>,
}

// SAFETY: A misc device may be deregistered from any thread.
unsafe impl<D: Driver + Send> Send for Registration<D> {}
// SAFETY: A shared reference gives access to nothing.
unsafe impl<D: Driver> Sync for Registration<D> {}

impl<D: Driver> Registration<D> {
    /// Registers `/dev/<name>`, for root alone until udev says otherwise.
    pub(crate) fn new(
        name: &'static CStr,
        module: &'static ThisModule,
        driver: D,
    ) -> impl PinInit<Self, Error> {
        try_pin_init!(&this in Self {
            driver,
            operations: Opaque::new(Operations::<D>::table(module)),
            // SAFETY: On success the closure has filled in the slot, and on failure nothing
            // refers to it. `driver` and `operations`, which an `open` may use at once, are
            // initialised above, and everything is pinned.
            device <- unsafe {
                kernel::init::pin_init_from_closure(move |slot: *mut Opaque<bindings::miscdevice>| {
                    let device = Opaque::raw_get(slot);
                    device.write(bindings::miscdevice {
                        minor: bindings::MISC_DYNAMIC_MINOR as c_int,
                        name: name.as_char_ptr(),
                        fops: Opaque::raw_get(core::ptr::addr_of!((*this.as_ptr()).operations)),
                        ..Default::default()
                    });
                    // INVARIANT: Initialisation succeeds only if this does.
                    to_result(bindings::misc_register(device))
                })
            },
        })
    }
}

#[pinned_drop]
impl<D: Driver> PinnedDrop for Registration<D> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: It is registered, by the invariant.
        unsafe { bindings::misc_deregister(self.device.get()) };
    }
}

struct Operations<D>(PhantomData<D>);

impl<D: Driver> Operations<D> {
    fn table(module: &'static ThisModule) -> bindings::file_operations {
        bindings::file_operations {
            // An open file keeps the module, and so this table, alive.
            owner: module.as_ptr(),
            open: Some(Self::open),
            release: Some(Self::release),
            unlocked_ioctl: Some(Self::ioctl),
            // The arguments have one layout, and pointers in them are 64 bits wide.
            compat_ioctl: Some(Self::ioctl),
            // SAFETY: All zeros is a table without operations.
            ..unsafe { MaybeUninit::zeroed().assume_init() }
        }
    }

    /// # Safety
    ///
    /// `file` is being opened through a `Registration<D>`.
    unsafe extern "C" fn open(_: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        from_result(|| {
            // SAFETY: `misc_open` has pointed `private_data` at the device, which is part of
            // a `Registration<D>`, and holds the lock that deregistering it takes.
            let registration = unsafe {
                let device = (*file).private_data.cast::<Opaque<bindings::miscdevice>>();
                &*container_of!(device, Registration<D>, device)
            };
            let state = registration.driver.open()?;
            // SAFETY: Nobody else has the file yet.
            unsafe { (*file).private_data = state.into_foreign().cast_mut() };
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// `open` succeeded for `file`, and this is its last use.
    unsafe extern "C" fn release(_: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        // SAFETY: `open` stored this, and nothing borrows it any more.
        drop(unsafe { Pin::<KBox<D::File>>::from_foreign((*file).private_data) });
        0
    }

    /// # Safety
    ///
    /// `open` succeeded for `file`, and `release` has not been called.
    unsafe extern "C" fn ioctl(file: *mut bindings::file, request: c_uint, arg: c_ulong) -> c_long {
        // SAFETY: `open` stored this, and the caller's reference holds off `release`.
        let state = unsafe { Pin::<KBox<D::File>>::borrow((*file).private_data) };
        match D::ioctl(&state, request, arg as UserPtr) {
            Ok(result) => result as c_long,
            Err(error) => error.to_errno() as c_long,
        }
    }
}
