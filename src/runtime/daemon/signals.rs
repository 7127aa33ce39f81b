//! The signals that a daemon heeds.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

#[derive(Default)]
pub(in crate::runtime) struct Signals {
    stop: Arc<AtomicBool>,
    hang_up: Arc<AtomicBool>,
}

impl Signals {
    pub(in crate::runtime) fn register() -> io::Result<Self> {
        let signals = Self::default();
        for signal in [SIGTERM, SIGINT] {
            // A second signal ends a stop that hangs.
            flag::register_conditional_shutdown(signal, 1, Arc::clone(&signals.stop))?;
            flag::register(signal, Arc::clone(&signals.stop))?;
        }
        flag::register(SIGHUP, Arc::clone(&signals.hang_up))?;
        // A limit on file size is to fail a write, as a full disk does, and not to end the process.
        flag::register(SIGXFSZ, Arc::default())?;
        Ok(signals)
    }

    pub(in crate::runtime) fn is_stopping(&self) -> bool {
        self.stop.load(Relaxed)
    }

    pub(in crate::runtime) fn take_hang_up(&self) -> bool {
        self.hang_up.swap(false, Relaxed)
    }
}
