"""Real files from Debian's packages, and queries that people might ask of them."""

import gzip
import subprocess
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Workload:
    package: str
    file: str
    records: str
    queries: list[str]
    namespaces: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return Path(self.file).name.removesuffix(".gz")

    def fetch(self, cache: Path) -> Path:
        """Unpacks the package into the cache, without installing it."""
        target = cache / self.name
        if not target.exists():
            subprocess.run(["apt-get", "download", "-qq", self.package], cwd=cache, check=True)
            archive = next(cache.glob(f"{self.package}_*.deb"))
            subprocess.run(["dpkg", "-x", archive, cache / self.package], check=True)
            data = (cache / self.package / "usr/share" / self.file).read_bytes()
            target.write_bytes(gzip.decompress(data) if self.file.endswith(".gz") else data)
        return target


KANJIDIC = Workload(
    "kanjidic-xml",
    "edict/kanjidic2.xml.gz",
    "/kanjidic2/character",
    [
        "/kanjidic2/character/misc/freq",
        "//meaning[@m_lang = 'es']",
        "//character[misc/jlpt = 4 and not(misc/variant)]/literal",
        "//rmgroup/reading[1]",
        "//character[literal = preceding-sibling::character/literal]",
    ],
)
KJV = Workload(
    "bibledit-data",
    "bibledit/sources/kjv.xml",
    "//chapter",
    ["//w[starts-with(., 'the')]", "//chapter[.//divineName]"],
    {"": "http://www.bibletechnologies.net/2003/OSIS/namespace"},
)
OSHB = Workload(
    "bibledit-data",
    "bibledit/sources/oshb.xml.gz",
    "//row",
    ["//row[field[@name = 'verse'] = 1]", "//row[field[2] = field[3]]"],
)
SCAP = Workload(
    "ssg-nondebian",
    "xml/scap/ssg/content/ssg-rhel8-ds.xml",
    "//xccdf-1.2:Rule",
    [
        "//xccdf-1.2:Group[count(xccdf-1.2:Rule) > 10]",
        "//xccdf-1.2:select[not(@idref = //xccdf-1.2:Rule/@id)]",
    ],
    {"xccdf-1.2": "http://checklists.nist.gov/xccdf/1.2"},
)
WORKLOADS = [KANJIDIC, KJV, OSHB, SCAP]
