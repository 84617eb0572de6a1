#include "formats/sbml/screen.hpp"

#include <algorithm>
#include <vector>

#include "model/limits.hpp"

namespace macrostep::sbml {
namespace {

// Of the tag that opens at `from`, whose attributes may hold a '>'.
std::size_t end_of_tag(std::string_view text, std::size_t from) {
  for (;; ++from) {
    from = text.find_first_of("\"'>", from);
    if (from == text.npos || text[from] == '>') return from;
    from = text.find(text[from], from + 1);
    if (from == text.npos) return from;
  }
}

// libSBML recurses over elements, and over the operands of a sum or a product too.
class Nesting {
 public:
  /// Both return whether the limits hold.
  bool open(std::string_view tag) {
    const std::string_view name = tag.substr(0, tag.find_first_of(" \t\n/"));
    if (!open_.empty() && open_.back().is_formula) ++open_.back().operands;
    open_.push_back({name.ends_with("apply")});
    return open_.size() <= limits::kXmlDepth;
  }

  bool close() {
    if (open_.empty()) return true;
    const std::size_t height = open_.back().operands + open_.back().tallest;
    open_.pop_back();
    if (!open_.empty()) open_.back().tallest = std::max(open_.back().tallest, height);
    return height <= limits::kOperands;
  }

 private:
  struct Element {
    bool is_formula;
    std::size_t operands = 0;
    std::size_t tallest = 0;
  };
  std::vector<Element> open_;
};

// What is not well-formed is left for the XML parser to tell.
void check_markup(std::string_view text, const Place& source) {
  Nesting nesting;
  for (std::size_t at = 0; (at = text.find('<', at)) != text.npos;) {
    const std::string_view rest = text.substr(at + 1);
    const auto here = [&] {
      return Place{source.source,
                   1 + static_cast<std::size_t>(std::count(text.begin(), text.begin() + at, '\n')),
                   1};
    };
    if (rest.starts_with("!--")) {
      at = text.find("-->", at + 4);
    } else if (rest.starts_with("![CDATA[")) {
      at = text.find("]]>", at);
    } else if (rest.starts_with('?')) {
      at = text.find("?>", at);
    } else if (rest.starts_with('!')) {
      refuse(here(), "a DOCTYPE or an entity is not read, and SBML needs none; remove it");
    } else {
      const std::string_view tag = rest.substr(0, end_of_tag(rest, 0));
      if (!tag.starts_with('/') && !nesting.open(tag))
        refuse(here(), "the elements nest deeper than the limit of {}", limits::kXmlDepth);
      if ((tag.starts_with('/') || tag.ends_with('/')) && !nesting.close())
        refuse(here(), "this formula is over the limit of {} operands", limits::kOperands);
      at += tag.size() + 1;
    }
  }
}

}  // namespace

std::string screened(std::string_view text, const Place& source) {
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == text.npos) refuse(source, "the file is empty");
  const std::size_t end = text.substr(first).starts_with("<?xml") ? text.find("?>") : text.npos;
  const std::size_t body = end == text.npos ? first : end + 2;
  std::string safe = R"(<?xml version="1.0" encoding="UTF-8"?>)";
  safe.append(std::count(text.begin(), text.begin() + body, '\n'), '\n').append(text.substr(body));
  check_markup(safe, source);
  return safe;
}

}  // namespace macrostep::sbml
