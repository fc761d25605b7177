//! A signature in place of a tokencode, and key files that are no security key's.

use vouch_proto::{Hello, Input, Outcome, Prompt, Request, Show, Step};
use vouch_tests::{assert_has, assert_lacks};
use vouch_types::Secret;

use crate::*;

#[test]
fn a_user_adds_a_key_that_signs_and_then_needs_no_tokencode() {
    let (machine, _, bob) = office("[login]\nlock_after = 1");
    let key = machine.ssh_key("bob", "ecdsa", "-t ecdsa-sk");
    let (add, code) = (format!("token new --ssh-key {}.pub", key.path), bob.code());
    let try_to_add = || key.vouchctl(&add).lines(&[&bob.pin, &code]);
    assert_has(machine.vouchctl(&add).user("bob").exits(1).text(), "there is no ssh agent");
    assert_has(try_to_add().exits(1).text(), "the ssh agent cannot be reached");
    let other = machine.security_key("bob");
    let _other = other.agent("");
    assert_has(other.vouchctl(&add).exits(1).text(), "does not hold it");
    let agent = key.agent("");
    assert_eq!(try_to_add().json()["type"], "ssh-key");
    assert_has(key.vouchctl(&add).lines(&[&bob.pin]).exits(1).text(), "already has that key");

    let vouch = || key.vouchctl("vouch alice --via phone");
    assert!(vouch().lines(&[&bob.pin]).json()["vouchcode"].is_string());
    drop(agent);
    // With -c the agent wants a confirmation, and has nowhere to ask for it.
    let agent = key.agent("-c");
    assert_has(vouch().lines(&[&bob.pin, &bob.code()]).ok().text(), "the key was not touched");
    drop(agent);
    let _agent = key.agent("");
    vouch().lines(&["a wrong PIN"]).exits(1);
    vouch().lines(&[&bob.pin]).exits(1);
    assert_has(machine.vouchctl("status bob").ok().text(), "tokens locked until");
}

#[test]
fn a_signature_without_a_touch_or_over_an_old_challenge_proves_nothing() {
    let (machine, _, bob) = office("");
    let untouched = machine.ssh_key("bob", "lazy", "-t ed25519-sk -O no-touch-required");
    let _agent = untouched.agent("");
    let add = untouched.vouchctl(&format!("token new --ssh-key {}.pub", untouched.path));
    assert_has(add.lines(&[&bob.pin, &bob.code()]).exits(1).text(), "signed without a touch");

    let key = machine.security_key("bob");
    key.enrol();
    let decline = |signature: Option<&Secret>| {
        let request = Request::Decline { askers: vec!["alice".into()] };
        let client = machine.client("bob", &Hello { signs: true, ..Hello::new(request) });
        client.send(&Input::Answer(Secret::new(&*bob.pin))).unwrap();
        client.step().unwrap();
        let Ok(Step::Tell { show: Some(Show::Challenge { challenge, .. }), .. }) = client.step()
        else {
            panic!("no challenge came")
        };
        assert!(challenge.starts_with("decline alice, as bob on box\n"));
        assert!(matches!(client.step(), Ok(Step::Ask { prompt: Prompt::Signature, .. })));
        // A signature of ssh-keygen's ends in the 103 bytes that an agent would give.
        let script = format!(
            "ssh-keygen -Y sign -n vouch -f {} | grep -v ^- | base64 -d | tail -c 103 > sig",
            key.path
        );
        let sign = machine.sh(&script).env("SSH_SK_PROVIDER", vouch_tests::SECURITY_KEY_PROVIDER);
        sign.user("bob").input(challenge).ok();
        let fresh = Secret::new(machine.read_bytes("/home/bob/sig"));
        client.send(&Input::Answer(signature.unwrap_or(&fresh).clone())).unwrap();
        let Ok(Step::Done(outcome)) = client.step() else { panic!("it did not end") };
        (fresh, outcome)
    };
    let (signature, outcome) = decline(None);
    assert!(matches!(outcome, Outcome::Ok { .. }));
    assert!(
        matches!(decline(Some(&signature)).1, Outcome::Failed(it) if it.message.contains("signature is wrong"))
    );
}

#[test]
fn a_file_that_is_no_security_keys_is_refused_with_the_cause() {
    let machine = Machine::with_users(&["alice"]);
    let (key, ordinary) = (machine.security_key("alice"), machine.ordinary_key("alice"));
    machine.sh(&format!("ssh-keygen -q -s {} -I me {}.pub", ordinary.path, key.path)).ok();
    machine.write("/root/cut", &key.public[..70]);
    for (path, cause) in [
        (format!("{}.pub", ordinary.path), "an ordinary ssh key"),
        (key.path.clone(), "a private key"),
        (format!("{}-cert.pub", key.path), "a certificate"),
        ("/root/cut".to_owned(), "not one whole public key"),
        ("/dev/zero".to_owned(), "over 16 KiB"),
        ("/root/none".to_owned(), "No such file"),
    ] {
        let said = machine.vouchctl(&format!("token add alice --ssh-key {path}")).exits(1).text();
        assert_has(&said, cause);
        assert_lacks(said, "AAAA");
    }
    let serial = key.enrol();
    assert_has(machine.vouchctl(&format!("token test {serial}")).exits(1).text(), "shows no codes");
    assert_eq!(machine.vouchctl("token list").json().as_array().unwrap().len(), 1);
}
