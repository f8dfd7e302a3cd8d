import pytest

from tests.support.faults import BREACHED, DAY, ONE_PAGE, undisturbed
from tests.support.smtp import SmtpServer


@pytest.fixture
def smtp(tmp_path):
    with SmtpServer(tmp_path) as server:
        yield server


@pytest.fixture
def desk(workspace, smtp):
    """An SQLite workspace that is over its limit, and mails the `smtp` server."""
    return _mailing(workspace, smtp)


@pytest.fixture
def any_desk(any_workspace, smtp):
    """The same, on each database in turn."""
    return _mailing(any_workspace, smtp)


def _mailing(workspace, smtp):
    undisturbed(DAY)  # first, so that child processes find the engine loaded
    workspace.configure(BREACHED, mail=smtp.settings(), reports=ONE_PAGE)
    return workspace
