//! ssh keys of one's own, with OpenSSH's software stand-in for a security key.

use crate::{Cmd, Machine, Process, wait_until};

/// From Debian's `openssh-tests`. It is always touched, unless the key was made not to be.
pub const SECURITY_KEY_PROVIDER: &str = "/usr/lib/openssh/regress/misc/sk-dummy/sk-dummy.so";

/// A key in its owner's home.
pub struct SshKey<'m> {
    machine: &'m Machine,
    user: String,
    pub path: String,
    /// The line in its `.pub` file.
    pub public: String,
}

impl Machine {
    /// `arguments` are for ssh-keygen, as in `-t ecdsa-sk`.
    #[track_caller]
    pub fn ssh_key(&self, user: &str, name: &str, arguments: &str) -> SshKey<'_> {
        let path = format!("{}/{name}", self.account(user).home);
        let keygen = self.sh(&format!("ssh-keygen -q -N '' -f {path} {arguments}")).user(user);
        keygen.env("SSH_SK_PROVIDER", SECURITY_KEY_PROVIDER).ok();
        let public = self.read(format!("{path}.pub")).trim().to_owned();
        SshKey { machine: self, user: user.to_owned(), path, public }
    }

    #[track_caller]
    pub fn security_key(&self, user: &str) -> SshKey<'_> {
        self.ssh_key(user, "id_sk", "-t ed25519-sk")
    }

    #[track_caller]
    pub fn ordinary_key(&self, user: &str) -> SshKey<'_> {
        self.ssh_key(user, "id_plain", "-t ed25519")
    }
}

impl<'m> SshKey<'m> {
    /// Root makes it a token of its owner's, and gets its serial.
    #[track_caller]
    pub fn enrol(&self) -> String {
        let add = format!("token add {} --ssh-key {}.pub", self.user, self.path);
        self.machine.vouchctl(&add).json()["serial"]
            .as_str()
            .expect("it is in the reply")
            .to_owned()
    }

    /// Replaces the owner's `authorized_keys` with this key, after `options`.
    #[track_caller]
    pub fn authorize(&self, options: &str) {
        let install = self.machine.sh("mkdir -p .ssh; cat > .ssh/authorized_keys").user(&self.user);
        install.lines(&[&format!("{options} {}", self.public)]).ok();
    }

    /// What makes ssh offer this key and no other, and ask each question once.
    pub fn options(&self) -> String {
        format!(
            "-i {} -oIdentitiesOnly=yes -oNumberOfPasswordPrompts=1 \
             -oSecurityKeyProvider={SECURITY_KEY_PROVIDER}",
            self.path
        )
    }

    /// Its owner's ssh to her account on `host`.
    pub fn ssh(&self, host: &str) -> Cmd<'m> {
        self.machine.command(&["ssh"]).args(self.options().split(' ')).arg(host).user(&self.user)
    }

    /// Where its agent listens.
    pub fn socket(&self) -> String {
        format!("{}.agent", self.path)
    }

    /// Starts an ssh-agent that holds it. `flags` are for ssh-add.
    #[track_caller]
    pub fn agent(&self, flags: &str) -> Process {
        let socket = self.socket();
        self.machine.command(&["rm", "-f", &socket]).ok();
        let agent = ["ssh-agent", "-D", "-a", &socket, "-P", SECURITY_KEY_PROVIDER];
        let agent = self.machine.command(&agent).user(&self.user).spawn("/var/log/ssh-agent.log");
        let add =
            self.machine.sh(&format!("ssh-add {flags} -S {SECURITY_KEY_PROVIDER} {}", self.path));
        let add = add.user(&self.user).env("SSH_AUTH_SOCK", &socket);
        wait_until("the agent holds the key", || add.clone().run().code == 0);
        agent
    }

    /// Its owner's vouchctl, with that agent.
    #[track_caller]
    pub fn vouchctl(&self, arguments: &str) -> Cmd<'m> {
        self.machine.vouchctl(arguments).user(&self.user).env("SSH_AUTH_SOCK", self.socket())
    }

    /// What sshd puts in PAM's environment once it has verified this key.
    pub fn as_verified(&self) -> String {
        let words = Vec::from_iter(self.public.split(' ').take(2));
        format!("SSH_AUTH_INFO_0=publickey {}\n", words.join(" "))
    }
}
