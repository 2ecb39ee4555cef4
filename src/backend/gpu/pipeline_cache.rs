//! The driver's compiled kernels, kept in the user's cache folder from one run to the next.
//!
//! wgpu offers this on Vulkan. A file is the driver's data followed by its CRC-32. One that is missing,
//! damaged or cannot be written only costs the time to compile, so no failure here is reported.

use super::Context;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// A longer file is not read, so a cache that has grown to this starts afresh.
const MAX_BYTES: u64 = 64 << 20;

pub(super) struct PipelineCache {
    pub cache: wgpu::PipelineCache,
    context: Context,
    path: PathBuf,
    /// The checksum of the data that was read.
    stored_checksum: Option<u32>,
}

/// The data in a file, if it is intact.
fn read(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path).ok()?.take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
    let (data, checksum) = bytes.split_last_chunk()?;
    (!data.is_empty() && crc32fast::hash(data) == u32::from_le_bytes(*checksum)).then(|| data.to_vec())
}

/// Replaces the file at once, as other runs may be reading it.
fn write(path: &Path, data: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(data)?;
    draft.write_all(&crc32fast::hash(data).to_le_bytes())?;
    Ok(draft.persist(path).map(drop)?)
}

impl PipelineCache {
    /// The user's cache for this adapter, if it can have one.
    pub fn open(context: &Context) -> Option<Self> {
        Self::in_folder(context, &dirs::cache_dir()?.join(env!("CARGO_PKG_NAME")))
    }

    fn in_folder(context: &Context, folder: &Path) -> Option<Self> {
        let is_supported = context.device.features().contains(wgpu::Features::PIPELINE_CACHE);
        let name = wgpu::util::pipeline_cache_key(&context.adapter.get_info()).filter(|_| is_supported)?;
        let path = folder.join(name);
        let data = read(&path);
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data: data.as_deref(), fallback: true };
        // SAFETY: the data must have come from `get_data`. Only `drop` writes these files, and the checksum
        // shows that this one is as it was written. wgpu itself refuses another driver's or version's data.
        let cache = unsafe { context.device.create_pipeline_cache(&descriptor) };
        Some(Self { cache, context: context.clone(), path, stored_checksum: data.as_deref().map(crc32fast::hash) })
    }
}

impl Drop for PipelineCache {
    fn drop(&mut self) {
        // A device that has failed may hang, and what it compiled is not to be trusted.
        let data = self.context.check().ok().and_then(|()| self.cache.get_data());
        if let Some(data) = data.filter(|data| Some(crc32fast::hash(data)) != self.stored_checksum) {
            _ = write(&self.path, &data);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_intact_cache_is_used_and_a_damaged_one_replaced() {
        let context = Context::open_best().unwrap();
        let folder = tempfile::tempdir().unwrap();
        let open = || PipelineCache::in_folder(&context, &folder.path().join("new"));
        let Some(first) = open() else {
            return assert_ne!(context.adapter.get_info().backend, wgpu::Backend::Vulkan);
        };
        let path = first.path.clone();
        assert_eq!(first.stored_checksum, None);
        drop(first);
        assert!(open().unwrap().stored_checksum.is_some());

        let intact = fs::read(&path).unwrap();
        let mut flipped = intact.clone();
        flipped[intact.len() / 2] ^= 1;
        for damaged in [&flipped[..], &intact[..intact.len() - 1], &[0; 4], &[]] {
            fs::write(&path, damaged).unwrap();
            assert_eq!(open().unwrap().stored_checksum, None);
            assert_eq!(fs::read(&path).unwrap(), intact);
        }
        // Another driver's data is intact, and wgpu turns it down.
        write(&path, &[7; 200]).unwrap();
        drop(open());
        assert_eq!(fs::read(&path).unwrap(), intact);
        context.check().unwrap();
    }
}
