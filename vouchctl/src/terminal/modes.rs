//! Changes to the terminal that are undone however the command ends.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, SigmaskHow, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::termios::{LocalFlags, SetArg, Termios, tcgetattr, tcsetattr};

use crate::{Error, Result};

fn trouble(errno: Errno) -> Error {
    Error::failed(format!("Cannot use the terminal: {}.", errno.desc()))
}

/// Hides what is typed, until dropped. Hold [`Signals`] for longer than this.
pub struct NoEcho(Termios);

impl NoEcho {
    pub fn start() -> Result<Self> {
        let before = tcgetattr(io::stdin()).map_err(trouble)?;
        let mut quiet = before.clone();
        quiet.local_flags.remove(LocalFlags::ECHO | LocalFlags::ECHONL);
        tcsetattr(io::stdin(), SetArg::TCSANOW, &quiet).map_err(trouble)?;
        Ok(Self(before))
    }

    /// Drops unread typing, which would otherwise appear at the shell's prompt.
    pub fn discard_typing(&self) {
        let _ = nix::sys::termios::tcflush(io::stdin(), nix::sys::termios::FlushArg::TCIFLUSH);
    }
}

impl Drop for NoEcho {
    fn drop(&mut self) {
        // This fails only if the terminal has gone.
        let _ = tcsetattr(io::stdin(), SetArg::TCSANOW, &self.0);
    }
}

/// Until dropped, turns the signals that would end or stop the process into events.
pub struct Signals {
    queue: SignalFd,
    mask_before: SigSet,
}

pub enum Woken {
    Readable,
    Signal(Signal),
    Timeout,
}

impl Signals {
    pub fn catch() -> Result<Self> {
        use Signal::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
        let caught = SigSet::from_iter([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP]);
        let flags = SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK;
        let queue = SignalFd::with_flags(&caught, flags).map_err(trouble)?;
        let mask_before = caught.thread_swap_mask(SigmaskHow::SIG_BLOCK).map_err(trouble)?;
        Ok(Self { queue, mask_before })
    }

    /// Waits for a signal, or for something to read from `source`.
    pub fn wait(&self, source: BorrowedFd<'_>, timeout: PollTimeout) -> Result<Woken> {
        let mut watched = [source, self.queue.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        match poll(&mut watched, timeout) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(errno) => return Err(trouble(errno)),
        }
        Ok(match self.queue.read_signal().map_err(trouble)? {
            Some(info) => Woken::Signal(Signal::try_from(info.ssi_signo as i32).map_err(trouble)?),
            None if watched[0].any().unwrap_or(true) => Woken::Readable,
            None => Woken::Timeout,
        })
    }

    /// Lets a caught signal have its usual effect. It returns if that was only to stop a while.
    pub fn deliver(self, signal: Signal) -> Result {
        drop(self);
        nix::sys::signal::raise(signal).map_err(trouble)
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        let _ = self.mask_before.thread_set_mask();
    }
}
