"""A folder of results is replaced whole or not at all."""

from pathlib import Path

import pytest

from covsel._support.atomic import replacing_in


def write_three(folder):
    with replacing_in(folder, create=True) as scratch:
        for name in "abc":
            (scratch / name).write_text("new")


@pytest.mark.parametrize("failing", range(5))
@pytest.mark.parametrize("error", [PermissionError, KeyboardInterrupt])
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
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == dict.fromkeys("acz", "old")
    write_three(tmp_path)
    assert [x.read_text() for x in sorted(tmp_path.iterdir())] == ["new"] * 3 + ["old"]


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(OSError, match="full"), replacing_in(tmp_path / "a" / "b", create=True):
        raise OSError("full")
    assert list(tmp_path.iterdir()) == []
