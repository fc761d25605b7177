//! What the manual points to exists.

mod map;

use std::fs;
use std::path::{Path, PathBuf};

fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| if path.is_dir() { files(&path, extension) } else { vec![path] };
    paths
        .flat_map(within)
        .filter(|path| path.extension().is_some_and(|it| it == extension))
        .collect()
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(project().join(path)).unwrap()
}

fn pages() -> Vec<PathBuf> {
    let mut pages = files(&project().join("docs"), "md");
    pages.extend(["README.md", "SECURITY.md", "tests/README.md"].map(|name| project().join(name)));
    pages
}

/// Each stretch of `text` from an `open` to the next `close`.
fn between<'a>(text: &'a str, open: &'a str, close: char) -> impl Iterator<Item = &'a str> {
    text.split(open).skip(1).filter_map(move |rest| Some(rest.split_once(close)?.0))
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = read(&page);
        for link in between(&text, "](", ')').chain(between(&text, "src=\"", '"')) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_place =
                || read(&target).lines().any(|line| line.starts_with('#') && anchor(line) == place);
            assert!(target.exists() && (place.is_empty() || has_place()), "{page:?}: {link}");
        }
    }
}

#[test]
fn the_readme_lists_every_page() {
    let readme = read("README.md");
    for page in files(&project().join("docs"), "md") {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(readme.contains(&format!("(docs/{name})")), "{name}");
    }
}

#[test]
fn every_make_target_that_is_named_exists() {
    let rules: String = files(&project().join("mk"), "mk").iter().map(read).collect();
    let rules = read("Makefile") + &rules;
    for page in pages() {
        for command in between(&read(&page), "`make ", '`') {
            let target = command.split(' ').next().unwrap();
            assert!(rules.contains(&format!("\n{target}:")), "{page:?}: make {target}");
        }
    }
}

#[test]
fn each_threat_has_its_test() {
    let folders = ["tests/e2e", "crates/vouch-core/tests"].map(|it| project().join(it));
    let tests: String = folders.iter().flat_map(|it| files(it, "rs")).map(read).collect();
    let model = read("docs/threat-model.md");
    let tables = model.split("\n\n").filter(|block| block.contains("| Test |\n"));
    let rows: Vec<_> = tables.flat_map(|table| table.lines().skip(2)).collect();
    assert!(rows.len() > 20);
    for row in rows {
        for name in row.rsplit('|').nth(1).unwrap().split(',') {
            assert!(tests.contains(&format!("fn {}()", name.trim_matches([' ', '`']))), "{row}");
        }
    }
}
