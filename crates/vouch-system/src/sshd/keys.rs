//! Handing sshd the enrolled security keys, so that nothing else about its keys changes.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::Settings;
use super::outline::Outline;

/// The `AuthorizedKeysCommand` that adds them, or why none safely can. sshd has room for one
/// command, so this one is given the earlier one to run. sshd still expands its `%` tokens.
pub fn command(
    before: &Settings,
    outline: &Outline,
    socket: Option<&str>,
) -> Result<String, String> {
    let is_plain = |word: &str| !word.contains([' ', '"', '\'', '\\', '*', '?', '[']);
    let program = std::env::current_exe().map_err(|_| "vouchctl cannot find itself")?;
    let earlier = Some(before.get("AuthorizedKeysCommand")).filter(|it| !["", "none"].contains(it));
    let files = before.get("AuthorizedKeysFile").split(' ').filter(|it| !["", "none"].contains(it));
    let files = Vec::from_iter(files);
    if let Some(place) = &outline.varying_keys {
        return Err(format!("Vouch cannot follow {place}"));
    } else if super::command_line(before).to_ascii_lowercase().contains("authorizedkeys") {
        return Err("sshd's command line says where keys come from".to_owned());
    } else if !before.is_on("PubkeyAuthentication") || files.is_empty() && earlier.is_none() {
        return Err("sshd takes no plain keys".to_owned());
    } else if !files.iter().copied().chain(socket).all(is_plain) {
        return Err("AuthorizedKeysFile has a wildcard".to_owned());
    } else if !is_roots_alone(&program) || !is_plain(&program.to_string_lossy()) {
        return Err(format!("sshd would not run {}", program.display()));
    }
    let mut line = format!("{} ssh-keys --user=%u --type=%t --key=%k", program.display());
    line.extend(socket.map(|path| format!(" --socket={}", path.replace('%', "%%"))));
    line.extend(files.iter().map(|file| format!(" --file={file}")));
    if let Some(earlier) = earlier {
        // sshd gives the user's name to a command that has no arguments.
        let unquoted = earlier.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let is_bare = unquoted.map_or(!earlier.contains([' ', '\t']), |(_, rest)| rest.is_empty());
        let (user, name) =
            (before.get("AuthorizedKeysCommandUser"), if is_bare { " %u" } else { "" });
        line += &format!(" --run-as={user} -- {earlier}{name}");
    }
    Ok(line)
}

/// sshd's condition for a command: only root can change it, or a folder above it.
pub fn is_roots_alone(program: &Path) -> bool {
    let is_safe =
        |path: &Path| path.metadata().is_ok_and(|it| it.uid() == 0 && it.mode() & 0o022 == 0);
    program.is_absolute() && program.canonicalize().is_ok_and(|path| path.ancestors().all(is_safe))
}

/// Whether a bare line for `key` would allow what these lines of `authorized_keys` forbid: one
/// restricts that key, or they all restrict, so that the account is meant to be confined.
pub fn would_widen(lines: &str, key: &str) -> bool {
    let lines =
        lines.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let is_bare = |line: &&str| ["ssh-", "sk-", "ecdsa-"].iter().any(|kind| line.starts_with(kind));
    let (bare, restricted): (Vec<_>, Vec<_>) = lines.partition(is_bare);
    restricted.iter().any(|line| bare.is_empty() || line.contains(key))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_added_only_where_no_restriction_would_be_lost() {
        for (lines, widens) in [
            ("", false),
            ("# from=\"10.0.0.1\" sk-ssh-ed25519@openssh.com KEY\n", false),
            ("ssh-ed25519 OWN\r\n  restrict ssh-rsa OTHER\r\n", false),
            ("ssh-ed25519 OWN\n\tfrom=\"10.0.0.1\" sk-ssh-ed25519@openssh.com KEY me\n", true),
            ("command=\"rrsync /srv\" ssh-rsa OTHER\n", true),
            ("cert-authority ssh-ed25519 OTHER\n", true),
        ] {
            assert_eq!(would_widen(lines, "KEY"), widens, "{lines}");
        }
    }
}
