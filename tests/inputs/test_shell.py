import subprocess
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from dtess.files.kinds import use_of
from dtess.inputs.shell import command_line
from tests.support import needs


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (PureWindowsPath("C:/grids/电网.m"), r"C:\grids\电网.m"),
        (r"C:\Users\Jo O'Neil\my.toml", '"C:\\Users\\Jo O\'Neil\\my.toml"'),
        ("a,b;c&d(1).m", '"a,b;c&d(1).m"'),
        ("@list.csv", '"@list.csv"'),
        ("dtess[cluster]", '"dtess[cluster]"'),
        ("my grid\\", '"my grid/"'),
        ("110% load.csv", '"110% load.csv"'),
        (r"\\host\c$\a.m", r'"\\host\c$\a.m"'),
        (PureWindowsPath("-a.m"), "./-a.m"),
        ("$Jo's.m", "'$Jo''s.m' (PowerShell) or check \"$Jo's.m\" (cmd.exe)"),
        (r"a\%OS%.m", r"""'a\%OS%.m' (PowerShell) or check "a\\"^%"OS"^%".m" (cmd.exe)"""),
    ],
)
def test_a_word_on_windows(word, written):
    assert command_line("check", word, platform="win32") == f"check {written}"


def test_sh_gets_each_word_as_it_was():
    words = ["branch 7", "Jo's $HOME `x`", 'a"b\\', "*", PurePosixPath("-a.m")]
    line = command_line("printf", r"%s\n", *words, platform="linux")
    printed = subprocess.check_output([needs("sh"), "-c", line], encoding="utf-8")
    assert printed.splitlines() == [*words[:-1], "./-a.m"]


def test_a_remedy_is_written_for_the_system(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("sys.platform", "win32")
        use = use_of("store", r"D:\class 1\a.db")
    assert use == r'use: dtess history --store "D:\class 1\a.db"'
