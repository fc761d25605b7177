//! The Unix socket. The kernel says who is calling.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio::net::{UnixListener, UnixStream};
use vouch_core::{Error, Result};
use vouch_store::files::{beside, cannot, remove_if_there};

use super::next_connection;
use crate::call::Stopping;
use crate::call::conversation::Conversation;
use crate::machine::Machine;
use crate::parts::store::state_dir;

/// The right to listen, claimed before the store is touched.
pub enum Socket {
    /// systemd made it, and holds it open across restarts.
    Inherited(net::UnixListener),
    Own {
        path: PathBuf,
        lock: File,
    },
}

impl Socket {
    pub fn claim(path: &Path) -> Result<Self> {
        if let Some(listener) =
            listenfd::ListenFd::from_env().take_unix_listener(0).map_err(cannot("inherit", path))?
        {
            return Ok(Self::Inherited(listener));
        }
        if let Some(folder) = path.parent().filter(|folder| !folder.exists()) {
            let open_to_all = |()| fs::set_permissions(folder, Permissions::from_mode(0o755));
            fs::create_dir_all(folder).and_then(open_to_all).map_err(cannot("create", folder))?;
        }
        // The lock settles a race between two daemons; connecting finds one that systemd runs.
        let lock = state_dir::claim(&beside(path, ".lock"), path)?;
        if net::UnixStream::connect(path).is_ok() {
            return Err(Error::Unavailable(format!(
                "another vouchd is already using {}",
                path.display()
            )));
        }
        if path.symlink_metadata().is_ok_and(|file| !file.file_type().is_socket()) {
            return Err(Error::Unavailable(format!(
                "{} is in the way, and is not a socket",
                path.display()
            )));
        }
        Ok(Self::Own { path: path.to_owned(), lock })
    }

    /// Listens at once, and returns the task that accepts.
    pub fn open(
        self,
        machine: Arc<Machine>,
        mut stopping: Stopping,
    ) -> Result<impl Future<Output = ()>> {
        let (listener, own) = match self {
            Self::Inherited(listener) => (listener, None),
            Self::Own { path, lock } => {
                (bind(&path).map_err(cannot("listen on", &path))?, Some((path, lock)))
            }
        };
        let listener =
            listener.set_nonblocking(true).and_then(|()| UnixListener::from_std(listener));
        let listener =
            listener.map_err(|error| Error::Unavailable(format!("cannot listen: {error}")))?;
        Ok(async move {
            while let Some((stream, _)) =
                next_connection("a connection", || listener.accept(), &mut stopping).await
            {
                tokio::spawn(admit(stream, machine.clone(), stopping.clone()));
            }
            if let Some((path, _lock)) = own {
                drop(fs::remove_file(path));
            }
        })
    }
}

/// Anyone may connect: what a caller may do depends on its credentials, not on this file's mode.
fn bind(path: &Path) -> std::io::Result<net::UnixListener> {
    remove_if_there(path)?;
    let listener = net::UnixListener::bind(path)?;
    fs::set_permissions(path, Permissions::from_mode(0o666))?;
    Ok(listener)
}

async fn admit(stream: UnixStream, machine: Arc<Machine>, stopping: Stopping) {
    if let Ok(peer) = stream.peer_cred() {
        machine.converse(peer.uid(), peer.pid(), Conversation::new(stream, stopping)).await;
    }
}
