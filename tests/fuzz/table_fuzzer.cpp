#include <cmath>
#include <cstdint>

#include "formats/member_table.hpp"
#include "util/text.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace macrostep;
  static const VariableNames kNames({"a", "b", "B", "initial.y"});
  try {
    const std::vector<Column> columns = parse_member_table(decode_text({data, data + size}, ""),
                                                           Place::named(""), kNames, size % 2 == 0);
    for (const Column& column : columns) {
      if (column.values.empty() || column.values.size() != columns[0].values.size() ||
          !std::isfinite(column.values.back()))
        __builtin_trap();
    }
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
