// Generated from include/uapi/picv.h by tools/picv/generate.sh. Do not edit.

pub const PICV_ABI_VERSION: u32 = 1;
pub const PICV_IOCTL_TYPE: u32 = 215;
pub const PICV_FEATURE_HELPERS: u32 = 1;
pub const PICV_FEATURE_SCOPES: u32 = 2;
pub const PICV_FEATURE_CEILINGS: u32 = 4;
pub const PICV_FEATURE_DEADLINE_CEILINGS: u32 = 8;
pub const PICV_FEATURE_MIGRATION: u32 = 16;
pub const PICV_FEATURE_BOOSTING: u32 = 32;
pub const PICV_FEATURE_WAITS: u32 = 64;
pub const PICV_HELPER_UNIQUE: u32 = 1;
pub const PICV_HELPER_SCOPE: u32 = 2;
pub const PICV_HELPER_MIGRATE: u32 = 4;
pub const PICV_WAKE_SHARED: u32 = 1;
pub const PICV_WAKE_EARLIER: u32 = 2;
pub const PICV_PRIORITY_NORMAL: u32 = 0;
pub const PICV_PRIORITY_DEADLINE: u32 = 100;
pub const PICV_CAUSE_OWN: u32 = 0;
pub const PICV_CAUSE_LOAN: u32 = 1;
pub const PICV_CAUSE_MUTEX: u32 = 2;
pub const PICV_CAUSE_CEILING: u32 = 3;
pub const PICV_EDGE_HELPER: u32 = 1;
pub const PICV_EDGE_SCOPE: u32 = 2;
pub const PICV_EDGE_MUTEX: u32 = 3;
pub const PICV_EDGE_LOCK: u32 = 4;
pub const PICV_MAX_EDGES: u32 = 64;
pub const PICV_PAGE_PRIVILEGED: u32 = 1;
pub const PICV_PAGE_SYNC: u32 = 2;
pub const PICV_SEGMENT_REQUEST: u32 = 1;
pub const PICV_LOCK_WAITERS: u32 = 2147483648;
pub const PICV_PROTOCOL_OMIP: u32 = 1;
pub const PICV_PROTOCOL_VXR: u32 = 2;
pub const PICV_PROTOCOL_FMLP: u32 = 3;
pub const PICV_MAX_CLUSTERS: u32 = 64;
pub const PICV_MAX_REQUESTS: u32 = 128;
pub const PICV_MAX_MEMBERS: u32 = 64;
pub const PICV_LOCK_OWNER_DIED: u32 = 1;
pub type __s32 = ::core::ffi::c_int;
pub type __u32 = ::core::ffi::c_uint;
pub type __u64 = ::core::ffi::c_ulonglong;
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_info {
    pub size: __u32,
    pub flags: __u32,
    pub abi_version: __u32,
    pub features: __u32,
    pub max_helpers: __u32,
    pub max_range: __u32,
    pub max_chain: __u32,
    pub max_objects: __u32,
    pub objects: __u32,
    pub reserved: __u32,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_add_helper {
    pub size: __u32,
    pub flags: __u32,
    pub addr: __u64,
    pub len: __u32,
    pub tid: __s32,
    pub id: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_remove_helpers {
    pub size: __u32,
    pub flags: __u32,
    pub addr: __u64,
    pub id: __u64,
    pub tid: __s32,
    pub reserved: __u32,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_scope {
    pub size: __u32,
    pub flags: __u32,
    pub id: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_wake {
    pub size: __u32,
    pub flags: __u32,
    pub addr: __u64,
    pub sequence: __u32,
    pub reserved: __u32,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_priority {
    pub size: __u32,
    pub flags: __u32,
    pub tid: __s32,
    pub effective: __u32,
    pub base: __u32,
    pub cause: __u32,
    pub from_tid: __s32,
    pub reserved: __u32,
    pub deadline_ns: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_edge {
    pub tid: __s32,
    pub kind: __u32,
}
#[repr(C)]
#[derive(Debug, Copy, Clone)]
pub struct picv_waits {
    pub size: __u32,
    pub flags: __u32,
    pub tid: __s32,
    pub ceiling: __u32,
    pub nr_edges: __u32,
    pub reserved: __u32,
    pub edges: [picv_edge; 64usize],
}
impl Default for picv_waits {
    fn default() -> Self {
        let mut s = ::core::mem::MaybeUninit::<Self>::uninit();
        unsafe {
            ::core::ptr::write_bytes(s.as_mut_ptr(), 0, 1);
            s.assume_init()
        }
    }
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_page {
    pub ceiling: __u32,
    pub applied: __u32,
    pub base: __u32,
    pub limit: __u32,
    pub flags: __u32,
    pub segment: __u32,
    pub relative_deadline: __u64,
    pub floor_deadline: __u64,
    pub floor: __u64,
    pub srp_ceiling: __u64,
    pub srp_level: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_bind_page {
    pub size: __u32,
    pub flags: __u32,
    pub addr: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_attach_lock {
    pub size: __u32,
    pub flags: __u32,
    pub addr: __u64,
    pub protocol: __u32,
    pub nr_clusters: __u32,
    pub clusters: __u64,
    pub fifo_clusters: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_lock {
    pub size: __u32,
    pub flags: __u32,
    pub addr: __u64,
    pub timeout_ns: __u64,
}
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct picv_join_domain {
    pub size: __u32,
    pub flags: __u32,
    pub addr: __u64,
    pub boost: __u32,
    pub nr_clusters: __u32,
    pub clusters: __u64,
}
pub const PICV_GET_INFO: picv_request = 55040;
pub const PICV_ADD_HELPER: picv_request = 55041;
pub const PICV_REMOVE_HELPERS: picv_request = 55042;
pub const PICV_ENTER_SCOPE: picv_request = 55043;
pub const PICV_LEAVE_SCOPE: picv_request = 55044;
pub const PICV_WAKE_ONE: picv_request = 55045;
pub const PICV_GET_PRIORITY: picv_request = 55046;
pub const PICV_BIND_PAGE: picv_request = 55047;
pub const PICV_SYNC_PAGE: picv_request = 55048;
pub const PICV_GET_TOKEN: picv_request = 55049;
pub const PICV_ATTACH_LOCK: picv_request = 55050;
pub const PICV_DETACH_LOCK: picv_request = 55051;
pub const PICV_LOCK: picv_request = 55052;
pub const PICV_UNLOCK: picv_request = 55053;
pub const PICV_JOIN_DOMAIN: picv_request = 55054;
pub const PICV_LEAVE_DOMAIN: picv_request = 55055;
pub const PICV_GET_WAITS: picv_request = 55056;
pub type picv_request = ::core::ffi::c_uint;
