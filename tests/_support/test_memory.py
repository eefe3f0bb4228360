import pytest
from hypothesis import given
from hypothesis import strategies as st

from nnscit._support import memory


@given(st.integers(0, 500), st.integers(0, 2**22))
def test_chunks_cover_the_range_in_bounded_pieces(total, width):
    parts = [range(total)[part] for part in memory.chunks(total, width)]
    assert [i for part in parts for i in part] == list(range(total))
    assert all(len(part) == 1 or len(part) * width <= memory.CHUNK_ELEMENTS for part in parts)


def test_refusal_names_the_container_limit_and_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "unlimited").write_text("max\n")
    (tmp_path / "limited").write_text("500000000\n")
    paths = [tmp_path / name for name in ("absent", "unlimited", "limited")]
    monkeypatch.setattr(memory, "CONTAINER_LIMITS", paths)
    memory.require_memory(4e8, "Sorting", "Sort less.")
    with pytest.raises(MemoryError, match=r"Sorting needs about 3.0 GB.* is 0.5 GB. Sort less."):
        memory.require_memory(3e9, "Sorting", "Sort less.")


def test_a_system_that_does_not_state_its_memory(monkeypatch):
    monkeypatch.delattr(memory.os, "sysconf")
    assert memory.memory_limit() == memory.ASSUMED_LIMIT
