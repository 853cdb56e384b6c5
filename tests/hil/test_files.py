import os
import sys
from pathlib import Path

import pytest

from lazynode_hil.errors import InputError
from lazynode_hil.files import atomic_output, check_writable, write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.txt"
    write_atomically(path, "old")

    def fail_halfway():
        with atomic_output(path) as stream:
            stream.write(b"new")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match=r"out\.txt: No space left"):
        fail_halfway()

    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_directory_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="it is a directory"):
        write_atomically(tmp_path, "text")


def test_checking_changes_nothing(tmp_path):
    write_atomically(old := tmp_path / "old.txt", "old")
    before_ns = old.stat().st_mtime_ns

    for path in (old, tmp_path / "new.txt", os.devnull):
        check_writable(path)

    assert list(tmp_path.iterdir()) == [old]
    assert (old.read_bytes(), old.stat().st_mtime_ns) == (b"old", before_ns)


def test_a_long_name_of_wide_characters_is_written(tmp_path):
    path = tmp_path / ("\N{SUN WITH FACE}" * 62)

    check_writable(path)
    write_atomically(path, "text")

    assert path.read_bytes() == b"text"


def test_an_overlong_name_is_refused_even_where_it_only_seems_absent(tmp_path, monkeypatch):
    real_stat = Path.stat

    def stat_as_on_windows(path, **options):
        if len(path.name) > 255:
            raise FileNotFoundError
        return real_stat(path, **options)

    monkeypatch.setattr(Path, "stat", stat_as_on_windows)

    with pytest.raises(InputError, match=r"cannot write .*jjj: "):
        check_writable(tmp_path / ("j" * 300))
    assert not list(tmp_path.iterdir())


def test_a_writable_file_in_a_closed_folder_is_refused(tmp_path, monkeypatch):
    write_atomically(path := tmp_path / "out.txt", "old")
    real_open = os.open

    # The tests may run as root, whom no mode keeps out.
    def create_nothing(name, flags, *more):
        if flags & os.O_CREAT and not Path(name).exists():
            raise PermissionError(13, "Permission denied")
        return real_open(name, flags, *more)

    monkeypatch.setattr(os, "open", create_nothing)

    with pytest.raises(InputError, match=r"out\.txt: Permission denied"):
        check_writable(path)


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege")
@pytest.mark.parametrize("leads_to", ["absent/out.txt", "link"])
def test_a_link_that_leads_nowhere_is_refused(tmp_path, leads_to):
    (link := tmp_path / "link").symlink_to(leads_to)

    with pytest.raises(InputError, match=r"cannot write .*link: "):
        check_writable(link)


def test_windows_is_not_given_a_name_with_a_colon(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")

    with pytest.raises(InputError, match="Windows allows no : in a name"):
        check_writable(tmp_path / "run 12:30.xml")
