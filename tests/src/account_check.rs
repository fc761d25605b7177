//! The privileged piece through which a vouchd that is not root asks about accounts.

use crate::{CHECKOUT, Machine, Process, built, wait_until};

const PROGRAM: &str = "/usr/sbin/vouch-account-check";
const SOCKET: &str = "/run/vouch/account-check.sock";

impl Machine {
    /// Installs the check, and serves it as its manual page says to without systemd.
    pub fn start_account_check(&self) -> Process {
        self.write(PROGRAM, std::fs::read(built("vouch-account-check")).expect("it is built"));
        let stack = format!("{CHECKOUT}/etc/pam/vouch-account");
        self.sh(&format!("chmod 755 {PROGRAM} && install -D -t /usr/lib/pam.d {stack}")).ok();
        self.serve_account_check("root", PROGRAM)
    }

    /// Has `user` run any program in the check's place.
    pub fn serve_account_check(&self, user: &str, program: &str) -> Process {
        self.sh(&format!("rm -f {SOCKET}")).ok();
        let listen = format!("UNIX-LISTEN:{SOCKET},fork,unlink-close=0,user=vouch,mode=600");
        let socat = self.command(&["socat", &listen, &format!("EXEC:{program}")]).user(user);
        let socat = socat.spawn("/tmp/account-check.log");
        let connect = format!("socat -u /dev/null UNIX-CONNECT:{SOCKET}");
        wait_until("the check listens", || self.sh(&connect).user("vouch").run().code == 0);
        socat
    }

    /// Restarts vouchd as root, which needs no such piece.
    pub fn restart_daemon_as_root(&self) {
        self.stop_daemon();
        self.sh("chown -R root: /var/lib/vouch").ok();
        self.start_daemon_as(self.vouchd().user("root"));
    }
}
