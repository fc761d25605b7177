//! One core's worth of Argon2id.

use argon2::{Algorithm, Argon2, Block, Params, Version};
use vouch_core::policy::Pin;
use vouch_core::rules::Matched;
use vouch_core::state::Verifier;
use vouch_core::{Error, Result, typed};
use vouch_store::random;
use vouch_types::Secret;

const SALT_BYTES: usize = 16;
const MAX_EARLIER: usize = 8;
const HUGE_PAGE: usize = 2 * 1024 * 1024;

/// It keeps its memory between hashes: fresh pages would cost a third of the hash again.
#[derive(Default)]
pub struct Hasher {
    memory: Vec<Block>,
    pub(super) dirty: bool,
}

impl Hasher {
    fn hash(
        &mut self,
        secret: &Secret,
        salt: &Secret,
        memory_kib: u32,
        passes: u32,
    ) -> Result<Secret> {
        let failed = |error: argon2::Error| Error::Unavailable(format!("hashing failed: {error}"));
        let params = Params::new(memory_kib, passes, 1, None).map_err(failed)?;
        self.reserve(params.block_count())?;
        self.dirty = true;
        let mut hash = vec![0; 32];
        let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
        argon2
            .hash_password_into_with_memory(
                secret.expose(),
                salt_of(salt),
                &mut hash,
                &mut self.memory,
            )
            .map_err(failed)?;
        Ok(Secret::new(hash))
    }

    fn reserve(&mut self, blocks: usize) -> Result<()> {
        if self.memory.len() < blocks {
            self.memory = Vec::new();
            let scarce =
                |_| Error::Unavailable("there is not enough memory for hash_memory_kib".to_owned());
            self.memory.try_reserve_exact(blocks).map_err(scarce)?;
            ask_for_huge_pages(&mut self.memory);
            self.memory.resize(blocks, Block::new());
        }
        Ok(())
    }

    /// With no verifier it hashes all the same, at the policy's cost.
    pub fn check(
        &mut self,
        typed: &Secret,
        verifier: Option<&Verifier>,
        cost: &Pin,
    ) -> Result<Matched> {
        let Some(verifier) = verifier else {
            self.hash(
                typed,
                &Secret::new([0; SALT_BYTES]),
                cost.hash_memory_kib,
                cost.hash_passes,
            )?;
            return Ok(Matched::NOTHING);
        };
        let answer = typed::form_for(typed, verifier);
        let hash = self.hash(&answer, &verifier.salt, verifier.memory_kib, verifier.passes)?;
        Ok(Matched::of(&answer, &hash, verifier))
    }

    /// For a new secret. One hash will also tell it from the password that it `follows`, and
    /// from those before that.
    pub fn verifier(
        &mut self,
        secret: &Secret,
        follows: Option<Verifier>,
        cost: &Pin,
    ) -> Result<Verifier> {
        let Some(last) = follows else {
            return self.verifier_under(random(SALT_BYTES)?, secret, cost);
        };
        let salt = Secret::new([salt_of(&last.salt), random(SALT_BYTES)?.expose()].concat());
        let earlier = [last.hash].into_iter().chain(last.earlier).take(MAX_EARLIER).collect();
        Ok(Verifier { earlier, ..self.verifier_under(salt, secret, cost)? })
    }

    /// With its own `salt`, this hashes the same secret again.
    pub fn verifier_under(
        &mut self,
        salt: Secret,
        secret: &Secret,
        cost: &Pin,
    ) -> Result<Verifier> {
        let (secret, memory_kib, passes) =
            (typed::normal(secret), cost.hash_memory_kib, cost.hash_passes);
        Ok(Verifier {
            hash: self.hash(&secret, &salt, memory_kib, passes)?,
            salt,
            memory_kib,
            passes,
            length: secret.len(),
            normalised: true,
            earlier: Vec::new(),
        })
    }

    /// What a hash leaves in memory would let someone test guesses at the secret.
    pub(super) fn wipe(&mut self) {
        self.memory.fill(Block::new());
        std::hint::black_box(&mut self.memory);
        self.dirty = false;
    }
}

/// The rest only tells a secret from another under the same salt.
fn salt_of(identity: &Secret) -> &[u8] {
    &identity.expose()[..identity.len().min(SALT_BYTES)]
}

/// Argon2 jumps all over its memory, so small pages cost it a TLB miss at most steps.
#[allow(unsafe_code)]
fn ask_for_huge_pages(memory: &mut Vec<Block>) {
    let (start, bytes) = (memory.as_mut_ptr().cast::<u8>(), memory.capacity() * size_of::<Block>());
    let skip = start.align_offset(HUGE_PAGE);
    if skip < bytes {
        // SAFETY: the range starts inside the vector's own allocation and ends with it, and
        // this advice changes neither its contents nor its protection. A refusal is harmless.
        unsafe { libc::madvise(start.add(skip).cast(), bytes - skip, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From the reference implementation's test suite: Argon2id, 256 KiB, two passes.
    #[test]
    fn used_memory_gives_the_reference_hash() {
        let mut hasher = Hasher::default();
        hasher.hash(&Secret::new("other"), &Secret::new("othersalt"), 512, 1).unwrap();
        let hash = hasher.hash(&Secret::new("password"), &Secret::new("somesalt"), 256, 2).unwrap();
        let expected = "9dfeb910e80bad0311fee20f9c0e2b12c17987b4cac90c2ef54d5b3021c68bfe";
        assert_eq!(data_encoding::HEXLOWER.encode(hash.expose()), expected);
    }
}
