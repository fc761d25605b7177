//! Reads one name, and writes one line: `open NAME`, `shut NAME` or `error WHY`.
//!
//! PAM's modules read password hashes and may hang, so they get a process of their own.

mod ageless;
mod system;

use std::ffi::CString;
use std::io::{BufRead, Write};
use std::path::Path;
use std::process::ExitCode;

const MAX_NAME_BYTES: usize = 255;
/// The first that exists is used. libpam would take `other` for a missing one, and that may
/// admit everyone or nobody.
const SERVICES: [&str; 3] = ["vouch-account", "common-account", "system-auth"];
const FOLDERS: [&str; 2] = ["/etc/pam.d", "/usr/lib/pam.d"];

pub fn serve() -> ExitCode {
    let answer = read_name(std::io::stdin().lock()).and_then(|name| {
        let verdict = if is_shut_out(&name)? { "shut" } else { "open" };
        Ok(format!("{verdict} {name}"))
    });
    let line = answer.unwrap_or_else(|why| format!("error {why}"));
    // An error that has been said is no failure: socat may drop what a failing program wrote.
    ExitCode::from(u8::from(writeln!(std::io::stdout(), "{line}").is_err()))
}

fn read_name(input: impl BufRead) -> Result<String, String> {
    let mut line = String::new();
    let read = input.take(MAX_NAME_BYTES as u64 + 1).read_line(&mut line);
    let name = read.ok().and(line.strip_suffix('\n'));
    name.filter(|name| !name.is_empty() && !name.contains(char::is_control))
        .map(str::to_owned)
        .ok_or_else(|| format!("expected a line with a name of at most {MAX_NAME_BYTES} bytes"))
}

fn is_shut_out(name: &str) -> Result<bool, String> {
    let exists = |service: &&str| FOLDERS.iter().any(|f| Path::new(f).join(service).exists());
    let service = SERVICES.into_iter().find(exists);
    let service = service.ok_or("PAM has no service named vouch-account")?;
    let c_string = |text: &str| CString::new(text).map_err(|error| error.to_string());
    let user = c_string(name)?;
    let had_account = system::has_account(&user);
    let mut code = system::check_account(&c_string(service)?, &user, None)?;
    // Debian's stack turns every refusal of pam_unix's into `AUTH_ERR`.
    let may_be_age = [system::NEW_AUTHTOK_REQD, system::AUTHTOK_EXPIRED, system::AUTH_ERR];
    if had_account && may_be_age.contains(&code) {
        let stacks = ageless::Stacks::copy()
            .map_err(|error| format!("PAM's stacks cannot be copied to /tmp: {error}"))?;
        let folder = c_string(&stacks.folder().to_string_lossy())?;
        code = system::check_account(&c_string(service)?, &user, Some(&folder))?;
    }
    match code {
        // A password that a directory wants changed shuts nobody out. But the stack passes
        // someone whom pam_unix found in SSSD's cache and pam_sss then found to be deleted.
        system::SUCCESS | system::NEW_AUTHTOK_REQD => {
            Ok(had_account && !system::has_account(&user))
        }
        system::PERM_DENIED
        | system::AUTH_ERR
        | system::USER_UNKNOWN
        | system::ACCT_EXPIRED
        | system::AUTHTOK_EXPIRED => Ok(true),
        code => Err(format!("the PAM service {service} failed: {}", system::describe(code))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_line_of_text_within_the_limit_is_a_name() {
        for name in ["bob", "AD\\Zoë Smith", &"x".repeat(255)] {
            assert_eq!(read_name(format!("{name}\n").as_bytes()).as_deref(), Ok(name));
        }
        let long = format!("{}\n", "x".repeat(256));
        for line in [&b""[..], b"\n", b"bob", b"bob\0x\n", b"bob\r\n", b"\xff\n", long.as_bytes()] {
            assert!(read_name(line).is_err(), "{line:?}");
        }
    }
}
