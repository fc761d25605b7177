//! A certificate authority that Vouch did not make.

use crate::Machine;

const NEW_KEY: &str =
    "openssl req -x509 -days 30 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";

/// It keeps its files in a machine.
pub struct Authority<'m> {
    machine: &'m Machine,
    folder: String,
}

impl<'m> Authority<'m> {
    pub fn new(machine: &'m Machine, name: &str) -> Self {
        let authority = Self::existing(machine, name);
        let folder = &authority.folder;
        machine
            .sh(&format!(
                "mkdir {folder}; cd {folder}; {NEW_KEY} -subj /CN={name} -keyout ca.key -out ca.pem"
            ))
            .ok();
        authority
    }

    pub fn existing(machine: &'m Machine, name: &str) -> Self {
        Self { machine, folder: format!("/root/{name}") }
    }

    /// Writes `ca.pem`, and a new `cert.pem` and `key.pem` for `name`, to `folder` of `to`.
    pub fn certify(&self, name: &str, to: &Machine, folder: &str) {
        let issue = format!(
            "cd {}; {NEW_KEY} -subj /CN={name} -CA ca.pem -CAkey ca.key -keyout key.pem -out cert.pem \
             -addext subjectAltName=DNS:{name} -addext basicConstraints=CA:FALSE",
            self.folder
        );
        self.machine.sh(&issue).ok();
        for file in ["ca.pem", "cert.pem", "key.pem"] {
            to.write(
                format!("{folder}/{file}"),
                self.machine.read(format!("{}/{file}", self.folder)),
            );
        }
    }
}
