//! What today's Vouch can put in a released store, and the release has no words for.

use crate::calls::{Call, NEW_CODE};
use crate::site::{Facts, Site};

/// It leaves Dave suspended, Carol as `caroline`, and Alice with another uid.
pub fn suspend_rename_rebind_and_confirm(site: &Site) {
    let facts = Facts::load();
    let [alice, mut carol, dave, erin] =
        ["alice", "carol", "dave", "erin"].map(|name| facts.person(name));
    for person in [&dave, &erin] {
        site.vouchctl("user suspend").arg(&person.name).ok();
        site.login(person).refused();
    }
    site.vouchctl("user resume erin").ok();
    site.login(&erin).succeeded();

    // Neither has logged in since the upgrade, so starting the daemon must have bound them.
    site.sh("usermod --login caroline carol; usermod --uid 4242 alice").ok();
    carol.name = "caroline".to_owned();
    for (person, remedy) in [(&carol, "user rename carol caroline"), (&alice, "user rebind alice")]
    {
        site.login(person).refused();
        site.vouchctl(remedy).ok();
        site.login(person).succeeded();
    }

    site.vouchctl("rollout open").ok();
    let input = ["walnut-7-harbour", "walnut-7-harbour", NEW_CODE].map(str::to_owned).to_vec();
    let enroll = Call::Vouchctl { user: "heidi".to_owned(), arguments: "enroll".to_owned(), input };
    assert_eq!(enroll.run(site, vouch_tests::SOCKET)["exit"], 0);
    site.vouchctl("user confirm heidi").ok();
}
