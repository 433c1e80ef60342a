"""Small files that would fill the memory are refused, in a process that has only 2 GB."""

import gzip
import os
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

resource = pytest.importorskip("resource", reason="needs a way to cap memory")


def inflating_workbook(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("[Content_Types].xml", "w") as member,
    ):
        for _ in range(101):
            member.write(b" " * 10**7)


def inflating_gzip(path):
    path.write_bytes(gzip.compress(b"0" * 10**7) * 300)


def far_cell(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)


def repeated_rows(path):
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value="1"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml", f'<table:table-row table:number-rows-repeated="999999">{cell}'
        )


def one_long_line(path):
    path.write_text("a,b\n" + "1,2\n" * 100_000 + "," * 100_000)


def mistyped_year(path):
    days = [f"2020-01-{day:02}" for day in range(1, 29)] + ["9020-01-29"]
    path.write_text("\n".join(["date" + ",x" * 500, *(day + ",1.5" * 500 for day in days)]))


@pytest.mark.parametrize(
    "make",
    [inflating_workbook, inflating_gzip, far_cell, repeated_rows, one_long_line, mistyped_year],
)
def test_refused(make, tmp_path):
    make(tmp_path / "file")
    done = subprocess.run(
        [sys.executable, "-m", "mvhp", "inspect", tmp_path / "file"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 1
    assert ("The dates jump by" if make is mistyped_year else "past the limit") in done.stderr
