#include "table.hpp"

#include <algorithm>
#include <numeric>

namespace prime {

Table::Table(const Instance& instance, Statistics& statistics, const Propagator& propagator,
             const Splitter& splitter)
    : instance_(instance),
      statistics_(statistics),
      propagator_(propagator),
      splitter_(splitter),
      renamed_(instance.n_atoms()),
      truth_(2 * kMaxVariables) {}

std::optional<double> Table::evaluate(const Component& component, int n_skipped, uint64_t budget) {
  step_limit_ = statistics_.table_steps + budget;
  statistics_.table_steps += 200 + 10 * component.n_variables;
  if (!arrange(component, n_skipped)) return std::nullopt;
  prepare_weights();
  const double value = enumerate(n_lanes_, 0, file_rows());
  if (statistics_.table_steps > step_limit_) return std::nullopt;
  ++statistics_.tables;
  return std::min(value, 1.0);
}

bool Table::arrange(const Component& component, int n_skipped) {
  const Span<int> variables = splitter_.variables(component);
  if (variables.size() - n_skipped > kMaxVariables) return false;
  for (int v : variables) {
    const Variable& variable = instance_.variables[v];
    // Plain doubles must hold the product of all the weights.
    const Wide* weights = &instance_.slot_weights[variable.first_slot];
    if (!variable.is_boolean() || std::min(weights[0], weights[1]).exponent < -32) return false;
    renamed_[variable.first_atom] = kNone;
  }
  order_.assign(variables.begin() + n_skipped, variables.end());
  const auto is = [&](Quantifier quantifier) {
    return [this, quantifier](int v) { return instance_.variables[v].quantifier == quantifier; };
  };
  const auto inner = std::find_if_not(order_.rbegin(), order_.rend(), is(kExists));
  const auto outer = std::find_if_not(inner, order_.rend(), is(kRandom));
  first_inner_ = int(order_.rend() - inner);
  n_lanes_ = std::min(int(outer - inner), kLaneVariables);
  if (n_lanes_ == 0 || first_inner_ > kMaxEnumerated) return false;

  // Frequent variables go first, to fail early.
  const auto occurrences = [&](int v) {
    const Literal literal = 2 * instance_.variables[v].first_atom;
    return std::pair(splitter_.occurrences(literal) + splitter_.occurrences(literal ^ 1), v);
  };
  std::sort(outer.base(), inner.base(),
            [&](int a, int b) { return occurrences(a) > occurrences(b); });
  std::rotate(order_.begin(), inner.base() - n_lanes_, inner.base());
  for (size_t place = 0; place < order_.size(); ++place)
    renamed_[instance_.variables[order_[place]].first_atom] = int(2 * place);
  read_clauses(component);
  if (first_inner_ < int(order_.size())) order_inner_variables();
  return true;
}

void Table::read_clauses(const Component& component) {
  for (int place = 0; place < n_lanes_; ++place) {
    for (int i = 0; i < kWords; ++i)
      truth_[2 * place].words[i] = place < 6 ? ~(~uint64_t{0} / ((uint64_t{1} << (1 << place)) + 1))
                                             : -uint64_t(i >> (place - 6) & 1);
    truth_[2 * place + 1] = ~truth_[2 * place];
  }
  unsorted_.clear();
  inner_literals_.clear();
  for (int c : splitter_.clauses(component)) {
    statistics_.table_steps += 5 * instance_.clauses[c].size();
    Row row{Lanes::all(false), 0, int(inner_literals_.size()), 0, kNone};
    bool is_skipped = false;
    for (Literal original : instance_.clauses[c]) {
      if (propagator_.value(original) != 0) continue;
      if ((is_skipped = renamed_[original >> 1] == kNone)) break;
      const Literal literal = renamed_[original >> 1] + (original & 1);
      row.last = std::max(row.last, literal);
      if (literal < 2 * n_lanes_)
        row.lanes = row.lanes | truth_[literal];
      else if (literal < 2 * first_inner_)
        row.outer |= uint64_t{1} << literal;
      else
        inner_literals_.push_back(literal);
    }
    row.end = int(inner_literals_.size());
    is_skipped ? inner_literals_.resize(row.begin) : unsorted_.push_back(row);
  }
}

// Next comes a variable that completes all its clauses on one side, and so has a best value; or
// some on both sides, as a gate does after its inputs; or else the most clauses.
void Table::order_inner_variables() {
  const int first = 2 * first_inner_, end = int(2 * order_.size());
  Lists scopes;
  for (const Row& row : unsorted_) scopes.starts.push_back(row.end);
  scopes.items = inner_literals_;
  const Lists occurrences = scopes.transposed(end);
  std::vector<int> n_unplaced, n_completed(end), new_names(end, kNone);
  std::vector<int64_t> scores(end / 2);
  const auto complete = [&](int row) {
    for (Literal literal : scopes[row]) {
      if (new_names[literal] != kNone) continue;
      const bool is_one_sided = ++n_completed[literal] == occurrences[literal].size();
      const bool is_two_sided = n_completed[literal] == 1 && n_completed[literal ^ 1] > 0;
      scores[literal >> 1] += (is_one_sided << 20) + (is_two_sided << 10) + 16;
    }
  };
  for (Literal literal = first; literal < end; ++literal)
    scores[literal >> 1] += occurrences[literal].size();
  for (int row = 0; row < scopes.size(); ++row)
    if (n_unplaced.emplace_back(scopes[row].size()) == 1) complete(row);
  for (Literal name = first; name < end; name += 2) {
    const Literal literal =
        2 * int(std::max_element(scores.begin() + first_inner_, scores.end()) - scores.begin());
    scores[literal >> 1] = -1;
    // The literal that later clauses need more is renamed the positive one, and is tried first.
    const auto demand = [&](Literal own) { return occurrences[own].size() - n_completed[own]; };
    const bool flips = demand(literal) < demand(literal ^ 1);
    new_names[literal ^ flips] = name;
    new_names[literal ^ !flips] = name + 1;
    needs_retry_[name >> 1] = demand(literal ^ !flips) > 0;
    for (Literal own : {literal, literal ^ 1})
      for (int row : occurrences[own])
        if (--n_unplaced[row] == 1) complete(row);
  }
  for (Literal& literal : inner_literals_) literal = new_names[literal];
  for (Row& row : unsorted_) {
    if (row.begin == row.end) continue;
    Literal* const literals = inner_literals_.data();
    std::iter_swap(std::max_element(literals + row.begin, literals + row.end),
                   literals + row.end - 1);
    row.last = literals[--row.end];
  }
  statistics_.table_steps += 10 * inner_literals_.size() + (end - first) * (end - first) / 8;
}

// The first three lane variables pick a bit within a byte, and the others pick the byte.
void Table::prepare_weights() {
  for (int place = 0; place < first_inner_; ++place)
    for (int k : {0, 1})
      weights_[place][k] =
          instance_.slot_weights[instance_.variables[order_[place]].first_slot + k].to_double();
  const auto multiply_out = [&](double* products, int first, int end) {
    products[0] = 1;
    for (int place = first, n = 1; place < end; ++place, n *= 2)
      for (int i = 0; i < n; ++i) {
        products[n + i] = place < n_lanes_ ? products[i] * weights_[place][1] : 0;
        products[i] *= place < n_lanes_ ? weights_[place][0] : 1;
      }
  };
  double bit_weights[8];
  multiply_out(bit_weights, 0, 3);
  multiply_out(byte_weights_.data(), 3, kLaneVariables);
  byte_sums_[0] = 0;
  for (int bit = 0; bit < 8; ++bit)
    for (int i = 0; i < 1 << bit; ++i)
      byte_sums_[(1 << bit) + i] = byte_sums_[i] + bit_weights[bit];
}

// Returns the lanes that satisfy the clauses over lane variables alone.
Table::Lanes Table::file_rows() {
  row_starts_.assign(2 * order_.size() + 1, 0);
  for (const Row& row : unsorted_) ++row_starts_[row.last];
  std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
  rows_.resize(unsorted_.size());
  for (const Row& row : unsorted_) rows_[--row_starts_[row.last]] = row;
  Lanes alive = Lanes::all(true);
  for (int i = 0; i < row_starts_[2 * n_lanes_]; ++i) alive = alive & rows_[i].lanes;
  open_rows_.resize(rows_.size() + 1);
  open_starts_.resize(row_starts_.size());
  return alive;
}

double Table::enumerate(int place, uint64_t true_literals, const Lanes& alive) {
  if (!alive.any() || statistics_.table_steps > step_limit_) return 0;
  if (place == first_inner_) return weigh(extendable(true_literals, alive));
  const Quantifier quantifier = instance_.variables[order_[place]].quantifier;
  double values[2];
  for (int k : {0, 1}) {
    const Literal falsified = 2 * place + k;
    const int begin = row_starts_[falsified], end = row_starts_[falsified + 1];
    Lanes left = alive;
    for (int i = begin; i < end; ++i)
      left = left & (rows_[i].lanes | Lanes::all(rows_[i].outer & true_literals));
    statistics_.table_steps += 4 + end - begin;
    values[k] = enumerate(place + 1, true_literals | uint64_t{1} << (falsified ^ 1), left);
    if (quantifier != kRandom && values[k] == (quantifier == kExists)) return values[k];
  }
  if (quantifier == kForall) return std::min(values[0], values[1]);
  if (quantifier == kExists || values[0] == values[1]) return std::max(values[0], values[1]);
  return weights_[place][0] * values[0] + weights_[place][1] * values[1];
}

double Table::weigh(const Lanes& lanes) const {
  if (!(~lanes).any()) return 1;  // with no rounding
  statistics_.table_steps += 10;
  double sums[kWords] = {};
  for (int byte = 0; byte < 8; ++byte)
    for (int i = 0; i < kWords; ++i)
      sums[i] += byte_weights_[8 * i + byte] * byte_sums_[lanes.words[i] >> 8 * byte & 255];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// The lanes in which the inner existentials can satisfy the remaining clauses.
Table::Lanes Table::extendable(uint64_t true_literals, const Lanes& alive) {
  if (row_starts_[2 * first_inner_] == int(rows_.size())) return alive;
  int n_open = 0;
  for (size_t literal = 2 * first_inner_; literal < 2 * order_.size(); ++literal) {
    open_starts_[literal] = n_open;
    for (int i = row_starts_[literal]; i < row_starts_[literal + 1]; ++i) {
      open_rows_[n_open] = i;
      n_open += !(rows_[i].outer & true_literals);
    }
  }
  open_starts_.back() = n_open;
  statistics_.table_steps += rows_.size() / 2 + order_.size();
  covered_ = Lanes::all(false);
  cover(first_inner_, alive);
  return covered_;
}

// Each lane takes a value that suits it. Lanes that had a choice and failed come back for the
// other.
void Table::cover(int place, const Lanes& alive) {
  if (!alive.any() || statistics_.table_steps > step_limit_) return;
  if (place == int(order_.size())) {
    covered_ = covered_ | alive;
    return;
  }
  Lanes allows[2] = {alive, alive};
  for (int k : {0, 1})
    for (int i = open_starts_[2 * place + k]; i < open_starts_[2 * place + k + 1]; ++i) {
      const Row& row = rows_[open_rows_[i]];
      Lanes satisfied = row.lanes;
      for (int j = row.begin; j < row.end; ++j) satisfied = satisfied | truth_[inner_literals_[j]];
      allows[k] = allows[k] & satisfied;
    }
  statistics_.table_steps += 8 + 3 * (open_starts_[2 * place + 2] - open_starts_[2 * place]);
  truth_[2 * place + 1] = ~(truth_[2 * place] = allows[1]);
  cover(place + 1, allows[0] | allows[1]);
  if (!needs_retry_[place]) return;
  truth_[2 * place + 1] = ~(truth_[2 * place] = Lanes::all(false));
  cover(place + 1, allows[0] & allows[1] & ~covered_);
}

}  // namespace prime
