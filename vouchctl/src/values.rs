//! Values as people type them in flags, and read them in results.

use std::str::FromStr;
use std::time::SystemTime;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::civil;
use jiff::tz::TimeZone;
use serde::Serialize;
use vouch_proto::reply::Token;
use vouch_types::{Span, Time, text};

/// Parses one of a type's `WORDS`, which `--help` and the shell's completion then list.
pub fn one_of<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = String> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| word.parse::<T>())
}

pub fn now() -> Time {
    SystemTime::now().into()
}

/// A moment in the past: a duration ago, a date, a time of day, or both.
pub fn moment(text: &str) -> Result<Time, String> {
    moment_at(text.trim(), now(), &TimeZone::system()).ok_or_else(|| {
        "expected a duration (2h, 7d), a date (2026-03-14), a time (09:30), \
         or both (\"2026-03-14 09:30\")"
            .to_owned()
    })
}

fn moment_at(text: &str, now: Time, zone: &TimeZone) -> Option<Time> {
    if let Ok(span) = text.trim_end_matches(" ago").parse::<Span>() {
        return Some(now - span);
    }
    if let Ok(time) = text.parse::<Time>() {
        return Some(time);
    }
    let clock = zone.to_datetime(jiff::Timestamp::from_millisecond(now.millis()).ok()?);
    let (today, yesterday) = (clock.date(), clock.date().yesterday().ok()?);
    let local: civil::DateTime = match text {
        "today" => today.into(),
        "yesterday" => yesterday.into(),
        _ if text.contains('-') => text.parse().ok()?,
        // Without the colon, a duration that lacks its unit would pass for an hour.
        _ if text.contains(':') => {
            let padding = if text.find(':') == Some(1) { "0" } else { "" };
            let time: civil::Time = format!("{padding}{text}").parse().ok()?;
            if time <= clock.time() { today } else { yesterday }.to_datetime(time)
        }
        _ => return None,
    };
    Some(Time::from_millis(zone.to_timestamp(local).ok()?.as_millisecond()))
}

/// A state as JSON spells it, so that people and scripts meet the same word.
pub fn word(state: impl Serialize) -> String {
    let json = serde_json::to_value(state).unwrap_or_default();
    json.as_str().unwrap_or_default().to_owned()
}

/// The local date alone.
pub fn day(time: Time) -> String {
    time.local().split(' ').next().unwrap_or_default().to_owned()
}

/// `a, b and c`, or `a, b, … and 7 more`.
pub fn some_of<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 10;
    let mut names: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if names.len() > SHOWN + 1 {
        let more = names.drain(SHOWN..).count();
        names.push(format!("{more} more"));
    }
    text::list(names)
}

/// What is unusual about a token.
pub fn token_notes(token: &Token) -> Vec<String> {
    let notes = [
        token.fingerprint.clone(),
        token.description.clone(),
        token.codes_left.map(|left| format!("{} left", text::count(left, "code"))),
        token.drift_seconds.filter(|drift| *drift != 0).map(|drift| format!("drift {drift:+} s")),
        token.expires_at.map(|time| format!("valid until {}", day(time))),
    ];
    notes.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Option<String> {
        let zone = TimeZone::fixed(jiff::tz::offset(2));
        moment_at(text, "2026-03-14T10:00:00Z".parse().unwrap(), &zone).map(String::from)
    }

    #[test]
    fn moments_are_read_in_local_time() {
        for (text, moment) in [
            ("90m", "2026-03-14T08:30:00Z"),
            ("2 days ago", "2026-03-12T10:00:00Z"),
            ("2026-03-01", "2026-02-28T22:00:00Z"),
            ("2026-03-01 09:30", "2026-03-01T07:30:00Z"),
            ("2026-03-01T09:30:00Z", "2026-03-01T09:30:00Z"),
            ("9:30", "2026-03-14T07:30:00Z"),
            ("23:15:01", "2026-03-13T21:15:01Z"),
            ("yesterday", "2026-03-12T22:00:00Z"),
        ] {
            assert_eq!(read(text).as_deref(), Some(moment), "{text}");
        }
    }

    #[test]
    fn ambiguous_moments_are_refused() {
        for text in ["", "12", "01/02/2026", "01-02-2026", "2026-02-30", "25:00", "-5m"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
