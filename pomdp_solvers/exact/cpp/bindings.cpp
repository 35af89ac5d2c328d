#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "exact/cpp/sieve.hpp"

namespace nb = nanobind;
using namespace pomdp;
using Matrix = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

namespace {

// One operation on vectors of one width; each method gives nothing if it was stopped.
struct Operation {
  int n_states;
  Meter meter;
  Judge judge;
  Sieve sieve;

  Operation(int n_states, double tolerance, bool use_simplex, Fallback fallback,
            std::function<bool(double)> should_stop)
      : n_states(n_states),
        meter(std::move(should_stop)),
        judge(n_states, tolerance, use_simplex, std::move(fallback), meter),
        sieve(n_states, tolerance, judge, meter) {}

  Rows rows(const Matrix& matrix) const {
    if (int(matrix.shape(1)) != n_states) throw nb::value_error("vectors differ in length");
    return {matrix.data(), int(matrix.shape(0)), n_states};
  }
};

template <class Job>
auto unless_stopped(Job job) -> std::optional<decltype(job())> {
  nb::gil_scoped_release released;
  try {
    return job();
  } catch (const Stopped&) {
    return std::nullopt;
  }
}

template <class T>
auto view(std::vector<T>& values) {
  return nb::ndarray<nb::numpy, T, nb::ndim<1>>(values.data(), {values.size()});
}

}  // namespace

NB_MODULE(_kernel, m) {
  nb::set_leak_warnings(false);  // the command leaves its objects to the end of the process
  nb::class_<Survivors>(m, "Survivors")
      .def_prop_ro("indices", [](Survivors& self) { return view(self.indices); })
      .def_prop_ro("witnesses", [](Survivors& self) { return view(self.witnesses); })
      .def_ro("loss", &Survivors::loss);
  nb::class_<Operation>(m, "Operation")
      .def(nb::init<int, double, bool, Fallback, std::function<bool(double)>>())
      .def_prop_ro("work", [](Operation& self) { return self.meter.work(); })
      .def_prop_ro("n_programs", [](Operation& self) { return self.judge.n_programs; })
      .def_prop_ro("n_fallbacks", [](Operation& self) { return self.judge.n_fallbacks; })
      .def("prune",
           [](Operation& self, Matrix vectors, Matrix hints) {
             return unless_stopped(
                 [&] { return self.sieve.prune(self.rows(vectors), self.rows(hints)); });
           })
      .def("cross_sum",
           [](Operation& self, Matrix left, Matrix witnesses, Matrix right) {
             return unless_stopped([&] {
               return self.sieve.cross_sum(self.rows(left), self.rows(witnesses), self.rows(right));
             });
           })
      .def("excess", [](Operation& self, Matrix vectors, Matrix others) {
        return unless_stopped(
            [&] { return self.sieve.excess(self.rows(vectors), self.rows(others)); });
      });
}
