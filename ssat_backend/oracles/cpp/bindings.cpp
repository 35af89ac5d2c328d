#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "diagrams.hpp"

namespace nb = nanobind;

namespace {

Edge checked(const Diagrams& diagrams, Edge edge) {
  if (!diagrams.holds(edge)) throw nb::index_error("no such edge");
  return edge;
}

}  // namespace

NB_MODULE(_kernel, m) {
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;
  nb::class_<Diagrams>(m, "Diagrams")
      .def(nb::init<>())
      .def_prop_ro("size", &Diagrams::size)
      .def_prop_ro("steps", &Diagrams::steps)
      .def("variable", &Diagrams::variable)
      .def("level", [](const Diagrams& self, Edge edge) { return self.level(checked(self, edge)); })
      .def("begin_conjunction",
           [](Diagrams& self, Edge a, Edge b) {
             self.begin_conjunction(checked(self, a), checked(self, b));
           })
      .def("resume", &Diagrams::resume, Unlocked())
      .def(
          "value",
          [](const Diagrams& self, Edge root,
             const std::vector<std::tuple<std::uint8_t, double, double>>& rows) {
            std::vector<Diagrams::Level> levels;
            for (const auto& [quantifier, low, high] : rows)
              levels.push_back({static_cast<Diagrams::Quantifier>(quantifier), low, high});
            return self.value(checked(self, root), levels);
          },
          Unlocked());
}
