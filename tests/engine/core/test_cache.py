import pickle
import zlib

import numpy as np
import pytest

import engine
from engine.core.cache import DiskCache, key_of, pack, unpack


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_keys_follow_the_libraries_versions(monkeypatch):
    before = key_of("fit")
    monkeypatch.setattr(np, "__version__", "99.0")
    assert key_of("fit") != before


def test_an_entry_that_cannot_be_unpickled_is_a_miss():
    gone = pickle.dumps(np.mean).replace(b"mean", b"gone")
    assert unpack(pack([1])) == [1]
    assert unpack(zlib.crc32(gone).to_bytes(4) + gone) is None
    assert unpack(pack(b"right").replace(b"right", b"wrong")) is None


def test_a_corrupt_index_is_replaced(tmp_path):
    (tmp_path / "cache.db").write_bytes(b"not a database" * 100)
    store = DiskCache(tmp_path, 10**6)
    assert store.get("key") is None
    assert store.set("key", b"value") and store.get("key") == b"value"


@pytest.mark.parametrize("megabytes", [1, 100])
@pytest.mark.thorough
def test_backtests_keep_to_the_one_limit(data, monkeypatch, tmp_path, megabytes):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    monkeypatch.setenv("MACROSCAPE_CACHE_MB", str(megabytes))
    (earlier := tmp_path / "cache" / "backtests").mkdir(parents=True)
    engine.backtest(data, "kernel,kernel:bandwidth=0.4", workers=1)
    assert (size(tmp_path) <= 1e6) == (megabytes == 1)
    assert not earlier.exists()
