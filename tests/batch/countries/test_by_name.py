"""Countries by name, from synthetic files in a folder or on a server of our own."""

import contextlib
import hashlib
import http.server
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
import rdata
from countries import BIRTH_RATES, tables

from kinweight.batch import load_scenario
from kinweight.batch.countries import downloading
from kinweight.batch.countries.sources import UN_FILES, WHO_FILE, kept_path
from kinweight.batch.countries.tables import who_table
from kinweight.model import InputError


def who_file(women=30.0):
    rows = [
        (number, "COUNTRY", year, sex, last + (year - 2022) / 2)
        for number, year, (sex, last) in product(
            (484, 604), range(2000, 2023), (("FEMALE", women), ("MALE", 20.0))
        )
    ]
    names = ["DIM_GEO_CODE_M49", "DIM_GEO_CODE_TYPE", "DIM_TIME", "DIM_SEX", "RATE_PER_100_N"]
    return pd.DataFrame(rows, columns=names).to_csv(index=False).encode()


@pytest.fixture(scope="module")
def un_files(tmp_path_factory):
    made, folder = tables()[0], tmp_path_factory.mktemp("un")
    people = made["population"].eval("popF = female / 1000").eval("popM = male / 1000")
    births = made["fertility"].assign(pasfr=100 * made["fertility"]["asfr"] / BIRTH_RATES.sum())
    periods = births.drop_duplicates("period").assign(tfr=5 * BIRTH_RATES.sum())
    frames = {
        "mx5dt": made["mortality"].rename(columns={"mx_female": "mxF", "mx_male": "mxM"}),
        "popAge5dt": people[people["year"] <= 2020],
        "popprojAge5dt": people[people["year"] > 2020],
        "percentASFR5dt": births[["period", "age", "pasfr"]],
        "sexRatio5dt": periods[["period", "srb"]],
        "tfr5dt": periods[["period", "tfr"]][:4],
        "tfrproj5dt": periods[["period", "tfr"]][4:],
    }
    for name, frame in frames.items():
        plain = frame.assign(country_code=484).reset_index(drop=True)
        rdata.write_rda(
            folder / f"{name}.rda",
            {name: plain.astype({k: object for k in ("iso3", "period") if k in plain})},
        )
    return {name: (folder / f"{name}.rda").read_bytes() for name in frames}


@pytest.fixture
def mirror(un_files, tmp_path, monkeypatch):
    (folder := tmp_path / "mirror").mkdir()
    for name, content in un_files.items():
        (folder / f"{name}.rda").write_bytes(content)
        monkeypatch.setitem(
            UN_FILES, name, replace(UN_FILES[name], sha256=hashlib.sha256(content).hexdigest())
        )
    (folder / WHO_FILE.name).write_bytes(who_file())
    monkeypatch.setenv("KINWEIGHT_MIRROR", str(folder))
    monkeypatch.setenv("KINWEIGHT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(
        "kinweight.batch.countries.tables.map_in_order", lambda work, tasks, _: list(map(work, tasks))
    )
    return folder


def women_in_2022(folder):
    rows = pd.read_csv(Path(folder, "totals.csv")).query("year == 2022 and sex == 'female'")
    return rows["obesity"].item()


def test_a_country_is_fetched_fitted_kept_and_refreshed(kinweight, refused, mirror):
    small = (
        "--draws",
        0,
        "--set",
        "steps=1",
        "--ages",
        "adults_standardised",
        "--sex",
        "female",
        "--year",
        2022,
    )
    first = kinweight("run", "mexico", *small, "--out", "a")
    assert "CC BY 3.0 IGO" in first.stderr
    assert "Borrowed: " in first.stdout
    # From 20 years of age it is a little higher than from 18.
    assert women_in_2022("a") == pytest.approx(0.308, abs=0.01)
    assert hashlib.sha256(who_file()).hexdigest() in Path("a/run.json").read_text(encoding="utf-8")
    assert "The UN has no tables for Peru" in kinweight("run", "peru").stderr
    assert "WHO has no figures" in kinweight("run", "chile").stderr

    (mirror / WHO_FILE.name).write_text("<html>")
    Path("b.toml").write_text("base = 'MEX'")
    assert load_scenario("b.toml").parameters == load_scenario("Mexico").parameters
    kept = kept_path("MEX").read_text(encoding="utf-8")
    assert "a web page" in kinweight("countries", "--refresh").stderr
    assert (kept_path("MEX").read_text(encoding="utf-8"), WHO_FILE.path.read_bytes()) == (kept, who_file())

    (mirror / WHO_FILE.name).write_bytes(who_file(women=40.0))
    assert "mexico: Data: WHO 2000-2022" in kinweight("countries", "--refresh").stdout
    assert load_scenario("mexico").observed["adults_standardised"]["female"]["2022"] == 0.4
    kinweight("run", "a/run.json", *small[4:], "--out", "c")
    assert women_in_2022("c") == women_in_2022("a")


def test_a_file_wins_and_a_near_miss_gets_a_hint(kinweight, refused):
    assert "Did you mean 'mexico'" in refused("run", "mexcio")
    Path("mexico").write_text("name = 'Mine'")
    assert load_scenario("mexico").name == "Mine"
    assert load_scenario("USA") == load_scenario("united-states")


def test_with_no_network_one_message_says_what_to_fetch_by_hand(mirror, monkeypatch):
    monkeypatch.setenv("KINWEIGHT_MIRROR", str(mirror / "gone"))
    with pytest.raises(InputError) as refusal:
        load_scenario("mexico")
    for source in (*UN_FILES.values(), WHO_FILE):
        assert f"{source.name} from {source.address}" in str(refusal.value)
        (mirror / source.name).rename(source.path)
    assert f"put them in {WHO_FILE.path.parent}" in str(refusal.value)
    assert load_scenario("mexico").name == "Mexico"


@contextlib.contextmanager
def serving(monkeypatch, reply):
    """`reply` answers for the handler. Yields the paths that were asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            with contextlib.suppress(OSError):
                reply(self, len(asked))

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("KINWEIGHT_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name, value in {"PAUSE_SECONDS": 0, "MOST_BYTES": 500_000}.items():
            monkeypatch.setattr(downloading, name, value)
        try:
            yield asked
        finally:
            server.shutdown()


def send(handler, body=b"", status=200, **headers):
    handler.send_response(status)
    for name, value in headers.items():
        handler.send_header(name.replace("_", "-"), value)
    handler.end_headers()
    handler.wfile.write(body)


def trickle(handler, _):
    send(handler)
    for _ in range(200):
        handler.wfile.write(b"x")
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("reply", "message", "attempts"),
    [
        (lambda handler, _: time.sleep(1), "did not answer in time", 3),
        (trickle, "not finished in", 1),
        (lambda handler, _: send(handler, status=503), "answered 503", 3),
        (lambda handler, _: send(handler, status=404), "answered 404", 1),
        (lambda handler, _: send(handler, b"<!doctype html><p>Log in"), "a web page", 3),
        (lambda handler, _: send(handler), "it is empty", 3),
        (lambda handler, _: send(handler, who_file().splitlines()[0]), "no rows", 3),
        (lambda handler, _: send(handler, b'{"value": [], "@odata.nextLink": "more"}'), "not WHO's table", 3),
        (
            lambda handler, _: send(handler, b"\n".join(who_file().splitlines()[:61])),
            "one page of several",
            3,
        ),
        (lambda handler, _: send(handler, who_file(), Link='</more>; rel="next"'), "only its first page", 1),
        (lambda handler, _: send(handler, who_file()[:500], Content_Length="9000"), "cut short", 3),
        (lambda handler, _: send(handler, b"1" * 600_000), "far too large", 1),
    ],
)
def test_a_bad_reply_ends_in_a_clear_error_and_leaves_nothing(mirror, monkeypatch, reply, message, attempts):
    if "in time" in message or reply is trickle:
        monkeypatch.setattr(downloading, "SILENCE_SECONDS" if "in time" in message else "MOST_SECONDS", 0.2)
    with serving(monkeypatch, reply) as asked, pytest.raises(InputError, match=message):
        downloading.fetch([WHO_FILE], who_table)
    assert len(asked) == attempts
    assert list(WHO_FILE.path.parent.iterdir()) == []


def test_a_passing_failure_and_a_damaged_copy_are_mended(mirror, monkeypatch):
    source = UN_FILES["tfr5dt"]
    whole = (mirror / source.name).read_bytes()
    source.path.parent.mkdir(parents=True)
    source.path.write_bytes(b"damaged")
    with serving(monkeypatch, lambda handler, count: send(handler, whole[: None if count > 1 else -9])):
        downloading.fetch([source], who_table)
    assert source.path.read_bytes() == whole


def test_two_runs_at_once_download_each_file_once(mirror, monkeypatch):
    with (
        serving(
            monkeypatch, lambda handler, _: send(handler, (mirror / handler.path[1:]).read_bytes())
        ) as asked,
        ThreadPoolExecutor() as pool,
    ):
        first, second = pool.map(load_scenario, ["mexico", "MX"])
    assert first == second
    assert len(asked) == len(set(asked)) == 8
