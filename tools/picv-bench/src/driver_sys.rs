// Generated from tests/driver/picv_test.h by tools/picv/generate.sh. Do not edit.

pub const PICV_TEST_LOCKS: u32 = 16;
pub const PICV_TEST_MAX_STEPS: u32 = 64;
pub const PICV_TEST_INHERIT: u32 = 16;
pub const PICV_TEST_STATIC: u32 = 32;
pub const PICV_TEST_LOCK: u32 = 0;
pub const PICV_TEST_UNLOCK: u32 = 1;
pub const PICV_TEST_RUN: u32 = 2;
pub const PICV_TEST_SLEEP: u32 = 3;
pub const PICV_TEST_SET_CEILING: u32 = 4;
pub const PICV_TEST_TRYLOCK: u32 = 5;
pub const PICV_TEST_LOCK_INTERRUPTIBLE: u32 = 6;
pub const PICV_TEST_LOCK_KILLABLE: u32 = 7;
pub const PICV_TEST_LOCK_TIMED: u32 = 8;
pub const PICV_TEST_PAIRS: u32 = 9;
pub const PICV_TEST_PRIORITY: u32 = 10;
pub const PICV_TEST_RUST_SECTION: u32 = 11;
pub const PICV_TEST_RUN_PINNED: u32 = 12;
pub type __u32 = ::core::ffi::c_uint;
pub type __s64 = ::core::ffi::c_longlong;
pub type __u64 = ::core::ffi::c_ulonglong;
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_test_step {
    pub op: __u32,
    pub lock: __u32,
    pub value: __u64,
    pub result: __s64,
    pub done_ns: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_test_program {
    pub steps: __u64,
    pub count: __u32,
    pub reserved: __u32,
}
pub const PICV_TEST_EXECUTE: picv_test_request = 55168;
pub type picv_test_request = ::core::ffi::c_uint;
