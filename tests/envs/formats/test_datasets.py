"""Downloads, against a server that the test runs on this machine."""

import hashlib
import re
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest

from dispatchgym.envs.formats import datasets
from support import DATA, needs_data

SHOP = b"2 1 1\n1 1 1 5\n1 1 1 6\n"


@pytest.fixture
def site(monkeypatch, tmp_path):
    """Every public file is `SHOP`, and is served from here."""
    asked, served, cache = [], tmp_path / "served", tmp_path / "cache"
    served.mkdir()
    (served / "file").write_bytes(SHOP)

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

        def copyfile(self, source, target):
            target.write(source.read(9 if (served / "cut").exists() else -1))

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=served))
    Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url, digest = f"http://127.0.0.1:{server.server_port}/file", hashlib.sha256(SHOP).hexdigest()
    for name, data in datasets.catalog().items():
        monkeypatch.setitem(datasets.catalog(), name, replace(data, url=url, sha256=digest))
    monkeypatch.setattr(datasets, "cache_folder", lambda: cache)
    datasets.public_files.cache_clear()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("DISPATCHGYM_DATA", raising=False)
    monkeypatch.delenv("DISPATCHGYM_OFFLINE")
    yield SimpleNamespace(server=server, url=url, asked=asked, file=served / "file", cache=cache)
    datasets.public_files.cache_clear()
    server.shutdown()
    server.server_close()


def test_a_name_is_downloaded_once_with_its_source_and_licence(cli, site):
    first, second = (cli("solve", "jobshop", "brandimarte/mk01") for _ in range(2))
    assert f"from {site.url} (licence: CC BY-SA 4.0)" in first.err
    assert re.search(r"objective +11", second.out)
    assert len(site.asked) == 1


def test_a_damaged_copy_in_the_cache_is_replaced(site):
    (path,) = datasets.fetch("kacem/kacem1").values()
    path.write_bytes(SHOP[:9])
    assert datasets.fetch("kacem/kacem1")["kacem/kacem1"].read_bytes() == SHOP


def test_fetch_gets_a_whole_set_for_use_offline(cli, site, monkeypatch):
    assert "10 of brandimarte in" in cli("fetch", "brandimarte").out
    monkeypatch.setenv("DISPATCHGYM_OFFLINE", "1")
    assert cli("solve", "jobshop", "brandimarte/mk07").code == 0
    assert "did you mean 'brandimarte'" in cli("fetch", "brandimart").err


def test_the_data_folder_comes_first_and_is_checked(cli, site, monkeypatch, tmp_path):
    own = tmp_path / "own/kacem/kacem1.txt"
    own.parent.mkdir(parents=True)
    own.write_bytes(SHOP)
    monkeypatch.setenv("DISPATCHGYM_DATA", str(tmp_path / "own"))
    assert datasets.fetch("kacem/kacem1") == {"kacem/kacem1": own}
    own.write_bytes(SHOP.replace(b"6", b"7"))
    assert "is not the published file" in cli("solve", "jobshop", "kacem/kacem1").err
    assert not site.asked


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda site, _: site.file.write_bytes(SHOP + b"9"), "what came has another SHA-256"),
        (lambda site, _: site.file.with_name("cut").touch(), "the download broke off half way"),
        (lambda site, _: site.file.unlink(), "the server answers 404"),
        (lambda site, _: (site.server.shutdown(), site.server.server_close()), "no connection"),
        (lambda _, patch: patch.setenv("DISPATCHGYM_OFFLINE", "1"), "DISPATCHGYM_OFFLINE is set"),
    ],
)
def test_a_failed_download_says_what_to_put_where(cli, site, monkeypatch, fault, cause):
    fault(site, monkeypatch)
    outcome = cli("solve", "jobshop", "brandimarte/mk01")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert f"{cause}. Save {site.url} as {site.cache / 'brandimarte/mk01.txt'}" in outcome.err
    assert not [path for path in site.cache.rglob("*") if path.is_file()]


@needs_data
def test_the_catalogue_has_the_checksum_of_every_public_file():
    present = [data for data in datasets.catalog().values() if (DATA / data.file).exists()]
    assert len(present) > 300
    for data in present:
        assert hashlib.sha256((DATA / data.file).read_bytes()).hexdigest() == data.sha256


@pytest.mark.parametrize(
    ("name", "settings", "best"),
    [
        ("cicirello/wt_sds_1", {}, 453),
        ("cicirello/wt_sds_1", {"objective": "weighted-tardiness", "due_weight": 1}, 453),
        ("cicirello/wt_sds_1", {"objective": "makespan"}, None),
        ("cicirello/wt_sds_1", {"due_weight": 0.5}, None),
        ("lawrence/la01", {}, 666),
        ("lawrence/la01", {"rush": "2"}, None),
        ("lawrence/la01", {"objective": "flow-time"}, None),
        ("lawrence/la01", {"due_factor": 1.3}, 2299),
        ("lawrence/la01", {"due_factor": 1.4}, None),
        ("lawrence/la01", {"due_factor": 1.3, "objective": "late-jobs"}, None),
        ("lawrence/la01", {"due_factor": 1.3, "objective": "makespan"}, 666),
        ("taillard/ta01", {"due_factor": 1.3}, None),
    ],
)
def test_a_best_known_value_belongs_to_a_file_and_an_objective(name, settings, best):
    assert datasets.catalog()[name].best_under(SimpleNamespace(**settings)) == best
