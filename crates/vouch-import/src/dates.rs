//! Dates as people and programs spell them. One that could be two days is never guessed at.

use jiff::civil::{self, Date};
use jiff::tz::{Offset, TimeZone};
use vouch_types::Time;

use crate::reading::Usable;

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// How a table writes `01/02/2031`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

impl Order {
    /// What those of these dates show that can be read only one way, if they agree.
    pub fn shown_by(dates: impl Iterator<Item = String>) -> Option<Self> {
        let mut shown = dates.filter_map(|date| {
            let fits = |order: Self| time("", &date, false, Some(order)).is_ok();
            match (fits(Self::DayFirst), fits(Self::MonthFirst)) {
                (true, false) => Some(Self::DayFirst),
                (false, true) => Some(Self::MonthFirst),
                _ => None,
            }
        });
        shown.next().filter(|first| shown.all(|other| other == *first))
    }
}

/// In UTC unless it says otherwise. A bare date stands for its first second, or with `end_of_day`
/// for its last.
pub fn time(
    what: &str,
    text: &str,
    end_of_day: bool,
    order: Option<Order>,
) -> Usable<Option<Time>> {
    let text = text.trim();
    if text.is_empty() || text.starts_with("0000-00-00") {
        return Ok(None);
    }
    // Vendors write "never" as the last day there is, which is past the range of a timestamp.
    if text.split(|c: char| !c.is_ascii_digit()).take(3).any(|number| number == "9999") {
        return Ok(Some(Time::from_millis(i64::MAX)));
    }
    if let Ok(exact) = text.parse() {
        return Ok(Some(exact));
    }
    let advice = "write it like 2026-03-14";
    let unread = || format!("the {what} is not a date that Vouch can read; {advice}");
    let text = text.to_lowercase();
    let (day, clock) = apart(&text);
    let day = match readings(day, order)[..] {
        [day] => day,
        [] => return Err(unread()),
        _ => return Err(format!("the {what} could have the day or the month first; {advice}")),
    };
    let usual = if end_of_day { civil::time(23, 59, 59, 0) } else { civil::Time::midnight() };
    let (clock, offset) =
        clock.map_or(Some((usual, Offset::UTC)), time_of_day).ok_or_else(unread)?;
    let instant = TimeZone::fixed(offset).to_timestamp(day.to_datetime(clock));
    Ok(Some(Time::from_millis(instant.map_err(|_| unread())?.as_millisecond())))
}

/// The day, and the time if there is one.
fn apart(text: &str) -> (&str, Option<&str>) {
    let Some((before, _)) = text.split_once(':') else { return (text.trim_end_matches('z'), None) };
    let (day, clock) = text.split_at(before.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let joined = day.strip_suffix('t').filter(|day| day.ends_with(|c: char| c.is_ascii_digit()));
    (joined.unwrap_or(day), Some(clock))
}

/// Every day that the text could mean.
fn readings(text: &str, order: Option<Order>) -> Vec<Date> {
    let is = |name: &str, word: &str| word.len() >= 3 && name.starts_with(word);
    let words = text.split(|c: char| !c.is_alphanumeric());
    let words: Vec<&str> = words
        .filter(|word| !["", "of", "at"].contains(word))
        .filter(|word| !WEEKDAYS.iter().any(|name| is(name, word)))
        .collect();
    let named = |word: &str| (1..).zip(MONTHS).find(|(_, name)| is(name, word)).map(|it| it.0);
    let date = |year: &str, month: &str, day: &str| {
        let year = match (year.len(), year.parse::<i16>().ok()?) {
            // As a spreadsheet writes `2-Jan-31`.
            (2, year) if named(month).is_some() => 2000 + year,
            (4, year @ 1900..) => year,
            _ => return None,
        };
        let day =
            ["st", "nd", "rd", "th"].iter().find_map(|end| day.strip_suffix(end)).or(Some(day));
        Date::new(year, named(month).or_else(|| month.parse().ok())?, day?.parse().ok()?).ok()
    };
    let mut days: Vec<Date> = match words[..] {
        [digits] if digits.len() == 8 && digits.is_ascii() => {
            vec![date(&digits[..4], &digits[4..6], &digits[6..])]
        }
        [year, month, day] if year.len() == 4 && year.parse::<u16>().is_ok() => {
            vec![date(year, month, day)]
        }
        [month, day, year] if named(month).is_some() => vec![date(year, month, day)],
        // Where dots part a date, the day comes first.
        [day, month, year] if named(month).is_some() || text.contains('.') => {
            vec![date(year, month, day)]
        }
        [first, second, year] => vec![
            date(year, second, first).filter(|_| order != Some(Order::MonthFirst)),
            date(year, first, second).filter(|_| order != Some(Order::DayFirst)),
        ],
        _ => Vec::new(),
    }
    .into_iter()
    .flatten()
    .collect();
    days.dedup();
    days
}

/// As in `9:15`, `09:15:00 pm utc` or `21:15:00.000 +0100`.
fn time_of_day(text: &str) -> Option<(civil::Time, Offset)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len());
    let (clock, rest) = text.split_at(end);
    let mut numbers = clock.split('.').next()?.split(':').map(|number| number.parse::<i8>().ok());
    let (hour, minute, second) =
        (numbers.next()??, numbers.next()??, numbers.next().unwrap_or(Some(0))?);
    let (hour, zone) = match rest.trim().split_at_checked(2) {
        Some(("am", zone)) => (hour % 12, zone),
        Some(("pm", zone)) => (hour % 12 + 12, zone),
        _ => (hour, rest),
    };
    let offset = match zone.trim().trim_start_matches("utc").trim_start_matches("gmt") {
        "" | "z" => Offset::UTC,
        offset => {
            let parse = |form: &&str| jiff::fmt::strtime::parse(form, offset).ok()?.offset();
            ["%z", "%:z", "%:::z"].iter().find_map(parse)?
        }
    };
    Some((civil::Time::new(hour, minute, second, 0).ok()?, offset))
}
