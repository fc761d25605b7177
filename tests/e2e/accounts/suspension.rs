//! `user suspend` and `user resume`.

use vouch_tests::assert_has;

use crate::{PASSWORD, office, password_opens, roll_out};

#[test]
fn a_suspended_user_neither_logs_in_nor_helps_nor_is_helped_until_resumed() {
    let (machine, alice, bob) = office("");
    for person in [&bob, &alice] {
        let (user, code) = (&*person.name, machine.vouch(&bob, &alice));
        machine.vouchctl(&format!("user suspend {user}")).ok();
        machine.login(person).refused();
        // As after an ssh key, where only the account stage runs.
        assert!(!machine.pam(user).stages(&["account"]).answers(&[]).is_success());
        machine.vouchctl("status").user(user).exits(1);
        machine.redeem(&alice, &[(&bob, &code)]).refused();
        assert!(machine.vouchctl_by(&bob, "vouch alice --via phone").run().stdout.is_empty());
        assert_has(machine.vouchctl("user list").ok().text(), "suspended");
        machine.vouchctl(&format!("user resume {user}")).ok();
        machine.login(person).succeeded();
    }
    machine.get_vouched(&alice, &bob);
}

#[test]
fn a_roll_out_does_not_pass_over_a_suspended_user() {
    let (machine, ..) = office("");
    roll_out(&machine);
    machine.set_password("carol", PASSWORD);
    machine.vouchctl("user suspend carol").ok();
    assert!(!password_opens(&machine, "carol"));
    machine.vouchctl("user resume carol").ok();
    assert!(password_opens(&machine, "carol"));
}

#[test]
fn a_deleted_name_that_returns_with_its_uid_stays_out_until_it_is_reset() {
    let (machine, _, bob) = office("");
    machine.sh("userdel bob && vouchctl user suspend --deleted bob && useradd -u 1001 bob").ok();
    machine.vouchctl("user suspend --deleted never-seen").ok();
    machine.login(&bob).refused();
    machine.vouchctl("user reset bob").ok();
    let newcomer = machine.enroll("bob");
    machine.login(&newcomer).succeeded();
    machine.vouchctl_by(&newcomer, "vouch alice --via phone").exits(1);
}
