"""Runs a stylesheet that was made from Schematron over a folder, and prints the ids that fire."""

import re
import sys
from pathlib import Path

from saxonche import PySaxonProcessor

FIRED = re.compile(r'<svrl:(?:failed-assert|successful-report)[^>]*\sid="([^"]*)"')

with PySaxonProcessor(license=False) as saxon:
    saxon.set_configuration_property("http://saxon.sf.net/feature/allowedProtocols", "file")
    stylesheet = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=sys.argv[1])
    for document in sorted(Path(sys.argv[2]).iterdir()):
        for rule in FIRED.findall(stylesheet.transform_to_string(source_file=str(document))):
            print(document, rule)
