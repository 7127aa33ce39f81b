//! Gives the engine a second thread for a large slice.
//!
//! The threads of `rayon` will not do: they may be busy with a window for many seconds.

use std::panic::resume_unwind;
use std::thread;

/// With fewer links, starting a thread costs more than it saves.
const LEAST_LINKS: usize = if cfg!(test) { 1 << 6 } else { 1 << 12 };

/// Does two independent jobs on so many `links`: at the same time if that pays, and else in turn.
pub(crate) fn side_by_side<A, B: Send>(
    links: usize,
    here: impl FnOnce() -> A,
    mut beside: impl FnMut() -> B + Send,
) -> (A, B) {
    if links < LEAST_LINKS {
        return (here(), beside());
    }
    let (first, second) = thread::scope(|scope| {
        let helper = thread::Builder::new().name("beside".to_owned());
        let helper = helper.spawn_scoped(scope, &mut beside).ok();
        (here(), helper.map(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))))
    });
    // The system may have refused the thread.
    (first, second.unwrap_or_else(beside))
}
