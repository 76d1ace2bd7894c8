from pathlib import Path

import numpy as np
import pytest

from indextrack import archive
from indextrack.errors import UserError

STATE = {"days": np.array(["2020-01-02"], "M8[D]"), "inner": {"weights": np.eye(3), "name": "é", "none": None}}
PATH = Path("a.npz")


def test_round_trip_with_the_same_bytes_each_time():
    archive.save(PATH, "policy", STATE)
    first = PATH.read_bytes()
    archive.save(PATH, "policy", archive.load(PATH, "policy"))
    assert PATH.read_bytes() == first
    np.testing.assert_equal(archive.load(PATH, "policy"), STATE)


def test_damage_is_never_misread():
    archive.save(PATH, "policy", STATE)
    whole = PATH.read_bytes()
    for place in range(0, len(whole), 3):
        PATH.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            np.testing.assert_equal(archive.load(PATH, "policy"), STATE)
        except UserError as error:
            assert "a.npz is damaged" in str(error)


def test_a_newer_version_and_another_kind_are_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(archive, "VERSION", archive.VERSION + 1)
        archive.save(PATH, "policy", STATE)
    with pytest.raises(UserError, match="upgrade"):
        archive.load(PATH, "policy")
    with pytest.raises(UserError, match="holds a policy, not a market"):
        archive.load(PATH, "market")


def test_a_failed_write_leaves_the_old_file():
    archive.save(PATH, "policy", STATE)
    with pytest.raises(ValueError, match="pickle"):
        archive.save(PATH, "policy", {"code": np.array([print])})
    assert list(Path().iterdir()) == [PATH]
    np.testing.assert_equal(archive.load(PATH, "policy"), STATE)
