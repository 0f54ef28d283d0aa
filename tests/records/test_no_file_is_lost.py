"""No command destroys a file, and a file is written whatever becomes of the console."""

import gc
import io
import os
import sys
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import cbmopt as cbm

LINKED = """
kind = "replacement"
structure = { links = "links.csv", source = "a", target = "b" }
downtime_cost = 9
[[components]]
name = "pump"
replacement_cost = 1
wear = { kind = "poisson", rate = 0.2, failure_level = 2 }
"""
SWEEP = "sweep cjk.toml --vary downtime_cost=50 --workers 0"
WRITERS = ["solve cjk.toml --policy", "diagram cjk.toml --importance", f"{SWEEP} --output"]
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs modes, limits and /dev/full")


def everything():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "command",
    [
        "solve overwrite.toml --policy records.csv",
        "solve overwrite.toml --policy new.csv --report records.csv",
        "solve overwrite.toml --report overwrite.toml",
        "solve overwrite.toml --policy same.csv",
        "solve overwrite.toml --policy link.csv",
        "solve overwrite.toml --policy new.csv --report ./new.csv",
        "diagram overwrite.toml --importance records.csv",
        "solve d.toml --policy d.csv",
        "solve linked.toml --policy links.csv",
        "diagram links.csv --source a --target b --importance links.csv",
    ],
)
def test_an_input_is_never_overwritten(cli, command):
    Path("linked.toml").write_text(LINKED)
    Path("links.csv").write_text("u,v,name\na,b,pump\n")
    Path("same.csv").hardlink_to("records.csv")
    Path("link.csv").symlink_to("records.csv")
    before = everything()
    run = cli(*command.split())
    assert (run.status, run.out) == (2, "")
    assert "would overwrite" in run.err
    assert everything() == before


def test_a_sweep_keeps_an_earlier_table_that_a_case_reads(cli):
    assert cli(*SWEEP.split(), "--output", "out.csv").status == 0
    before = Path("out.csv").read_bytes()
    flags = "--vary demand=d.csv,out.csv --workers 0 --output out.csv"
    run = cli("sweep", "d.toml", *flags.split())
    assert (run.status, Path("out.csv").read_bytes()) == (2, before)


def test_the_other_sheets_of_a_workbook_are_kept(cli):
    book = openpyxl.Workbook()
    book.create_sheet("Budget")
    book.save("book.xlsx")
    assert "2 sheets" in cli("solve", "cjk.toml", "--policy", "book.xlsx").err
    for _ in range(2):
        assert cli("solve", "cjk.toml", "--policy", "policy.xlsx").status == 0


@posix
@pytest.mark.parametrize("command", WRITERS)
def test_the_mode_is_kept_and_respected(cli, command):
    out = Path("out.csv")
    out.touch(0o600)
    assert cli(*command.split(), out).status == 0
    assert (out.stat().st_mode & 0o777, out.stat().st_size > 0) == (0o600, True)
    out.chmod(0o444)
    before = out.stat().st_ino
    assert "read-only" in cli(*command.split(), out).err
    assert out.stat().st_ino == before


@posix
def test_a_pipe_is_not_replaced_by_a_file(cli):
    os.mkfifo("pipe.html")
    assert cli("solve", "cjk.toml", "--report", "pipe.html").status == 2
    assert Path("pipe.html").is_fifo()


@posix
@pytest.mark.parametrize("command", WRITERS)
def test_files_survive_a_closed_or_full_console(cli, monkeypatch, command):
    reader, writer = os.pipe()
    os.close(reader)
    for status, stream in enumerate((os.fdopen(writer, "w"), Path("/dev/full").open("w"))):  # noqa: SIM115
        with stream, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            run = cli(*command.split(), f"out{status}.csv")
        assert (run.status, "No space left" in run.err) == (status, bool(status))
        assert len(cbm.read_table(f"out{status}.csv"))


@posix
def test_a_warning_that_cannot_be_shown_stops_nothing(cli, monkeypatch):
    Path("records.csv").write_text(Path("records.csv").read_text() + "B,120,\n")
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", full)
        assert cli("solve", "overwrite.toml", "--policy", "out.csv").status == 0
    assert len(cbm.read_table("out.csv"))


def test_names_that_the_console_lacks_are_escaped(cli, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", console)
    assert cli("solve", "cjk.toml", "--policy", "out.csv").status == 0
    assert b"replace \\u6cf5" in console.buffer.getvalue()
    assert "泵" in cbm.read_table("out.csv").columns

    states = ["1 - Good", "2 - Fair", "3 - Poor", "4 - Détruit"]
    text = Path("gr_code.csv").read_text().replace("Failed", "Détruit")
    Path("grades.csv").write_text(text, "utf-8")
    assert cli("fit", "markov", "grades.csv", "--states", ",".join(states)).status == 0
    line = console.buffer.getvalue().decode().splitlines()[-1]
    assert tomllib.loads(line)["wear"]["states"] == states


@posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("rows", [20, 5000])
@pytest.mark.parametrize("name", ["records.csv", "book.xlsx"])
def test_a_full_disk_is_explained_and_leaves_the_old_file(name, rows):
    import resource

    cbm.write_table(pd.DataFrame({"x": [1]}), name)
    before, limits = everything(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (40, limits[1]))
    try:
        with pytest.raises(cbm.InputError, match=f"cannot write {name}.*Make room"):
            cbm.write_table(pd.DataFrame({"x": range(rows)}), name)
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert everything() == before
