//! The hook that `userdel` runs.

use vouch_tests::{CHECKOUT, Machine, Person, assert_has};

const HOOK: &str = "/etc/shadow-maint/userdel-post.d/vouch";

fn with_hook() -> (Machine, Person) {
    let machine = Machine::with_users(&["bob", "carol"]);
    machine.sh(&format!("install -D {CHECKOUT}/packaging/userdel-hook {HOOK}")).ok();
    let bob = machine.enroll("bob");
    (machine, bob)
}

#[test]
fn a_name_that_returns_with_its_old_uid_does_not_inherit_the_token() {
    let (machine, bob) = with_hook();
    let uid = machine.uid("bob");
    assert_eq!(machine.sh("userdel carol").ok().text(), "");
    machine.sh(&format!("userdel bob && useradd --uid {uid} bob")).ok();
    machine.login(&bob).refused();
    machine.vouchctl("user reset bob").ok();
    machine.login(&machine.enroll("bob")).succeeded();
}

#[test]
fn deleting_from_another_systems_files_suspends_nobody_here() {
    let (machine, bob) = with_hook();
    let copy = "mkdir -p /mnt/etc && cp /etc/passwd /etc/shadow /etc/group /mnt/etc";
    for flag in ["--prefix /mnt", "--prefix=/mnt", "-P /mnt"] {
        machine.sh(&format!("{copy} && userdel {flag} bob && ! grep ^bob: /mnt/etc/passwd")).ok();
    }
    // An image that is being built, with this machine's /run in it.
    let image = "mount -t tmpfs image /mnt && cp -a /etc/passwd /etc/shadow /etc/group /tmp \
                 && cd /mnt && mkdir etc && cp -a --parents /etc/shadow-maint . \
                 && cp -a /tmp/passwd /tmp/shadow /tmp/group etc && cp -P /bin /lib* . \
                 && for d in usr run proc dev; do mkdir $d && mount --rbind /$d $d; done";
    for delete in ["userdel --root /mnt bob", "chroot /mnt userdel bob"] {
        let script = format!("{image} && {delete} && ! grep ^bob: /mnt/etc/passwd");
        machine.sh(&script).under(&["unshare", "--mount"]).ok();
    }
    machine.login(&bob).succeeded();
}

#[test]
fn userdel_succeeds_and_says_what_to_do_while_vouchd_is_down() {
    let (machine, _) = with_hook();
    machine.stop_daemon();
    assert_has(machine.sh("userdel bob").ok().stderr, "vouchctl user suspend --deleted bob");
}
