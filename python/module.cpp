// The native half of the Python package: a thin layer over the public C++ API.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "macrostep/macrostep.hpp"
#include "util/hash.hpp"

namespace macrostep {
namespace {

namespace nb = nanobind;
using Path = std::filesystem::path;
using Doubles = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Cells = std::variant<Doubles, std::vector<std::string>>;

// Runs Python's signal handlers; one that raises, as Ctrl-C's does, ends the work.
bool check_signals() {
  const nb::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
  return false;
}

// Hands a vector's memory over to NumPy.
template <class Element, class Stored>
nb::object to_array(std::vector<Stored> items) {
  auto* owned = new std::vector<Stored>(std::move(items));
  const nb::capsule owner(
      owned, [](void* vector) noexcept { delete static_cast<std::vector<Stored>*>(vector); });
  return nb::ndarray<nb::numpy, Element>(owned->data(), {owned->size()}, owner).cast();
}

Study load(const std::optional<Path>& file, const std::string& text, std::vector<std::string> set,
           const std::optional<Path>& members_file,
           const std::vector<std::pair<std::string, Cells>>& members, bool skip_unknown_columns) {
  StudyOptions options{std::move(set), members_file.value_or(""), {}, skip_unknown_columns};
  for (const auto& [name, cells] : members) {
    const auto* values = std::get_if<Doubles>(&cells);
    options.members.push_back(values != nullptr
                                  ? Column{name, {values->data(), values->data() + values->size()}}
                                  : Column{name, {}, std::get<1>(cells)});
  }
  const nb::gil_scoped_release released;
  return file ? Study::load(*file, options) : Study::parse(text, options);
}

nb::dict describe(const Report& report) {
  nb::dict out;
  out["backend"] = report.backend;
  out["method"] = report.method;
  out["method_reason"] = report.method_reason;
  out["members"] = report.members;
  out["resumed"] = report.resumed;
  out["failed"] = report.failed();
  out["stopped"] = report.stopped;
  out["solved_again"] = report.solved_again;
  out["suspects"] = report.suspects;
  out["steps"] = report.steps;
  out["rejections"] = report.rejections;
  out["evaluations"] = report.evaluations;
  out["seconds"] = report.seconds;
  out["verified"] = report.verification.members;
  out["disagreements"] = report.verification.disagreements;
  out["largest_difference"] = report.verification.largest_difference;
  out["undecided"] = report.verification.undecided;
  out["verify_advice"] = report.verification.advice;
  out["first_failure"] = report.first_failure;
  return out;
}

// The report, and unless they go to a store the values, features, varied values, statuses and
// flags of suspects.
nb::tuple run_study(const Study& study, const std::string& backend, const std::string& precision,
                    std::size_t threads, std::size_t batch, std::optional<int> device,
                    std::uint64_t verify, const std::optional<Path>& store, bool resume,
                    bool overwrite, const nb::callable& warn) {
  const RunOptions options{.backend = parse_backend(backend),
                           .precision = parse_precision(precision),
                           .threads = threads,
                           .batch = batch,
                           .device = device,
                           .verify = verify,
                           .store = store.value_or(""),
                           .existing = resume      ? Existing::resume
                                       : overwrite ? Existing::overwrite
                                                   : Existing::refuse,
                           .on_warning =
                               [&](const std::string& warning) {
                                 const nb::gil_scoped_acquire gil;
                                 warn(warning);
                               },
                           .should_stop = check_signals};
  std::optional<MemorySink> sink;
  Report report;
  {
    const nb::gil_scoped_release released;
    report = store ? run(study, options) : run(study, sink.emplace(study), options);
  }
  nb::dict described = describe(report);
  described["precision"] = to_string(options.precision);
  if (!sink) return nb::make_tuple(described, nb::none());
  return nb::make_tuple(described,
                        nb::make_tuple(to_array<double>(std::move(sink->values)),
                                       to_array<double>(std::move(sink->features)),
                                       to_array<double>(std::move(sink->varied)),
                                       to_array<std::uint8_t>(std::move(sink->status)),
                                       to_array<std::uint8_t>(std::move(sink->suspect))));
}

std::vector<std::string_view> label_column(const Study& study, std::size_t name) {
  std::vector<std::string_view> cells(study.members());
  for (std::size_t member = 0; member < cells.size(); ++member)
    cells[member] = study.label(member, name);
  return cells;
}

std::vector<std::string_view> status_names() {
  std::vector<std::string_view> names;
  for (int code = 0; code <= static_cast<int>(Status::endless_events); ++code)
    names.push_back(to_string(static_cast<Status>(code)));
  return names;
}

}  // namespace
}  // namespace macrostep

NB_MODULE(_core, module) {
  using namespace macrostep;
  const nb::exception<Error> error(module, "Error");
  const nb::exception<InputError> input_error(module, "InputError",
                                              nb::make_tuple(error, nb::handle(PyExc_ValueError)));
  const nb::exception<RunError> run_error(module, "RunError",
                                          nb::make_tuple(error, nb::handle(PyExc_RuntimeError)));

  nb::class_<Study>(module, "Study")
      .def_prop_ro("kept", &Study::kept)
      .def_prop_ro("features", &Study::features)
      .def_prop_ro("labels", &Study::labels)
      .def("label_column", label_column)
      .def_prop_ro("varied", &Study::varied)
      .def_prop_ro("times", [](const Study& study) { return to_array<double>(study.times()); });

  const auto any = nb::arg();
  const auto optional = nb::arg().none();
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  module.def("load", load, optional, any, any, optional, any, any);
  module.def("run", run_study, any, any, any, any, any, optional, any, optional, any, any, any);
  module.def(
      "bounds",
      [](const Study& study, std::uint64_t sample) {
        return to_json(bounds(study, {sample, check_signals}));
      },
      without_gil);
  module.def(
      "converge",
      [](const Study& study, const std::string& against, const std::string& solution) {
        return to_json(converge(study, {against, solution, check_signals}));
      },
      without_gil);
  module.def("digest", [](const nb::bytes& bytes) {
    return digest({bytes.c_str(), bytes.size()});
  });
  module.attr("VERSION") = version();
  module.attr("STATUS_NAMES") = status_names();
}
