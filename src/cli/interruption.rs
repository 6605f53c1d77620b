//! What must be cleared away if a signal ends the program: a draft, a progress bar.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use crate::corpus::lock;

type Cleanups = Vec<Box<dyn FnOnce() + Send>>;

static CLEANUPS: Mutex<Cleanups> = Mutex::new(Vec::new());

/// A signal waits while this is held, so a thing and its cleanup can be made as one.
pub(super) fn cleanups() -> io::Result<MutexGuard<'static, Cleanups>> {
    static IS_WATCHED: AtomicBool = AtomicBool::new(false);
    let cleanups = lock(&CLEANUPS);
    if !IS_WATCHED.swap(true, Relaxed) {
        watch()?;
    }
    Ok(cleanups)
}

/// A thread of its own does it, since the others may be blocked in a read. The program then dies of
/// the signal, so that a shell's loop stops too.
#[cfg(unix)]
fn watch() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let signals = [SIGHUP, SIGINT, SIGTERM]
        .into_iter()
        .filter(|&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(signals)?;
    let wait = move || {
        if let Some(signal) = signals.forever().next() {
            let mut cleanups = lock(&CLEANUPS);
            cleanups.drain(..).for_each(|cleanup| cleanup());
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// Elsewhere Ctrl-C leaves a draft behind, though never in the file's place.
#[cfg(not(unix))]
fn watch() -> io::Result<()> {
    Ok(())
}

/// `nohup`, and a shell that starts a job in the background, ask that a signal be ignored.
#[cfg(unix)]
#[allow(
    unsafe_code,
    reason = "no crate asks this without changing the handler"
)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
