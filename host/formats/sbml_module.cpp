#include "formats/sbml_module.hpp"

#include <mutex>

#include "util/shared_library.hpp"

#if defined(MACROSTEP_SBML_MODULE)
asm(R"(.pushsection .rodata
macrostep_sbml_begin: .incbin ")" MACROSTEP_SBML_MODULE R"("
macrostep_sbml_end: .popsection)");
extern "C" __attribute__((visibility("hidden"))) const char macrostep_sbml_begin[],
    macrostep_sbml_end[];
#endif

namespace macrostep {
namespace {

#if defined(MACROSTEP_SBML_MODULE)
SharedLibrary try_sbml_module() {
  const std::string_view bytes(macrostep_sbml_begin, macrostep_sbml_end);
  if (SharedLibrary module = SharedLibrary::from_memory(bytes, "macrostep-sbml")) return module;
  // A hardened system runs no code from memory.
  const TemporaryDirectory directory;
  write_file(directory.path() / "sbml.so", bytes);
  return SharedLibrary(directory.path() / "sbml.so");
}
#else
// In a portable wheel it is a file, whose libraries auditwheel can find and bundle.
SharedLibrary try_sbml_module() {
  const auto packages = file_holding("").parent_path().parent_path();
  return SharedLibrary(packages / "macrostep/sbml_module.so");
}
#endif

SharedLibrary load_sbml_module() {
  SharedLibrary module = try_sbml_module();
  if (!module)
    throw RunError("cannot load the SBML reader, which needs libSBML: " + module.error());
  return module;
}

}  // namespace

Draft read_sbml(std::string_view text, const Place& source, const std::filesystem::path& file) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  // Never unloaded, since libSBML's own clean-up runs at exit.
  static const auto* const kModule = new SharedLibrary(load_sbml_module());
  Draft draft(source);
  kModule->find<decltype(macrostep_fill_from_sbml)>("macrostep_fill_from_sbml")(draft, text, file);
  return draft;
}

}  // namespace macrostep
