// The Python face of the search; engine.py is its only user.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "search.hpp"

namespace nb = nanobind;
using namespace prime;

namespace {

template <class T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Binary = std::pair<double, int64_t>;  // mantissa and exponent

template <class T>
Span<T> span(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
nb::bytes bytes(const std::vector<T>& items) {
  return nb::bytes(items.empty() ? "" : static_cast<const void*>(items.data()),
                   items.size() * sizeof(T));
}

Binary binary(Wide value) { return {value.mantissa, value.is_zero() ? 0 : value.exponent}; }

template <class Enum>
Enum choice(nb::handle value, std::initializer_list<const char*> names) {
  return Enum(std::find(names.begin(), names.end(), nb::cast<std::string>(value)) - names.begin());
}

Settings read_settings(const nb::dict& table) {
  const auto flag = [&](const char* name) { return nb::cast<bool>(table[name]); };
  return {choice<Output>(table["output"], {"value", "strategy", "count", "circuit", "tree"}),
          choice<Keys>(table["keys"], {"basic", "projected", "canonical"}),
          choice<Branching>(table["branching"], {"structure", "activity", "occurrences", "prefix"}),
          choice<Tables>(table["truth_tables"], {"adaptive", "always", "off"}),
          nb::cast<uint64_t>(table["cache_bytes"]),
          nb::cast<uint64_t>(table["cache_entries"]),
          nb::cast<uint64_t>(table["max_nodes"]),
          flag("improved_watches"),
          flag("components"),
          flag("learning"),
          flag("pure_literals"),
          flag("gates"),
          flag("branch_and_bound"),
          flag("sat_components")};
}

void construct(Search* self, Array<uint8_t> quantifiers, Array<int> sizes, Array<double> weights,
               Array<int64_t> clause_starts, Array<int> codes, const nb::dict& table,
               nb::object label) {
  const Settings settings = read_settings(table);
  Labeller labeller = [label](const std::vector<int>& slots, const Lists& clauses) {
    nb::gil_scoped_acquire gil;
    const auto key =
        nb::cast<std::pair<uint64_t, uint64_t>>(label(slots, clauses.starts, clauses.items));
    return Key{key.first, key.second};
  };
  Instance instance(span(quantifiers), span(sizes), span(weights), span(clause_starts),
                    span(codes));
  nb::gil_scoped_release no_gil;
  new (self) Search(std::move(instance), settings, std::move(labeller));
}

nb::tuple solve(Search& search, const std::vector<int>& assumptions, Binary floor,
                nb::callable poll) {
  Outcome outcome;
  {
    nb::gil_scoped_release no_gil;
    outcome = search.solve(assumptions, Wide(floor.first, floor.second), [&](const Bounds& bounds) {
      nb::gil_scoped_acquire gil;
      return nb::cast<bool>(poll(binary(bounds.lower), binary(bounds.upper)));
    });
  }
  return nb::make_tuple(binary(outcome.bounds.lower), binary(outcome.bounds.upper), outcome.node,
                        bytes(outcome.count));
}

nb::tuple strategy(const Search& search, int root) {
  const Graph graph = search.graph.reachable(root);
  return nb::make_tuple(bytes(graph.variables), bytes(graph.values), bytes(graph.children.starts),
                        bytes(graph.children.items));
}

nb::list events(const Search& search) {
  nb::list result;
  for (const Event& event : search.events)
    result.append(nb::make_tuple(int(event.kind), event.details, event.bounds.lower.to_double(),
                                 event.bounds.upper.to_double()));
  return result;
}

nb::dict statistics(const Search& search) {
  nb::dict result;
#define PRIME_EXPORT(name) result[#name] = search.statistics.name;
  PRIME_COUNTERS(PRIME_EXPORT)
  return result;
}

}  // namespace

NB_MODULE(_kernel, m) {
  nb::set_leak_warnings(false);  // the command leaves its objects to the end of the process
  nb::class_<Search>(m, "Search")
      .def("__init__", &construct)
      .def("solve", &solve)
      .def("strategy", &strategy)
      .def("marginals", [](const Search& s, int root) { return bytes(s.graph.marginals(root)); })
      .def("events", &events)
      .def("statistics", &statistics);
}
