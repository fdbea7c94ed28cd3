import warnings

import pytest


@pytest.fixture(autouse=True)
def no_chatter(capfd, caplog):
    """Fails a test that meets a notice it did not expect, or anything that a library says."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield
    assert capfd.readouterr().err == ""
    assert [record.getMessage() for record in caplog.get_records("call")] == []
