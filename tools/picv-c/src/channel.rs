//! The call-and-reply channel.

use std::ffi::{c_int, c_void};

use libc::timespec;
use picv::{Client, Error, Listener, Reply, Server};

use crate::status::{fail, give, give_handle, invalid, status};
use crate::{lending, time};

type Message = *mut c_void;

/// The calling end of a channel, for one thread at a time.
pub struct picv_client_t(Client<Message, Message>);

/// The serving end of a channel, for one thread.
pub struct picv_server_t {
    listener: Option<Listener<Message, Message>>,
    server: Option<Server<Message, Message>>,
    unanswered: Option<Reply<Message, Message>>,
}

/// Makes a channel, whose server takes the most urgent caller first and inherits from them all.
/// `flags` is 0 or PICV_NO_HELPERS.
#[no_mangle]
pub unsafe extern "C" fn picv_channel_create(
    client: *mut *mut picv_client_t,
    server: *mut *mut picv_server_t,
    flags: u32,
) -> c_int {
    let (client, server) = (object!(out client), object!(out server));
    let (calling, listener) = match lending(flags) {
        Ok(lending) => picv::channel(lending),
        Err(error) => return fail(error),
    };
    let serving = picv_server_t {
        listener: Some(listener),
        server: None,
        unanswered: None,
    };
    give_handle(client, Ok(picv_client_t(calling)));
    give_handle(server, Ok(serving))
}

/// Makes another calling end of the same channel, for another thread.
#[no_mangle]
pub unsafe extern "C" fn picv_client_clone(
    clone: *mut *mut picv_client_t,
    client: *mut picv_client_t,
) -> c_int {
    give_handle(
        object!(out clone),
        Ok(picv_client_t(object!(client).0.clone())),
    )
}

/// Sends `request` and waits for the reply. ECONNRESET if the server is gone, and EPIPE if the
/// channel is closed. `timeout` is as for picv_producer_push(); after one, or after EPIPE, the
/// server may still be using `request`.
#[no_mangle]
pub unsafe extern "C" fn picv_client_call(
    client: *mut picv_client_t,
    request: *mut c_void,
    reply: *mut *mut c_void,
    timeout: *const timespec,
) -> c_int {
    let (client, reply) = (&mut object!(mut client).0, object!(out reply));
    // SAFETY: the crate's contract.
    let wait = time::within(unsafe { timeout.as_ref() });
    give(
        reply,
        wait.and_then(|wait| client.call_timeout(request, wait)),
    )
}

/// Makes every call and receive on the channel, waiting or to come, fail with EPIPE.
#[no_mangle]
pub unsafe extern "C" fn picv_client_close(client: *mut picv_client_t) -> c_int {
    object!(client).0.close();
    0
}

/// Frees a calling end. Freeing the last one closes the channel.
#[no_mangle]
pub unsafe extern "C" fn picv_client_destroy(client: *mut picv_client_t) {
    free!(client);
}

/// Makes the calling thread the server, and so the helper of every caller. EALREADY the second
/// time. If it fails, or that thread exits, calls fail with ECONNRESET.
#[no_mangle]
pub unsafe extern "C" fn picv_server_start(server: *mut picv_server_t) -> c_int {
    let end = object!(mut server);
    let listener = end.listener.take().ok_or(Error::Os(libc::EALREADY));
    status(
        listener
            .and_then(Listener::serve)
            .map(|server| end.server = Some(server)),
    )
}

/// Waits for a call, and takes the most urgent. EINVAL before picv_server_start(), EINPROGRESS if
/// the last call has no reply yet, and EPIPE if the channel is closed. `timeout` is as for
/// picv_producer_push().
#[no_mangle]
pub unsafe extern "C" fn picv_server_receive(
    server: *mut picv_server_t,
    request: *mut *mut c_void,
    timeout: *const timespec,
) -> c_int {
    let (end, request) = (object!(mut server), object!(out request));
    let Some(server) = &end.server else {
        return invalid();
    };
    if end.unanswered.is_some() {
        return fail(Error::Os(libc::EINPROGRESS));
    }
    // SAFETY: the crate's contract.
    let wait = time::within(unsafe { timeout.as_ref() });
    let received = wait.and_then(|wait| server.receive_timeout(wait));
    let keep_reply = |(message, reply)| {
        end.unanswered = Some(reply);
        message
    };
    give(request, received.map(keep_reply))
}

/// Answers the call that was received last, and ends its loan. EINVAL if there is none.
#[no_mangle]
pub unsafe extern "C" fn picv_server_reply(
    server: *mut picv_server_t,
    reply: *mut c_void,
) -> c_int {
    let Some(unanswered) = object!(mut server).unanswered.take() else {
        return invalid();
    };
    unanswered.send(reply);
    0
}

/// Frees the serving end. Calls then fail with ECONNRESET.
#[no_mangle]
pub unsafe extern "C" fn picv_server_destroy(server: *mut picv_server_t) {
    free!(server);
}
