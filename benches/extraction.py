"""Times records to rows beside pugixml, and checks that both write the same bytes."""

import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean

from generated import CITATIONS, ORDERS, Generated
from timing import CACHE, header, measure, milliseconds, on_one_core, row
from workloads import KANJIDIC, KJV, OSHB, Workload


@dataclass
class Job:
    name: str
    data: Workload | Generated
    records: str
    # None has more than one node, since pugixml would write only the first.
    fields: list[str]
    options: list[str] = field(default_factory=list)

    def ours(self, program: Path, form: str = "csv", threads: int = 1) -> list[str]:
        fields = [f"--field=f{number}={xpath}" for number, xpath in enumerate(self.fields)]
        options = [f"--format={form}", f"--threads={threads}", "--raw-cells", *self.options]
        file = str(self.data.fetch(CACHE))
        return [str(program), "eval", *options, *fields, "-e", self.records, file]

    def pugixml(self) -> list[str]:
        file = str(self.data.fetch(CACHE))
        return [str(CACHE / "pugixml_rows"), file, self.records, *self.fields]


ARTICLE = "MedlineCitation/Article"
JOBS = [
    Job(
        "every character",
        KANJIDIC,
        "/kanjidic2/character",
        ["literal", "misc/freq", "reading_meaning/rmgroup/reading[@r_type = 'ja_on'][1]"],
    ),
    Job(
        "every word, with its chapter",
        KJV,
        "/osis/osisText/div/chapter//w",
        ["ancestor::chapter/@osisID", "@lemma", "@morph"],
        [f"--default-ns={KJV.namespaces['']}"],
    ),
    Job(
        "every row of a table",
        OSHB,
        "/mysqldump/database/table_data/row",
        ["../@name", *(f"field[@name = '{name}']" for name in ("chapter", "verse", "word"))],
    ),
    Job(
        "every article",
        CITATIONS,
        "/PubmedArticleSet/PubmedArticle",
        [
            "MedlineCitation/PMID",
            "ArticleIdList/ArticleId[@IdType = 'doi']",
            f"{ARTICLE}/ArticleTitle",
            f"{ARTICLE}/AuthorList/Author[last()]/LastName",
            f"{ARTICLE}/Abstract/AbstractText[1]",
        ],
    ),
    Job(
        "main topics, with their article",
        CITATIONS,
        "//MedlineCitation/MeshHeadingList/MeshHeading/DescriptorName[@MajorTopicYN = 'Y']",
        ["../../../PMID", "@UI", "."],
    ),
    Job(
        "returned orders",
        ORDERS,
        "/orders/order[@status = 'returned']",
        ["@id", "a:address/a:city", "note", "sum(line/quantity)"],
        ["--ns=a=urn:example:address"],
    ),
    Job(
        "every line, with its order",
        ORDERS,
        "/orders/order/line",
        ["../@id", "../date", "@sku", "name", "quantity", "price"],
    ),
]


def count_rows(program: Path, job: Job) -> int:
    """Stops the benchmark unless pugixml, one thread and two threads all agree."""
    expected = subprocess.check_output(job.pugixml())
    for threads in (1, 2):
        _, rows = subprocess.check_output(job.ours(program, threads=threads)).split(b"\n", 1)
        if rows != expected:
            raise SystemExit(f"{job.name}: the rows on {threads} threads are not pugixml's")
    return expected.count(b"\n")


def extracting(program: Path) -> list[tuple[str, float]]:
    """Gives each job's ratio to pugixml."""
    columns = ["1 thread", "2 threads", "MiB", "TSV", "JSON", "pugixml", "Its MiB"]
    header("File", "MB", "Job", "Rows", *columns)
    ratios = []
    for job in JOBS:
        rows, size = count_rows(program, job), job.data.fetch(CACHE).stat().st_size
        commands = [*(job.ours(program, form) for form in ("csv", "tsv", "json")), job.pugixml()]
        one, tsv, json, peer = (on_one_core(command, keep_output=False) for command in commands)
        two = measure(job.ours(program, threads=2), keep_output=False)
        ratios.append((f"{job.data.name}: {job.name}", peer.seconds / one.seconds))
        cells = [milliseconds(one), milliseconds(two), f"{one.mebibytes:.0f}"]
        cells += [milliseconds(tsv), milliseconds(json)]
        cells += [f"{ratios[-1][1]:.1f}×", f"{peer.mebibytes:.0f}"]
        row(job.data.name, f"{size / 1e6:.0f}", job.name, f"{rows:,}", *cells)
    print(f"\nThe geometric mean is {geometric_mean(ratio for _, ratio in ratios):.1f}×.")
    return ratios
