"""The room under a control group's limits."""

import pytest

from covsel._support import memory

MB = 10**6
CACHE = {"active_file": 40, "inactive_file": 30}


@pytest.fixture
def room_in(tmp_path, monkeypatch):
    """The MB available to a member of the group, given files whose numbers are in MB."""
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_CGROUP_MEMBERSHIP", tmp_path / "cgroup")

    def room(membership, files):
        (tmp_path / "cgroup").write_text(membership)
        for name, value in files.items():
            if isinstance(value, dict):
                value = "\n".join(f"{key} {size * MB}" for key, size in value.items())
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(value if isinstance(value, str) else str(value * MB))
        return memory.available_memory() / MB

    return room


@pytest.mark.parametrize(
    ("hard", "high", "room"), [("max", 150, 50), (200, 150, 50), (120, 150, 20), (200, "max", 100)]
)
def test_the_lower_of_max_and_high_is_the_limit(room_in, hard, high, room):
    files = {"job/memory.max": hard, "job/memory.high": high, "job/memory.current": 100}
    assert room_in("0::/job/step", files) == room


@pytest.mark.parametrize(
    ("stat", "clean"),
    [
        (CACHE | {"file": 70}, 70),
        (CACHE | {"file": 70, "file_dirty": 8, "file_writeback": 2}, 60),
        (CACHE | {"file": 95, "shmem": 25, "inactive_anon": 25}, 70),
        ({"file": 95, "shmem": 95, "active_anon": 95}, 0),
    ],
)
def test_only_clean_cache_gives_way(room_in, stat, clean):
    files = {"memory.max": 110, "memory.current": 100, "memory.stat": stat}
    assert room_in("0::/", files) == 10 + clean


def test_version_1_counts_the_cache_of_the_groups_below(room_in):
    below = CACHE | {"dirty": 8, "writeback": 2, "shmem": 25, "cache": 95}
    stat = dict.fromkeys(below, 1) | {f"total_{name}": size for name, size in below.items()}
    files = {"limit_in_bytes": 110, "usage_in_bytes": 100, "stat": stat}
    assert room_in("4:memory:/", {f"memory/memory.{k}": v for k, v in files.items()}) == 70
