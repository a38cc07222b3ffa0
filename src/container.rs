//! The memory limit of this process's container: that of its Linux cgroup, version 1 or 2.

use std::fs;
use std::path::Path;

/// What hashes may take of a container's limit. Going over that limit kills the process.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MemoryLimit {
    /// The bytes for all running hashes together. That is half of the limit, and the rest is the
    /// service's.
    pub(crate) together: u64,
    /// The bytes for one hash that runs alone.
    pub(crate) alone: u64,
}

impl MemoryLimit {
    /// Reads the limit anew at every call, as an orchestrator can resize a running container.
    pub(crate) fn current() -> Self {
        Self::of(limit(Path::new("/")).unwrap_or(u64::MAX))
    }

    pub(crate) fn of(limit: u64) -> Self {
        Self { together: limit / 2, alone: limit - limit / 8 }
    }
}

/// The lowest limit of the process's group and of those above it. Inside a container, the groups
/// that the path names are often hidden, and the limit is at the top.
fn limit(root: &Path) -> Option<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, read): (_, fn(&Path) -> _) = match controllers {
            "" => ("sys/fs/cgroup", version_2),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", version_1)
            }
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| read(&root.join(mount).join(group))).min()
    });
    limits.min()
}

/// A group's limit in cgroup version 2, whose file says `max` if there is no limit.
fn version_2(group: &Path) -> Option<u64> {
    fs::read_to_string(group.join("memory.max")).ok()?.trim().parse().ok()
}

/// A group's limit in cgroup version 1. Only its statistics show the limit of a hidden group above it,
/// such as that of a task on Amazon's ECS.
fn version_1(group: &Path) -> Option<u64> {
    let read = |file| fs::read_to_string(group.join(file)).unwrap_or_default();
    let (own, statistics) = (read("memory.limit_in_bytes"), read("memory.stat"));
    let inherited =
        statistics.lines().filter_map(|line| line.strip_prefix("hierarchical_memory_limit "));
    inherited.chain([own.trim()]).filter_map(|limit| limit.parse().ok()).min()
}

#[cfg(test)]
#[test]
fn the_lowest_limit_above_the_process_counts() {
    let find = |files: &[(&str, &str)]| {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        limit(root.path())
    };
    let v2 = ("proc/self/cgroup", "0::/pod/app\n");
    let unlimited = ("sys/fs/cgroup/pod/app/memory.max", "max\n");
    assert_eq!(find(&[]), None);
    assert_eq!(find(&[v2, unlimited]), None);
    assert_eq!(find(&[v2, unlimited, ("sys/fs/cgroup/pod/memory.max", "4096\n")]), Some(4096));
    let (top, own) = (("sys/fs/cgroup/memory.max", "8192\n"), (unlimited.0, "9000\n"));
    assert_eq!((find(&[v2, top]), find(&[v2, top, own])), (Some(8192), Some(8192)));
    let v1 = ("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/1f\n0::/\n");
    let not_ours = ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "64\n");
    let top = ("sys/fs/cgroup/memory/memory.limit_in_bytes", "512\n");
    assert_eq!(find(&[v1, not_ours, top]), Some(512));
    let statistics = "cache 0\nhierarchical_memory_limit 256\nhierarchical_memsw_limit 128\n";
    assert_eq!(find(&[v1, top, ("sys/fs/cgroup/memory/memory.stat", statistics)]), Some(256));
}
