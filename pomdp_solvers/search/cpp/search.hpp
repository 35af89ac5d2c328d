// Depth-first branch and bound over beliefs, in sweeps of growing fineness.
//
// A sweep follows the action with the best upper bound into every belief whose gap, times the
// discounted chance of getting there, exceeds a threshold. Beliefs are recomputed on the way down
// and never stored. The stack is explicit, one frame a step, so the horizon can be long.
#pragma once

#include "exact/cpp/meter.hpp"
#include "search/cpp/interpolation.hpp"

namespace pomdp {

struct Switches {
  bool merged_beliefs, interpolation, learned_vectors;
};

class Search {
 public:
  Search(int n_states, int n_actions, double discount, std::vector<int> states,
         std::vector<double> weights, Switches switches);

  // Actions are numbered as they are added; a step's own are `n_actions` in a row.
  void add_action(Action action) { actions_.emplace_back(std::move(action)).densify(); }
  void add_step(int first_action, const double* informed, const double* blind, const int* plans,
                const double* worst, const bool* is_settled);
  // From this step on the optimum is at most `error` above these vectors, so the search ends there.
  void set_tail(int step, const double* vectors, int size, const int* plans, double error);

  // Returns whether it finished. No gap is narrowed beyond what `tolerance` at the root needs.
  bool sweep(double threshold, double tolerance, Meter& meter);
  // Lowers the informed vectors by searching from each of states[first...]. Returns how far it got.
  int reveal(int step, const int* states, int first, int size, double threshold, double tolerance,
             Meter& meter);
  // Follows random paths to the last step, and searches a little from each belief on the way back.
  // The last one may overrun the budget, since a probe that is cut short teaches nothing.
  void probe(double budget, double tolerance, Meter& meter);

  const Node& root() const { return root_.node; }
  std::size_t n_beliefs() const { return nodes_.size(); }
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

  enum Progress : char { kFresh, kInterpolated, kSearched };

  struct Frame {
    Branch* branch;              // the parent's record of this belief, which the visit improves
    double weight;               // the discounted chance of the path here
    double demand;               // a gap up to this is good enough for this sweep
    double cutoff;               // with an upper bound this low, the parent prefers another action
    bool has_expanded;           // if not, the belief would add nothing as a point
    int point;                   // in the upper bound, or -1
    std::vector<double> uppers;  // by action
    std::vector<Progress> progress;
    std::vector<int> record;  // of the best plan found in this visit
    int action;               // the one being searched, or -1
    double reward, action_upper, work_before;
    Outcomes outcomes;
    std::vector<Branch> branches;
    std::size_t next;
  };

  struct Level {
    int first_action;
    UpperBound upper;
    LowerBound lower;
    std::vector<char> is_settled;
    int any_plan;  // follows a signal that only settled states can give
    double reach;  // the discount so far
    double n_lookups = 0;
    double action_work = 0, n_searched = 0;  // the recent cost of searching an action from here
    double success = 0.5, credit = 0;  // how often interpolation spares that, and what it may spend
    Frame frame = {};
  };

  bool descend(int first_step, Branch& branch, double weight, double threshold);
  Branch* random_branch(Frame& frame);
  bool is_open(int step, const Node& node, double demand) const;
  void bound_below(int step, Branch& branch, double weight);
  void enter(int step, Branch& branch, double weight, double demand, double cutoff);
  bool choose_action(int step, bool every_action);
  void interpolate(int step, int action);
  double interpolation_allowance(const Level& level) const;
  void expand(int step, double cutoff);
  void recognise_branches(int step);
  Branch* next_branch(int step, double cutoff);
  void close_action(int step);
  void leave(int step, bool is_finished);
  void learn_vector(int step, int action);
  void spend(double work) { meter_->add(work), work_ += work; }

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
  enum { kSweeping, kRevealing, kProbing } mode_ = kSweeping;
  std::uint64_t n_draws_ = 0, n_expansions_ = 0,
                last_expansion_ = 0;  // the last that a probe may make
  double work_ = 0, learning_work_ = 0;
  Interpolation interpolation_;
  int interpolated_step_ = -1;  // whose belief it holds
  std::vector<double> dense_, vector_;
  std::vector<int> reached_;
};

}  // namespace pomdp
