//! The user's ssh agent, through which her security key signs. It speaks OpenSSH's agent protocol:
//! each message, and each string in one, follows its 32-bit length.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use vouch_core::ssh;

use crate::error;

const LIST: u8 = 11;
const LISTED: u8 = 12;
const SIGN: u8 = 13;
const SIGNED: u8 = 14;
/// OpenSSH's own limit.
const MAX_MESSAGE: usize = 256 * 1024;
const TIME_TO_LIST: Duration = Duration::from_secs(5);
const TIME_TO_TOUCH: Duration = Duration::from_secs(60);

/// A key that the agent holds.
pub struct Signer {
    agent: UnixStream,
    key: Vec<u8>,
}

fn string(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_be_bytes(), bytes].concat()
}

fn take_string<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (string, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
    *bytes = rest;
    Some(string)
}

fn call(mut agent: &UnixStream, request: &[u8], patience: Duration) -> Result<Vec<u8>, String> {
    let mut exchange = || -> io::Result<Vec<u8>> {
        agent.set_read_timeout(Some(patience))?;
        agent.write_all(&string(request))?;
        let mut length = [0; 4];
        agent.read_exact(&mut length)?;
        let length = Some(u32::from_be_bytes(length) as usize).filter(|it| *it <= MAX_MESSAGE);
        let mut reply = vec![0; length.ok_or(ErrorKind::InvalidData)?];
        agent.read_exact(&mut reply).map(|()| reply)
    };
    exchange().map_err(|error| match error.kind() {
        ErrorKind::WouldBlock => {
            format!("the ssh agent gave no answer in {} s", patience.as_secs())
        }
        _ => format!("the ssh agent failed: {}", error::reason(&error)),
    })
}

/// Those keys in the agent that have one of these `fingerprints`. There is at least one.
pub fn find(fingerprints: &[String]) -> Result<Vec<Signer>, String> {
    let path = std::env::var_os("SSH_AUTH_SOCK").filter(|path| !path.is_empty());
    let path =
        path.ok_or("there is no ssh agent (SSH_AUTH_SOCK is not set); log in with ssh -A")?;
    let unreachable = |error| format!("the ssh agent cannot be reached: {}", error::reason(&error));
    let agent = UnixStream::connect(path).map_err(unreachable)?;
    let reply = call(&agent, &[LIST], TIME_TO_LIST)?;
    // After the kind and a count come each key and its comment.
    let mut listed = reply.strip_prefix(&[LISTED]).and_then(|it| it.get(4..)).unwrap_or_default();
    let mut signers = Vec::new();
    while let Some((key, _)) = take_string(&mut listed).zip(take_string(&mut listed)) {
        if fingerprints.contains(&ssh::fingerprint(key)) {
            signers
                .push(Signer { agent: agent.try_clone().map_err(unreachable)?, key: key.into() });
        }
    }
    if signers.is_empty() {
        return Err("the ssh agent does not hold it; run ssh-add on your own machine".to_owned());
    }
    Ok(signers)
}

/// Tries each key in turn, since the agent also lists those whose device is not plugged in.
pub fn sign(signers: &[Signer], challenge: &str) -> Result<Vec<u8>, String> {
    for Signer { agent, key } in signers {
        let request = [vec![SIGN], string(key), string(&ssh::to_sign(challenge)), vec![0; 4]];
        let reply = call(agent, &request.concat(), TIME_TO_TOUCH)?;
        if let Some(signature) =
            reply.strip_prefix(&[SIGNED]).and_then(|mut it| take_string(&mut it))
        {
            return Ok(signature.to_vec());
        }
    }
    Err("the ssh agent refused to sign: the key was not touched, or is not plugged in".to_owned())
}
