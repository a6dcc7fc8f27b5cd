import shlex
import subprocess

import pytest

from mec_bench.formatting import command_line

WORDS = [
    "mec-gym",
    "--policies",
    "paper,best(v=1e10)",
    "--set",
    'trace={"path":"a b.csv"}',
    "C:\\my runs\\",
    "a.b",
]


def test_a_printed_command_reads_back_on_posix(monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    assert shlex.split(command_line(WORDS)) == WORDS


@pytest.mark.parametrize("word", WORDS)
def test_on_windows_it_is_quoted_as_pythons_own_subprocess_would(monkeypatch, word):
    monkeypatch.setattr("sys.platform", "win32")
    quoted = command_line([word])
    assert quoted.strip('"') == subprocess.list2cmdline([word]).strip('"')
    assert quoted.startswith('"') == any(each in word for each in ' ,("')
