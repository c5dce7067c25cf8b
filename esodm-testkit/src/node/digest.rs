//! A hash that is the same in every process and release, for names derived from content.

/// 128-bit FNV-1a.
#[derive(Clone, Copy)]
pub(crate) struct Digest(u128);

impl Digest {
    pub fn of<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> Self {
        let mut digest = Self(0x6c62272e07bb014262b821756295c58d);
        for part in parts {
            digest.add(part.as_ref());
        }
        digest
    }

    /// The length goes in too, so that moving a boundary between parts changes the hash.
    pub fn add(&mut self, part: &[u8]) {
        for byte in (part.len() as u64).to_le_bytes().iter().chain(part) {
            self.0 = (self.0 ^ u128::from(*byte)).wrapping_mul(0x1000000000000000000013b);
        }
    }

    /// Sixteen hexadecimal digits.
    pub fn short(self) -> String {
        format!("{:016x}", (self.0 >> 64) as u64 ^ self.0 as u64)
    }
}
