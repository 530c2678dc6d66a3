import os
from pathlib import Path

import pytest
from hypothesis import settings

SPEECH = Path(__file__).resolve().parents[2] / "shared" / "speech"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def cache_apart(tmp_path_factory):
    """The tests neither read nor fill the user's cache."""
    os.environ["SERVOZ_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def speech():
    """The recorded corpus, which is kept beside the checkout and not in it."""
    if not SPEECH.is_dir():
        pytest.skip("the speech corpus is not beside this checkout")
    return SPEECH


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """With SERVOZ_NO_SKIPS set, a missing tool fails its tests instead of hiding them."""
    report = yield
    lacks_corpus = "speech" in item.fixturenames and not SPEECH.is_dir()
    if report.skipped and os.environ.get("SERVOZ_NO_SKIPS") and not lacks_corpus:
        report.outcome = "failed"
        report.longrepr = f"skipped, where every test must run: {report.longrepr[-1]}"
    return report
