//! Turns Ctrl+C and similar signals into a request to stop, so that files and terminals are left in order.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let requested = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // A second signal ends the process at once. Where no handler can be set, the first does.
        _ = flag::register_conditional_default(signal, requested.clone());
        _ = flag::register(signal, requested.clone());
    }
    // Once it is caught, a write past `ulimit -f` fails as on a full disk, rather than killing the process.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    requested
});

/// Whether the process has been asked to stop. The first call installs the signal handlers, so
/// only code that goes on polling may call it.
pub(crate) fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// Treats SIGHUP and SIGQUIT, or on Windows Ctrl+Break, as requests to stop too. Renders do not call this, so that `nohup` works.
pub(crate) fn catch_hangups() {
    #[cfg(unix)]
    let signals = [signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT];
    #[cfg(windows)]
    let signals = [signal_hook::consts::SIGBREAK];
    for signal in signals {
        _ = flag::register(signal, REQUESTED.clone());
    }
}
