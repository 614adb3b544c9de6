//! The library on this machine's own kernel, which need not be patched.

mod behaviour;
mod support;

use picv::{CeilingMutex, Condvar, Error, Lending, Queue, Scope};

#[test]
fn what_needs_the_device_works_or_says_why_not() {
    let me = picv::current_tid();
    let outcomes = [
        picv::info().err(),
        picv::priority(0).err(),
        picv::prepare_thread().err(),
        Condvar::new().add_helper(me).err(),
        Scope::new(&[me]).err(),
        Queue::<u8>::new(1, Lending::On).unwrap().producer().err(),
        picv::channel::<u8, u8>(Lending::On).1.serve().err(),
    ];
    if std::fs::File::options()
        .read(true)
        .write(true)
        .open("/dev/picv")
        .is_ok()
    {
        assert_eq!(outcomes, [None; 7]);
        return;
    }
    let ceiling = CeilingMutex::new(10, ())
        .unwrap()
        .lock()
        .err()
        .map(Error::from);
    for outcome in outcomes.into_iter().chain([ceiling]) {
        assert!(
            matches!(outcome, Some(Error::Unavailable(_))),
            "{outcome:?}"
        );
        let message = outcome.unwrap().to_string();
        let (why, cure) = message.split_once(": ").unwrap();
        assert!(why.contains("/dev/picv") && !cure.is_empty(), "{message}");
    }
}
