//! Lending from sleeps that are not futex waits.

use std::marker::PhantomData;

use crate::device::{argument, Device};
use crate::error::{Error, Result};
use crate::helper::Helper;
use crate::sys;
use crate::thread::Tid;

/// Threads that inherit whenever the thread that made the scope sleeps inside it: in a read from a
/// pipe or a socket, for example.
///
/// ```no_run
/// # use std::io::Read;
/// # let (server_tid, mut socket, mut reply) = (1, std::io::empty(), [0; 8]);
/// let mut scope = picv::Scope::new(&[server_tid])?;
/// scope.run(|| socket.read_exact(&mut reply))??;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Scope {
    helpers: Vec<Helper<'static>>,
    not_send: PhantomData<*const ()>,
}

/// Leaves a [`Scope`] when dropped.
#[derive(Debug)]
#[must_use = "the scope is left when this is dropped"]
pub struct ScopeGuard<'a>(&'a mut Scope);

impl Scope {
    /// Registers the helpers. Entering and leaving then allocate nothing.
    pub fn new(helpers: &[Tid]) -> Result<Self> {
        Self::with_flags(helpers, 0)
    }

    /// As [`Self::new`], with helpers that migrate: see [`Helper::attach_migratory`].
    pub fn migratory(helpers: &[Tid]) -> Result<Self> {
        Self::with_flags(helpers, sys::PICV_HELPER_MIGRATE)
    }

    fn with_flags(helpers: &[Tid], flags: u32) -> Result<Self> {
        Ok(Self {
            helpers: helpers
                .iter()
                .map(|&tid| Helper::of_scope(tid, flags))
                .collect::<Result<_>>()?,
            not_send: PhantomData,
        })
    }

    /// Lends until the guard is dropped. It fails, lending to none, if a helper has exited.
    pub fn enter(&mut self) -> Result<ScopeGuard<'_>> {
        for (entered, helper) in self.helpers.iter().enumerate() {
            if let Err(error) = request(sys::PICV_ENTER_SCOPE, helper) {
                let _ = leave(&self.helpers[..entered]);
                return Err(error);
            }
        }
        Ok(ScopeGuard(self))
    }

    /// Lends while `action` runs.
    pub fn run<T>(&mut self, action: impl FnOnce() -> T) -> Result<T> {
        let _inside = self.enter()?;
        Ok(action())
    }

    /// Leaves a scope whose guard was forgotten.
    pub fn leave(&mut self) -> Result<()> {
        leave(&self.helpers)
    }
}

impl Drop for ScopeGuard<'_> {
    fn drop(&mut self) {
        let _ = self.0.leave();
    }
}

/// Leaves every helper, even after one has failed.
fn leave(helpers: &[Helper<'_>]) -> Result<()> {
    let mut outcome = Ok(());
    for helper in helpers {
        outcome = outcome.and(request(sys::PICV_LEAVE_SCOPE, helper));
    }
    outcome
}

fn request(request: sys::picv_request, helper: &Helper<'_>) -> Result<()> {
    let mut scope = argument!(picv_scope {
        id: helper.id().ok_or(Error::Inherited)?
    });
    // SAFETY: the argument matches both requests.
    unsafe { Device::get()?.call(request, &mut scope) }
}
