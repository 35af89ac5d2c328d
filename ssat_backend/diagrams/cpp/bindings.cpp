#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "diagrams.hpp"

namespace nb = nanobind;

namespace {

Edge checked(const Diagrams& diagrams, Edge edge) {
  if (!diagrams.holds(edge)) throw nb::index_error("no such edge");
  return edge;
}

std::uint32_t known(const Diagrams& diagrams, std::uint32_t variable) {
  if (variable >= diagrams.n_variables()) throw nb::index_error("no such variable");
  return variable;
}

}  // namespace

NB_MODULE(_kernel, m) {
  nb::set_leak_warnings(false);  // the command leaves its objects to the end of the process
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;
  using Numbers = std::vector<std::uint32_t>;
  nb::class_<Diagrams>(m, "Diagrams")
      .def(nb::init<std::vector<int>>())
      .def_prop_ro("size", &Diagrams::size)
      .def_prop_ro("steps", &Diagrams::steps)
      .def("variable",
           [](Diagrams& self, std::uint32_t v) { return self.variable(known(self, v)); })
      .def("width", [](Diagrams& self, std::uint32_t v) { return self.width(known(self, v)); })
      .def("halves", [](Diagrams& self, Edge edge) { return self.halves(checked(self, edge)); })
      .def("begin",
           [](Diagrams& self, Edge a, Edge b, const Numbers& quantified) {
             self.begin(checked(self, a), checked(self, b), quantified);
           })
      .def("resume", &Diagrams::resume, Unlocked())
      .def(
          "collect",
          [](Diagrams& self, const Numbers& roots) {
            for (const Edge root : roots) checked(self, root);
            self.collect(roots);
          },
          Unlocked())
      .def(
          "sift", [](Diagrams& self, std::uint32_t v) { self.sift(known(self, v)); }, Unlocked())
      .def(
          "value",
          [](const Diagrams& self, Edge root, const std::vector<Diagrams::Kind>& kinds) {
            return self.value(checked(self, root), kinds);
          },
          Unlocked());
}
