// Decides whether one vector beats its rivals anywhere, generating the LP's rows as they are
// needed.
//
// No LP solver is believed. A witness is checked against every rival, and a vector is called
// useless only if the dual solution, applied to the original numbers, bounds what is lost.
#pragma once

#include <functional>
#include <utility>

#include "exact/cpp/meter.hpp"
#include "exact/cpp/simplex.hpp"
#include "exact/cpp/vector_table.hpp"

namespace pomdp {

// From all the rows, flattened, to a belief and a multiplier for each row; empty on failure.
using Numbers = std::vector<double>;
using Fallback = std::function<std::pair<Numbers, Numbers>(const Numbers&)>;

// The beliefs at which `own` is the best of `others`.
struct Region {
  const double* own;
  const VectorTable& others;
  VectorTable neighbours;  // those that earlier LPs needed, and later ones try first
};

struct Verdict {
  double loss = kInfinity;   // the vector nowhere leads its rivals by more than this
  double lead = -kInfinity;  // at `witness` it leads them by this
  Numbers witness;
  std::vector<int> dominators;  // the rivals that `loss` relies on
};

class Judge {
 public:
  long n_programs = 0, n_fallbacks = 0;

  // Vectors are scaled so that their differences are at most about 1.
  Judge(int n_states, double tolerance, bool use_simplex, Fallback fallback, Meter& meter)
      : n_(n_states),
        tolerance_(tolerance),
        use_simplex_(use_simplex),
        fallback_(std::move(fallback)),
        meter_(meter),
        row_(n_states),
        mixture_(n_states) {}

  // Ends as soon as the loss is shown to be at most `harmless`, or the lead to exceed `enough`.
  const Verdict& examine(const double* own, const VectorTable& rivals, Region* region,
                         double harmless, double enough) {
    if (meter_.is_stopped()) throw Stopped();
    own_ = own, rivals_ = &rivals, region_ = region, harmless_ = harmless, enough_ = enough;
    const Best closest = rivals.closest_above(own);
    meter_.add(40 + rivals.n_blocks() * n_);
    verdict_.loss = -closest.value, verdict_.lead = -kInfinity;
    verdict_.dominators.assign(1, closest.index);
    if (verdict_.loss <= harmless) return verdict_;
    ++n_programs;
    verdict_.witness.assign(n_, 1.0 / n_);
    if (!use_simplex_ || !(solve(quick_, closest.index) || solve(careful_, closest.index)))
      ask_fallback();
    return verdict_;
  }

 private:
  bool is_rival(int id) const { return id < rivals_->size(); }

  const double* row(int id) {
    const double* own = is_rival(id) ? own_ : region_->own;
    const VectorTable& table = is_rival(id) ? *rivals_ : region_->neighbours;
    const int index = is_rival(id) ? id : id - rivals_->size();
    for (int s = 0; s < n_; ++s) row_[s] = own[s] - table.at(index, s);
    return row_.data();
  }

  Best least_lead(const double* own, const VectorTable& table, Belief belief) {
    meter_.add(20 + table.n_blocks() * (belief.size + 2));
    const Best best = table.best(belief);
    return {best.index, belief.dot(own) - best.value};
  }

  void add_neighbour(int index) {
    for (int s = 0; s < n_; ++s) row_[s] = region_->others.at(index, s);
    region_->neighbours.push(row_.data());
  }

  // The row that is least at the belief. Any known row below `cut` will do instead.
  Best tightest_row(Belief belief, double cut) {
    Best tightest = least_lead(own_, *rivals_, belief);
    if (!region_) return tightest;
    const Best near = least_lead(region_->own, region_->neighbours, belief);
    if (near.value < tightest.value) tightest = {rivals_->size() + near.index, near.value};
    if (tightest.value < cut) return tightest;
    const Best far = least_lead(region_->own, region_->others, belief);
    if (far.value >= tightest.value) return tightest;
    add_neighbour(far.index);
    return {rivals_->size() + region_->neighbours.size() - 1, far.value};
  }

  // A mixture of rows that is nowhere above x bounds the lead by x. Inside the region its own rows
  // are not negative, so there the rivals' share of the mixture accounts for all of x.
  // Returns the bound on the LP's optimum.
  template <class Duals>
  double certify(Duals for_each_multiplier) {
    std::fill(mixture_.begin(), mixture_.end(), 0.0);
    double total = 0, on_rivals = 0;
    used_.clear();
    for_each_multiplier([&](int id, double multiplier) {
      const double* entries = row(id);
      for (int s = 0; s < n_; ++s) mixture_[s] += multiplier * entries[s];
      total += multiplier;
      if (is_rival(id)) on_rivals += multiplier, used_.push_back(id);
    });
    const double top = *std::max_element(mixture_.begin(), mixture_.end());
    const double loss = on_rivals > 0 ? top / on_rivals : top < 0 ? -kInfinity : kInfinity;
    if (loss < verdict_.loss) verdict_.loss = loss, verdict_.dominators = used_;
    return total > 0 ? top / total : kInfinity;
  }

  Belief normalised(const std::vector<int>& states) {
    double total = 0;
    for (double& weight : weights_) total += weight = std::max(weight, 0.0);
    for (double& weight : weights_) weight /= total;
    return {states.data(), weights_.data(), int(states.size())};
  }

  void note_witness(Belief belief, double lead) {
    if (!(lead > verdict_.lead)) return;
    verdict_.lead = lead;
    verdict_.witness.assign(n_, 0.0);
    for (int k = 0; k < belief.size; ++k) verdict_.witness[belief.states[k]] = belief.weights[k];
  }

  // Returns whether the question is settled.
  template <class Real>
  bool solve(Simplex<Real>& simplex, int first_row) {
    const auto duals = [&](auto visit) { simplex.for_each_binding(visit); };
    simplex.start(n_, row(first_row), first_row);
    for (int pivots = 0; pivots < 100 + 20 * n_; ++pivots) {
      if (meter_.is_stopped()) throw Stopped();
      const double objective = simplex.objective();
      const int size = int(simplex.support().size());
      meter_.add(60 + (size + 8) * n_ / 2);
      if (objective <= harmless_ && (certify(duals), verdict_.loss <= harmless_)) return true;
      if (const int k = simplex.most_negative(); k >= 0) {
        if (!simplex.drop_state(k)) return false;
        continue;
      }
      weights_.resize(size);
      for (int k = 0; k < size; ++k) weights_[k] = simplex.weight(k);
      const Belief belief = normalised(simplex.support());
      const double feasible = objective - tolerance_ / 8;
      const double cut = std::min(feasible, enough_);
      const Best tightest = tightest_row(belief, cut);
      if (tightest.value >= cut) {
        note_witness(belief, tightest.value);
        if (tightest.value > enough_) return true;
        if (tightest.value >= feasible) return certify(duals) - verdict_.lead <= tolerance_ / 2;
      }
      if (!simplex.add_row(row(tightest.index), tightest.index)) return false;
    }
    return false;
  }

  void ask_fallback() {
    ++n_fallbacks;
    int n_rows = rivals_->size();
    if (region_) {
      region_->neighbours.clear();
      for (int i = 0; i < region_->others.size(); ++i)
        if (region_->others.is_shown(i)) add_neighbour(i), ++n_rows;
    }
    Numbers rows;
    std::vector<int> ids, states(n_);
    for (int id = 0; id < n_rows; ++id) {
      if (is_rival(id) && !rivals_->is_shown(id)) continue;
      const double* entries = row(id);
      rows.insert(rows.end(), entries, entries + n_);
      ids.push_back(id);
    }
    meter_.add(2e6 + 500.0 * rows.size());
    if (meter_.is_stopped()) throw Stopped();
    const auto answer = fallback_(rows);
    if (int(answer.first.size()) != n_ || answer.second.size() != ids.size()) return;
    certify([&](auto visit) {
      for (std::size_t k = 0; k < ids.size(); ++k)
        if (answer.second[k] > 0) visit(ids[k], answer.second[k]);
    });
    for (int s = 0; s < n_; ++s) states[s] = s;
    weights_ = answer.first;
    const Belief belief = normalised(states);
    note_witness(belief, tightest_row(belief, -kInfinity).value);
  }

  const int n_;
  const double tolerance_;
  const bool use_simplex_;
  Fallback fallback_;
  Meter& meter_;
  Simplex<double> quick_;
  Simplex<long double> careful_;
  const double* own_ = nullptr;
  const VectorTable* rivals_ = nullptr;
  Region* region_ = nullptr;
  double harmless_ = 0, enough_ = 0;
  Verdict verdict_;
  Numbers row_, mixture_, weights_;
  std::vector<int> used_;
};

}  // namespace pomdp
