"""saxon_items.py QUERY FILE: writes the items of an XPath 3.1 query, one a line."""

import sys
from urllib.parse import quote

from saxonche import PySaxonProcessor

# Saxon's parser refuses a dump with many references until these are lifted.
LIMITS = ["entityExpansionLimit", "maxGeneralEntitySizeLimit", "totalEntitySizeLimit"]
PARSER_PROPERTY = "http://saxon.sf.net/feature/parserProperty?uri="


def main() -> None:
    query, file = sys.argv[1:]
    with PySaxonProcessor(license=False) as saxon:
        for limit in LIMITS:
            saxon.set_configuration_property(PARSER_PROPERTY + quote(f"jdk.xml.{limit}"), "0")
        xpath = saxon.new_xpath_processor()
        xpath.set_context(xdm_item=saxon.parse_xml(xml_file_name=file))
        lines = xpath.evaluate_single(f"string-join(({query}), codepoints-to-string(10))")
        print(lines.string_value)


if __name__ == "__main__":
    main()
