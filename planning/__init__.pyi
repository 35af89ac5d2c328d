from pomdp_solvers import POMDP as POMDP
