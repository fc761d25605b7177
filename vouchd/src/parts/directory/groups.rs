//! Reading one group, however large. NSS hands over all of a group's members or nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use vouch_core::{Error, Result};

use crate::runtime::lock;

/// Each size that is too small costs one more reading, so the steps are long.
const USUAL: [usize; 2] = [32 << 10, 1 << 20];
const LARGE: [usize; 2] = [16 << 20, 64 << 20];
/// Long enough for one request to look up all its people.
const NAME_KEPT_FOR: Duration = Duration::from_secs(10);

/// Held while a large group is read, which bounds the memory that they take.
static LARGE_READ: Mutex<()> = Mutex::new(());
/// Only the names of large groups: who is in one is asked every time.
static LARGE_NAMES: Mutex<BTreeMap<u32, (String, Instant)>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy)]
enum Key<'a> {
    Name(&'a CStr),
    Gid(u32),
}

pub struct Entry<'a> {
    pub name: &'a CStr,
    pub gid: u32,
    pub members: &'a mut dyn Iterator<Item = &'a CStr>,
}

#[allow(unsafe_code)]
fn read_into<T>(
    size: usize,
    key: Key<'_>,
    take: &impl Fn(Entry<'_>) -> T,
) -> nix::Result<Option<T>> {
    let (mut buffer, mut group) = (Vec::<c_char>::with_capacity(size), MaybeUninit::uninit());
    let (room, mut found) = (buffer.as_mut_ptr(), std::ptr::null_mut());
    // SAFETY: every pointer is to memory of the stated size that outlives the call.
    let code: c_int = unsafe {
        match key {
            Key::Name(name) => {
                libc::getgrnam_r(name.as_ptr(), group.as_mut_ptr(), room, size, &raw mut found)
            }
            Key::Gid(gid) => libc::getgrgid_r(gid, group.as_mut_ptr(), room, size, &raw mut found),
        }
    };
    if code != 0 {
        return Err(Errno::from_raw(code));
    }
    // SAFETY: `found` is null or points to `group`, now filled. Its strings end in NUL and its
    // list in a null pointer, which may be unaligned. They last as long as `buffer`, and `take`
    // can keep none of them.
    unsafe {
        let Some(group) = found.as_ref().filter(|group| !group.gr_name.is_null()) else {
            return Ok(None);
        };
        let list = group.gr_mem;
        let mut members = (0..)
            .map_while(|place| (!list.is_null()).then(|| list.add(place).read_unaligned()))
            .take_while(|member| !member.is_null())
            .map(|member| CStr::from_ptr(member));
        let name = CStr::from_ptr(group.gr_name);
        Ok(Some(take(Entry { name, gid: group.gr_gid, members: &mut members })))
    }
}

/// With whether it was large.
fn read<T>(key: Key<'_>, take: impl Fn(Entry<'_>) -> T) -> Result<Option<(T, bool)>> {
    for size in USUAL.into_iter().chain(LARGE) {
        let is_large = LARGE.contains(&size);
        let _turn = is_large.then(|| lock(&LARGE_READ));
        match read_into(size, key, &take) {
            Err(Errno::ERANGE) => {}
            other => return Ok(super::found(other)?.map(|taken| (taken, is_large))),
        }
    }
    let which = match key {
        Key::Name(name) => vouch_types::text::clean(&name.to_string_lossy(), 100),
        Key::Gid(gid) => format!("with gid {gid}"),
    };
    Err(Error::Unavailable(format!(
        "the group {which}, or one before it in /etc/group, is over the limit of {} MiB",
        LARGE[1] >> 20
    )))
}

pub fn named<T>(name: &str, take: impl Fn(Entry<'_>) -> T) -> Result<Option<T>> {
    let Ok(name) = CString::new(name) else { return Ok(None) };
    Ok(read(Key::Name(&name), take)?.map(|(taken, _)| taken))
}

/// A gid with no name is left out. Restrictions do not rest on this: they compare gids too.
pub fn names_of(gids: &BTreeSet<u32>) -> Result<BTreeSet<String>> {
    lock(&LARGE_NAMES).retain(|_, (_, read_at)| read_at.elapsed() < NAME_KEPT_FOR);
    let mut names = BTreeSet::new();
    for gid in gids {
        let kept = lock(&LARGE_NAMES).get(gid).cloned();
        if let Some((name, _)) = kept {
            names.insert(name);
        } else if let Some((name, is_large)) =
            read(Key::Gid(*gid), |group| group.name.to_string_lossy().into_owned())?
        {
            if is_large {
                lock(&LARGE_NAMES).insert(*gid, (name.clone(), Instant::now()));
            }
            names.insert(name);
        }
    }
    Ok(names)
}
