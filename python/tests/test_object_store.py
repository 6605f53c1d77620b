"""The data source on `s3://` paths, against a small stand-in for S3 on the loopback address."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from pyspark import cloudpickle

from xq_rpda.spark import XqRpdaDataSource

OBJECTS = {
    "docs/a b.xml": b"<a>1</a>",
    "docs/deep/large.xml": b"<r>" + b" " * 2_000_000 + b"<a>2</a></r>",
    "docs/notes.txt": b"not XML",
}


class Store(BaseHTTPRequestHandler):
    """Lists a bucket whole, and gives the size or a range of an object."""

    def answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def do_HEAD(self):
        content = OBJECTS.get(unquote(self.path).removeprefix("/bucket/"))
        self.answer(404 if content is None else 200, content or b"")

    def do_GET(self):
        url = urlsplit(self.path)
        if prefix := parse_qs(url.query).get("prefix"):
            entries = [
                f"<Contents><Key>{key}</Key><Size>{len(content)}</Size></Contents>"
                for key, content in OBJECTS.items()
                if key.startswith(prefix[0])
            ]
            listing = f"<KeyCount>{len(entries)}</KeyCount>{''.join(entries)}"
            self.answer(200, f"<ListBucketResult>{listing}</ListBucketResult>".encode())
        elif self.server.denies:
            self.answer(403)
        else:
            key = unquote(url.path).removeprefix("/bucket/")
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            self.server.fetched.append(key)
            self.answer(206, OBJECTS[key][first : last + 1])

    def log_message(self, *_):
        pass


@pytest.fixture
def store(monkeypatch):
    # With these, and the keys, region and endpoint in the URI, the client asks nobody else.
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Store) as server:
        server.denies, server.fetched = False, []
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def read(store, **options):
    endpoint = f"region=us-east-1&scheme=http&endpoint_override=127.0.0.1:{store.server_port}"
    path = f"s3a://key:secret@bucket/docs?{endpoint}"
    source = XqRpdaDataSource({"path": path, "query": "//a"} | options)
    reader = source.reader(source.schema())
    (partition,) = cloudpickle.loads(cloudpickle.dumps(reader.partitions()))
    return [(row["file"], row["value"]) for b in reader.read(partition) for row in b.to_pylist()]


def test_objects_are_fetched_in_few_requests_and_named_without_the_password(store):
    assert read(store) == [
        ("s3a://bucket/docs/a b.xml", "1"),
        ("s3a://bucket/docs/deep/large.xml", "2"),
    ]
    assert store.fetched == ["docs/a b.xml", "docs/deep/large.xml"]


def test_an_object_that_is_denied_is_not_dropped(store):
    store.denies = True
    with pytest.raises(OSError, match="a b.xml|GetObject"):
        read(store, mode="DROPMALFORMED")
