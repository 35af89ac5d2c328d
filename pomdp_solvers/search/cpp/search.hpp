// Depth-first branch and bound over beliefs, in sweeps of growing fineness.
//
// A sweep follows the action with the best upper bound into every belief whose gap, times the
// discounted chance of getting there, exceeds a threshold. Beliefs are recomputed on the way down
// and never stored. The stack is explicit, one frame a step, so the horizon can be long.
#pragma once

#include "exact/cpp/meter.hpp"
#include "search/cpp/bounds.hpp"

namespace pomdp {

struct Switches {
  bool merged_beliefs, sawtooth, learned_vectors;
};

class Search {
 public:
  Search(int n_states, int n_actions, double discount, std::vector<int> states,
         std::vector<double> weights, Switches switches);

  // Actions are numbered as they are added; a step's own are `n_actions` in a row.
  void add_action(Action action) { actions_.push_back(std::move(action)); }
  void add_step(int first_action, const double* informed, const double* blind, const int* plans);
  // From this step on the optimum is at most `error` above these vectors, so the search ends there.
  void set_tail(int step, const double* vectors, int size, const int* plans, double error);

  // Each returns whether it finished. No gap is narrowed beyond what `tolerance` at the root needs.
  bool sweep(double threshold, double tolerance, Meter& meter);
  // Lowers the informed vectors at states[first...] by searching from each. Returns where it got
  // to.
  int reveal(int step, const int* states, int first, int size, double threshold, double tolerance,
             Meter& meter);

  const Node& root() const { return root_.node; }
  std::size_t n_beliefs() const { return nodes_.size(); }
  double n_tail_visits() const { return n_tail_visits_; }
  // The root's plan, first, and those below it: an action, then a plan for each observation.
  std::vector<int> export_plans(int first_number) const;

 private:
  struct Branch {
    Node node;
    Belief belief;
    double chance;  // discounted
    int signal;
    double stake() const { return chance * (node.upper - node.lower); }
  };

  struct Frame {
    Branch* branch;  // the parent's record of this belief, which the visit improves
    double weight;   // the discounted chance of the path here
    double demand;   // a gap up to this is good enough for this sweep
    double cutoff;   // with an upper bound this low, the parent prefers another action
    double vector_lower;
    int point;                   // in the sawtooth, or -1
    std::vector<double> uppers;  // by action
    std::vector<char> tried;
    std::vector<int> record;  // of the best plan found in this visit
    int action;               // the one being searched, or -1
    double reward, action_upper;
    Outcomes outcomes;
    std::vector<Branch> branches;
    std::size_t next;
  };

  struct Level {
    int first_action;
    UpperBound upper;
    LowerBound lower;
    double reach;  // the discount so far
    double n_entries = 0, n_lookups = 0;
    Frame frame = {};
  };

  bool descend(int first_step, Branch& branch, double threshold);
  bool is_open(int step, const Node& node, double demand) const;
  void bound(int step, Branch& branch, double weight);
  void enter(int step, Branch& branch, double weight, double demand, double cutoff);
  bool choose_action(int step, bool every_action);
  void expand(int step);
  Branch* next_branch(int step, double cutoff);
  void close_action(int step);
  void leave(int step, bool is_finished);
  void learn_vector(int step, int action);
  double allowance(double n_times) const;
  void spend(double work) { meter_->add(work), search_work_ += is_revealing_ ? 0 : work; }

  const int n_states_, n_actions_;
  const double discount_;
  const Switches switches_;
  const std::vector<int> initial_states_;
  const std::vector<double> initial_weights_;
  std::deque<Action> actions_;
  std::deque<Level> levels_storage_;
  std::vector<Level*> levels_;
  int tail_step_ = 0;
  double tail_error_ = 0, tolerance_ = 0;
  Branch root_;
  NodeTable nodes_;
  PlanStore plans_;
  std::deque<double> notes_;  // for a node: the demand last met, its point, its bounds by action
  Meter* meter_ = nullptr;
  bool is_revealing_ = false;
  double search_work_ = 0, learning_work_ = 0, n_tail_visits_ = 0;
  std::vector<double> dense_, vector_;
  std::vector<int> reached_;
};

}  // namespace pomdp
