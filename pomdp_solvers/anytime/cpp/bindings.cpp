#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/vector.h>

#include "upper.hpp"

namespace nb = nanobind;
using namespace anytime;

namespace {

template <class T>
std::vector<T> field(nb::handle record, const char* name) {
  auto array = nb::cast<nb::ndarray<const T, nb::c_contig>>(record.attr(name));
  return {array.data(), array.data() + array.size()};
}

template <class T>
nb::object to_numpy(const std::vector<T>& values) {
  return nb::ndarray<nb::numpy, const T>(values.data(), {values.size()}).cast(nb::rv_policy::copy);
}

void add_block(Model& model, nb::handle tables) {
  Block& block = model.blocks.emplace_back();
#define READ(name) block.name = field<decltype(block.name)::value_type>(tables, #name)
  READ(reward), READ(ceiling), READ(blind), READ(first_move), READ(move_arrival);
  READ(move_probability), READ(first_sight), READ(sight_branch), READ(sight_state);
  READ(sight_probability), READ(first_arrival), READ(first_branch), READ(observation);
  READ(next_block);
  block.size = int(block.reward.size()) / model.n_actions;
}

}  // namespace

NB_MODULE(_kernel, m) {
  nb::set_leak_warnings(false);  // the command leaves its objects to the end of the process
  using Released = nb::call_guard<nb::gil_scoped_release>;
  using KeepsModel = nb::keep_alive<1, 2>;

  nb::class_<Model>(m, "Model")
      .def("__init__",
           [](Model* model, int n_actions, int n_observations, double discount,
              const std::vector<double>& initial) {
             new (model) Model{n_actions, n_observations, discount, {}, {}};
             for (size_t s = 0; s < initial.size(); ++s)
               if (initial[s] > 0) model->initial.states.push_back({int(s), initial[s]});
           })
      .def("add_block", add_block);

  nb::class_<LowerBound>(m, "LowerBound")
      .def(nb::init<const Model&, uint64_t, Stop>(), KeepsModel())
      .def_rw("resolution", &LowerBound::resolution)
      .def_rw("negligible", &LowerBound::negligible)
      .def_prop_ro("work", [](const LowerBound& bound) { return bound.meter.work; })
      .def_prop_ro("value", &LowerBound::value)
      .def_prop_ro("start", &LowerBound::start)
      .def("trial", &LowerBound::trial, Released())
      .def("close_loops", &LowerBound::close_loops, Released())
      .def("prune", &LowerBound::prune, Released())
      .def("graph",
           [](const LowerBound& bound, std::vector<int> roots) {
             Graph part = bound.graph.reachable_part(roots);
             return nb::make_tuple(to_numpy(part.actions), to_numpy(part.first_edge),
                                   to_numpy(part.observations), to_numpy(part.targets));
           })
      .def("n_vectors",
           [](const LowerBound& bound) {
             size_t count = 0;
             for (auto& set : bound.sets) count += set.vectors.size();
             return count;
           })
      .def("vectors", [](const LowerBound& bound, int block) {
        std::vector<int> nodes;
        std::vector<double> values;
        for (auto& vector : bound.sets.at(block).vectors) {
          nodes.push_back(vector->node);
          values.insert(values.end(), vector->values.begin(), vector->values.end());
        }
        return nb::make_tuple(to_numpy(nodes), to_numpy(values));
      });

  nb::class_<UpperBound>(m, "UpperBound")
      .def(nb::init<const Model&, double, double, uint64_t, Stop>(), KeepsModel())
      .def_rw("resolution", &UpperBound::resolution)
      .def_prop_ro("work", [](const UpperBound& bound) { return bound.meter.work; })
      .def_prop_ro("value", &UpperBound::value)
      .def_prop_ro("n_points", &UpperBound::n_points)
      .def("steer_by", [](UpperBound& bound, const LowerBound& lower) { bound.lower = lower.sets; })
      .def("explore", &UpperBound::explore, Released())
      .def("prune", &UpperBound::prune, Released());
}
