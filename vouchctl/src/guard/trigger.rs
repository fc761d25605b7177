//! The line in a PAM stack that ends an overdue trial at the next attempt to log in.

use vouch_system::marks;

pub const TRIGGER: &str = "setup --expire";

/// The line goes before the first that `setup` adds, where it moves no jump's target.
pub fn with_trigger(text: &str, trigger: &str) -> String {
    let mut rows: Vec<&str> = text.split_inclusive('\n').collect();
    let first = rows.iter().position(|row| marks::is_added(row) && row.starts_with("auth"));
    let line = marks::add(trigger);
    rows.insert(first.unwrap_or(0), &line);
    rows.concat()
}

pub fn without_trigger(text: &str) -> String {
    let rows = text.split_inclusive('\n');
    rows.filter(|row| !(marks::is_added(row) && row.contains(TRIGGER))).collect()
}
