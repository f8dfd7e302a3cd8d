import pytest

from nightrisk.errors import NightriskError
from nightrisk.reports.layout.typeface import FAMILY, font_faces
from nightrisk.reports.pdf import html_to_pdf


def test_the_same_html_gives_the_same_bytes():
    html = f"<style>{font_faces()} p {{ font-family: '{FAMILY}' }}</style><p>Some figures: 1,234"
    assert html_to_pdf(html) == html_to_pdf(html)


def test_the_renderer_reads_no_file(tmp_path):
    (tmp_path / "own.css").write_text("p { color: red }")
    with pytest.raises(NightriskError, match="Reports fetch nothing"):
        html_to_pdf(f'<link rel="stylesheet" href="{(tmp_path / "own.css").as_uri()}"><p>x')


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ("print('banner'); raise OSError('cannot load library')", "Pango library is missing"),
        ("import os, signal; os.kill(os.getpid(), signal.SIGKILL)", "has no fonts"),
        ("raise ValueError('odd')", "ValueError: odd"),
    ],
)
def test_a_renderer_that_cannot_work_gives_the_fix(tmp_path, monkeypatch, behaviour, message):
    (tmp_path / "weasyprint.py").write_text(behaviour)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(NightriskError, match=f"{message}.*install .*pango"):
        html_to_pdf("<p>x")


def test_a_renderer_that_hangs_is_stopped(tmp_path, monkeypatch):
    (tmp_path / "weasyprint.py").write_text("import time; time.sleep(600)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(NightriskError, match="not finished after"):
        html_to_pdf("<p>x", timeout_seconds=0.2)
