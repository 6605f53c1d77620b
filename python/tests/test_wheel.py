"""The wheel as a user gets it: the command, and the examples of the docs."""

import doctest
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import xq_rpda


def test_the_wheel_alone_runs_the_readmes_example_in_another_folder(tmp_path):
    (wheel,) = Path(os.environ.get("WHEELS", "target/python/wheels")).glob("*-abi3-*.whl")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    python = tmp_path / "env/bin/python"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--no-index", wheel]
    subprocess.run(install, check=True, capture_output=True)
    for file in ("queries/dangling.q", "corpora/library.xml"):
        shutil.copy(file, tmp_path)
    command = [python.with_name("xq-rpda"), "eval", "dangling.q", "library.xml", "--format", "csv"]
    assert subprocess.check_output(command, cwd=tmp_path) == b"book,due\nb7,2026-03-09\n"
    script = "import xq_rpda; print(xq_rpda.Query.from_file('dangling.q').count('library.xml'))"
    assert subprocess.check_output([python, "-c", script], cwd=tmp_path) == b"1\n"


@pytest.mark.parametrize(("document", "status"), [(b"<a/>", 0), (b"<b/>", 1), (b"<a>", 2)])
def test_the_command_has_its_statuses(program, document, status):
    done = subprocess.run([program, "eval", "-e", "/a"], input=document, check=False)
    assert done.returncode == status


def test_the_package_has_the_version_of_the_command(program):
    assert subprocess.check_output([program, "--version"], text=True).split() == [
        "xq-rpda",
        xq_rpda.__version__,
    ]


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_ends_the_command(program):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([program, "eval", "-e", "//a"], **pipes) as command:
        command.stdin.write(b"<r><a>1</a>")
        assert command.stdout.readline() == b"<a>1</a>\n"
        command.send_signal(signal.SIGINT)
        assert command.wait(30) == -signal.SIGINT


def test_the_examples_print_what_the_pages_say():
    page = Path("docs/python.md").read_text().replace("```", "")
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0))
    results = [runner.summarize(), doctest.testmod(xq_rpda), doctest.testmod(xq_rpda._lint)]
    assert all(result.attempted and not result.failed for result in results)
