//! How `setup` marks its lines in other programs' files. docs/troubleshooting.md gives a `sed`
//! command that does what [`strip`] does, for a machine on which nothing of Vouch runs.

const ADDED: &str = " # vouchctl setup";
const DISABLED: &str = "#vouchctl: ";

pub fn add(line: &str) -> String {
    format!("{line}{ADDED}\n")
}

pub fn disable(row: &str) -> String {
    format!("{DISABLED}{row}")
}

pub fn is_added(row: &str) -> bool {
    row.trim_ascii_end().ends_with(ADDED)
}

pub fn added(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|row| is_added(row))
}

/// `text` as it would be without `setup`.
pub fn strip(text: &str) -> String {
    let kept = text.split_inclusive('\n').filter(|row| !is_added(row));
    kept.map(|row| row.strip_prefix(DISABLED).unwrap_or(row)).collect()
}
