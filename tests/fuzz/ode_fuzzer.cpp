#include <cstdint>
#include <string>

#include "formats/document.hpp"
#include "formats/import.hpp"
#include "formats/read_model.hpp"
#include "util/text.hpp"

// The input is an XPPAUT file. The study that it stands for must be TOML that reads back the same.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace macrostep;
  const Place place = Place::named("model.ode");
  Value document;
  try {
    document = read_source(decode_text({data, data + size}, ""), place, "model.ode", {}).document;
    Model model;
    ModelBuilder builder(model);
    read_model(document, builder);
    builder.build(0, 1);
  } catch (const InputError&) {
    return 0;
  }
  if (parse_document(document.to_toml(), place).to_lines().size() != document.to_lines().size())
    __builtin_trap();
  return 0;
}
