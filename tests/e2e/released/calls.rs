//! Recorded runs of vouchctl and of the module: exit codes, PAM results and JSON fields.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use vouch_tests::{Cmd, SOCKET, pam};

use crate::likeness::Likeness;
use crate::site::{Site, uri_in};
use crate::{fixture, recorded};

/// As a last line of input: the code of the token that vouchctl has just shown.
pub const NEW_CODE: &str = "<the new token's code>";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Call {
    Vouchctl { user: String, arguments: String, input: Vec<String> },
    Pam { user: String, service: String, options: String, stages: String, answers: Vec<String> },
}

impl Call {
    pub fn run(&self, site: &Site, socket: &str) -> Value {
        match self {
            Self::Vouchctl { user, arguments, input } => {
                let command = site.vouchctl(&format!("{arguments} --json --socket {socket}"));
                let (exit, printed) = converse(site, site.on_clock(command).user(user), input);
                let values = serde_json::Deserializer::from_str(&printed).into_iter();
                let json: Result<Vec<Value>, _> = values.collect();
                json!({"exit": exit, "json": json.unwrap_or_else(|_| panic!("{arguments}: {printed}"))})
            }
            Self::Pam { user, service, options, stages, answers } => {
                site.set_pam(
                    service,
                    &pam::stack(&format!("socket={socket} timeout=60 {options}")),
                );
                let login = site.pam(user).service(service).rhost("192.0.2.7").tty("pts/1");
                let answers: Vec<_> = answers.iter().map(String::as_str).collect();
                let attempt = login.stages(&[stages]).answers(&answers);
                json!({"exit": attempt.code, "method": attempt.method, "echoed": attempt.echoed})
            }
        }
    }
}

fn converse(site: &Site, command: Cmd<'_>, input: &[String]) -> (i32, String) {
    let input: Vec<_> = input.iter().map(String::as_str).collect();
    let Some(first) = input.strip_suffix(&[NEW_CODE]) else {
        let output = command.lines(&input).run();
        return (output.code, output.stdout);
    };
    let mut process = command.spawn_with(Stdio::piped(), Stdio::piped(), Stdio::piped());
    let mut typing = process.child.stdin.take().unwrap();
    writeln!(typing, "{}", first.join("\n")).unwrap();
    let mut said = BufReader::new(process.child.stderr.take().unwrap()).lines().map(Result::unwrap);
    if let Some(code) = said.find_map(|line| Some(site.clock.code(uri_in(&line)?))) {
        writeln!(typing, "{code}").unwrap();
    }
    drop(typing);
    let (exit, mut printed) = (process.wait(), String::new());
    process.child.stdout.take().unwrap().read_to_string(&mut printed).unwrap();
    (exit, printed)
}

/// The files that the recorded calls name.
pub fn furnish(site: &Site) {
    site.write("/root/backup", fixture("backup.db"));
    site.set_pam(
        "login",
        "auth required pam_unix.so\naccount required pam_unix.so\nsession required pam_unix.so\n",
    );
    site.write("/root/passphrase", "walnut ferry cobalt\n");
    site.write(
        "/root/staff.csv",
        "login,name,email,team\nalice,Alice Ångström,alice@example.org,red\n",
    );
    site.write(
        "/root/fob.csv",
        format!("serial,seed,type\nfob-1,{},hotp\n", "3132333435".repeat(4)),
    );
}

/// Makes the calls of a fixture again, in order.
pub fn replay(site: &Site, name: &str, likeness: Likeness) {
    furnish(site);
    for (call, then) in recorded::<(Call, Value)>(name) {
        let (what, now) = (json!(call).to_string(), call.run(site, SOCKET));
        assert_eq!(then["exit"], now["exit"], "{what}\nreleased: {then}\ntoday: {now}");
        likeness.assert(&what, &then, &now);
    }
}

#[test]
fn every_command_keeps_its_exit_code_and_json_fields() {
    replay(&Site::server(&[]), "calls.jsonl", Likeness::Shape);
}

#[test]
fn a_host_that_joined_under_the_release_is_still_a_member() {
    let server = Site::server(&[]);
    replay(&server.host(&[]), "host-calls.jsonl", Likeness::Shape);
}
