//! The few settings of sudo's that change what it asks of PAM.

use std::path::PathBuf;

use crate::files;

/// The first `Defaults` line in the usual files that sets one of `options`, with that option.
/// A negated option is named with its `!`.
pub fn sets<'a>(options: &[&'a str]) -> Option<(String, &'a str)> {
    let patterns = ["/etc/sudoers", "/etc/sudoers-rs", "/usr/etc/sudoers", "/etc/sudoers.d/*"];
    let mut paths = patterns.into_iter().flat_map(glob::glob).flatten().flatten();
    paths.find_map(|path: PathBuf| {
        let text = files::read(&path).ok()??;
        let mut continued = false;
        text.lines().enumerate().find_map(|(index, row)| {
            let is_defaults = continued || row.trim_start().starts_with("Defaults");
            continued = is_defaults && row.ends_with('\\');
            let words = row.split([' ', '\t', ',', '=', '\\']).filter(|_| is_defaults);
            let mut words = words.take_while(|word| !word.starts_with('#'));
            let option = words.find_map(|word| options.iter().find(|option| **option == word))?;
            Some((format!("{} line {}", path.display(), index + 1), *option))
        })
    })
}
