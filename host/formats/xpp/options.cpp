#include "formats/xpp/options.hpp"

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep::xpp {
namespace {

// Also where xppaut would miss the option, since its author meant it.
void check_supported(const Entry& option, const Place& at) {
  if (option.name.starts_with("meth") && option.value.starts_with('d'))
    refuse(at, "meth=discrete makes this a map in discrete time, which is not supported");
  if (option.name.starts_with("fold") && option.has_value)
    refuse(at, "variables on a torus (fold) are not supported; keep mod(x, 2*pi) as an output");
}

}  // namespace

void Options::read(const Line& line, Draft& draft) {
  const std::string_view list = std::string_view(line.text).substr(1);
  const std::vector<Entry> options = entries_of(list);
  for (std::size_t i = 0; i < options.size(); ++i) {
    const Entry& option = options[i];
    const bool is_split = option.has_value && option.value.empty() && i + 1 < options.size();
    check_supported(is_split ? Entry{option.name, options[i + 1].name, true} : option, line.place);
    const auto is = [&](std::string_view name) { return option.name.starts_with(name); };
    double* setting = is("total")                                ? &total_
                      : is("t0")                                 ? &start_
                      : is("dt") && !is("dtmin") && !is("dtmax") ? &dt_
                      : is("nout") || is("njmp")                 ? &stride_
                      : is("trans")                              ? &transient_
                                                                 : nullptr;
    if (setting == nullptr || !option.has_value) continue;
    const bool touches_mark = i == 0 && list.find_first_of(" \t,") != 0;
    if (touches_mark || option.is_spaced || option.value.empty()) {
      draft.warn(
          line.place,
          fmt::format("xppaut ignores {} {}, and so does macrostep", in_quotes(option.name),
                      touches_mark ? "with no space after the @" : "with a space beside its ="));
      continue;
    }
    const Reading reading = read_number(option.name, option.value);
    if (!reading.caveat.empty()) draft.warn(line.place, reading.caveat);
    if (std::isinf(reading.number)) refuse(line.place, "{} is not a finite number", option.name);
    *setting = reading.number;
    at_ = line.place;
  }
}

void Options::put_times(Draft& draft, std::size_t columns) const {
  if (start_ != 0) draft.put({"time", "start"}, start_, at_);
  draft.put({"time", "end"}, start_ + total_, at_);
  if (dt_ < 0) refuse(at_, "dt = {} runs backwards in time, which is not supported", dt_);
  const double wanted = dt_ * std::max(std::trunc(stride_), 1.0);
  const double skipped = std::max(std::ceil((transient_ - start_) / wanted - 1e-9), 0.0);
  // xppaut counts the transient by |t|, so only one above 0 skips anything.
  const double from = transient_ > 0 ? std::min(skipped * wanted, total_) : 0;
  const auto most =
      static_cast<double>(std::min(limits::kSavedTimes, limits::kValuesPerMember / columns));
  double step = wanted;
  while (step > 0 && (total_ - from) / step >= most - 1) step *= 10;
  if (from > 0) draft.put({"time", "save", "from"}, start_ + from, at_);
  Value& entry = draft.put({"time", "save", "step"}, step, at_);
  if (step != wanted)
    entry.caveat = fmt::format("a saved time every {} is over the limit, so there is one every {}",
                               wanted, step);
}

}  // namespace macrostep::xpp
