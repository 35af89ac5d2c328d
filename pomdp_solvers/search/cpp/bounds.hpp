// What is known at one step that holds for every belief.
#pragma once

#include <unordered_map>

#include "search/cpp/stores.hpp"

namespace pomdp {

// Vectors that plans earn. When it is full, a new one replaces the least used.
struct LowerBound {
  VectorTable vectors;
  std::vector<int> plans;
  std::vector<double> uses;

  LowerBound(const double* rows, int size, int n_states, const int* plans)
      : vectors(rows, size, n_states), plans(plans, plans + size), uses(size) {}

  void add(const double* vector, int n_states, int plan, double use, int capacity) {
    if (vectors.size() < capacity) {
      vectors.push(vector), plans.push_back(plan), uses.push_back(use);
      return;
    }
    const int i = int(std::min_element(uses.begin(), uses.end()) - uses.begin());
    for (int s = 0; s < n_states; ++s) vectors.at(i, s) = vector[s];
    plans[i] = plan, uses[i] = use;
  }
};

// Limits on the vector of any plan, by its first action: it lies between `worst` and that action's
// informed vector, and at each belief that has been searched (a point) it is at most a known value.
class UpperBound {
 public:
  // Points with one support and one likeliest state: their weights, then their values by action.
  struct Group {
    std::vector<int> states;
    VectorTable points;
    int next;  // the next group with this likeliest state, or -1
  };
  struct Shelf {
    int first = -1, last = -1;
    double work = 0;  // of scanning all its groups
  };

  VectorTable informed;
  std::vector<double> worst;
  std::vector<Group> groups;
  std::vector<Shelf> shelves;  // by likeliest state; empty until there is a point

  UpperBound(const double* vectors, const double* worst, int n_actions, int n_states)
      : informed(vectors, n_actions, n_states), worst(worst, worst + n_states) {}

  void lower_corner(int state, const double* by_action) {
    for (int a = 0; a < informed.size(); ++a)
      informed.at(a, state) = std::min(informed.at(a, state), by_action[a]);
  }

  // Returns the point's number, or -1 if scanning its shelf already takes more than `most_work`.
  // `dense` is all zeros before and after.
  int add_point(Belief belief, double most_work, double* dense) {
    const double* top = std::max_element(belief.weights, belief.weights + belief.size);
    const int likeliest = belief.states[top - belief.weights];
    shelves.resize(worst.size());
    Shelf& shelf = shelves[likeliest];
    if (shelf.work > most_work) return -1;
    std::uint64_t hash = likeliest;  // a collision is caught below, by counting the states
    for (int k = 0; k < belief.size; ++k) hash += scrambled(belief.states[k] + 1);
    const int number = by_support_.try_emplace(hash, int(groups.size())).first->second;
    if (number == int(groups.size())) {
      const VectorTable points(belief.size + informed.size());
      groups.push_back({{belief.states, belief.states + belief.size}, points, -1});
      (shelf.last < 0 ? shelf.first : groups[shelf.last].next) = number;
      shelf.last = number, shelf.work += 30 + 2 * belief.size;
    }
    Group& group = groups[number];
    std::vector<double> row(group.states.size() + informed.size(), kInfinity);
    int n_found = 0;
    for (int k = 0; k < belief.size; ++k) dense[belief.states[k]] = belief.weights[k];
    for (std::size_t k = 0; k < group.states.size(); ++k)
      n_found += (row[k] = dense[group.states[k]]) > 0;
    for (int k = 0; k < belief.size; ++k) dense[belief.states[k]] = 0;
    if (n_found != belief.size) return -1;
    if (group.points.size() % kLanes == 0) shelf.work += belief.size + 3;
    places_.emplace_back(number, group.points.size());
    group.points.push(row.data());
    return int(places_.size()) - 1;
  }

  void set_point(int point, const double* by_action) {
    const auto [number, i] = places_[point];
    Group& group = groups[number];
    for (int a = 0; a < informed.size(); ++a)
      group.points.at(i, int(group.states.size()) + a) = by_action[a];
  }

 private:
  std::unordered_map<std::uint64_t, int> by_support_;
  std::vector<std::pair<int, int>> places_;
};

}  // namespace pomdp
