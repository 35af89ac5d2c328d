// Dynamic component decomposition (Bayardo and Pehoushek 2000; Salmon 2018, 6.3). Parts that share
// no variable multiply, under any prefix. One pass over the parent's clauses copies out what is
// left of them, and every later step reads that copy.
#include "components.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace prime {

Splitter::Splitter(const Instance& instance, const Settings& settings, Statistics& statistics,
                   Propagator& propagator, const Gates& gates, Labeller labeller)
    : instance_(instance),
      settings_(settings),
      statistics_(statistics),
      propagator_(propagator),
      gates_(gates),
      labeller_(std::move(labeller)),
      variables_(instance.n_variables()),
      clauses_(instance.clauses.size()),
      residuals_(instance.clauses.size()),
      literals_(instance.clauses.items.size() + 2),
      positions_(instance.clauses.size()),
      counts_(2 * instance.n_atoms()),
      own_counts_(instance.n_variables()),
      clause_counts_(instance.n_variables()),
      choices_(instance.n_variables(), kNone),
      is_queued_(instance.n_variables()),
      leaders_(instance.n_variables()),
      parts_(instance.n_variables()) {
  std::iota(variables_.begin(), variables_.end(), 0);
  std::iota(clauses_.begin(), clauses_.end(), 0);
  Component& whole = stack.emplace_back();
  whole.variable_top = whole.n_existentials = whole.n_variables = instance.n_variables();
  whole.clause_top = whole.n_clauses = instance.clauses.size();
  whole.ceiling = Wide::one();
  prepare_keys();
}

Wide Splitter::mass(const Variable& variable) const {
  if (variable.is_boolean()) {
    const int value = propagator_.value(2 * variable.first_atom);
    return value == 0 ? Wide::one() : instance_.slot_weights[variable.first_slot + (value > 0)];
  }
  Wide sum;
  bool is_whole = true;
  for (int k = 0; k < variable.size; ++k) {
    if (propagator_.is_possible(variable, k))
      sum += instance_.slot_weights[variable.first_slot + k];
    else
      is_whole = false;
  }
  return is_whole ? Wide::one() : sum;
}

bool Splitter::split(int component) {
  for (bool is_changed = true; is_changed;) {
    scan(stack[component]);
    is_changed = false;
    if (!settings_.pure_literals || !instance_.has_universals) break;
    // Unlike an existential's, a universal's dominant value shortens clauses, so it is propagated.
    for (int v : open_) {
      const Variable& variable = instance_.variables[v];
      const int value = variable.quantifier == kForall ? dominant_value(variable) : kNone;
      if (value == kNone) continue;
      ++statistics_.pure_literals;
      if (!propagator_.decide(variable.equals(value))) return false;
      is_changed = true;
    }
  }
  if ((settings_.pure_literals || settings_.gates) && stack[component].n_existentials > 0)
    eliminate_existentials();
  connect();
  distribute();
  return true;
}

void Splitter::scan(const Component& component) {
  open_.clear();
  settled.clear();
  for (int v : variables(component)) {
    const Variable& variable = instance_.variables[v];
    choices_[v] = kNone;
    if (variable.is_boolean()) {
      (propagator_.value(2 * variable.first_atom) ? settled : open_).push_back(v);
      counts_[2 * variable.first_atom] = counts_[2 * variable.first_atom + 1] = 0;
    } else {
      (propagator_.is_assigned(variable) ? settled : open_).push_back(v);
      std::fill_n(counts_.begin() + 2 * variable.first_atom,
                  2 * (variable.end_atom - variable.first_atom), 0);
    }
    own_counts_[v] = clause_counts_[v] = 0;
    leaders_[v] = v;
  }
  // The loops below have no branches on truth values, which would be unpredictable.
  const int8_t* const values = propagator_.values();
  Literal* const copy = literals_.data();
  Residual* next = residuals_.data();
  int size = 0;
  uint64_t n_scanned = 0;
  const auto keep_open = [&](int c, Span<Literal> clause) {
    const int begin = size;
    int highest = 0;
    for (Literal literal : clause) {
      const int value = values[literal];
      copy[size] = literal;
      size += value == 0;
      highest |= value + 1;
    }
    const int is_open = highest < 2;
    *next = {c, begin, size};
    next += is_open;
    size = begin + ((size - begin) & -is_open);
    n_scanned += clause.size();
  };
  for (int c : clauses(component)) {
    const Span<Literal> clause = instance_.clauses[c];
    if (clause.size() == 2)  // a constant length lets the compiler unroll
      keep_open(c, {clause.first, clause.first + 2});
    else if (clause.size() == 3)
      keep_open(c, {clause.first, clause.first + 3});
    else if (clause.size() < Propagator::kLongClause || !propagator_.is_known_satisfied(c))
      keep_open(c, clause);
  }
  n_residuals_ = int(next - residuals_.data());
  statistics_.scanned_literals += n_scanned;
  int* const counts = counts_.data();
  for (int i = 0; i < size; ++i) ++counts[copy[i]];
}

int Splitter::find(int v) {
  int leader = leaders_[leaders_[v]];
  while (leaders_[leader] != leader) leader = leaders_[leader] = leaders_[leaders_[leader]];
  return leaders_[v] = leader;
}

// The leader of a part is its first variable. Most clauses find their variables joined already.
void Splitter::connect() {
  int* const leaders = leaders_.data();
  const int* const owners = instance_.atom_variables.data();
  const int anchor = n_residuals_ ? owners[literals_[residuals_[0].begin] >> 1] : kNone;
  for (const Residual& residual : residuals()) {
    const Span<Literal> clause = literals(residual);
    const int u = owners[clause[0] >> 1];
    ++clause_counts_[u];
    int leader = find(settings_.components ? u : anchor);
    for (const Literal* literal = clause.first + settings_.components; literal != clause.last;
         ++literal) {
      const int v = owners[*literal >> 1];
      if (leaders[v] == leader) continue;
      const int other = find(v), higher = std::max(leader, other);
      leaders[higher] = leaders[v] = leader = std::min(leader, other);
    }
  }
}

// Opens a part for each leader, and counts what goes into it.
void Splitter::open_parts() {
  size_t n_open = 0;
  for (int v : open_) {
    const Variable& variable = instance_.variables[v];
    const int* const counts = &counts_[2 * variable.first_atom];
    int occurs = counts[0] | counts[1];
    for (int i = 2; i < 2 * (variable.end_atom - variable.first_atom); ++i) occurs |= counts[i];
    if (!occurs) {
      settled.push_back(v);
      continue;
    }
    open_[n_open++] = v;
    if (leaders_[v] == v) {
      parts_[v] = int(stack.size());
      stack.emplace_back().ceiling = Wide::one();
    }
    Component& part = stack[parts_[v] = parts_[leaders_[v]]];
    ++part.n_variables;
    part.n_clauses += clause_counts_[v];
    part.n_existentials += variable.quantifier == kExists;
    if (!variable.is_boolean() && variable.quantifier == kRandom) part.ceiling *= mass(variable);
  }
  open_.resize(n_open);
}

// Clauses come in runs that belong to one part, whose key and length stay in registers meanwhile.
void Splitter::deal_clauses(bool is_one_part) {
  const Key* const keys = literal_keys_.data();
  const auto part_of = [&](const Residual* residual) {
    return parts_[instance_.variable_of(literals_[residual->begin])];
  };
  for (const Residual *next = residuals().begin(), *end = residuals().end(); next != end;) {
    const int index = part_of(next);
    Component& part = stack[index];
    int *const first = clauses_.data() + part.first_clause, *last = first + part.n_clauses;
    Key key = part.key;
    do {
      const Span<Literal> clause = literals(*next);  // of two or more, after propagation
      Key sum = keys[clause[0]] + keys[clause[1]] + keys[clause[2] & -(clause.size() > 2)];
      for (int i = 3; i < clause.size(); ++i) sum += keys[clause[i]];
      key += sum.mixed();
      *last++ = next->clause;
    } while (++next != end && (is_one_part || part_of(next) == index));
    part.key = key;
    part.n_clauses = int(last - first);
  }
}

void Splitter::distribute() {
  const size_t first = stack.size();
  size_t variable_top = stack.back().variable_top, clause_top = stack.back().clause_top;
  open_parts();
  for (size_t i = first; i < stack.size(); ++i) {
    stack[i].first_variable = variable_top;
    stack[i].first_clause = clause_top;
    variable_top += std::exchange(stack[i].n_variables, 0);
    clause_top += std::exchange(stack[i].n_clauses, 0);
  }
  if (variables_.size() < variable_top) variables_.resize(variable_top);
  if (clauses_.size() < clause_top) clauses_.resize(clause_top);
  for (int v : open_) {
    Component& part = stack[parts_[v]];
    variables_[part.first_variable + part.n_variables++] = v;
  }
  for (size_t i = first; i < stack.size(); ++i) add_variables_to_key(stack[i]);
  deal_clauses(stack.size() == first + 1);

  std::sort(stack.begin() + first, stack.end(), [](const Component& a, const Component& b) {
    return std::pair(a.n_variables, a.first_variable) < std::pair(b.n_variables, b.first_variable);
  });
  Wide later_ceiling = Wide::one();
  for (size_t i = stack.size(); i-- > first;) {
    Component& part = stack[i];
    if (settings_.keys == Keys::kCanonical && may_rename(part)) part.key = canonical_key(part);
    part.variable_top = variable_top;
    part.clause_top = clause_top;
    part.later_ceiling = later_ceiling;
    later_ceiling *= part.ceiling;
  }
  statistics_.components += stack.size() - first;
}

}  // namespace prime
