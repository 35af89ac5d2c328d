// Finds the vectors that form the upper envelope of a set, or of a cross-sum of two sets.
//
// Lark's filter (White, 1991) drops a vector only in favour of ones already kept, so losses do not
// add up. Cross-sums apply it region by region (Cassandra, Littman and Zhang, 1997).
#pragma once

#include <cmath>
#include <numeric>

#include "exact/cpp/judge.hpp"

namespace pomdp {

struct Rows {
  const double* data;
  int size, width;
  const double* operator[](int i) const { return data + std::size_t(i) * width; }
  VectorTable table() const { return {data, size, width}; }
};

struct Survivors {
  std::vector<long long> indices;  // in a cross-sum, left * (size of the right set) + right
  Numbers witnesses;               // one belief each, flattened
  double loss = 0;                 // the envelope is nowhere lower than before by more than this
};

class Sieve {
 public:
  Sieve(int n_states, double tolerance, Judge& judge, Meter& meter)
      : n_(n_states), tolerance_(tolerance), judge_(judge), meter_(meter), states_(n_), point_(n_) {
    std::iota(states_.begin(), states_.end(), 0);
    for (int s = 0; s < n_; ++s) inside_.push_back(1 + std::fmod(std::sqrt(s + 2.5), 1.0));
    const double total = std::accumulate(inside_.begin(), inside_.end(), 0.0);
    for (double& weight : inside_) weight /= total;
  }

  // `hints` are beliefs at which useful vectors are likely to be found without an LP.
  Survivors prune(Rows vectors, Rows hints) {
    VectorTable waiting = vectors.table(), kept(n_);
    for (int h = 0; h <= hints.size; ++h) {
      const Belief belief = nudged(h < hints.size ? hints[h] : inside_.data(), 0);
      const Best best = scan(waiting, belief);
      if (best.value > scan(kept, belief).value + tolerance_)
        keep(vectors, best.index, 0, waiting, kept);
    }
    filter(vectors, 0, waiting, kept, nullptr);
    return without_idlers(kept, [&](int k) { return lead(kept, k, witness(k)); });
  }

  Survivors cross_sum(Rows left, Rows left_witnesses, Rows right) {
    VectorTable lefts = left.table(), rights = right.table(), kept(n_), sums(n_);
    for (int i = 0; i < left.size; ++i) {
      kept.clear();
      const Belief seed = nudged(left_witnesses[i], 0);
      lefts.show(i, false);
      Region region{left[i], lefts, VectorTable(n_)};
      const long long offset = 1LL * i * right.size;
      keep(right, scan(rights, seed).index, offset, rights, kept);
      filter(right, offset, rights, kept, &region);
      lefts.show(i, true);
      for (int j = 0; j < right.size; ++j) rights.show(j, true);
    }
    for (const long long pair : found_.indices) {
      for (int s = 0; s < n_; ++s)
        point_[s] = left[int(pair / right.size)][s] + right[int(pair % right.size)][s];
      sums.push(point_.data());
    }
    return without_idlers(sums, [&](int k) {
      const long long pair = found_.indices[k];
      return std::min(lead(lefts, int(pair / right.size), witness(k)),
                      lead(rights, int(pair % right.size), witness(k)));
    });
  }

  // A bound on how far the envelope of `vectors` rises above that of `others`.
  double excess(Rows vectors, Rows others) {
    const VectorTable rivals = others.table();
    double most = -kInfinity;
    for (int i = 0; i < vectors.size; ++i)
      most = std::max(most, judge_.examine(vectors[i], rivals, nullptr, most, kInfinity).loss);
    return most;
  }

 private:
  Belief witness(int k) const {
    return {states_.data(), &found_.witnesses[std::size_t(k) * n_], n_};
  }

  Best scan(const VectorTable& table, Belief belief) {
    meter_.add(20 + table.n_blocks() * (n_ + 2));
    if (meter_.is_stopped()) throw Stopped();
    return table.best(belief);
  }

  double lead(VectorTable& table, int i, Belief belief) {
    table.show(i, false);
    double lead = -scan(table, belief).value;
    table.show(i, true);
    for (int s = 0; s < n_; ++s) lead += belief.weights[s] * table.at(i, s);
    return lead;
  }

  // LPs end on faces and ties. A step inward, too short to undo `lead`, breaks them.
  Belief nudged(const double* belief, double lead) {
    const double step = std::clamp(lead / 4, tolerance_ / 4, 0.25);
    for (int s = 0; s < n_; ++s) point_[s] = (1 - step) * belief[s] + step * inside_[s];
    return {states_.data(), point_.data(), n_};
  }

  void keep(Rows vectors, int i, long long offset, VectorTable& waiting, VectorTable& kept) {
    waiting.show(i, false);
    kept.push(vectors[i]);
    found_.indices.push_back(offset + i);
    found_.witnesses.insert(found_.witnesses.end(), point_.begin(), point_.end());
  }

  void filter(Rows vectors, long long offset, VectorTable& waiting, VectorTable& kept,
              Region* region) {
    for (int i = 0; i < vectors.size; ++i) {
      while (waiting.is_shown(i)) {
        const Verdict& verdict = judge_.examine(vectors[i], kept, region, tolerance_, tolerance_);
        if (verdict.loss <= tolerance_) {
          waiting.show(i, false);
          found_.loss = std::max(found_.loss, verdict.loss);
        } else {  // useful, or in doubt
          const Belief belief = nudged(verdict.witness.data(), verdict.lead);
          keep(vectors, verdict.lead > 0 ? scan(waiting, belief).index : i, offset, waiting, kept);
        }
      }
    }
  }

  // Vectors kept early may be covered by later ones. Whoever covers one takes on its loss as a
  // debt, and cannot be dropped in turn beyond the tolerance.
  template <class LeadAtWitness>
  Survivors without_idlers(VectorTable& kept, LeadAtWitness lead_at_witness) {
    Survivors survivors;
    Numbers debts(kept.size(), 0.0);
    int n_shown = kept.size();
    for (int k = 0; k < kept.size(); ++k) {
      const double* belief = witness(k).weights;
      if (n_shown > 1 && lead_at_witness(k) <= tolerance_) {
        for (int s = 0; s < n_; ++s) point_[s] = kept.at(k, s);
        kept.show(k, false);
        const double harmless = tolerance_ - debts[k];
        const Verdict& verdict = judge_.examine(point_.data(), kept, nullptr, harmless, tolerance_);
        if (verdict.loss <= harmless) {
          const double debt = debts[k] + std::max(verdict.loss, 0.0);
          for (const int other : verdict.dominators) debts[other] = std::max(debts[other], debt);
          survivors.loss = std::max(survivors.loss, debt);
          --n_shown;
          continue;
        }
        kept.show(k, true);
        belief = nudged(verdict.witness.data(), verdict.lead).weights;
      }
      survivors.indices.push_back(found_.indices[k]);
      survivors.witnesses.insert(survivors.witnesses.end(), belief, belief + n_);
    }
    survivors.loss += found_.loss;
    return survivors;
  }

  const int n_;
  const double tolerance_;
  Judge& judge_;
  Meter& meter_;
  std::vector<int> states_;
  Numbers point_, inside_;
  Survivors found_;
};

}  // namespace pomdp
