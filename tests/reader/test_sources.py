"""Sources as offices serve them: addresses, JSON-stat, PC-Axis and year-to-date figures."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp import limits
from mvhp.reader import web

DATA = draws.frame(d=2, periods=60)
KEY = "s3cretKey"


class Office(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.partition("?")[0]
        body = DATA.to_csv().encode()
        targets = {"/moved": "/data.csv", "/ftp": "ftp://127.0.0.1/x", "/file": "file:///x"}
        self.send_response(302 if path in targets else 404 if path == "/gone" else 200)
        self.send_header("Location", targets.get(path, ""))
        if path != "/unmeasured":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        time.sleep(0.5 * (path == "/slow"))
        self.wfile.write(body[: len(body) // 2] if path == "/cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def office(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Office) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("path", ["/data.csv", "/moved", "/unmeasured"])
def test_an_address_is_read(office, path):
    assert_allclose(mvhp.read(office + path), DATA)


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("/gone", "answered 404"),
        ("/cut", "cut off"),
        ("/slow", "took too long"),
        ("/ftp", "not http or https"),
        ("/file", "answered 302"),
    ],
)
def test_a_failed_fetch_says_why_without_the_key(office, path, message, monkeypatch):
    monkeypatch.setattr(web, "_SILENCE", 0.2 if path == "/slow" else 10)
    with pytest.raises(mvhp.DataError, match=message) as caught:
        mvhp.read(f"{office}{path}?series=a&api_key={KEY}")
    assert "series=a" in str(caught.value)
    assert KEY not in str(caught.value)
    assert caught.value.__cause__ is None


@pytest.mark.parametrize("path", ["/data.csv", "/unmeasured"])
def test_a_fetch_has_the_size_limit_of_a_file(office, path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(mvhp.DataError, match="past the limit"):
        web.fetch(office + path)


def test_keys_are_hidden_wherever_they_stand():
    token = "A1b2C3d4E5f6G7h8I9j0K1"
    address = f"https://me:pw@example.org/{token}/namq_10_gdp?geo=DE&UserID=7&x={token}"
    hidden = "https://HIDDEN@example.org/HIDDEN/namq_10_gdp?geo=DE&UserID=HIDDEN&x=HIDDEN"
    assert web.public(f"in {address} now") == f"in {hidden} now"
    with pytest.raises(mvhp.DataError, match="Only http and https"):
        mvhp.read("ftp://127.0.0.1/data.csv")


def test_no_output_holds_the_key_and_a_cut_download_leaves_the_run(office, command):
    done = command("fit", f"{office}/data.csv?token={KEY}", "-o", "out")
    files = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert KEY.encode() not in b"".join([*files.values(), (done.out + done.err).encode()])
    assert "was not recorded" in command("update", "out", "-o", "out", status=1).err
    assert "cut off" in command("update", "out", f"{office}/cut", "-o", "out", status=1).err
    assert files == {path: path.read_bytes() for path in Path("out").iterdir()}


QUARTERS = [f"{year}Q{quarter}" for year in (2020, 2021) for quarter in (1, 2, 3, 4)]
CUBE = np.arange(16.0).reshape(2, 8) + 0.5
CUBE[1, 2] = np.nan


def check_cube(table):
    assert list(table) == ["Nörth", "South"]
    assert table.index.astype(str).tolist() == QUARTERS
    assert_allclose(table.T, CUBE)


@pytest.mark.parametrize("form", ["dense", "sparse", "bundle"])
def test_json_stat(form):
    values = [None if np.isnan(value) else value for value in CUBE.ravel()]
    dimensions = {
        "unit": {"category": {"label": {"EUR": "Euro"}}},
        "geo": {"category": {"index": {"S": 1, "N": 0}, "label": {"S": "South", "N": "Nörth"}}},
        "time": {"category": {"index": QUARTERS}},
    }
    about = {"id": list(dimensions), "size": [1, 2, 8], "role": {"time": ["time"]}}
    content = {"class": "dataset", **about, "dimension": dimensions, "value": values}
    if form == "sparse":
        content["value"] = {str(k): value for k, value in enumerate(values) if value}
    if form == "bundle":
        content = {"dataset": {"dimension": dimensions | about, "value": values}}
    check_cube(mvhp.read(json.dumps(content).encode()))


def test_pc_axis():
    cells = " ".join('".."' if np.isnan(value) else str(value) for value in CUBE.ravel())
    text = (
        'CHARSET="ANSI";\nCODEPAGE="iso-8859-1";\nNOTE="a; b=c";\nSTUB="region";\nHEADING="time";\n'
        'VALUES("region")="Nö"\n"rth",\n"South";\nVALUES[sv]("region")="Norr","Söder";\n'
        f'VALUES("time")={json.dumps(QUARTERS)[1:-1]};\nDATA=\n{cells};\n'
    )
    check_cube(mvhp.read(text.encode("latin-1")))
    with pytest.raises(mvhp.DataError, match="PC-Axis file is damaged.*15 values for 16 cells"):
        mvhp.read(text.replace(" 15.5", "").encode())


@pytest.mark.parametrize("year", ["Y-DEC", "Y-MAR"])
def test_running_totals_are_recognised_and_undone(year):
    totals = DATA.assign(s0=DATA["s0"].groupby(DATA.index.asfreq(year)).cumsum())
    with pytest.warns(mvhp.DataWarning, match="'s0' look cumulated.*year_to_date"):
        mvhp.fit(totals, lamb=1600)
    found = mvhp.read(totals[4:], year_to_date=["s0"])
    assert_allclose(found[1:], DATA[5:])
    assert pd.isna(found["s0"].iloc[0])
    with pytest.raises(mvhp.DataError, match="Did you mean 's0'"):
        mvhp.read(totals, year_to_date="s00")


def test_a_strong_december_is_no_running_total():
    sales = DATA["s0"] * np.where(DATA.index.month == 12, 8, 1)
    assert not any("cumulated" in str(note) for note in mvhp.fit(sales, lamb=1600).warnings)
