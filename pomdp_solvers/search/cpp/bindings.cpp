#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/function.h>

#include "search/cpp/search.hpp"

namespace nb = nanobind;
using namespace pomdp;
template <class T>
using Array = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;
using Reals = Array<double>;
using Integers = Array<int>;

namespace {

template <class T>
std::vector<T> copied(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

Sparse sparse(nb::handle matrix) {
  return {copied(nb::cast<Integers>(matrix.attr("indptr"))),
          copied(nb::cast<Integers>(matrix.attr("indices"))),
          copied(nb::cast<Reals>(matrix.attr("data")))};
}

}  // namespace

NB_MODULE(_kernel, m) {
  nb::set_leak_warnings(false);  // the command leaves its objects to the end of the process
  using Released = nb::call_guard<nb::gil_scoped_release>;
  nb::class_<Meter>(m, "Meter")
      .def(nb::init<std::function<bool(double)>, double>())
      .def_prop_ro("work", &Meter::work);
  nb::class_<Search>(m, "Search")
      .def("__init__",
           [](Search* self, int n_states, int n_actions, double discount, Integers states,
              Reals weights, bool merged_beliefs, bool interpolation, bool learned_vectors) {
             new (self) Search(n_states, n_actions, discount, copied(states), copied(weights),
                               {merged_beliefs, interpolation, learned_vectors});
           })
      .def("add_action",
           [](Search& self, int index, Reals reward, nb::handle moves, nb::handle signals,
              Integers signal_starts, Integers of_observation) {
             self.add_action({index, copied(reward), sparse(moves), sparse(signals),
                              copied(signal_starts), copied(of_observation)});
           })
      .def("add_step",
           [](Search& self, int first_action, Reals informed, Reals blind, Integers plans,
              Reals worst, Array<bool> is_settled) {
             self.add_step(first_action, informed.data(), blind.data(), plans.data(), worst.data(),
                           is_settled.data());
           })
      .def("set_tail",
           [](Search& self, int step, Reals vectors, Integers plans, double error) {
             self.set_tail(step, vectors.data(), int(plans.size()), plans.data(), error);
           })
      .def("sweep", &Search::sweep, Released())
      .def("probe", &Search::probe, Released())
      .def("reveal",
           [](Search& self, int step, Integers states, int first, double threshold,
              double tolerance, Meter& meter) {
             nb::gil_scoped_release released;
             const int size = int(states.size());
             return self.reveal(step, states.data(), first, size, threshold, tolerance, meter);
           })
      .def("export_plans",
           [](Search& self, int first_number) {
             const std::vector<int> rows = self.export_plans(first_number);
             return nb::bytes(rows.data(), rows.size() * sizeof(int));
           })
      .def_prop_ro("lower", [](Search& self) { return self.root().lower; })
      .def_prop_ro("upper", [](Search& self) { return self.root().upper; })
      .def_prop_ro("plan", [](Search& self) { return self.root().plan; })
      .def_prop_ro("n_beliefs", &Search::n_beliefs);
}
