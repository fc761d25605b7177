//! The files in `tests/keys` were made by ssh-keygen with OpenSSH's software authenticator. Each
//! `.sig` is the innermost signature of `ssh-keygen -Y sign -n vouch` over `challenge`.

use data_encoding::BASE64;
use vouch_core::caller::{Caller, Rank};
use vouch_core::ssh::{self, SecurityKey};

use crate::world::*;

fn file(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/keys/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn key(name: &str) -> SecurityKey {
    SecurityKey::parse(file(&format!("{name}.pub")).as_bytes()).unwrap()
}

fn signature(name: &str) -> Vec<u8> {
    BASE64.decode(file(&format!("{name}.sig")).trim().as_bytes()).unwrap()
}

#[test]
fn a_key_reads_the_same_however_it_was_saved() {
    let line = file("ed25519-sk.pub").trim().to_owned();
    let wide: Vec<u8> =
        format!("\u{feff}{line}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let padded = format!("# mine\n\n  {}  \r\n", line.replace(' ', "\t"));
    let longest = format!("{line:width$}", width = 16 * 1024);
    for saved in [line.as_bytes(), &wide, padded.as_bytes(), longest.as_bytes()] {
        assert_eq!(SecurityKey::parse(saved).unwrap().line(), line);
    }
    let fingerprint = "SHA256:eHYjY/XGKPiWfmzNJjD8drguTsLdVCm8InHjb0mutL0";
    assert_eq!(ssh::fingerprint_of_base64(line.split(' ').nth(1).unwrap()).unwrap(), fingerprint);
    let token = key("ed25519-sk").token(serial("key"), &name("alice"));
    assert_eq!(SecurityKey::of(&token).unwrap().fingerprint(), fingerprint);
    assert_eq!(token.fingerprint().unwrap(), fingerprint);
    assert_eq!(token.spec().description.unwrap(), "alice@laptop");
    assert_eq!(key("ecdsa-sk").token(serial("key"), &name("alice")).spec().description, None);
    assert!(SecurityKey::of(&world("").token("alice")).is_none());
}

#[test]
fn every_other_file_is_refused_with_its_cause() {
    let line = file("ed25519-sk.pub");
    for (text, cause) in [
        (file("ordinary.pub"), "ordinary"),
        (line.replacen("ed25519@", "ed25519-cert-v01@", 1), "certificate"),
        ("-----BEGIN OPENSSH PRIVATE KEY-----\nb3Bl\n".to_owned(), "private"),
        ("PuTTY-User-Key-File-3: ssh-ed25519\n".to_owned(), "private"),
        ("---- BEGIN SSH2 PUBLIC KEY ----\nAAAA\n".to_owned(), "RFC 4716"),
        (line.repeat(2), "several"),
        (format!("restrict {line}"), "options"),
        (format!("{}\n{}", &line[..60], &line[60..]), "whole"),
        (line[..60].to_owned(), "whole"),
        ("hello there".to_owned(), "whole"),
        (String::new(), "whole"),
        (format!("{line:width$}", width = 16 * 1024 + 1), "16 KiB"),
    ] {
        let why = SecurityKey::parse(text.as_bytes()).err().unwrap();
        assert!(why.contains(cause), "{why}");
    }
}

#[test]
fn a_signature_holds_for_its_key_and_challenge_and_its_touch_cannot_be_added() {
    for name in ["ed25519-sk", "ecdsa-sk"] {
        assert_eq!(key(name).was_touched("challenge", &signature(name)), Some(true));
        assert_eq!(key(name).was_touched("another", &signature(name)), None);
        assert_eq!(key("untouched").was_touched("challenge", &signature(name)), None);
        assert_eq!(key(name).was_touched("challenge", b""), None);
    }
    let mut untouched = signature("untouched");
    assert_eq!(key("untouched").was_touched("challenge", &untouched), Some(false));
    let flags = untouched.len() - 5;
    untouched[flags] |= 1;
    assert_eq!(key("untouched").was_touched("challenge", &untouched), None);
}

#[test]
fn a_challenge_names_its_purpose_on_one_line_and_is_no_ssh_login() {
    let challenge = ssh::challenge("vouch a\nb", &name("bob"), "web1", &Secret::new([1, 255]));
    assert_eq!(challenge, "vouch a\\nb, as bob on web1\n01ff");
    assert!(ssh::to_sign(&challenge).starts_with(b"SSHSIG\0\0\0\x05vouch"));
}

#[test]
fn only_root_under_sshd_is_believed_about_keys() {
    let caller =
        |rank| Caller { uid: 0, login: name("root"), rank, host: "h".into(), relayed: false };
    assert!(caller(Rank::Root).speaks_for_sshd(Some(0), true));
    assert!(!caller(Rank::Trusted).speaks_for_sshd(Some(0), true));
    for (real_uid, over_ssh) in [(Some(1000), true), (None, true), (Some(0), false)] {
        assert!(!caller(Rank::Root).speaks_for_sshd(real_uid, over_ssh));
    }
    assert!(
        ssh::is_sshd(Some("SSHD-session\n")) && !ssh::is_sshd(Some("su")) && !ssh::is_sshd(None)
    );
}
