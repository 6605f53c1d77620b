"""Every kind of input, on both sides of the size at which a search gets a thread."""

import bz2
import gzip
import io
import lzma
import multiprocessing
import os
import signal
import tarfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

from xq_rpda import DocumentError, Query

QUERY = Query("//a", parts=["text"])
SIZES = pytest.mark.parametrize("count", [3, 20_000])


def document(count):
    return f"<r>{''.join(f'<a>é{n}</a>' for n in range(count))}</r>".encode()


def expected(count):
    return [f"é{n}" for n in range(count)]


def texts(source):
    return [match.text for match in QUERY.iter(source)]


class Trickle(io.BufferedIOBase):
    """Has only `read`, which gives little at a time."""

    def __init__(self, content, most):
        self.content, self.most = io.BytesIO(content), most

    def read(self, size):
        return self.content.read(min(size, self.most))


class Endless:
    def __init__(self):
        self.reads = 0

    def read(self, size):
        self.reads += 1
        return b"<r>" if self.reads == 1 else b"<a>x</a>" * 100


@SIZES
@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_every_source_gives_the_same(tmp_path, count, compress):
    content, path = compress(document(count)), tmp_path / "a.dat"
    path.write_bytes(content)
    with open(path, "rb") as buffered, open(path, "rb", buffering=0) as raw:
        files = [buffered, raw, io.BytesIO(content), Trickle(content, 1 + count // 9)]
        for source in [path, str(path), content, bytearray(content), *files]:
            assert texts(source) == expected(count)
        assert not any(file.closed for file in files)
    assert QUERY.count(path) == count


@pytest.mark.parametrize("size", [(256 << 10) + more for more in (-1, 0, 1)])
def test_a_document_that_ends_with_a_chunk(size):
    content = b"<r>".ljust(size - len(b"<a>x</a></r>")) + b"<a>x</a></r>"
    assert texts(content) == texts(io.BytesIO(content)) == ["x"]


@SIZES
@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_cut_is_the_documents_fault_and_spoils_no_other(count, compress):
    with pytest.raises(DocumentError):
        texts(compress(document(count))[:-3])
    assert texts(document(2)) == expected(2)


def test_an_archive_of_several_documents_is_refused(tmp_path):
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add("corpora/feed.xml")
        archive.add("corpora/library.xml")
    with pytest.raises(DocumentError, match="a.tar.gz: this is an archive"):
        texts(tmp_path / "a.tar.gz")


def test_what_cannot_be_read_raises_as_open_does():
    with pytest.raises(FileNotFoundError) as caught:
        QUERY.iter("absent.xml")
    assert caught.value.filename == "absent.xml"
    with pytest.raises(IsADirectoryError):
        QUERY.iter("corpora")
    with pytest.raises(TypeError, match="binary"):
        texts(io.StringIO("<a/>"))
    with pytest.raises(TypeError, match="not int"):
        QUERY.iter(3)


def test_a_files_own_exception_passes_through():
    class Failing(Endless):
        def read(self, size):
            if self.reads == 2:
                raise ConnectionResetError("gone")
            return super().read(size)

    found = []
    with pytest.raises(ConnectionResetError, match="gone"):
        found.extend(QUERY.iter(Failing()))
    assert len(found) == 100


def test_a_file_is_read_only_as_far_as_matches_are_taken():
    endless = Endless()
    with QUERY.iter(endless) as matches:
        assert endless.reads == 0
        assert [next(matches).text for _ in range(150)] == ["x"] * 150
        assert endless.reads == 3
    assert list(matches) == []


def test_a_match_comes_while_its_pipe_is_open():
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe, open(writing, "wb", buffering=0) as writer:
        writer.write(b"<r><a>1</a>")
        assert next(QUERY.iter(pipe)).text == "1"


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="counts threads as Linux does")
def test_an_iterator_that_is_dropped_leaves_no_thread():
    def searchers():
        names = []
        for task in Path("/proc/self/task").iterdir():
            try:
                names.append((task / "comm").read_text())
            except OSError:
                continue
        return names.count("xq-rpda\n")

    iterators = [QUERY.iter(Endless()), QUERY.iter(document(100_000))]
    assert [next(matches).text for matches in iterators] == ["x", "é0"]
    assert searchers() >= 2
    iterators.clear()
    deadline = time.monotonic() + 30
    while searchers() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert searchers() == 0


def long_document():
    """Small, and takes minutes: gzip members follow each other."""
    return gzip.compress(b"<r>") + gzip.compress(b"<b/>" * 2_000_000) * 5_000


@pytest.mark.usefixtures("interruptible")
def test_other_threads_run_during_a_search_and_ctrl_c_ends_it():
    content, started = long_document(), threading.Event()

    def interrupt():
        started.wait()
        # Each sleep gives the GIL away, and ends only if it comes back.
        for _ in range(20):
            time.sleep(0.005)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        started.set()
        QUERY.count(content)


@SIZES
def test_an_iterator_moves_between_threads(count):
    matches, found = QUERY.iter(document(count)), []
    for _ in range(2):
        with ThreadPoolExecutor(1) as pool:
            found.append(pool.submit(next, matches).result())
    assert [match.text for match in [*found, *matches]] == expected(count)


def test_threads_and_processes_share_a_query():
    counts = [1, 30_000, 7, 0, 20]
    documents = [document(count) for count in counts]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(QUERY.count, documents)) == counts
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert list(pool.map(QUERY.count, documents)) == counts


def test_deep_nesting_needs_no_deep_stack():
    for depth in (10_000, 50_000):
        assert Query("//a[not(a)]").count(b"<a>" * depth + b"</a>" * depth) == 1
