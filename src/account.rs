// SPDX-License-Identifier: GPL-2.0

//! The limit on how many objects one user may have.

use crate::{
    registry::{Registry, Shared},
    sys::{self, errno, thread},
};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use kernel::{alloc::flags::GFP_KERNEL_ACCOUNT, prelude::*, sync::Arc};

/// The number of objects that a user has, over all their open files.
pub(crate) struct Account(AtomicU32);

/// A file's reference to its user's account.
#[derive(Clone)]
pub(crate) struct Quota(Arc<Shared<Account>>);

impl Quota {
    /// That of the caller's real user.
    pub(crate) fn of_caller(accounts: &Arc<Registry<Account>>) -> Result<Self> {
        let empty = Arc::new(Account(AtomicU32::new(0)), GFP_KERNEL_ACCOUNT)?;
        let account = Registry::share(accounts, thread::current_uid() as usize, empty)?;
        Ok(Self(Arc::new(account, GFP_KERNEL_ACCOUNT)?))
    }

    fn count(&self) -> &AtomicU32 {
        let Account(count) = &**self.0;
        count
    }

    /// The objects that the user has now.
    pub(crate) fn used(&self) -> u32 {
        self.count().load(Relaxed)
    }

    /// Counts one more object, or fails with `EDQUOT`.
    pub(crate) fn charge(&self) -> Result<Charge> {
        let before = self.count().fetch_add(1, Relaxed);
        let charge = Charge(self.clone());
        if before >= sys::max_objects() {
            return Err(errno::quota());
        }
        Ok(charge)
    }
}

/// One object's place in an account.
pub(crate) struct Charge(Quota);

impl Drop for Charge {
    fn drop(&mut self) {
        self.0.count().fetch_sub(1, Relaxed);
    }
}
