"""saxon.py QUERY FILE [PREFIX=URI]...: writes the number of nodes that the query selects."""

import sys

from saxonche import PySaxonProcessor


def main() -> None:
    query, file, *bindings = sys.argv[1:]
    with PySaxonProcessor(license=False) as saxon:
        xpath = saxon.new_xpath_processor()
        for binding in bindings:
            xpath.declare_namespace(*binding.split("=", 1))
        xpath.set_context(file_name=file)
        print(xpath.evaluate_single(f"count({query})"))


if __name__ == "__main__":
    main()
