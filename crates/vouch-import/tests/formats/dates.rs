//! Dates in a table.

use super::*;

fn expiries(dates: &[&str]) -> Vec<String> {
    let rows = dates.iter().enumerate().map(|(n, date)| format!("T{n};{HEX};{date}\n"));
    let reading = read(format!("serial;seed;expires\n{}", String::from_iter(rows)));
    let ends = reading.records.iter().map(|record| record.value.token.not_after);
    let ends = ends.map(|end| end.map_or("never".to_owned(), |end| end.to_string()));
    ends.chain(reading.skipped.iter().map(|row| row.reason.clone())).collect()
}

#[test]
fn every_spelling_that_means_one_day_is_read() {
    for date in [
        "2031-01-25",
        "2031/1/25",
        "2031.01.25",
        "20310125",
        "25.01.2031",
        "25/01/2031",
        "1/25/2031",
        "01-25-2031",
        "25 Jan 2031",
        "25-JAN-31",
        "January 25, 2031",
        "Jan. 25th 2031",
        "Saturday, 25 January 2031",
        "25th of January 2031",
        "2031-Jan-25",
        "2031-01-25T23:59:59",
        "1/25/2031 11:59:59 PM",
        "2031-01-26 00:59:59 +0100",
        "Sun, 26 Jan 2031 00:59:59 GMT+01:00",
        "2031-01-25 23:59:59.000 UTC",
        "2031-01-25Z",
    ] {
        assert_eq!(expiries(&[date]), ["2031-01-25T23:59:59Z"], "{date}");
    }
    assert_eq!(
        expiries(&["3/3/2031", "02.01.2031"]),
        ["2031-03-03T23:59:59Z", "2031-01-02T23:59:59Z"]
    );
    assert_eq!(expiries(&["Never", "n/a", "does not expire", "0000-00-00"]), ["never"; 4]);
}

#[test]
fn day_and_month_are_told_apart_by_the_other_rows_or_not_at_all() {
    assert_has(&expiries(&["01/02/2031"])[0], "the day or the month first");
    assert_eq!(expiries(&["01/02/2031", "25/02/2031"])[0], "2031-02-01T23:59:59Z");
    assert_eq!(expiries(&["01/02/2031", "02/25/2031"])[0], "2031-01-02T23:59:59Z");
    assert_has(&expiries(&["01/02/2031", "02/25/2031", "25/02/2031"])[2], "month first");
    for date in ["1/2/31", "47873", "31/02/2031", "soon", "2031-01-25 9:15 EST"] {
        assert_has(&expiries(&[date])[0], "not a date");
    }
}
