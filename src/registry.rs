// SPDX-License-Identifier: GPL-2.0

//! Things that several files find by a key, and that last while any uses them.

use core::ops::Deref;
use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    new_mutex,
    prelude::*,
    rbtree::{RBTree, RBTreeNode},
    sync::{Arc, Mutex},
};

struct Entry<T> {
    value: Arc<T>,
    users: usize,
}

/// A table of shared values. It is used only to make and end objects.
#[pin_data]
pub(crate) struct Registry<T> {
    #[pin]
    entries: Mutex<RBTree<usize, Entry<T>>>,
}

impl<T> Registry<T> {
    /// An empty one.
    pub(crate) fn new() -> Result<Arc<Self>> {
        Arc::pin_init(
            pin_init!(Self { entries <- new_mutex!(RBTree::new()) }),
            GFP_KERNEL,
        )
    }

    /// The value for `key`, which is `candidate` if there was none.
    pub(crate) fn share(this: &Arc<Self>, key: usize, candidate: Arc<T>) -> Result<Shared<T>> {
        let entry = Entry {
            value: candidate.clone(),
            users: 1,
        };
        let node = RBTreeNode::new(key, entry, GFP_KERNEL_ACCOUNT)?;

        let mut entries = this.entries.lock();
        let value = match entries.get_mut(&key) {
            Some(entry) => {
                entry.users += 1;
                entry.value.clone()
            }
            None => {
                entries.insert(node);
                candidate.clone()
            }
        };
        Ok(Shared {
            registry: this.clone(),
            key,
            value,
        })
    }
}

/// One use of a value in a [`Registry`]. Dropping it may sleep.
pub(crate) struct Shared<T> {
    registry: Arc<Registry<T>>,
    key: usize,
    value: Arc<T>,
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        let mut entries = self.registry.entries.lock();
        let Some(entry) = entries.get_mut(&self.key) else {
            return;
        };
        entry.users -= 1;
        if entry.users == 0 {
            // `self.value` is dropped later, outside the lock.
            entries.remove(&self.key);
        }
    }
}
