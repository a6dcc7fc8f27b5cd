import gzip
import os
import tracemalloc

import pytest

from mec_gym.data import limits, read_sites, read_trace

TABLE = b"x,y\n" + b"500,600\n" * 1000


def test_a_large_file_is_refused_unread(write):
    path = write(TABLE)
    os.truncate(path, limits.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 1,000,000,000"):
        read_sites(path)


@pytest.mark.parametrize("last_member", [b"", gzip.compress(b"\n")], ids=["stated", "understated"])
def test_the_limit_holds_for_the_unpacked_size(write, monkeypatch, last_member):
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    with pytest.raises(ValueError, match=r"unpacked.*over the limit of 5,000"):
        read_sites(write(gzip.compress(TABLE) + last_member))


def test_rows_are_limited(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SAMPLES", 999)
    with pytest.raises(ValueError, match="limit of 999 rows"):
        read_sites(write(TABLE))


@pytest.mark.parametrize("start", ["x,y\n1,2\n", "<gpx>\n\n<trk a='"])
def test_a_line_or_tag_is_limited(write, monkeypatch, start):
    monkeypatch.setattr(limits, "MAX_LINE_CHARS", 1000)
    with pytest.raises(ValueError, match=r"line 3.* over the limit of 1,000"):
        read_trace(write(start + "1" * 5000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>', "entities"),
        ('<!DOCTYPE fcd-export SYSTEM "other.dtd"><fcd-export/>', "entities"),
        ("<gpx>" + "<a>" * 100, "nested"),
        (gzip.compress(TABLE, mtime=0)[:-12], "cut short"),
    ],
)
def test_unsafe_or_damaged_files_are_refused(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_trace(write(text))


def test_only_files_are_read(tmp_path):
    with pytest.raises(ValueError, match="a folder"):
        read_sites(tmp_path)
    with pytest.raises(ValueError, match=r"absent\.csv: no such file"):
        read_sites(tmp_path / "absent.csv")


def test_sumo_is_streamed(write):
    vehicle = '<vehicle id="a" x="{0}" y="5" lane="' + "a" * 10_000 + '"/>'
    steps = "".join(f'<timestep time="{k}">{vehicle.format(k)}</timestep>' for k in range(3000))
    path = write(f"<fcd-export>{steps}</fcd-export>")
    tracemalloc.start()
    trace = read_trace(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(trace.time_s) == 3000
    assert peak < path.stat().st_size / 2
