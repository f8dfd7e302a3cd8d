"""No password reaches a log, an error, a report, a mail or the database."""

import io
import zipfile
from urllib.parse import quote

import psycopg
import pytest
from pypdf import PdfReader

from tests.support.faults import BREACHED, DAY, NEXT_DAY, NO_REPORT, ONE_PAGE, before
from tests.support.smtp import PASSWORD_ENV, SmtpServer
from tests.support.workspace import Workspace

# Every run of letters is a telltale, so that a fragment gives a leak away, however it is escaped.
TELLTALES = ("Zebra", "Quokka", "Yak")
PASSWORD = "Zebra@:/?#%41 'Quokka\"\\&=é<Yak>"
BODIES = ("plain", "html")


def assert_clean(*texts):
    for text in texts:
        for telltale in TELLTALES:
            assert telltale not in (text if isinstance(text, str) else text.decode("latin-1"))


def readable(path):
    content = path.read_bytes()
    if path.suffix == ".pdf":
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if path.suffix == ".xlsx":
        book = zipfile.ZipFile(io.BytesIO(content))
        return b"".join(book.read(name) for name in book.namelist())
    return content


def test_through_good_nights_and_bad_ones(tmp_path, postgres, monkeypatch):
    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        literal = psycopg.sql.Literal(PASSWORD).as_string(connection)
        connection.execute(f"CREATE ROLE awkward LOGIN PASSWORD {literal}")
        connection.execute("CREATE DATABASE secrets OWNER awkward")
    url = f"postgresql://awkward:{quote(PASSWORD, safe='')}@127.0.0.1:{postgres.port}/secrets"
    desk = Workspace(tmp_path / "desk", url)
    mail_password = PASSWORD[::-1] + " ".join(TELLTALES)
    monkeypatch.setenv(PASSWORD_ENV, mail_password)
    monkeypatch.setenv("PATH", str(postgres.program("")), prepend=":")
    later = ("run", "--as-of", NEXT_DAY, *NO_REPORT, "--verbose")

    def blurt():
        raise RuntimeError(f"{url} {PASSWORD!r} {mail_password}")

    with SmtpServer(tmp_path, "starttls", login=("desk", mail_password)) as smtp:
        desk.configure(BREACHED, mail=smtp.settings(), reports=ONE_PAGE)
        said = [desk.ok("run", "--as-of", DAY, "--log-json"), desk.ok("db", "backup")]
        with before("nightrisk.pipeline.night.load_snapshot", blurt):
            said.append(desk.cli(*later))
        smtp.login = ("desk", "changed")  # it quotes the password that it refuses
        said += [desk.cli(*later), desk.cli("doctor"), desk.ok("status")]
        smtp.login = ("desk", mail_password)
        desk.configure(BREACHED, mail=smtp.settings(), database={"url": url.replace("%40", "")})
        said += [desk.cli(*later), desk.cli("db", "backup"), desk.cli("query", "today")]
        desk.configure(BREACHED)

    assert [each.status for each in said] == [0, 0, 1, 1, 1, 0, 1, 1, 1]
    assert "Traceback" in said[2].err
    assert "535" in said[3].err
    assert len(smtp.received) == 3
    tables = desk.frame("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").tablename
    assert_clean(
        *(each.out + each.err for each in said),
        *(mail.message.get_body([kind]).get_content() for mail in smtp.received for kind in BODIES),
        *(readable(path) for path in (desk.folder / "reports").rglob("*") if path.is_file()),
        *(str(desk.ask(f"SELECT * FROM {table}")) for table in tables),
    )


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:Zebra@Quokka@127.0.0.1:{port}/risk",
        "postgresql://me:Zebra@Quokka/Yak@127.0.0.1:{port}/risk",
        "postgresql://me:Zebra@Quokka?Yak@127.0.0.1:{port}/risk",
        "postgresql://me:Zebra/Quokka#Yak@127.0.0.1:{port}/risk",
        "postgresql://127.0.0.1:{port}/risk?user=me&password=Zebra%20Quokka",
        "postgresql:/me:Zebra@127.0.0.1:{port}/risk",
        "mysql://me:Zebra@127.0.0.1:{port}/risk",
        "host=127.0.0.1 port={port} password=Zebra",
    ],
)
def test_a_wrong_or_miswritten_url_is_not_quoted(workspace, postgres, url):
    workspace.configure(database={"url": url.format(port=postgres.port)})
    failed = workspace.cli("run", "--as-of", DAY, "--verbose")
    assert failed.status in (1, 2)
    assert "database.url" in failed.err
    assert_clean(failed.out, failed.err, workspace.outbox()[0].get_body().get_content())
