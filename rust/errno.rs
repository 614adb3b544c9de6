// SPDX-License-Identifier: GPL-2.0

//! The error codes that Linux 6.12's kernel crate does not name.

use super::bindings;
use kernel::error::Error;

macro_rules! codes {
    ($($function:ident = $code:ident),* $(,)?) => {$(
        #[doc = concat!("`", stringify!($code), "`.")]
        pub(crate) fn $function() -> Error {
            Error::from_errno(-(bindings::$code as i32))
        }
    )*};
}

codes! {
    deadlock = EDEADLK,
    no_data = ENODATA,
    no_key = ENOKEY,
    not_unique = ENOTUNIQ,
    quota = EDQUOT,
}
