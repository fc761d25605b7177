//! A machine's files: the host's, read-only, under layers that live in memory.
//!
//! Everything but the paths' functions runs on a thread that is inside the machine's mount namespace.

use std::fs::{self, File, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use nix::mount::{MsFlags, mount};

/// Where a machine sees the project's folder, read-only.
pub const CHECKOUT: &str = "/run/sandbox/checkout";

const LAYERED: [&str; 3] = ["etc", "usr", "var"];
const EMPTIED: [(&str, &str); 6] = [
    ("/home", "mode=755"),
    ("/root", "mode=700"),
    ("/mnt", "mode=755"),
    ("/tmp", "mode=1777"),
    ("/var/tmp", "mode=1777"),
    ("/var/log", "mode=755"),
];
/// What the host may have of its own, and a fresh machine has not.
const REMOVED: [&str; 6] = [
    "/etc/vouch",
    "/var/lib/vouch",
    "/etc/ssh",
    "/etc/sudoers.d",
    "/etc/profile.d",
    "/etc/update-motd.d",
];
const DEVICES: [&str; 6] = ["null", "zero", "full", "random", "urandom", "tty"];
const PROGRAMS: [(&str, &str); 4] = [
    ("vouchd", "/usr/sbin/vouchd"),
    ("vouch-web", "/usr/sbin/vouch-web"),
    ("vouchctl", "/usr/bin/vouchctl"),
    ("pam-client", "/usr/local/bin/pam-client"),
];

/// Where `pam_vouch.so` is in a machine: beside the distribution's modules.
pub fn module_path() -> PathBuf {
    let folders = fs::read_dir("/usr/lib").expect("/usr/lib exists").flatten().map(|e| e.path());
    let mut folders = folders.chain(["/usr/lib".into(), "/usr/lib64".into()]);
    let folder = folders.find(|folder| folder.join("security/pam_permit.so").exists());
    folder.expect("PAM's modules are installed").join("security/pam_vouch.so")
}

const MODULE: &str = "libpam_vouch.so";

/// Where a machine has the program or the module that cargo builds as `name`.
pub(crate) fn installed_path(name: &str) -> PathBuf {
    match PROGRAMS.iter().find(|(built, _)| *built == name) {
        Some((_, target)) => target.into(),
        None if name == MODULE => module_path(),
        None => panic!("a machine has no {name}"),
    }
}

/// A host's file, held open so that it can be reached after mounts have covered its path.
struct Held(File);

impl Held {
    fn open(path: &Path) -> Self {
        Self(File::open(path).unwrap_or_else(|e| panic!("cannot open {}: {e}", path.display())))
    }

    fn path(&self) -> PathBuf {
        format!("/proc/thread-self/fd/{}", self.0.as_raw_fd()).into()
    }

    fn bind(&self, target: &Path) {
        if self.path().is_dir() {
            fs::create_dir_all(target).expect("a mount point can be made");
        } else {
            write(target, b"");
        }
        mount_or_panic(Some(&self.path()), target, None, MsFlags::MS_BIND, None);
    }

    /// Mounting is quicker than copying, but keeps a mode that may shut other users out.
    fn install(&self, target: &Path) {
        let mode = self.0.metadata().expect("it is open").permissions().mode();
        if mode & 0o027 == 0o005 {
            self.bind(target);
            make_read_only(target);
        } else {
            self.copy(target, 0o755);
        }
    }

    fn copy(&self, target: &Path, mode: u32) {
        fs::copy(self.path(), target).expect("a built file can be copied");
        fs::set_permissions(target, Permissions::from_mode(mode)).expect("the copy exists");
    }
}

/// `binds` are host paths, each with the place where the machine may write to it.
pub fn lay_out(with_vouch: bool, binds: &[(PathBuf, PathBuf)]) {
    mount_or_panic(None, Path::new("/"), None, MsFlags::MS_REC | MsFlags::MS_PRIVATE, None);
    let hold_built = |name: &str| {
        let wanted = with_vouch || !name.contains("vouch");
        Some(crate::built(name)).filter(|path| wanted && path.exists()).map(|p| Held::open(&p))
    };
    let programs = PROGRAMS.map(|(name, target)| (hold_built(name), Path::new(target)));
    let module = hold_built(MODULE);
    let checkout = Held::open(crate::checkout());
    let binds: Vec<_> = binds.iter().map(|(host, target)| (Held::open(host), target)).collect();

    mount_new("tmpfs", "/run", "mode=755");
    LAYERED.into_iter().for_each(add_layer);
    EMPTIED.into_iter().for_each(|(folder, mode)| mount_new("tmpfs", folder, mode));
    lay_out_devices();
    make_read_only(Path::new("/"));
    for folder in REMOVED {
        let _ = fs::remove_dir_all(folder);
    }
    fs::create_dir("/etc/sudoers.d").expect("/etc is writable");

    checkout.bind(Path::new(CHECKOUT));
    make_read_only(Path::new(CHECKOUT));
    for (program, target) in programs {
        let _ = fs::remove_file(target);
        program.inspect(|program| program.install(target));
    }
    let _ = fs::remove_file(module_path());
    module.inspect(|module| module.copy(&module_path(), 0o644));
    for (held, target) in binds {
        held.bind(target);
        // It has taken after the root, which is read-only by now.
        mount_or_panic(None, target, None, MsFlags::MS_BIND | MsFlags::MS_REMOUNT, None);
    }
}

fn add_layer(folder: &str) {
    let [upper, work] = ["upper", "work"].map(|part| format!("/run/sandbox/{part}/{folder}"));
    [&upper, &work].into_iter().try_for_each(fs::create_dir_all).expect("/run is writable");
    let options = format!("lowerdir=/{folder},upperdir={upper},workdir={work}");
    mount_new("overlay", &format!("/{folder}"), &options);
}

fn lay_out_devices() {
    let devices = DEVICES.map(|name| Path::new("/dev").join(name));
    let host = Held::open(Path::new("/dev"));
    mount_new("tmpfs", "/dev", "mode=755");
    for (name, device) in DEVICES.iter().zip(devices) {
        write(&device, b"");
        mount_or_panic(Some(&host.path().join(name)), &device, None, MsFlags::MS_BIND, None);
    }
    mount_new("devpts", "/dev/pts", "newinstance,ptmxmode=666,mode=620,gid=5");
    mount_new("tmpfs", "/dev/shm", "mode=1777");
    for (link, target) in [
        ("ptmx", "pts/ptmx"),
        ("fd", "/proc/self/fd"),
        ("stdin", "fd/0"),
        ("stdout", "fd/1"),
        ("stderr", "fd/2"),
    ] {
        symlink(target, format!("/dev/{link}")).expect("/dev is writable");
    }
}

fn mount_new(kind: &str, folder: &str, options: &str) {
    fs::create_dir_all(folder).expect("a mount point can be made");
    let source = Some(Path::new(kind));
    mount_or_panic(source, Path::new(folder), Some(kind), MsFlags::empty(), Some(options));
}

/// `MS_BIND` confines the change to this namespace's own mount.
fn make_read_only(target: &Path) {
    let flags = MsFlags::MS_BIND | MsFlags::MS_REMOUNT | MsFlags::MS_RDONLY;
    mount_or_panic(None, target, None, flags, None);
}

fn mount_or_panic(
    source: Option<&Path>,
    target: &Path,
    kind: Option<&str>,
    flags: MsFlags,
    options: Option<&str>,
) {
    mount(source, target, kind, flags, options)
        .unwrap_or_else(|error| panic!("cannot mount on {}: {error}", target.display()));
}

/// Writes a file, and makes its folders first.
pub fn write(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
    let path = path.as_ref();
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    let written = folder.and_then(|()| fs::write(path, contents));
    written.unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
}
