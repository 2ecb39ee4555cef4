//! How much memory a reference may take.

use std::sync::LazyLock;

const MEBIBYTE: u64 = 1 << 20;
/// The memory assumed where the system does not tell. A page has at most 4 GiB, and holds a reference twice
/// while it arrives from a Web Worker.
const USUAL_MEMORY: u64 = if cfg!(web) { 2048 } else { 8192 } * MEBIBYTE;

/// The bytes that one reference may take, on the host and again on a GPU.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct MemoryBudget(pub u64);

/// The first number after `label` in one of Linux's status files.
fn number_in(path: &str, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

/// The least of the machine's memory, its container's limit and the process's own limits.
fn allowed_memory() -> u64 {
    let limits = [
        number_in("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes * 1024),
        number_in("/sys/fs/cgroup/memory.max", ""),
        number_in("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        number_in("/proc/self/limits", "Max address space"),
        number_in("/proc/self/limits", "Max data size"),
    ];
    limits.into_iter().flatten().min().unwrap_or(USUAL_MEMORY)
}

impl MemoryBudget {
    /// The budget that was asked for, or else a quarter of what the machine allows. The next
    /// reference is computed while the last is in use, and the picture needs room too.
    pub fn of_mebibytes(asked: Option<u32>) -> Self {
        static ALLOWED: LazyLock<u64> = LazyLock::new(allowed_memory);
        Self(asked.map_or_else(|| *ALLOWED / 4, |mebibytes| u64::from(mebibytes) * MEBIBYTE))
    }

    /// The share for one orbit's waypoints and sections. A reference has up to two orbits.
    pub(super) fn for_orbit(self) -> u64 {
        self.0 / 3
    }

    /// The share for one orbit's expanded sections.
    pub(super) fn for_expansion(self) -> u64 {
        self.0 / 6
    }
}

impl std::fmt::Display for MemoryBudget {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "the --orbit-memory of {} MiB", self.0 / MEBIBYTE)
    }
}
