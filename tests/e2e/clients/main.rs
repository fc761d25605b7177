//! Real clients that have one password to give, after `setup --one-prompt`.

use vouch_tests::{Machine, Person, TEMPORARY_PASSWORD, Token, assert_has};

const PROMPT: &str = "as one password: ";

const ASYNCSSH: &str = "
import asyncio, sys, asyncssh
async def main():
    async with asyncssh.connect('localhost', username='alice', password=input(),
            client_keys=['/root/.ssh/id_ed25519'], known_hosts='/etc/ssh/ssh_known_hosts') as ssh:
        print((await ssh.run('echo by $VOUCH_METHOD')).stdout)
asyncio.run(main())
";

const PLAYBOOK: &str = "
- hosts: all
  gather_facts: false
  become: true
  tasks:
    - raw: id -un > /tmp/first
    - command: cp /tmp/first /root/second
";

/// Debian's own stacks and sshd settings, with `config` added. alice is an enrolled admin.
fn server(config: &str) -> (Machine, Person) {
    let machine =
        Machine::builder().stock_pam().users(&["alice", "bob"]).group("sudo", &["alice"]).start();
    machine.make_host_key();
    machine.append("/etc/ssh/sshd_config", config);
    machine.allow_sudo("alice");
    let alice = machine.enroll("alice");
    if !config.is_empty() {
        machine.authorize_key("alice");
    }
    machine.vouchctl("setup sshd sudo --one-prompt --yes --undo-after never").ok();
    machine.start_sshd(&[]);
    (machine, alice)
}

fn password(person: &Person) -> String {
    person.pin.clone() + &person.code()
}

#[test]
fn sshpass_lftp_and_plink_log_in_and_give_up_on_a_spent_code() {
    let (machine, alice) = server("");
    machine.sh("echo by token > note").user("alice").ok();
    let key = machine.sh("ssh-keygen -lf /etc/ssh/ssh_host_ed25519_key.pub | cut -d' ' -f2").ok();
    for client in [
        "SSHPASS=$BOTH sshpass -e ssh alice@localhost 'echo by $VOUCH_METHOD'",
        "LFTP_PASSWORD=$BOTH lftp -c 'open --env-password sftp://alice@localhost; cat note'",
        r#"plink -batch -hostkey "$KEY" -pw "$BOTH" alice@localhost 'echo by $VOUCH_METHOD'"#,
    ] {
        let both = password(&alice);
        let run = || machine.sh(client).env("BOTH", &both).env("KEY", key.text().trim());
        assert_has(run().ok().text(), "by token");
        assert_ne!(run().run().code, 0, "{client}");
    }
}

#[test]
fn asyncssh_gives_its_key_and_then_its_password() {
    let (machine, alice) = server("PasswordAuthentication no\n");
    let client = || machine.command(&["/usr/bin/python3", "-Wignore", "-c", ASYNCSSH]);
    assert_has(client().lines(&[&password(&alice)]).ok().text(), "by token");
    assert_has(client().lines(&[&alice.pin]).exits(1).text(), "Permission denied");
}

#[test]
fn ansible_logs_in_with_one_code_and_becomes_root_with_the_next() {
    let (machine, alice) = server("");
    machine.write(
        "/etc/sudoers.d/play",
        "Defaults:alice timestamp_type=global, timestamp_timeout=5\n",
    );
    machine.write("/tmp/play.yml", PLAYBOOK);
    let variables = serde_json::json!({
        "ansible_user": "alice",
        "ansible_password": password(&alice),
        "ansible_become_password": password(&alice),
        "ansible_python_interpreter": "/usr/bin/python3",
    });
    let play = machine.sh("ansible-playbook -c ssh -i localhost, /tmp/play.yml -e \"$VARIABLES\"");
    play.env("VARIABLES", variables.to_string()).env("LC_ALL", "C.UTF-8").ok();
    assert_eq!(machine.read("/root/second"), "root\n");
}

#[test]
fn an_invitation_and_a_ceremony_start_from_the_one_prompt() {
    let (machine, alice) = server("");
    let invitation = machine.vouchctl("invite bob").json();
    let (mut ssh, pin) = (machine.ssh("bob").terminal(), "copper 71 lantern");
    ssh.answer(PROMPT, invitation["invitation"].as_str().unwrap());
    ssh.answer("New PIN", pin);
    ssh.answer("Repeat", pin);
    ssh.expect("from your new token:");
    let is_group = |word: &&str| word.len() == 4 && *word == word.to_uppercase();
    let keys = ssh
        .screen()
        .lines()
        .map(|row| row.split(' ').filter(is_group).collect())
        .collect::<Vec<String>>();
    let key = keys.into_iter().max_by_key(String::len).unwrap();
    ssh.enter(Token::from_uri(&format!("otpauth://totp/x?secret={key}")).code());
    assert_eq!(ssh.shell("echo $VOUCH_METHOD"), "token");

    machine.add_user("carol");
    let carol = machine.enroll("carol");
    machine.pair(&carol, &alice);
    let mut ssh = machine.ssh("alice").terminal();
    ssh.answer(PROMPT, "help");
    ssh.answer(": ", "token");
    ssh.answer("PIN: ", &alice.pin);
    ssh.answer("Helper's login:", "carol");
    ssh.answer("Vouchcode:", machine.vouch(&carol, &alice));
    ssh.answer("New temporary password", TEMPORARY_PASSWORD);
    ssh.answer("Repeat temporary password", TEMPORARY_PASSWORD);
    assert_eq!(ssh.shell("echo $VOUCH_METHOD"), "vouched");

    let sshpass = machine.sh("sshpass -e ssh alice@localhost 'echo by $VOUCH_METHOD'");
    let later = sshpass.env("SSHPASS", alice.pin + TEMPORARY_PASSWORD).ok();
    assert_has(later.text(), "by vouched");
}
