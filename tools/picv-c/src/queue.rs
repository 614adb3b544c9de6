//! The bounded priority queue.

use std::ffi::{c_int, c_void};

use libc::timespec;
use picv::{Consumer, Producer, Queue};

use crate::status::{give, give_handle, status};
use crate::{lending, time};

/// A bounded queue of pointers: highest priority first, and the oldest among equals.
pub struct picv_queue_t(Queue<*mut c_void>);
/// One thread's pushing end of a queue.
pub struct picv_producer_t(Producer<*mut c_void>);
/// One thread's popping end of a queue.
pub struct picv_consumer_t(Consumer<*mut c_void>);

/// Makes a queue with room for `capacity` items. `flags` is 0 or PICV_NO_HELPERS.
#[no_mangle]
pub unsafe extern "C" fn picv_queue_create(
    queue: *mut *mut picv_queue_t,
    capacity: usize,
    flags: u32,
) -> c_int {
    let made = lending(flags).and_then(|lending| Queue::new(capacity, lending));
    give_handle(object!(out queue), made.map(picv_queue_t))
}

/// Makes every push fail with EPIPE, and every pop once the queue is empty.
#[no_mangle]
pub unsafe extern "C" fn picv_queue_close(queue: *mut picv_queue_t) -> c_int {
    object!(queue).0.close();
    0
}

/// Frees this handle. The queue lasts until its ends are destroyed too.
#[no_mangle]
pub unsafe extern "C" fn picv_queue_destroy(queue: *mut picv_queue_t) {
    free!(queue);
}

/// Makes an end that pushes. While it lasts, the calling thread helps waiting consumers.
#[no_mangle]
pub unsafe extern "C" fn picv_producer_create(
    producer: *mut *mut picv_producer_t,
    queue: *mut picv_queue_t,
) -> c_int {
    give_handle(
        object!(out producer),
        object!(queue).0.producer().map(picv_producer_t),
    )
}

/// Adds `item`, waiting while the queue is full. `timeout` is relative: null waits for ever, zero
/// gives EBUSY at once, and any other ends in ETIMEDOUT.
#[no_mangle]
pub unsafe extern "C" fn picv_producer_push(
    producer: *mut picv_producer_t,
    item: *mut c_void,
    priority: u32,
    timeout: *const timespec,
) -> c_int {
    let producer = &object!(producer).0;
    // SAFETY: the crate's contract.
    let wait = time::within(unsafe { timeout.as_ref() });
    status(wait.and_then(|wait| Ok(producer.push_timeout(item, priority, wait)?)))
}

/// Frees a pushing end, and removes its helper.
#[no_mangle]
pub unsafe extern "C" fn picv_producer_destroy(producer: *mut picv_producer_t) {
    free!(producer);
}

/// Makes an end that pops. While it lasts, the calling thread helps waiting producers.
#[no_mangle]
pub unsafe extern "C" fn picv_consumer_create(
    consumer: *mut *mut picv_consumer_t,
    queue: *mut picv_queue_t,
) -> c_int {
    give_handle(
        object!(out consumer),
        object!(queue).0.consumer().map(picv_consumer_t),
    )
}

/// Takes the item of highest priority, waiting while the queue is empty. `timeout` is as for
/// picv_producer_push().
#[no_mangle]
pub unsafe extern "C" fn picv_consumer_pop(
    consumer: *mut picv_consumer_t,
    item: *mut *mut c_void,
    timeout: *const timespec,
) -> c_int {
    let (consumer, item) = (&object!(consumer).0, object!(out item));
    // SAFETY: the crate's contract.
    let wait = time::within(unsafe { timeout.as_ref() });
    give(item, wait.and_then(|wait| consumer.pop_timeout(wait)))
}

/// Frees a popping end, and removes its helper.
#[no_mangle]
pub unsafe extern "C" fn picv_consumer_destroy(consumer: *mut picv_consumer_t) {
    free!(consumer);
}
