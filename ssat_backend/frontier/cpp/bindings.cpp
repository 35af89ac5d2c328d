#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>

#include <cfenv>

#include "solver.hpp"
#include "sweep.hpp"

namespace nb = nanobind;

namespace {

using Poll = std::function<bool(int64_t)>;

template <class T>
std::vector<T> field(nb::handle record, const char* name) {
  const auto array = nb::cast<nb::ndarray<const T, nb::ndim<1>, nb::c_contig>>(record.attr(name));
  return {array.data(), array.data() + array.size()};
}

template <class T>
nb::object to_array(std::vector<T>& items) {
  auto* owned = new std::vector<T>(std::move(items));
  nb::capsule owner(owned, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(owned->data(), {owned->size()}, owner));
}

// Runs without the GIL; returns false if the meter stopped it.
template <class Job>
bool finishes(Job job) {
  nb::gil_scoped_release released;
  try {
    return job(), true;
  } catch (const Stopped&) {
    return false;
  }
}

nb::object sweep_formula(nb::handle ordered, std::function<bool(int64_t, int)> should_stop) {
  OrderedFormula formula{
      field<uint8_t>(ordered, "quantifiers"), field<uint8_t>(ordered, "is_outer"),
      field<int64_t>(ordered, "slot_starts"), field<int64_t>(ordered, "clause_starts"),
      field<double>(ordered, "weights"),      field<int>(ordered, "literals")};
  int progress = 0;
  Meter meter{[&](int64_t work) { return should_stop(work, progress); }};
  meter.interval = 500'000;
  Tables tables;
  if (!finishes([&] { tables = sweep(formula, meter, progress); })) return nb::none();
  return nb::make_tuple(to_array(tables.layer_starts), to_array(tables.sources),
                        to_array(tables.values), to_array(tables.targets), to_array(tables.weights),
                        tables.mantissa, tables.exponent);
}

Chain read_chain(nb::handle game) {
  const auto widths = field<int>(game, "widths"), targets = field<int>(game, "targets");
  const auto choice_starts = field<int>(game, "choice_starts");
  const auto outcome_starts = field<int>(game, "outcome_starts");
  const auto minimises = field<uint8_t>(game, "minimises");
  Chain chain;
  std::vector<int64_t> first_rows;  // [outcome]
  int64_t n_rows = 0;
  for (int n = 0; n < size_of(widths); ++n) {
    Node& node = chain.nodes.emplace_back();
    node.width = widths[n], node.minimises = minimises[n];
    node.first_choice = choice_starts[n], node.last_choice = choice_starts[n + 1];
    node.lower.vectors = Columns(node.width);
    for (int c = node.first_choice; c < node.last_choice; ++c, n_rows += node.width) {
      int span = 0;
      for (int o = outcome_starts[c]; o < outcome_starts[c + 1]; span += widths[targets[o++]])
        chain.outcomes.push_back({targets[o], span}), first_rows.push_back(n_rows);
      chain.choices.push_back({outcome_starts[c], outcome_starts[c + 1], span, node.width, n_rows});
    }
  }
  Node& end = chain.nodes.back();
  end.is_solved = true, end.corners = {1}, end.lower.plans = {kNoPlan};
  end.lower.vectors.add(end.corners.data());
  for (int n = size_of(widths) - 2; n >= 0; --n) {
    Node& node = chain.nodes[n];
    node.is_convex = !node.minimises;
    for (int o = outcome_starts[node.first_choice]; o < outcome_starts[node.last_choice]; ++o)
      node.is_convex &= chain.nodes[targets[o]].is_convex || widths[targets[o]] == 1;
  }

  // The cells come by outcome; a counting sort puts them in rows.
  const auto outcomes = field<int>(game, "cell_outcomes"),
             sources = field<int>(game, "cell_sources");
  const auto columns = field<int>(game, "cell_targets");
  const auto weights = field<double>(game, "cell_weights");
  auto& starts = chain.row_starts;
  starts.resize(n_rows + 2);
  for (size_t i = 0; i < weights.size(); ++i) ++starts[first_rows[outcomes[i]] + sources[i] + 2];
  for (size_t row = 1; row < starts.size(); ++row) starts[row] += starts[row - 1];
  chain.cells.resize(weights.size());
  for (size_t i = 0; i < weights.size(); ++i)
    chain.cells[starts[first_rows[outcomes[i]] + sources[i] + 1]++] = {
        outcomes[i], chain.outcomes[outcomes[i]].offset + columns[i], weights[i]};
  return chain;
}

template <class Job>
bool work(Meter& meter, const Poll& should_stop, Job job) {
  const auto note_underflow = [&] { meter.has_underflowed |= std::fetestexcept(FE_UNDERFLOW); };
  meter.should_stop = [&](int64_t work) {
    note_underflow();  // Python's side sets and clears the flag too
    const bool stops = should_stop(work);
    return std::feclearexcept(FE_UNDERFLOW), stops;
  };
  std::feclearexcept(FE_UNDERFLOW);
  const bool is_done = finishes(job);
  return note_underflow(), is_done;
}

}  // namespace

NB_MODULE(_kernel, m) {
  nb::set_leak_warnings(false);  // the command leaves its objects to the end of the process
  m.def("sweep", &sweep_formula);
  nb::class_<Solver>(m, "Solver")
      .def("__init__",
           [](Solver* s, nb::handle game, int64_t poll_interval) {
             new (s) Solver(read_chain(game), poll_interval);
           })
      .def("solve_node",
           [](Solver& s, int node, double allowance, Poll poll) {
             work(s.backward_meter, poll,
                  [&] { s.backward.solve(node, allowance, s.backward_meter); });
             return s.chain.nodes[node].is_solved;
           })
      .def("relax",
           [](Solver& s, bool cache, bool bounds, double cache_error, Poll poll) {
             return work(s.search_meter, poll, [&] { s.relax({cache, bounds, cache_error}); });
           })
      .def("search",
           [](Solver& s, double goal, int64_t until, Poll poll) {
             bool can_improve = false;
             work(s.search_meter, poll,
                  [&] { can_improve = s.search.value().improve(goal, until, s.search_meter); });
             return can_improve;
           })
      .def("search_bounds",
           [](const Solver& s) {
             const auto [lower, upper] = s.search.value().root_bounds();
             return std::tuple(lower, upper, s.search_exponent);
           })
      .def(
          "search_plan", [](Solver& s) { return s.search.value().root_plan(); },
          nb::call_guard<nb::gil_scoped_release>())
      .def("solved_root",
           [](const Solver& s) -> nb::object {
             const Node& root = s.chain.nodes[0];
             if (!root.is_solved) return nb::none();
             return nb::make_tuple(root.lower.vectors.at(0, 0), root.corners[0], root.exponent,
                                   root.lower.plans[0]);
           })
      .def("steps",
           [](const Solver& s, nb::ndarray<const int64_t, nb::ndim<1>> plans) {
             std::vector<int> steps, lengths;
             for (size_t i = 0; i < plans.size(); ++i) {
               const auto view = s.chain.plans[int(plans(i))];
               steps.insert(steps.end(), view.first, view.last);
               lengths.push_back(int(view.last - view.first) / 2);
             }
             return nb::make_tuple(to_array(steps), to_array(lengths));
           })
      .def("slack", [](const Solver& s, int node) { return s.chain.nodes[node].slack; })
      .def_prop_ro("is_searching", &Solver::is_searching)
      .def_prop_ro("has_search_underflowed",
                   [](const Solver& s) { return s.search_meter.has_underflowed; })
      .def_prop_ro("has_backward_underflowed",
                   [](const Solver& s) {
                     return s.backward_meter.has_underflowed || s.chain.has_underflowed;
                   })
      .def_prop_ro("search_work", [](const Solver& s) { return s.search_meter.work; })
      .def_prop_ro("backward_work", [](const Solver& s) { return s.backward_meter.work; })
      .def("statistics", [](const Solver& s) {
        std::map<std::string, int64_t> counts{{"pruning_programs", s.backward.cover.n_solved},
                                              {"pruning_pivots", s.backward.cover.n_pivots}};
        for (const Node& node : s.chain.nodes) {
          counts["solved_nodes"] += node.is_solved;
          counts["vectors"] += node.is_solved ? node.lower.vectors.size() : 0;
        }
        counts["expansions"] = s.search ? s.search->n_expansions : 0;
        counts["cache_hits"] = s.search ? s.search->n_cache_hits : 0;
        counts["hull_programs"] = s.search ? s.search->cover.n_solved : 0;
        return counts;
      });
}
