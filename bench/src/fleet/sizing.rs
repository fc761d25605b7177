//! From measured figures to what a fleet of a given size needs.

const LOGINS_A_DAY: f64 = 10.0;
const SHARE_IN_BUSIEST_HOUR: f64 = 0.2;
/// How busy a core should be at the peak.
const UTILISATION: f64 = 0.5;

pub struct Measured {
    /// A second, with the database 2 ms away and the least hash.
    pub logins: f64,
    pub hash_ms: f64,
    pub entry_bytes: f64,
    pub user_bytes: f64,
}

pub fn print(measured: &Measured) {
    let Measured { logins, hash_ms, entry_bytes, user_bytes } = *measured;
    println!(
        "Calculated from the measured {logins:.0} logins a second and {hash_ms:.1} ms a hash. Assumed: {LOGINS_A_DAY} logins a user \
         a day, {:.0}% of them in the busiest hour, and cores {:.0}% busy.\n",
        SHARE_IN_BUSIEST_HOUR * 100.0,
        UTILISATION * 100.0
    );
    println!(
        "| Users | Peak logins a second (assumed) | Cores for hashing, over all servers (calculated) \
         | Share of the measured rate (calculated) | Records (calculated) | Log a year (calculated) |"
    );
    println!("|---|---|---|---|---|---|");
    for (label, users) in [("1,000", 1e3), ("100,000", 1e5), ("1,000,000", 1e6)] {
        let peak = users * LOGINS_A_DAY * SHARE_IN_BUSIEST_HOUR / 3600.0;
        println!(
            "| {label} | {peak:.1} | {:.0} | {:.1}% | {:.0} MB | {:.0} GB |",
            (peak * hash_ms / 1000.0 / UTILISATION).ceil(),
            peak / logins * 100.0,
            (users * user_bytes / 1e6).ceil(),
            (users * LOGINS_A_DAY * 365.0 * entry_bytes / 1e9).ceil(),
        );
    }
}
