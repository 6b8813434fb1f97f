"""A folder of results is replaced whole or not at all."""

import sys
from pathlib import Path

import pytest

from covsel._support.atomic import replacing_in


def write_three(folder):
    with replacing_in(folder, create=True) as scratch:
        for name in "abc":
            (scratch / name).write_text("new")


@pytest.mark.parametrize("failing", range(5))
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_move_that_fails_is_undone(tmp_path, monkeypatch, failing, error):
    for name in "acz":
        (tmp_path / name).write_text("old")
    move, moves = Path.replace, iter(range(99))

    def unreliable(file, target):
        if next(moves) == failing:
            raise error
        return move(file, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(error):
        write_three(tmp_path)
    assert {x.name: x.read_text(encoding="utf-8") for x in tmp_path.iterdir()} == dict.fromkeys(
        "acz", "old"
    )
    write_three(tmp_path)
    assert [x.read_text(encoding="utf-8") for x in sorted(tmp_path.iterdir())] == ["new"] * 3 + [
        "old"
    ]


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(OSError, match="full"), replacing_in(tmp_path / "a" / "b", create=True):
        raise OSError("full")
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_is_held_open_loses_no_result(tmp_path, monkeypatch):
    for name in "abc":
        (tmp_path / name).write_text("old")
    move = Path.replace

    def as_on_windows(file, target):
        if file == tmp_path / "b":
            raise PermissionError(13, "in use", str(file))
        return move(file, target)

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", as_on_windows)
    with (tmp_path / "b").open(), pytest.raises(PermissionError, match=r"^b in .*new-results-1"):
        write_three(tmp_path)
    for folder, text in ((tmp_path, "old"), (tmp_path / "new-results-1", "new")):
        assert [(folder / name).read_text(encoding="utf-8") for name in "abc"] == [text] * 3
