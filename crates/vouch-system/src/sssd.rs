//! Whether SSSD shuts out a user whom the directory has locked.
//!
//! A directory enforces its locks when it is shown a password, and an enrolled user shows it
//! none. That leaves SSSD's access provider, which by default permits everyone.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::files;

const CONFIG: &str = "/etc/sssd/sssd.conf";
const SNIPPETS: &str = "/etc/sssd/conf.d/[!.]*.conf";

/// Attributes by which an `ldap_access_filter` can tell a locked account.
const LOCK_ATTRIBUTES: [&str; 4] =
    ["pwdaccountlockedtime", "nsaccountlock", "useraccountcontrol", "logindisabled"];

type Section = BTreeMap<String, String>;

pub struct Gap {
    pub text: String,
    pub fix: String,
}

/// One for each domain in use whose locked users would still get in.
pub fn gaps() -> Vec<Gap> {
    let snippets = glob::glob(SNIPPETS).into_iter().flatten().flatten();
    let mut sections = BTreeMap::new();
    for path in [PathBuf::from(CONFIG)].into_iter().chain(snippets) {
        match files::read(&path) {
            Ok(text) => parse(&text.unwrap_or_default(), &mut sections),
            Err(why) => {
                let text = format!("SSSD's access provider cannot be checked: {why}.");
                return vec![Gap { text, fix: "Mend that file.".to_owned() }];
            }
        }
    }
    let listed = sections.get("sssd").map_or("", |section| get(section, "domains"));
    let gap = |(heading, section): (&String, &Section)| {
        let name = heading.strip_prefix("domain/").filter(|name| !name.contains('/'))?;
        let in_use = match get(section, "enabled") {
            "" => has(listed, &name.to_ascii_lowercase()),
            enabled => enabled == "true",
        };
        let settings = missing_settings(section).filter(|_| in_use)?;
        let name = vouch_types::text::clean_lines(name);
        Some(Gap {
            text: format!(
                "SSSD does not check for locks in the domain {name}, so an enrolled user who is \
                 locked in the directory still logs in."
            ),
            fix: format!("Under [domain/{name}] in {CONFIG}, set {settings}. Then restart sssd."),
        })
    };
    sections.iter().filter_map(gap).collect()
}

/// Later values replace earlier ones.
fn parse(text: &str, sections: &mut BTreeMap<String, Section>) {
    let mut heading = "";
    for row in text.lines().map(str::trim).filter(|row| !row.starts_with(['#', ';'])) {
        if let Some((name, _)) = row.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            heading = name.trim();
        } else if let Some((key, value)) = row.split_once('=') {
            let section = sections.entry(heading.to_owned()).or_default();
            section.insert(key.trim().to_ascii_lowercase(), value.trim().to_ascii_lowercase());
        }
    }
}

fn get<'a>(section: &'a Section, key: &str) -> &'a str {
    section.get(key).map_or("", String::as_str)
}

fn has(list: &str, item: &str) -> bool {
    list.split(',').any(|each| each.trim() == item)
}

fn missing_settings(domain: &Section) -> Option<&'static str> {
    let order =
        Some(get(domain, "ldap_access_order")).filter(|o| !o.is_empty()).unwrap_or("filter");
    let filter = get(domain, "ldap_access_filter");
    let ldap_sees_locks = has(order, "ppolicy")
        || has(order, "lockout")
        || (has(order, "expire") && !get(domain, "ldap_account_expire_policy").is_empty())
        || (has(order, "filter") && LOCK_ATTRIBUTES.iter().any(|name| filter.contains(name)));
    match (get(domain, "id_provider"), get(domain, "access_provider")) {
        ("files" | "local", _) | (_, "ad" | "ipa" | "deny" | "proxy") => None,
        (_, "ldap") if ldap_sees_locks => None,
        ("ad", _) => Some("`access_provider = ad`"),
        ("ipa", _) => Some("`access_provider = ipa`"),
        _ => Some(
            "`access_provider = ldap`, with `ldap_access_order = ppolicy` and `ldap_pwdlockout_dn` \
             for OpenLDAP, or else with `ldap_access_order = expire` and \
             `ldap_account_expire_policy` = `ad`, `389ds` or `shadow`",
        ),
    }
}
