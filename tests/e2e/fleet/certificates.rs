//! The database's certificate, made as PostgreSQL's manual and ours say.

use vouch_tests::fleet::{self, Postgres};
use vouch_tests::{CONFIG, Machine, assert_has, checkout};

const SELF_SIGNED: &str = "openssl req -new -x509 -nodes -text -out server.crt -keyout server.key";
const REQUEST: &str =
    "openssl req -new -nodes -text -out server.csr -keyout server.key -subj /CN=db";
const ROOT: &str = "openssl req -new -x509 -nodes -out root.crt -keyout root.key -subj /CN=root";
const SIGN: &str = "openssl x509 -req -in server.csr -text -out server.crt";

#[test]
fn a_pinned_or_properly_issued_certificate_works_and_any_other_is_explained() {
    let (postgres, server) = (Postgres::start(Machine::builder()), fleet::machine("vouch1", ""));
    server.write(CONFIG, postgres.admit(&server));
    let manual = std::fs::read_to_string(checkout().join("docs/fleet.md")).unwrap();
    let recipe = manual.split("```").find(|block| block.contains("openssl req")).unwrap();
    let recipe = recipe.trim_start_matches("sh").replace("db.example.org", "db");
    let by_root = format!("{ROOT}; {REQUEST}; {SIGN} -CA root.crt -CAkey root.key -CAcreateserial");
    let authoritys = format!(
        "{SELF_SIGNED} -subj /CN=db -CA root.crt -CAkey root.key -addext subjectAltName=DNS:db"
    );
    for (script, ca_file, complaint) in [
        (format!("{SELF_SIGNED} -subj /CN=db"), "server.crt", None),
        (format!("{SELF_SIGNED} -subj /CN=x -addext subjectAltName=DNS:db"), "server.crt", None),
        (format!("{REQUEST}; {SIGN} -signkey server.key"), "server.crt", None),
        (recipe, "root.crt", None),
        (
            format!(
                "cp server.crt own.crt; cp server.key own.key; {}",
                authoritys.replace("root.", "own.") + " -addext basicConstraints=CA:FALSE"
            ),
            "own.crt",
            Some("invalid peer certificate"),
        ),
        (by_root, "root.crt", Some("names its host in no subjectAltName. Issue it again")),
        (authoritys, "root.crt", Some("is an authority's")),
        (
            format!("{SELF_SIGNED} -subj /CN=db"),
            "root.crt",
            Some("is self-signed, and is not in `ca_file`"),
        ),
        (format!("{SELF_SIGNED} -subj /CN=other"), "server.crt", Some("is not valid for name db")),
        (
            format!("{REQUEST}; {SIGN} -signkey server.key -days -1"),
            "server.crt",
            Some("has expired"),
        ),
    ] {
        let install = "cp server.crt cert.pem; cp server.key key.pem; pg_ctl restart --log=log";
        postgres.sh(&format!("{}; {install}", script.trim())).ok();
        server.write(
            "/etc/vouch/db-ca.pem",
            postgres.machine.read(format!("{}/{ca_file}", Postgres::FOLDER)),
        );
        match complaint {
            Some(complaint) => assert_has(server.vouchd().exits(1).text(), complaint),
            None => {
                server.start_daemon();
                server.stop_daemon();
            }
        }
    }
}
