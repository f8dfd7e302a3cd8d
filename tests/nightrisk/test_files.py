import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nightrisk.errors import NightriskError
from nightrisk.files import safe_name, write_atomically
from tests.support.nights import AWKWARD


@pytest.mark.parametrize("name", ["growth", "Growth Fund", "US 60-40 (hedged)", "Фонд", "A&B"])
def test_plain_names_are_kept(name):
    assert safe_name(name) == name


def test_names_that_look_alike_stay_apart():
    names = [*AWKWARD, "a/b", "a_b", "a\\b", "a b ", "a b", ".", "..", "", "x" * 300, "x" * 301]
    names += [safe_name(name) for name in ("a/b", "..")]
    assert len({safe_name(name) for name in names}) == len(names)


@pytest.mark.parametrize("name", ["committee", "Archive", "NUL", "com1.txt"])
def test_reserved_names_are_changed(name):
    assert "~" in safe_name(name)


@given(st.text(max_size=300))
@settings(derandomize=True, deadline=None, database=None)
def test_any_text_gives_one_short_path_component(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 120
    assert not set(name) & set('/\\:*?"<>|\0\n')
    assert name[0] not in ".- "
    assert name[-1] not in ". "


def test_a_file_is_replaced_whole_and_leaves_no_draft(tmp_path):
    path = tmp_path / "new" / "report.pdf"
    write_atomically(path, b"a long first version")
    write_atomically(path, b"second")
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"second"]


def test_a_failed_write_names_the_file_and_leaves_no_draft(tmp_path):
    (tmp_path / "report.pdf").mkdir()
    with pytest.raises(NightriskError, match=r"report\.pdf cannot be written"):
        write_atomically(tmp_path / "report.pdf", b"x")
    assert [each.name for each in tmp_path.iterdir()] == ["report.pdf"]
