//! The map in docs/architecture.md is the tree's.

use std::collections::BTreeSet;
use std::fs;

use crate::{between, files, project, read};

/// The names in the table with this heading, from top to bottom.
fn table(heading: &str) -> Vec<String> {
    let page = read("docs/architecture.md");
    let table =
        page.split("\n\n").find(|block| block.starts_with(&format!("| {heading} |"))).unwrap();
    table.lines().skip(2).map(|row| between(row, "| `", '`').next().unwrap().to_owned()).collect()
}

/// The top-level modules that a file names after `crate::`.
fn imports(source: &str) -> Vec<&str> {
    let mut paths = Vec::new();
    for rest in source.split("crate::").skip(1) {
        let Some(list) = rest.strip_prefix('{') else {
            paths.push(rest);
            continue;
        };
        paths.push(list);
        let mut depth = 0;
        for (place, c) in list.split(';').next().unwrap().char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            paths.extend((c == ',' && depth == 0).then(|| &list[place + 1..]));
        }
    }
    let is_end = |c: char| !c.is_alphanumeric() && c != '_';
    paths.into_iter().map(|path| path.trim_start().split(is_end).next().unwrap()).collect()
}

#[test]
fn it_has_a_line_for_each_folder_and_module() {
    for folder in ["", "crates", "vouchd/src", "vouchctl/src"] {
        let paths =
            fs::read_dir(project().join(folder)).unwrap().map(|entry| entry.unwrap().path());
        let found: BTreeSet<String> = paths
            .filter(|path| path.is_dir() || path.extension().is_some_and(|it| it == "rs"))
            .map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned())
            .filter(|name| !name.starts_with('.') && !["target", "lib", "main"].contains(&&**name))
            .collect();
        let heading =
            if folder.is_empty() { "At the top".into() } else { format!("In `{folder}`") };
        assert_eq!(BTreeSet::from_iter(table(&heading)), found);
    }
}

#[test]
fn no_module_uses_one_above_it() {
    assert_eq!(imports("use crate::{a::{b, c}, d}; crate::e::f()"), ["a", "d", "e"]);
    for program in ["vouchd/src", "vouchctl/src"] {
        let (order, root) = (table(&format!("In `{program}`")), project().join(program));
        for file in files(&root, "rs") {
            let top = file.strip_prefix(&root).unwrap().iter().next().unwrap().to_str().unwrap();
            let place = order.iter().position(|name| name == top.trim_end_matches(".rs"));
            for used in imports(&read(&file)) {
                assert!(
                    !order[..place.unwrap_or(0)].iter().any(|it| it == used),
                    "{file:?} uses {used}"
                );
            }
        }
    }
}
