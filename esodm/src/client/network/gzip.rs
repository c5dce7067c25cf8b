//! Compressed bodies.

use std::io::{Read, Write};

use bytes::Bytes;
use flate2::Compression;

use crate::{Error, Result};

/// Smaller bodies fit in one packet as they are.
pub(in crate::client) const SMALLEST_COMPRESSED: usize = 1024;

pub(in crate::client) fn compress(body: &[u8]) -> Result<Bytes> {
    let mut encoder =
        flate2::write::GzEncoder::new(Vec::with_capacity(body.len() / 4), Compression::fast());
    let compressed = encoder.write_all(body).and_then(|()| encoder.finish());
    compressed.map(Bytes::from).map_err(Error::external)
}

/// Stops one byte past the limit, which is enough for the caller to see that it was passed.
pub(in crate::client) fn inflate(body: &[u8], limit: usize) -> std::io::Result<Bytes> {
    let mut inflated = Vec::new();
    flate2::bufread::MultiGzDecoder::new(body)
        .take((limit as u64).saturating_add(1))
        .read_to_end(&mut inflated)?;
    Ok(inflated.into())
}
