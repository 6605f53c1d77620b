// pugixml_rows FILE RECORDS FIELD...: writes a line of CSV for each node that RECORDS selects.
#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

#include <pugixml.hpp>

static void add_cell(std::string& out, const std::string& cell) {
    const char* rest = cell.c_str();
    if (!std::strpbrk(rest, ",\"\n\r")) {
        out += cell;
        return;
    }
    out += '"';
    while (const char* quote = std::strchr(rest, '"')) {
        out.append(rest, quote + 1).push_back('"');
        rest = quote + 1;
    }
    out.append(rest).push_back('"');
}

int main(int count, char** arguments) {
    pugi::xml_document tree;
    if (count < 4 || !tree.load_file(arguments[1])) {
        return 2;
    }
    std::vector<pugi::xpath_query> fields;
    for (int index = 3; index < count; ++index) {
        fields.emplace_back(arguments[index]);
    }
    std::string out;
    for (const pugi::xpath_node& record : tree.select_nodes(arguments[2])) {
        for (const pugi::xpath_query& field : fields) {
            add_cell(out, field.evaluate_string(record));
            out += ',';
        }
        out.back() = '\n';
        if (out.size() > 1 << 16) {
            std::fwrite(out.data(), 1, out.size(), stdout);
            out.clear();
        }
    }
    std::fwrite(out.data(), 1, out.size(), stdout);
}
