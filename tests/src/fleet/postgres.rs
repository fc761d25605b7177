//! The real PostgreSQL, on a machine named `db`. It takes only TLS and a password.

use super::Authority;
use crate::{Builder, Cmd, Machine, wait_until};

const PASSWORD: &str = "otter #42 café";
const OWNER: &str = "nobody";

pub struct Postgres {
    pub machine: Machine,
}

impl Postgres {
    /// It is in memory, unless the builder binds a folder there.
    pub const FOLDER: &str = "/mnt/postgres";

    pub fn start(builder: Builder) -> Self {
        let (postgres, folder) =
            (Self { machine: builder.name("db").no_daemon().start() }, Self::FOLDER);
        let machine = &postgres.machine;
        postgres.certify(&Authority::new(machine, "database"));
        postgres
            .sh("initdb --no-sync --auth=trust --username=postgres --encoding=UTF8 --locale=C")
            .ok();
        machine.append(
            format!("{folder}/data/postgresql.conf"),
            "listen_addresses = '*'\nunix_socket_directories = '/tmp'\n\
             ssl = on\nssl_cert_file = '../cert.pem'\nssl_key_file = '../key.pem'\n",
        );
        machine.write(
            format!("{folder}/data/pg_hba.conf"),
            "local all all trust\nhost replication postgres all trust\nhostssl vouch vouch all scram-sha-256\n",
        );
        postgres.boot();
        postgres
            .sh("psql -X postgres")
            .lines(&[&format!(
                "CREATE USER vouch PASSWORD '{PASSWORD}'; CREATE DATABASE vouch OWNER vouch;"
            )])
            .ok();
        postgres
    }

    fn certify(&self, authority: &Authority<'_>) {
        let (machine, folder) = (&self.machine, Self::FOLDER);
        authority.certify(machine.name(), machine, folder);
        machine.sh(&format!("chown -R {OWNER} {folder}; chmod 600 {folder}/key.pem")).ok();
    }

    /// A synchronous standby, on a machine named `db2`.
    pub fn standby(&self) -> Self {
        let standby = Self { machine: Machine::builder().name("db2").no_daemon().start() };
        standby.machine.link(&self.machine);
        standby.certify(&Authority::existing(&self.machine, "database"));
        standby
            .sh("pg_basebackup -h db -D data --write-recovery-conf --checkpoint=fast --no-sync")
            .ok();
        standby.boot();
        self.query("ALTER SYSTEM SET synchronous_standby_names = '*'; SELECT pg_reload_conf();");
        wait_until("it is in step", || {
            self.query("SELECT sync_state FROM pg_stat_replication") == "sync"
        });
        standby
    }

    /// A script that finds PostgreSQL's programs, and acts as its superuser.
    pub fn sh(&self, script: &str) -> Cmd<'_> {
        let folder = Self::FOLDER;
        let setting = format!(
            "for bin in /usr/lib/postgresql/*/bin; do PATH=$bin:$PATH; done; cd {folder}; \
             export PGDATA={folder}/data PGHOST=/tmp PGUSER=postgres"
        );
        self.machine.sh(&format!("{setting}; {script}")).user(OWNER)
    }

    pub fn query(&self, sql: &str) -> String {
        self.sh("psql -XAt -v ON_ERROR_STOP=1 vouch").lines(&[sql]).ok().stdout.trim().to_owned()
    }

    pub fn boot(&self) {
        self.sh("pg_ctl start --log=log").ok();
    }

    /// With no checkpoint, so that the next start recovers as from a crash.
    pub fn crash(&self) {
        self.sh("pg_ctl stop --mode=immediate").ok();
    }

    /// Gives `server` a cable, the authority and the password, and returns its `[store]`.
    pub fn admit(&self, server: &Machine) -> String {
        if server.name() != self.machine.name() {
            server.link(&self.machine);
        }
        server.write("/etc/vouch/db-ca.pem", self.machine.read(format!("{}/ca.pem", Self::FOLDER)));
        server.write("/etc/vouch/db.password", format!("\u{feff}{PASSWORD}\r\n"));
        "[store]\nurl = \"postgres://vouch@db/vouch\"\nca_file = \"db-ca.pem\"\npassword_file = \"db.password\"\n".to_owned()
    }
}
