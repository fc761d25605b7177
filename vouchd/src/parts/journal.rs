//! The daemon's own log: the journal under systemd, standard error elsewhere.

use tracing::Level;
use tracing_journald::{Priority, PriorityMappings};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;
use vouch_store::Link;
use vouch_types::{Entry, Kind, Login};

/// Of one transaction. The journal drops what comes too fast, so a big import would otherwise
/// cost it the chain's head, and the vouchings that follow.
const MAX_ENTRIES: usize = 200;

/// Each field becomes `VOUCH_` and its name in capitals.
pub fn start() {
    let journal = is_under_journal().then(tracing_journald::layer).and_then(Result::ok);
    let journal = journal.map(|journal| {
        journal
            .with_field_prefix(Some("VOUCH".to_owned()))
            .with_syslog_identifier("vouchd".to_owned())
            .with_priority_mappings(PriorityMappings {
                info: Priority::Informational,
                ..PriorityMappings::new()
            })
    });
    let plain = journal.is_none().then(|| {
        tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .with_target(false)
            .log_internal_errors(false)
    });
    let levels =
        Targets::new().with_default(LevelFilter::WARN).with_target("vouch", LevelFilter::INFO);
    tracing_subscriber::registry().with(journal).with(plain).with(levels).init();
}

/// A shell in a desktop's terminal inherits the variable, but not the stream that it names.
fn is_under_journal() -> bool {
    let stream = nix::sys::stat::fstat(std::io::stderr())
        .map(|stderr| format!("{}:{}", stderr.st_dev, stderr.st_ino));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

/// Repeats what a transaction logged. The chain's head goes with its last entry, and is the
/// copy that `audit verify --head` checks against.
pub(crate) fn record(news: &[Entry], head: Link) {
    let (first, rest) = news.split_at(news.len().min(MAX_ENTRIES));
    first.iter().for_each(|entry| write(entry, head));
    if let Some(last) = rest.iter().rfind(|entry| entry.seq > 0) {
        if rest.len() > 1 {
            tracing::info!("{} more entries are only in `vouchctl log`", rest.len() - 1);
        }
        write(last, head);
    }
}

fn write(entry: &Entry, head: Link) {
    let (event, origin) = (&entry.event, &entry.origin);
    // tracing takes only a constant as the level.
    macro_rules! at {
        ($level:expr) => {
            tracing::event!(
                $level,
                seq = (entry.seq > 0).then_some(entry.seq),
                event = event.kind.word(),
                user = event.user.as_ref().map(Login::as_str),
                asker = event.asker.as_ref().map(Login::as_str),
                helper = event.helper.as_ref().map(Login::as_str),
                actor = origin.actor.as_ref().map(Login::as_str),
                host = origin.host,
                service = origin.service,
                remote_host = origin.remote_host,
                contact = event.contact.map(|contact| contact.word()),
                purpose = event.purpose.map(|purpose| purpose.word()),
                method = event.method.map(|method| method.word()),
                serial = event.serial.as_ref().map(tracing::field::display),
                count = event.count,
                cause = event.cause.map(|cause| cause.word()),
                head = (entry.seq == head.seq).then(|| tracing::field::display(head)),
                "{}",
                entry.sentence(),
            )
        };
    }
    match event.kind {
        Kind::Locked
        | Kind::VouchcodeDenied
        | Kind::VouchingFailed
        | Kind::VouchingHeld
        | Kind::CallReported
        | Kind::ChainAlert
        | Kind::Disputed
        | Kind::UidChanged
        | Kind::PolicyRejected => at!(Level::WARN),
        _ => at!(Level::INFO),
    }
}
